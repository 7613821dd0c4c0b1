package views

import (
	"github.com/graphcube/graphcube/internal/plan"
)

// A short query can stand for a huge plan, since each derived value is written out wherever it is used.
// These limits refuse such a query in well under a second.
const (
	maxQueryBytes  = 64 << 10
	maxNameBytes   = 256
	maxDepth       = 200
	maxSteps       = 200
	maxDefinitions = 500
	maxValueParts  = 500
	maxPlanParts   = 200_000
	maxFactors     = 32
)

// querySize counts what a query has, with the views that it builds on.
type querySize struct{ steps, definitions, planParts int }

func (q *querySize) add(s *step) {
	if q.steps++; q.steps > maxSteps {
		s.word.fail("the query has more than %d steps, those of its views included; simplify it", maxSteps)
	}
	if q.definitions += len(s.assignments); q.definitions > maxDefinitions {
		s.word.fail("the query defines more than %d aggregates, measures and levels; split it", maxDefinitions)
	}
}

// spend counts parts of the plan, also those that a later step makes the compiler build again.
func (c *compiler) spend(parts int) {
	c.pass.size.planParts += parts
	if c.pass.size.planParts <= maxPlanParts {
		return
	}
	word := c.records.word
	if len(c.steps) > 0 {
		word = c.steps[min(c.at, len(c.steps)-1)].word
	}
	word.fail("by this step the plan has more than %d parts; use fewer tests, aggregates and derived values, or split the query", maxPlanParts)
}

func countParts(exprs ...plan.Expr) (count int) {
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

// requireSmall stops a chain of derived values that doubles at each step.
func requireSmall(word token, expr plan.Expr) plan.Expr {
	if countParts(expr) > maxValueParts {
		word.fail("written out, this has more than %d parts; simplify it", maxValueParts)
	}
	return expr
}

// countFactors says how many numbers a value multiplies or divides. Products are
// exact, so their digits grow with that count, from one aggregate step to the next too.
func countFactors(rows *space, t *term) (count int) {
	if m, found := rows.measure(t.word.text); found && t.isBareName() {
		return max(m.factors, 1)
	}
	for _, argument := range t.arguments {
		count = max(count, countFactors(rows, argument.value))
	}
	for _, operand := range t.operands {
		if t.isOperation("*", "/") {
			count += countFactors(rows, operand)
		} else {
			count = max(count, countFactors(rows, operand))
		}
	}
	if count > maxFactors {
		failOnFactors(t.word)
	}
	return max(count, 1)
}

func failOnFactors(word token) {
	word.fail("written out, this multiplies or divides more than %d numbers; simplify it", maxFactors)
}
