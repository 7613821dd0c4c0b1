package compile

import "github.com/graphcube/graphcube/views/internal/syntax"

// These limits refuse a huge query in well under a second.
const (
	maxSteps       = 200
	maxDefinitions = 500
)

// querySize counts what a query has, with the views that it builds on.
type querySize struct{ steps, definitions int }

func (q *querySize) add(s *syntax.Step) {
	q.steps++
	if q.steps > maxSteps {
		s.Word.Fail("the query has more than %d steps, those of its views included; simplify it", maxSteps)
	}
	q.definitions += len(s.Assignments)
	if q.definitions > maxDefinitions {
		s.Word.Fail("the query defines more than %d aggregates, measures and levels; split it", maxDefinitions)
	}
}
