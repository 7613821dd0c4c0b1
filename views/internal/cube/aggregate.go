package cube

import (
	"slices"

	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "aggregate",
		Parse:   (*syntax.Parser).AssignmentList,
		Compile: aggregateStep,
		Example: "calls = count(), sum(duration), distinct(caller)",
		Hints: map[string]string{
			"count sum min max":    "write it in an aggregate step, as in aggregate count()",
			"avg median summarize": "write it in an aggregate step, as in aggregate avg(duration)",
		},
	})
}

func aggregateStep(q *state.Query, s *syntax.Step) {
	q.Settle()
	input := q.Rows
	q.Rows.KeepFields(func(f relation.Field) bool { return q.Regrouped && !f.Measured })
	var aggregates []relation.Aggregate
	for _, a := range s.Assignments {
		next := q.Exprs.ReadAggregate(&input, a.Value)
		word := a.Name
		next.Name = a.Name.Text
		if next.Name == "" {
			word = a.Value.Word
			next.Name = defaultName(a.Value)
		}
		repeated := slices.ContainsFunc(aggregates, func(a relation.Aggregate) bool { return a.Name == next.Name })
		if repeated || q.Rows.HasField(next.Name) || relation.IsWindowBound(next.Name) {
			word.Fail("there is already a column %q; give this one another name, as in total = sum(...)", next.Name)
		}
		aggregates = append(aggregates, next)
	}
	q.Aggregates = aggregates
	q.Regrouped = false
	q.Order = nil
}

func defaultName(call *syntax.Term) string {
	if len(call.Arguments) == 0 {
		return call.Word.Text
	}
	argument := call.Arguments[0].Value
	if !argument.IsBareName() {
		call.Word.Fail("this needs a name, as in total = %s(...)", call.Word.Text)
	}
	return call.Word.Text + "_" + argument.Word.Text
}
