package aggregate

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
	define(Function{Name: "count", Takes: OptionalMeasure, Finish: count})
	define(Function{Name: "sum", Finish: valueOf(plan.Sum)})
	define(Function{Name: "min", Finish: valueOf(plan.Min)})
	define(Function{Name: "max", Finish: valueOf(plan.Max)})
	define(Function{Name: "avg", Finish: average})
	define(Function{Name: "variance", Squares: true, Finish: variance})
	define(Function{Name: "stddev", Finish: standardDeviation})
	summaries[plan.Min] = least
	summaries[plan.Max] = greatest
}

// valueOf is for a function that is just one fold.
func valueOf(kind plan.FoldKind) func(Call, Folds) plan.Expr {
	return func(call Call, folds Folds) plan.Expr {
		return folds.Value(plan.Fold{Kind: kind, Fraction: call.Fraction}, call.Of)
	}
}

func (f Folds) sum(of plan.Expr) plan.Expr { return f.Value(plan.Fold{Kind: plan.Sum}, of) }

func calculate(left plan.Expr, op byte, right plan.Expr) plan.Expr {
	return plan.Arithmetic{Op: op, Left: left, Right: right}
}

func count(call Call, folds Folds) plan.Expr {
	if call.Of == nil {
		return folds.Rows
	}
	return folds.Count(call.Of)
}

func average(call Call, folds Folds) plan.Expr {
	return calculate(folds.sum(call.Of), '/', folds.Count(call.Of))
}

// variance uses the textbook formula, which loses nothing since sums are exact.
func variance(call Call, folds Folds) plan.Expr {
	n := folds.Count(call.Of)
	total := folds.sum(call.Of)
	squares := folds.sum(calculate(call.Of, '*', call.Of))
	spread := calculate(calculate(n, '*', squares), '-', calculate(total, '*', total))
	return calculate(spread, '/', calculate(n, '*', calculate(n, '-', plan.Whole(1))))
}

func standardDeviation(call Call, folds Folds) plan.Expr {
	return plan.Apply{Function: plan.SquareRoot, Of: variance(call, folds)}
}

func least(_ plan.Fold, bags []*Bag[graphoid.Number], out []graphoid.Number) {
	for i, bag := range bags {
		if bag != nil {
			out[i] = bag.At(0)
		}
	}
}

func greatest(_ plan.Fold, bags []*Bag[graphoid.Number], out []graphoid.Number) {
	for i, bag := range bags {
		if bag != nil {
			out[i] = bag.Last().Item
		}
	}
}
