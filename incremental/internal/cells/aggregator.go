package cells

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
)

// aggregator keeps one fold in the accumulators of cells, a batch at a time. It has no state of its own.
// What it finishes with depends only on the values that are in a cell, and not on their order or on those taken out.
// One that keeps too little to go on after a retraction says which rows have left their cells stale.
type aggregator interface {
	// add takes a value for each of cells, which may repeat. A negative weight retracts copies of it.
	add(p *pools, cells []Cell, values []graphoid.Number, weights []int64) (staleRows []int)
	// finish writes each cell's output numbers, those of the i-th from out[i*stride] on.
	finish(p *pools, cells []Cell, out []graphoid.Number, stride int)
	// encode appends what other cells need to merge these. Only a holistic fold has several rows for a cell.
	encode(p *pools, cells []Cell, to *Encoded)
	// merge takes in a row of from for each of cells, and retract takes out rows that were merged.
	merge(p *pools, cells []Cell, from Encoded)
	retract(p *pools, cells []Cell, from Encoded) (staleRows []int)
}

// Encoded is a fold's state in some cells: a total with the count of its values, or values with their copies.
type Encoded struct {
	Values []graphoid.Number
	Counts []int64
}

// NoValues has so many rows, each with a missing value, which a merge skips.
func NoValues(rows int) Encoded {
	return Encoded{Values: make([]graphoid.Number, rows), Counts: make([]int64, rows)}
}

// Append adds a row.
func (e *Encoded) Append(value graphoid.Number, count int64) {
	e.Values = append(e.Values, value)
	e.Counts = append(e.Counts, count)
}

func (e *Encoded) reset() {
	e.Values = e.Values[:0]
	e.Counts = e.Counts[:0]
}

func negated(counts []int64) []int64 {
	negated := slices.Clone(counts)
	for i := range negated {
		negated[i] = -negated[i]
	}
	return negated
}

// pools hold what does not fit a group's accumulators.
type pools struct {
	Wide     wideNumbers
	bags     pool[*aggregate.Bag[graphoid.Number]]
	bagBytes int
}

// aggregatorsFor gives each fold the accumulator of its own number, and counts the accumulators of a cell.
// A min or max keeps so many of its best values, or all of them if that is 0.
func aggregatorsFor(folds []plan.Fold, bestKept int) (aggregators []aggregator, accumulators int) {
	accumulators = len(folds)
	for i, fold := range folds {
		switch {
		case fold.Kind == plan.Sum:
			aggregators = append(aggregators, sum{slot: i})
		case bestKept == 0 || aggregate.IsHolistic(fold.Kind):
			aggregators = append(aggregators, holistic{i, fold, aggregate.SummaryOf(fold.Kind)})
		default:
			e := extreme{sign: 1}
			if fold.Kind == plan.Max {
				e.sign = -1
			}
			for range bestKept - 1 {
				e.slots = append(e.slots, accumulators)
				accumulators++
			}
			e.slots = append(e.slots, i)
			aggregators = append(aggregators, e)
		}
	}
	return aggregators, accumulators
}

// outputsOf counts the numbers that a fold finishes with.
func outputsOf(fold plan.Fold) int {
	if fold.Kind == plan.Sum {
		return 2
	}
	return 1
}
