package expr

import (
	"cmp"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// ReadAggregate compiles a call of an aggregate over some rows.
func (c *Compiler) ReadAggregate(rows *relation.Rows, call *syntax.Term) relation.Aggregate {
	var a relation.Aggregate
	a.Function = aggregateOf(call)
	name := a.Function.Name
	takes := a.Function.Takes
	switch {
	case takes == aggregate.OptionalMeasure && len(call.Arguments) == 0:
	case takes == aggregate.Nodes:
		a.Of = c.bottomNodes(rows, syntax.Positional(call, 1, name+"(role)")[0])
	case takes == aggregate.MeasureAndFraction:
		arguments := syntax.Positional(call, 2, name+"(measure, 0.9)")
		a.Of = c.Number(rows, arguments[0])
		a.Fraction = LiteralNumber(arguments[1])
		if a.Fraction.Compare(graphoid.Int(0)) < 0 || a.Fraction.Compare(graphoid.Int(1)) > 0 {
			arguments[1].Word.Fail("a %s lies between 0 and 1, such as 0.9", name)
		}
	case takes == aggregate.MeasureOrLabel:
		a.Of, a.Label = c.measureOrLabel(rows, syntax.Positional(call, 1, name+"(measure) or "+name+"(label)")[0])
	default:
		a.Of = c.Number(rows, syntax.Positional(call, 1, name+"(measure)")[0])
	}
	if a.Function.Timed {
		a.Time = c.timeOfEdges(rows, call.Word)
	}
	a.Factors = CountFactors(rows, call)
	if a.Function.Squares {
		a.Factors *= 2
	}
	if a.Factors > maxFactors {
		failOnFactors(call.Word)
	}
	return a
}

func aggregateOf(call *syntax.Term) *aggregate.Function {
	word := call.Word
	function := aggregate.Named(word.Text)
	switch {
	case call.Operands != nil:
		word.Fail("expected one aggregate; for arithmetic on aggregates, " +
			"name them here and add a step such as derive mean = total / calls")
	case !call.Call:
		word.Fail("expected an aggregate, found %v; write count(), or a function of a measure such as sum(duration)", word)
	case function == nil:
		FailIfGraphFunction(word)
		nearest := suggest.Remedy(word.Text, "aggregates", aggregate.Names())
		word.Fail("unknown aggregate %v; %s", word, cmp.Or(syntax.ForeignRemedy(foreignAggregates, word), nearest))
	}
	return function
}

// measureOrLabel reads a label as it came in, whatever its level now. The field is nil for a measure.
func (c *Compiler) measureOrLabel(rows *relation.Rows, t *syntax.Term) (plan.Expr, *relation.Field) {
	if !t.IsName() || rows.NamesMeasure(t) {
		return c.Number(rows, t), nil
	}
	at := relation.FieldIndex(rows.Input, t.Head().Text)
	_, isNumber := rows.NodeNumbers[t.Owner.Text+"."+t.Word.Text]
	if at < 0 || isNumber || rows.Input[at].IsTime() || MemberMeasure(rows, t) != nil {
		return c.Number(rows, t), nil
	}
	label := rows.Input[at]
	if !t.IsBareName() || !label.IsLabel() || label.Value().Type() != plan.PlainSet {
		t.Head().Fail("expected a measure, or a label at one level; " +
			"make a label of it first, as in derive home = caller.city")
	}
	return label.Value(), &label
}

func (c *Compiler) timeOfEdges(rows *relation.Rows, function syntax.Token) plan.Expr {
	records := c.Names.Records
	switch {
	case records.Members || !records.Timed:
		function.Fail(
			"%s goes by the time of edges, and %s has none; start from an edge type that has a time, or use min or max",
			function.Text,
			records.Word.Text,
		)
	case rows.OwnTime == nil:
		function.Fail("%s goes by the time of edges, which an earlier step has merged or dropped; "+
			"use it before that step, or choose a row with top", function.Text)
	}
	return rows.OwnTime
}

// bottomNodes is the set that distinct counts: the nodes as they came in, whatever their level now.
func (c *Compiler) bottomNodes(rows *relation.Rows, name *syntax.Term) plan.Expr {
	if !name.IsBareName() {
		name.Head().Fail("distinct counts the bottom-level nodes of a role, a dimension or a label; " +
			"for a level, group by it and count the rows")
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
