package relation

import (
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// A short query can stand for a huge plan, since each derived value is written out wherever it is used.
// This limit refuses such a query in well under a second.
const maxPlanParts = 200_000

// Budget bounds the size of a plan.
type Budget struct {
	// Spent is shared with the other sides of the query's joins.
	Spent *int
	// Cursor tells which step is to blame.
	Cursor *syntax.Cursor
}

// Spend counts parts of the plan, also those that a later step makes the compiler build again.
func (b Budget) Spend(parts int) {
	*b.Spent += parts
	if *b.Spent <= maxPlanParts {
		return
	}
	word := b.Cursor.Sources[0]
	steps := b.Cursor.Steps
	if len(steps) > 0 {
		word = steps[min(b.Cursor.At, len(steps)-1)].Word
	}
	word.Fail("by this step the plan has more than %d parts; "+
		"use fewer tests, aggregates and derived values, or split the query", maxPlanParts)
}

// CountParts measures the size of expressions.
func CountParts(exprs ...plan.Expr) (count int) {
	for _, expr := range exprs {
		plan.Walk(expr, func(part plan.Expr) {
			count++
			switch e := part.(type) {
			case plan.Bin:
				count += len(e.Bins)
			case plan.Nodes:
				for _, nodes := range e.Parts {
					count += len(nodes.Levels)
				}
			}
		})
	}
	return count
}
