package spill

import (
	"encoding/binary"
	"errors"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Cell entries are read as checkpoints are, so this covers both.
func FuzzJournal(f *testing.F) {
	day := graphoid.Instant{Seconds: 86400}
	key := batch.AppendSet(batch.AppendInstant(nil, day), []graphoid.Symbol{7, 9})
	keyed := func(kind int) []byte {
		return append(binary.AppendUvarint(appendEntry(nil, 0, kind), uint64(len(key))), key...)
	}
	row := batch.AppendValue(binary.AppendVarint(keyed(rowEntry), 1), graphoid.Decimal(15, 1))
	f.Add(row)
	f.Add(append(append(keyed(cellEntry), 2, 2, 2, 6, 2, 1, 1, '3'), row...))
	f.Add(batch.AppendInstant(append(appendEntry(appendEntry(row, 0, clearEntry), 0, expiryEntry), 0), day))
	f.Fuzz(func(t *testing.T, journal []byte) {
		feed := &plan.Feed{Columns: []plan.Expr{plan.Input{Of: plan.TimeType}, plan.Input{Of: plan.PlainSet}}}
		spec := &plan.Group{Feeds: []*plan.Feed{feed}, Keys: 2, Folds: []plan.Fold{{Kind: plan.Sum}, {Kind: plan.Min}}}
		g := cells.For(&exec.Run{Ctx: t.Context()}, spec)
		r := &replayer{pages: &pageFile{}, alike: [][]int{{0, 0}}, groups: []*cells.Group{g}}
		if err := r.replay([]extent{r.pages.put(new(page), journal)}); err != nil && !errors.Is(err, batch.ErrDamagedPage) {
			t.Fatal(err)
		}
		if g.Table.Cells > len(journal) {
			t.Fatalf("%d bytes made %d cells", len(journal), g.Table.Cells)
		}
	})
}
