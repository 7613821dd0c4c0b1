package expr

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Compiler compiles the terms of one pipeline.
type Compiler struct {
	Names  *scope.Scope
	Merger *relation.Merger
}

// Number compiles arithmetic over a row's measures.
func (c *Compiler) Number(rows *relation.Rows, t *syntax.Term) plan.Expr {
	rows = c.atNamedEdges(rows, t)
	switch {
	case t.IsLiteral():
		return plan.Constant{Of: plan.NumberType, Number: LiteralNumber(t)}
	case t.IsOperation("-") && len(t.Operands) == 1:
		return RequireSmall(t.Word, plan.Calculate(plan.Whole(0), '-', c.Number(rows, t.Operands[0])))
	case t.IsOperation("+", "-", "*", "/"):
		left := c.Number(rows, t.Operands[0])
		right := c.Number(rows, t.Operands[1])
		return RequireSmall(t.Word, plan.Calculate(left, t.Word.Text[0], right))
	case t.Call:
		return c.call(rows, t)
	case !t.IsName():
		t.Word.Fail("expected a number, but this is a condition; test it in a dice step")
	}
	if number, found := rows.NodeNumbers[t.Owner.Text+"."+t.Word.Text]; found {
		return number
	}
	number := MemberMeasure(rows, t)
	if number != nil {
		c.Names.WarnOfAmbiguity(rows.Input[relation.FieldIndex(rows.Input, t.Owner.Text)], t.Word.Text)
		return number
	}
	if !rows.NamesMeasure(t) {
		c.Names.FailOnMeasure(rows, t)
	}
	m, _ := rows.Measure(t.Word.Text)
	c.Merger.Budget.Spend(relation.CountParts(m.Value))
	return m.Value
}

// MemberMeasure reads a.bill, where a is an alias whose nodes came in at their key. For any other name it returns nil.
func MemberMeasure(rows *relation.Rows, name *syntax.Term) plan.Expr {
	at := relation.FieldIndex(rows.Input, name.Owner.Text)
	if name.IsBareName() || at < 0 || !rows.Input[at].Matched {
		return nil
	}
	measure := name.Word.Text
	f := rows.Input[at].Without(func(part plan.Part) bool {
		return part.Dimension == nil || !slices.Contains(part.Dimension.Measures, measure) || !part.Levels[0].IsKey()
	})
	types := f.Types()
	if len(types) == 0 {
		return nil
	}
	dimension := types[0].Dimension
	if len(types) > 1 {
		name.Owner.Fail("%s can have several types; give it one, as in (%[1]s:%s)", f.Name, dimension.Name)
	}
	level := plan.Level{Name: measure, Derived: &plan.Derivation{Measure: slices.Index(dimension.Measures, measure)}}
	return plan.Apply{Function: plan.Unspell, Of: f.WithLevels(dimension, []plan.Level{level}).Value()}
}

// LiteralNumber reads a term that must be a fixed number.
func LiteralNumber(t *syntax.Term) graphoid.Number {
	if !t.IsLiteral() {
		t.Word.Fail("expected a fixed number, found %v; write one such as 10 or 0.5", t.Word)
	}
	n, err := graphoid.ParseNumber([]byte(t.Word.Text))
	if err != nil {
		t.Word.Fail("%v is %v; write one such as 10 or 0.5", t.Word, err)
	}
	return n
}
