package relation

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

type Aggregate struct {
	Name, Function string
	// Of is a number, a set for distinct, or nil for count().
	Of       plan.Expr
	Fraction graphoid.Number
	Factors  int
}

// folding collects the folds that a list of aggregates needs, each once.
type folding struct {
	folds      []plan.Fold
	of         []plan.Expr
	signatures []string
}

func (f *folding) index(fold plan.Fold, of plan.Expr) int {
	signature := fmt.Sprint(fold, of)
	if at := slices.Index(f.signatures, signature); at >= 0 {
		return at
	}
	f.folds, f.of, f.signatures = append(f.folds, fold), append(f.of, of), append(f.signatures, signature)
	return len(f.folds) - 1
}

// foldReader gives the columns that aggregates are worked out from.
type foldReader struct {
	rows         plan.Expr
	value, count func(fold plan.Fold, of plan.Expr) plan.Expr
}

func (a Aggregate) holistic() bool { return a.Function == "quantile" || a.Function == "distinct" }

func (a Aggregate) finish(read foldReader) plan.Expr {
	sum := plan.Fold{Kind: plan.Sum}
	switch a.Function {
	case "count":
		if a.Of == nil {
			return read.rows
		}
		return read.count(sum, a.Of)
	case "avg":
		return plan.Calculate(read.value(sum, a.Of), '/', read.count(sum, a.Of))
	case "variance", "stddev":
		// Sums are exact, so the textbook formula loses nothing.
		n, total, squares := read.count(sum, a.Of), read.value(sum, a.Of), read.value(sum, plan.Calculate(a.Of, '*', a.Of))
		spread := plan.Calculate(plan.Calculate(n, '*', squares), '-', plan.Calculate(total, '*', total))
		variance := plan.Calculate(spread, '/', plan.Calculate(n, '*', plan.Calculate(n, '-', plan.Whole(1))))
		if a.Function == "stddev" {
			return plan.Apply{Function: plan.SquareRoot, Of: variance}
		}
		return variance
	}
	return read.value(plan.Fold{Kind: plan.FoldKind(a.Function), Fraction: a.Fraction}, a.Of)
}
