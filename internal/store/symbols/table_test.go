package symbols

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func nothing(*kv.Txn) error { return nil }

// writeFirstFormat stores texts as the first release did, in pages that straddle the groups.
func writeFirstFormat(t *testing.T, db *kv.DB, count int) map[string]graphoid.Symbol {
	t.Helper()
	texts := append(graphoid.NewDictionary().Texts(), make([]string, count)...)
	named := map[string]graphoid.Symbol{}
	pages := db.NewBatch(kv.WriteCopy)
	for first := 0; first < len(texts); first += 5000 {
		var page []byte
		for i := first; i < min(first+5000, len(texts)); i++ {
			if i > 1 {
				texts[i] = fmt.Sprint("text ", i)
				named[texts[i]] = graphoid.Symbol(i)
			}
			page = codec.AppendText(page, texts[i])
		}
		must.Do(t, pages.Set(binary.BigEndian.AppendUint32([]byte{codec.DictionaryKind}, uint32(first)), page))
	}
	must.Do(t, pages.Flush())
	return named
}

func TestWhatIsStoredKeepsItsTextsThroughSweepsThatAreCutShort(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	dir, writesLeft := t.TempDir(), -1
	faults := kv.Faults{FreeBytes: func() int64 {
		if writesLeft == 0 {
			return 0
		}
		writesLeft--
		return 1 << 40
	}}
	db := must.Get(kv.Open(dir, slog.New(slog.DiscardHandler), faults))(t)
	t.Cleanup(func() { _ = db.Close() })
	named := writeFirstFormat(t, db, 2*groupSymbols)
	table := must.Get(Load(db))(t)
	for round := range 16 {
		maps.DeleteFunc(named, func(string, graphoid.Symbol) bool { return rng.IntN(2) == 0 })
		marks, end := table.dict.Table.BeginSweep()
		table.MarkFixed(marks)
		for _, symbol := range named {
			marks.Add(symbol)
		}
		writesLeft = []int{0, 1, 2, 3, -1}[round%5]
		_, cutShort := table.FreeUnmarked(t.Context(), 0)
		end()
		writesLeft = -1
		if cutShort != nil && !errors.Is(cutShort, kv.ErrDiskFull) {
			t.Fatal(cutShort)
		}
		if round%3 == 0 {
			table = must.Get(Load(db))(t)
		}
		for range groupSymbols {
			text := fmt.Sprint("text ", rng.IntN(4*groupSymbols))
			named[text] = table.dict.Intern(text)
		}
		must.Do(t, table.WriteWithTexts(kv.WriteEpoch, nothing))

		loaded := must.Get(Load(db))(t).dict
		for text, symbol := range named {
			found, _ := loaded.Find(text)
			if found != symbol {
				t.Fatalf("round %d: %q was stored as %d, and is %d", round, text, symbol, found)
			}
		}
		if cutShort == nil && (loaded.Table.Len() != 2+len(named) || !loaded.Table.HasForgotten()) {
			t.Fatalf("round %d: %d texts are stored, want %d", round, loaded.Table.Len(), 2+len(named))
		}
	}
	if countKeys(t, db, codec.DictionaryKind) > 0 {
		t.Error("pages of format 1 are left")
	}
}

func countKeys(t *testing.T, db *kv.DB, kind byte) (count int) {
	t.Helper()
	must.Do(t, db.Each([]byte{kind}, func(kv.Item) error {
		count++
		return nil
	}))
	return count
}

func TestATrickleOfTextsLeavesFewPagesAndNoneThatWasBorrowed(t *testing.T) {
	db := must.Get(kv.Open(t.TempDir(), slog.New(slog.DiscardHandler), kv.Faults{}))(t)
	t.Cleanup(func() { _ = db.Close() })
	table := must.Get(Load(db))(t)
	handle, release := table.dict.Table.Borrow()
	defer release()
	borrowed := graphoid.Dictionary{Table: handle}
	borrowed.Intern("only asked for")
	borrowed.Intern("7")
	const texts = maxAddedPages + 10
	for i := range texts {
		table.dict.Intern(fmt.Sprint(i))
		must.Do(t, table.WriteWithTexts(kv.WriteEpoch, nothing))
	}
	must.Do(t, table.DeleteReplacedTexts())
	loaded := must.Get(Load(db))(t).dict
	pages := countKeys(t, db, codec.TextsKind)
	if loaded.Table.Len() != 2+texts || pages > 10 || loaded.Table.HasForgotten() {
		t.Errorf("%d texts in %d pages", loaded.Table.Len(), pages)
	}
}
