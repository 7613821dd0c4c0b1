package window

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
)

// frame folds the panes of one window. Any pane can be taken out again, so it can move both ways.
type frame struct {
	window int64
	rows   int64
	folds  []runningFold
}

// runningFold is a total with the count of its values, or for a fold that is no sum, the values in order.
type runningFold struct {
	plan.Fold
	summary aggregate.Summary
	total   graphoid.Number
	count   int64
	values  aggregate.Bag[graphoid.Number]
}

func newFrame(folds []plan.Fold) *frame {
	f := &frame{folds: make([]runningFold, len(folds))}
	for i, fold := range folds {
		f.folds[i].Fold = fold
		if fold.Kind != plan.Sum {
			f.folds[i].summary = aggregate.SummaryOf(fold.Kind)
		}
	}
	return f
}

func (f *frame) reset(window int64) {
	f.window = window
	f.rows = 0
	for i := range f.folds {
		fold := &f.folds[i]
		*fold = runningFold{Fold: fold.Fold, summary: fold.summary, total: graphoid.Int(0)}
	}
}

func (f *frame) add(p pane, copies int64) {
	f.rows += copies
	for i, value := range p.values {
		fold := &f.folds[i]
		switch {
		case value.Missing():
		case fold.summary != nil:
			fold.values.Add(value, copies, graphoid.Number.Compare)
		default:
			fold.total = fold.total.Add(value.Mul(graphoid.Int(copies))).Reduced()
			fold.count += copies
		}
	}
}

// finish writes a row for each fold. A frame without panes has missing values.
func (f *frame) finish(to cells.Encoded) {
	clear(to.Values)
	clear(to.Counts)
	if f.rows == 0 {
		return
	}
	bag := make([]*aggregate.Bag[graphoid.Number], 1)
	for i := range f.folds {
		fold := &f.folds[i]
		switch {
		case fold.summary != nil:
			bag[0] = nil
			if fold.values.Distinct > 0 {
				bag[0] = &fold.values
			}
			fold.summary(fold.Fold, bag, to.Values[i:i+1])
			to.Counts[i] = 1
		case fold.count != 0:
			to.Values[i] = fold.total
			to.Counts[i] = fold.count
		}
	}
}
