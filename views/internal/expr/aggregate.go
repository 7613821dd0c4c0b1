package expr

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

var AggregateFunctions = []string{"count", "sum", "min", "max", "avg", "variance", "stddev", "median", "quantile", "distinct"}

func (c *Compiler) ReadAggregate(rows *relation.Rows, call *syntax.Term) relation.Aggregate {
	a := relation.Aggregate{Function: call.Word.Text}
	switch {
	case call.Operands != nil:
		call.Word.Fail("expected one aggregate; for arithmetic on aggregates, name them here and add a step such as derive mean = total / calls")
	case !call.Call:
		call.Word.Fail("expected an aggregate, found %v; write count(), or a function of a measure such as sum(duration)", call.Word)
	case !slices.Contains(AggregateFunctions, a.Function):
		FailIfGraphFunction(call.Word)
		call.Word.Fail("unknown aggregate %v; %s", call.Word,
			cmp.Or(syntax.ForeignRemedy(foreignAggregates, call.Word), suggest.Remedy(a.Function, "aggregates", AggregateFunctions)))
	case a.Function == "count" && len(call.Arguments) == 0:
	case a.Function == "distinct":
		a.Of = c.bottomNodes(rows, syntax.Positional(call, 1, "distinct(role)")[0])
	case a.Function == "quantile":
		arguments := syntax.Positional(call, 2, "quantile(measure, 0.9)")
		a.Of, a.Fraction = c.Number(rows, arguments[0]), LiteralNumber(arguments[1])
		if a.Fraction.Compare(graphoid.Int(0)) < 0 || a.Fraction.Compare(graphoid.Int(1)) > 0 {
			arguments[1].Word.Fail("a quantile lies between 0 and 1, such as 0.9")
		}
	case a.Function == "median":
		a.Function, a.Fraction = "quantile", graphoid.Decimal(5, 1)
		fallthrough
	default:
		a.Of = c.Number(rows, syntax.Positional(call, 1, call.Word.Text+"(measure)")[0])
	}
	if a.Factors = CountFactors(rows, call); a.Function == "variance" {
		a.Factors *= 2
	}
	if a.Factors > maxFactors {
		failOnFactors(call.Word)
	}
	return a
}

// bottomNodes is the set that distinct counts: the nodes as they came in, whatever their level now.
func (c *Compiler) bottomNodes(rows *relation.Rows, name *syntax.Term) plan.Expr {
	if !name.IsBareName() {
		name.Head().Fail("distinct counts the bottom-level nodes of a role, a dimension or a label; for a level, group by it and count the rows")
	}
	fields := rows.Input
	if c.Names.Find(fields, name) == nil {
		fields = rows.Fields
	}
	var counted relation.Field
	for _, t := range c.Names.Resolve(&relation.Rows{Fields: fields, Measures: rows.Measures}, name) {
		if fields[t.Field].Kind == relation.TimeField {
			name.Word.Fail("distinct counts nodes, not times; group by the time and count the rows")
		}
		for _, part := range fields[t.Field].Parts {
			if part.Dimension == t.Part.Dimension {
				if part.Dimension != nil {
					part.Levels = part.OwnLevels()
				}
				counted.Parts = append(counted.Parts, part)
			}
		}
	}
	return counted.Nodes()
}

var foreignAggregates = map[string]string{
	"mean average":           "write avg(measure)",
	"percentile":             "write quantile(measure, 0.9)",
	"count_distinct nunique": "write distinct(role)",
}
