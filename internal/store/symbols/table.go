package symbols

import (
	"iter"
	"math"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Table is the stored dictionary.
type Table struct {
	db   *kv.DB
	dict *graphoid.Dictionary

	// mu orders the writes and the freeing of symbols, and guards the groups and unsaved.
	mu     sync.Mutex
	groups []group
	// unsaved are symbols that a failed write has taken from the dictionary.
	unsaved []graphoid.Symbol
	// firstFormatGroups counts the groups that pages of format 1 may hold symbols of.
	firstFormatGroups int

	// These are set at the start, and then only read.
	asWritten catalog.AsWritten
	twins     [][]graphoid.Symbol
}

// Dictionary returns the one that the stored symbols belong to. What is added to it is stored with the next write.
func (t *Table) Dictionary() *graphoid.Dictionary { return t.dict }

// MarkAsWritten ends the time in which a store took texts as written, at its last epoch. The constants are the texts
// in the queries of checkpointed views. They keep their spelling too, since the cells were counted by what they
// matched.
func (t *Table) MarkAsWritten(constants []string, epoch uint64) *catalog.AsWritten {
	known := spelling.NewTable(t.textsBelow(t.dict.Table.Limit()))
	for _, constant := range constants {
		if string(known.Of([]byte(constant))) != constant {
			t.dict.Intern(constant)
		}
	}
	return &catalog.AsWritten{Symbols: t.dict.Table.Limit(), Epoch: epoch}
}

// KeepSpellings gives the dictionary the spellings of the texts that were taken as written.
func (t *Table) KeepSpellings(asWritten catalog.AsWritten) {
	t.dict.Spellings.Texts = spelling.NewTable(t.textsBelow(asWritten.Symbols))
	// A later text must not pass for one of those.
	t.dict.Table.ReserveBelow(graphoid.Symbol(min(asWritten.Symbols, math.MaxInt32)))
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

func (t *Table) textsBelow(limit int) iter.Seq[string] {
	return func(yield func(string) bool) {
		for symbol := range graphoid.Symbol(min(limit, t.dict.Table.Limit())) {
			if t.dict.Table.Has(symbol) && !yield(t.dict.Text(symbol)) {
				return
			}
		}
	}
}
