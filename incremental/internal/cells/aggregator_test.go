package cells

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// byDefinition gives a fold's output numbers for some sorted values, of which there is at least one.
var byDefinition = map[plan.FoldKind]func(sorted []graphoid.Number) string{
	plan.Sum: func(sorted []graphoid.Number) string {
		total := graphoid.Int(0)
		for _, value := range sorted {
			total = total.Add(value)
		}
		return fmt.Sprint([]graphoid.Number{total, graphoid.Int(int64(len(sorted)))})
	},
	plan.Min: func(sorted []graphoid.Number) string { return fmt.Sprint(sorted[:1]) },
	plan.Max: func(sorted []graphoid.Number) string { return fmt.Sprint(sorted[len(sorted)-1:]) },
	"quantile": func(sorted []graphoid.Number) string {
		middle := sorted[(len(sorted)-1)/2].Add(sorted[len(sorted)/2])
		return fmt.Sprint([]graphoid.Number{middle.Mul(graphoid.Decimal(5, 1))})
	},
	"distinct": func(sorted []graphoid.Number) string {
		return fmt.Sprint([]int{len(slices.CompactFunc(sorted, sameNumber))})
	},
}

var overNothing = map[plan.FoldKind]string{
	plan.Sum: "[null 0]", plan.Min: "[null]", plan.Max: "[null]", "quantile": "[null]", "distinct": "[0]",
}

func sameNumber(a, b graphoid.Number) bool { return a.Compare(b) == 0 }

const contractCells = 3

// subject is an aggregator with cells of its own, beside the values that each should hold.
type subject struct {
	aggregator
	pools
	fold  plan.Fold
	slots int
	cells []Cell
	held  [contractCells][]graphoid.Number
}

func newSubject(fold plan.Fold, bestKept int) *subject {
	aggregators, slots := aggregatorsFor([]plan.Fold{fold}, bestKept)
	s := &subject{aggregator: aggregators[0], fold: fold, slots: slots}
	for range contractCells {
		s.cells = append(s.cells, make(Cell, cellHeaderBytes+accumulatorBytes*slots))
	}
	return s
}

// anyValue is missing, small, of another scale, or such that sums of it pass 64 bits.
func anyValue(rng *rand.Rand) graphoid.Number {
	units := []graphoid.Number{{}, graphoid.Int(1), graphoid.Int(1), graphoid.Decimal(25, 2), graphoid.Int(1 << 62)}
	return units[rng.IntN(len(units))].Mul(graphoid.Int(rng.Int64N(9) - 4))
}

// change adds and retracts in one batch. It fills the stale cells again, as a repair would.
func (s *subject) change(rng *rand.Rand) {
	var numbers []int
	var cells []Cell
	var values []graphoid.Number
	var weights []int64
	for range rng.IntN(12) {
		cell := rng.IntN(contractCells)
		value := anyValue(rng)
		weight := 1 + rng.IntN(2)
		if len(s.held[cell]) > rng.IntN(6) {
			at := rng.IntN(len(s.held[cell]))
			value = s.held[cell][at]
			weight = -1
			s.held[cell] = slices.Delete(s.held[cell], at, at+1)
		}
		for range weight {
			s.held[cell] = append(s.held[cell], value)
		}
		numbers = append(numbers, cell)
		cells = append(cells, s.cells[cell])
		values = append(values, value)
		weights = append(weights, int64(weight))
	}
	for _, row := range s.add(&s.pools, cells, values, weights) {
		s.refill(numbers[row])
	}
}

func (s *subject) refill(cell int) {
	for slot := range s.slots {
		s.Wide.store(s.cells[cell].Accumulator(slot), graphoid.Number{}, 0)
	}
	count := len(s.held[cell])
	s.add(&s.pools, slices.Repeat(s.cells[cell:cell+1], count), s.held[cell], slices.Repeat([]int64{1}, count))
}

func (s *subject) check(t *testing.T, after string) {
	t.Helper()
	const stride = 3
	out := make([]graphoid.Number, stride*contractCells)
	s.finish(&s.pools, s.cells, out, stride)
	for cell, held := range s.held {
		sorted := slices.DeleteFunc(slices.Clone(held), graphoid.Number.Missing)
		slices.SortFunc(sorted, graphoid.Number.Compare)
		want := overNothing[s.fold.Kind]
		if len(sorted) > 0 {
			want = byDefinition[s.fold.Kind](sorted)
		}
		got := fmt.Sprint(out[stride*cell:][:outputsOf(s.fold)])
		if got != want {
			t.Fatalf("after %s, %v finishes as %s, want %s", after, held, got, want)
		}
	}
}

// encodedFor gives the subject's state, and the cell of another subject that each of its rows belongs to.
func (s *subject) encodedFor(other *subject) (cells []Cell, state Encoded) {
	for cell := range contractCells {
		s.encode(&s.pools, s.cells[cell:cell+1], &state)
		for len(cells) < len(state.Values) {
			cells = append(cells, other.cells[cell])
		}
	}
	return cells, state
}

func TestEveryAggregatorKeepsTheContract(t *testing.T) {
	for kind := range byDefinition {
		for _, bestKept := range []int{0, 1, keyedExtremeSlots} {
			fold := plan.Fold{Kind: kind, Fraction: graphoid.Decimal(5, 1)}
			t.Run(fmt.Sprint(kind, "/", bestKept), func(t *testing.T) { checkContract(t, fold, bestKept) })
		}
	}
}

func checkContract(t *testing.T, fold plan.Fold, bestKept int) {
	rng := rand.New(rand.NewPCG(4, 4))
	parts := []*subject{newSubject(fold, bestKept), newSubject(fold, bestKept)}
	for range 300 {
		merged := newSubject(fold, bestKept)
		for _, part := range parts {
			part.change(rng)
			part.check(t, "add")
			cells, state := part.encodedFor(merged)
			merged.merge(&merged.pools, cells, state)
			for cell, held := range part.held {
				merged.held[cell] = append(merged.held[cell], held...)
			}
		}
		merged.check(t, "merge")

		cells, state := parts[0].encodedFor(merged)
		merged.held = parts[1].held
		for _, row := range merged.retract(&merged.pools, cells, state) {
			merged.refill(slices.IndexFunc(merged.cells, func(c Cell) bool { return &c[0] == &cells[row][0] }))
		}
		merged.check(t, "retract")
	}
	for _, part := range parts {
		checkNoResidue(t, part)
	}
}

func checkNoResidue(t *testing.T, s *subject) {
	t.Helper()
	for cell, held := range s.held {
		s.held[cell] = nil
		cells := slices.Repeat(s.cells[cell:cell+1], len(held))
		if s.add(&s.pools, cells, held, slices.Repeat([]int64{-1}, len(held))) != nil {
			s.refill(cell)
		}
	}
	s.check(t, "retracting all")
	if len(s.Wide.free) != len(s.Wide.items) || len(s.bags.free) != len(s.bags.items) {
		t.Error("empty cells still hold a part of the pools")
	}
}
