package expr

import (
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// These limits stop a chain of derived values that grows at each step.
const (
	maxValueParts = 500
	maxFactors    = 32
)

// RequireSmall stops a chain of derived values that doubles at each step.
func RequireSmall(word syntax.Token, expr plan.Expr) plan.Expr {
	if relation.CountParts(expr) > maxValueParts {
		word.Fail("written out, this has more than %d parts; simplify it", maxValueParts)
	}
	return expr
}

// CountFactors says how many numbers a value multiplies or divides. Products are
// exact, so their digits grow with that count, from one aggregate step to the next too.
func CountFactors(rows *relation.Rows, t *syntax.Term) (count int) {
	m, found := rows.Measure(t.Word.Text)
	if found && t.IsBareName() {
		return max(m.Factors, 1)
	}
	for _, argument := range t.Arguments {
		count = max(count, CountFactors(rows, argument.Value))
	}
	for _, operand := range t.Operands {
		if t.IsOperation("*", "/") {
			count += CountFactors(rows, operand)
		} else {
			count = max(count, CountFactors(rows, operand))
		}
	}
	if count > maxFactors {
		failOnFactors(t.Word)
	}
	return max(count, 1)
}

func failOnFactors(word syntax.Token) {
	word.Fail("written out, this multiplies or divides more than %d numbers; simplify it", maxFactors)
}
