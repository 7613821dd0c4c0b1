package incremental

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestASortedBagFindsEveryRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var bag sortedBag[int]
	var plain []int
	for step := range 6000 {
		if item := rng.IntN(3000); step < 4000 {
			bag.add(item, 1, cmp.Compare)
			at, _ := slices.BinarySearch(plain, item)
			plain = slices.Insert(plain, at, item)
		} else {
			// Taking from one end empties whole runs.
			at := rng.IntN(min(len(plain), 20))
			bag.add(plain[at], -1, cmp.Compare)
			plain = slices.Delete(plain, at, at+1)
		}
		if rank := rng.IntN(len(plain)); bag.at(int64(rank)) != plain[rank] || bag.total != int64(len(plain)) {
			t.Fatalf("step %d: rank %d of %d is %d, want %d of %d", step, rank, bag.total, bag.at(int64(rank)), plain[rank], len(plain))
		}
	}
	if want := len(slices.Compact(plain)); bag.distinct != want {
		t.Errorf("%d are distinct, want %d", bag.distinct, want)
	}
}

// The property tests of the engine use small cubes. This one takes a table through growth, many chunks and compaction.
func TestALargeGroupReportsItsChanges(t *testing.T) {
	const keys = 60_000
	rng := rand.New(rand.NewPCG(2, 2))
	g := newGroup(&run{ctx: t.Context(), live: true}, []plan.Type{plan.NumberType}, []plan.Fold{{Kind: plan.Sum}})
	held, shown := map[int64]graphoid.Number{}, map[string]string{}
	for round, keepOneIn := range []int{1, 2, 50, 1} {
		in := newEmitter([]plan.Type{plan.NumberType, plan.NumberType}, g.add)
		add := func(key int64, value graphoid.Number, weight int64) {
			in.Columns[0].Numbers, in.Columns[1].Numbers = append(in.Columns[0].Numbers, graphoid.Int(key)), append(in.Columns[1].Numbers, value)
			in.endRow(weight)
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
		must.Do(t, in.close())
		must.Do(t, g.flush(func(b *graphoid.Batch) error {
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
		if !maps.Equal(shown, want) || g.live != len(want) || g.table.cells > 2*g.live+64 {
			t.Fatalf("round %d: %d rows shown and %d live in %d cells, want %d", round, len(shown), g.live, g.table.cells, len(want))
		}
	}
}

func TestOnlyGraphsWhoseLinksChangedAreMeasuredAgain(t *testing.T) {
	r := &run{ctx: t.Context(), dict: graphoid.NewDictionary(), live: true}
	types := []plan.Type{plan.NumberType, plan.PlainSet, plan.PlainSet}
	g := newGraph(r, &plan.Graph{
		Links:     &plan.Feed{Columns: []plan.Expr{plan.Input{Of: types[0]}, plan.Input{Of: types[1]}, plan.Input{Of: types[2]}}},
		Partition: 1, Subject: plan.EachGraph, Format: plan.Format{Types: []plan.NodeType{{Levels: []string{"id"}}}},
		Measures: []plan.GraphMeasure{{Function: "size", Weight: -1}},
	})
	type link struct {
		graph    int64
		from, to string
		weight   int64
	}
	for _, step := range []struct {
		links []link
		want  []string
	}{
		{[]link{{1, "a", "b", 1}, {2, "a", "b", 1}}, []string{"+1 graph 1 of size 1", "+1 graph 2 of size 1"}},
		// One more call along a link reaches the graph as its retraction and its return.
		{[]link{{1, "a", "b", -1}, {1, "a", "b", 1}}, nil},
		{[]link{{1, "a", "b", -1}, {1, "a", "b", 1}, {2, "b", "c", 1}}, []string{"-1 graph 2 of size 1", "+1 graph 2 of size 2"}},
		{[]link{{1, "a", "b", -1}}, []string{"-1 graph 1 of size 1"}},
	} {
		in := newEmitter(types, g.input(0))
		for _, l := range step.links {
			in.Columns[0].Numbers = append(in.Columns[0].Numbers, graphoid.Int(l.graph))
			for i, node := range []string{l.from, l.to} {
				in.Columns[1+i].Symbols = append(in.Columns[1+i].Symbols, r.dict.Intern(node))
				in.Columns[1+i].EndSet()
			}
			in.endRow(l.weight)
		}
		must.Do(t, in.close())
		var got []string
		must.Do(t, g.flush(func(b *graphoid.Batch) error {
			for row := range b.Len {
				got = append(got, fmt.Sprintf("%+d graph %v of size %v", b.Weight(row), b.Columns[0].Numbers[row], b.Columns[1].Numbers[row]))
			}
			return nil
		}))
		if !slices.Equal(got, step.want) {
			t.Errorf("%v gives %q, want %q", step.links, got, step.want)
		}
	}
}

func TestAnExtremeIsRightOrSaysThatItIsStale(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for depth := 1; depth <= keyedExtremeSlots; depth++ {
		var w wideNumbers
		var held []graphoid.Number
		e, c, stales := extreme{1, rng.Perm(depth)}, make(cell, cellHeaderBytes+accumulatorBytes*depth), 0
		for step := range 20_000 {
			value, weight := graphoid.Int(rng.Int64N(12)).Mul(graphoid.Decimal(1<<62, 1)), int64(1)
			if len(held) > rng.IntN(12) {
				at := rng.IntN(len(held))
				value, weight, held = held[at], -1, slices.Delete(slices.Clone(held), at, at+1)
			} else {
				held = append(held, value)
			}
			lost := false
			e.add(&w, []cell{c}, []graphoid.Number{value}, []int64{weight}, func(int) { lost = true })
			if lost {
				stales++
				e.clear(&w, c)
				e.add(&w, slices.Repeat([]cell{c}, len(held)), held, ones, nil)
			}
			want := slices.MinFunc(append(slices.Clone(held), graphoid.Number{}), graphoid.Number.Compare)
			if got, stale := e.best(&w, c); stale || got.Compare(want) != 0 {
				t.Fatalf("depth %d, step %d: got %v, stale %t; want %v", depth, step, got, stale, want)
			}
		}
		if stales == 0 || len(w.items) > depth {
			t.Errorf("depth %d: stale %d times, with %d wide numbers", depth, stales, len(w.items))
		}
	}
}
