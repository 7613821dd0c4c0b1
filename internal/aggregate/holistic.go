package aggregate

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

const (
	quantileFold plan.FoldKind = "quantile"
	distinctFold plan.FoldKind = "distinct"
)

func init() {
	define(Function{Name: "median", Finish: median})
	define(Function{Name: "quantile", Takes: MeasureAndFraction, Finish: valueOf(quantileFold)})
	define(Function{Name: "distinct", Takes: Nodes, Finish: valueOf(distinctFold)})
	summaries[quantileFold] = interpolate
	summaries[distinctFold] = countDistinct
}

func median(call Call, folds Folds) plan.Expr {
	return folds.Value(plan.Fold{Kind: quantileFold, Fraction: graphoid.Decimal(5, 1)}, call.Of)
}

func interpolate(fold plan.Fold, bags []*Bag[graphoid.Number], out []graphoid.Number) {
	for i, bag := range bags {
		if bag == nil {
			continue
		}
		position := graphoid.Int(bag.Total - 1).Mul(fold.Fraction)
		floor := position.FloorTo(graphoid.Int(1))
		rank, _, _ := floor.Parts()
		lower := bag.At(rank)
		upper := bag.At(min(rank+1, bag.Total-1))
		out[i] = lower.Add(upper.Sub(lower).Mul(position.Sub(floor)))
	}
}

func countDistinct(_ plan.Fold, bags []*Bag[graphoid.Number], out []graphoid.Number) {
	for i, bag := range bags {
		out[i] = graphoid.Int(0)
		if bag != nil {
			out[i] = graphoid.Int(int64(bag.Distinct))
		}
	}
}
