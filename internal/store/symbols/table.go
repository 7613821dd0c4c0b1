package symbols

import (
	"encoding/binary"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Table is the stored dictionary.
type Table struct {
	db   *kv.DB
	dict *graphoid.Dictionary

	// mu orders the writes, and guards saved, which counts the stored texts.
	mu    sync.Mutex
	saved int

	// These are set at the start, and then only read.
	asWritten catalog.AsWritten
	twins     [][]graphoid.Symbol
}

// Load reads the dictionary.
func Load(db *kv.DB) (*Table, error) {
	t := &Table{db: db, dict: graphoid.NewDictionary()}
	return t, db.EachValue([]byte{codec.DictionaryKind}, kv.Span{}, func(key, page []byte) error {
		packed, ends, err := codec.DecodeTexts(page)
		if err != nil || int(binary.BigEndian.Uint32(key[1:])) != t.saved {
			return codec.ErrValue
		}
		t.dict.InternAll(nil, packed, ends)
		t.saved += len(ends)
		if t.saved != len(t.dict.Texts()) {
			return codec.ErrValue
		}
		return nil
	})
}

// Dictionary returns the one that the stored symbols belong to. What is added to it is stored with the next write.
func (t *Table) Dictionary() *graphoid.Dictionary { return t.dict }

// WriteWithTexts runs a transaction that also stores the dictionary's new texts.
func (t *Table) WriteWithTexts(kind kv.Write, fill func(*kv.Txn) error) error {
	const pageBytes = 1 << 20
	t.mu.Lock()
	defer t.mu.Unlock()
	texts := t.dict.Texts()
	err := t.db.Write(kind, func(txn *kv.Txn) error {
		for next := t.saved; next < len(texts); {
			key := binary.BigEndian.AppendUint32([]byte{codec.DictionaryKind}, uint32(next))
			var page []byte
			for ; next < len(texts) && len(page) < pageBytes; next++ {
				page = codec.AppendText(page, texts[next])
			}
			if err := txn.Set(key, page); err != nil {
				return err
			}
		}
		return fill(txn)
	})
	if err == nil {
		t.saved = len(texts)
	}
	return err
}

// MarkAsWritten ends the time in which a store took texts as written, at its last epoch. The constants are the texts
// in the queries of checkpointed views. They keep their spelling too, since the cells were counted by what they
// matched.
func (t *Table) MarkAsWritten(constants []string, epoch uint64) *catalog.AsWritten {
	known := spelling.NewTable(slices.Values(t.dict.Texts()))
	for _, constant := range constants {
		if string(known.Of([]byte(constant))) != constant {
			t.dict.Intern(constant)
		}
	}
	return &catalog.AsWritten{Symbols: len(t.dict.Texts()), Epoch: epoch}
}

// KeepSpellings gives the dictionary the spellings of the texts that were taken as written.
func (t *Table) KeepSpellings(asWritten catalog.AsWritten) {
	texts := t.dict.Texts()
	t.dict.Spellings.Texts = spelling.NewTable(slices.Values(texts[:min(asWritten.Symbols, len(texts))]))
	t.asWritten = asWritten
	t.twins = nil
	for _, spellings := range t.dict.Spellings.Texts.Twins() {
		var twins []graphoid.Symbol
		for _, text := range spellings {
			twins = append(twins, t.dict.Intern(text))
		}
		t.twins = append(t.twins, twins)
	}
}

// TwinsAt lists the symbols that spell one text, if they are one member at an epoch.
// They become so after the last epoch that took texts as written, which views follow like any change of members.
func (t *Table) TwinsAt(epoch uint64) [][]graphoid.Symbol {
	if epoch <= t.asWritten.Epoch {
		return nil
	}
	return t.twins
}
