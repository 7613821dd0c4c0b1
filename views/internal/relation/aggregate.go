package relation

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
)

// Aggregate is a column of merged rows.
type Aggregate struct {
	Name string
	aggregate.Call
	// Label, if not nil, is the argument. The aggregate's value is then a label too.
	Label   *Field
	Factors int
}

// CountRows asks a merge for the number of rows in each cell.
func CountRows() []Aggregate {
	return []Aggregate{{Call: aggregate.Call{Function: aggregate.Named("count")}}}
}

func sumOf(value plan.Expr) Aggregate {
	return Aggregate{Call: aggregate.Call{Function: aggregate.Named("sum"), Of: value}}
}

func (a Aggregate) finish(folds aggregate.Folds) plan.Expr { return a.Function.Finish(a.Call, folds) }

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

// foldsOf lists the folds that a first stage can keep, and those that need every value.
func foldsOf(aggregates []Aggregate) (algebraic, holistic folding) {
	note := func(fold plan.Fold, of plan.Expr) plan.Expr {
		if aggregate.IsHolistic(fold.Kind) {
			holistic.index(fold, of)
		} else {
			algebraic.index(fold, of)
		}
		return plan.Whole(0)
	}
	noteSum := func(of plan.Expr) plan.Expr { return note(plan.Fold{Kind: plan.Sum}, of) }
	for _, a := range aggregates {
		a.finish(aggregate.Folds{Rows: plan.Whole(0), Value: note, Count: noteSum})
	}
	return algebraic, holistic
}
