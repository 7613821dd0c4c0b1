package cells

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// The property tests of the engine use small cubes. This one takes a table through growth, many chunks and compaction.
func TestALargeGroupReportsItsChanges(t *testing.T) {
	const keys = 60_000
	rng := rand.New(rand.NewPCG(2, 2))
	g := New(&exec.Run{Ctx: t.Context(), Live: true}, []plan.Type{plan.NumberType}, []plan.Fold{{Kind: plan.Sum}})
	held, shown := map[int64]graphoid.Number{}, map[string]string{}
	for round, keepOneIn := range []int{1, 2, 50, 1} {
		in := batch.NewEmitter([]plan.Type{plan.NumberType, plan.NumberType}, g.Add)
		add := func(key int64, value graphoid.Number, weight int64) {
			in.Columns[0].Numbers, in.Columns[1].Numbers = append(
				in.Columns[0].Numbers,
				graphoid.Int(key),
			), append(
				in.Columns[1].Numbers,
				value,
			)
			in.EndRow(weight)
		}
		for key := range int64(keys) {
			if value, ok := held[key]; ok {
				add(key, value, -1)
				delete(held, key)
			}
			if rng.IntN(keepOneIn) == 0 {
				held[key] = graphoid.Decimal(rng.Int64(), rng.Int32N(3)).Mul(graphoid.Int(1 + rng.Int64N(2)))
				add(key, held[key], 1)
			}
		}
		must.Do(t, in.Close())
		must.Do(t, g.Flush(func(b *graphoid.Batch) error {
			for row := range b.Len {
				key, sum := b.Columns[0].Numbers[row].String(), b.Columns[2].Numbers[row].String()
				if b.Weight(row) > 0 {
					shown[key] = sum
				} else if delete(shown, key); round == 0 {
					return fmt.Errorf("%s is retracted before it was shown", key)
				}
			}
			return nil
		}))
		want := map[string]string{}
		for key, value := range held {
			want[fmt.Sprint(key)] = value.String()
		}
		if !maps.Equal(shown, want) || g.Live != len(want) || g.Table.Cells > 2*g.Live+64 {
			t.Fatalf(
				"round %d: %d rows shown and %d live in %d cells, want %d",
				round,
				len(shown),
				g.Live,
				g.Table.Cells,
				len(want),
			)
		}
	}
}

func TestAnExtremeIsRightOrSaysThatItIsStale(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for depth := 1; depth <= keyedExtremeSlots; depth++ {
		var p pools
		w := &p.Wide
		var held []graphoid.Number
		e, c, stales := extreme{1, rng.Perm(depth)}, make(Cell, cellHeaderBytes+accumulatorBytes*depth), 0
		for step := range 20_000 {
			value, weight := graphoid.Int(rng.Int64N(12)).Mul(graphoid.Decimal(1<<62, 1)), int64(1)
			if len(held) > rng.IntN(12) {
				at := rng.IntN(len(held))
				value, weight, held = held[at], -1, slices.Delete(slices.Clone(held), at, at+1)
			} else {
				held = append(held, value)
			}
			if e.add(&p, []Cell{c}, []graphoid.Number{value}, []int64{weight}) != nil {
				stales++
				e.clear(w, c)
				e.add(&p, slices.Repeat([]Cell{c}, len(held)), held, slices.Repeat([]int64{1}, len(held)))
			}
			want := slices.MinFunc(append(slices.Clone(held), graphoid.Number{}), graphoid.Number.Compare)
			if got, stale := e.best(w, c), e.isStale(c); stale || got.Compare(want) != 0 {
				t.Fatalf("depth %d, step %d: got %v, stale %t; want %v", depth, step, got, stale, want)
			}
		}
		if stales == 0 || len(w.items) > depth {
			t.Errorf("depth %d: stale %d times, with %d wide numbers", depth, stales, len(w.items))
		}
	}
}
