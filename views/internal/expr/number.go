package expr

import (
	"slices"

	"github.com/graphcube/graphcube/internal/aggregate"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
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
		return RequireSmall(t.Word, plan.Calculate(c.Number(rows, t.Operands[0]), t.Word.Text[0], c.Number(rows, t.Operands[1])))
	case t.Call && t.Word.Is("size"):
		return c.nodeCount(rows, t)
	case t.Call && t.Word.Is("bin"):
		subject, bins := ReadBins(t)
		return RequireSmall(t.Word, plan.Bin{Of: c.Number(rows, subject), Bins: bins})
	case t.Call && aggregate.Named(t.Word.Text) != nil:
		t.Word.Fail("an aggregate cannot stand here; name it in an aggregate step, then use the name")
	case t.Call:
		FailIfGraphFunction(t.Word)
		t.Word.Fail("%v gives no number here; %s", t.Word, suggest.Remedy(t.Word.Text, "functions", []string{"size", "bin"}))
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
	m, found := rows.Measure(t.Word.Text)
	if !found || !t.IsBareName() {
		c.Names.FailOnMeasure(rows, t)
	}
	c.Merger.Budget.Spend(relation.CountParts(m.Value))
	return m.Value
}

func (c *Compiler) nodeCount(rows *relation.Rows, call *syntax.Term) plan.Expr {
	fields := rows.Fields
	if len(call.Arguments) > 0 {
		name := syntax.Positional(call, 1, "size(role), or size() for the whole hyperedge")[0]
		if !name.IsBareName() {
			name.Head().Fail("size counts a role's nodes at their current level; write size(role) or size()")
		}
		fields = nil
		for _, t := range c.Names.Resolve(rows, name) {
			f := rows.Fields[t.Field]
			f.Parts = slices.DeleteFunc(slices.Clone(f.Parts), func(part plan.Part) bool { return part.Dimension != t.Part.Dimension })
			f.Ready = nil
			fields = append(fields, f)
		}
	}
	return plan.Apply{Function: plan.Size, Of: relation.Unite(call.Word, fields).Value()}
}

// MemberMeasure reads a.bill, where a is an alias whose nodes came in at their key. For any other name it returns nil.
func MemberMeasure(rows *relation.Rows, name *syntax.Term) plan.Expr {
	at := relation.FieldIndex(rows.Input, name.Owner.Text)
	if name.IsBareName() || at < 0 || !rows.Input[at].Matched {
		return nil
	}
	f := rows.Input[at].Without(func(part plan.Part) bool {
		return part.Dimension == nil || !slices.Contains(part.Dimension.Measures, name.Word.Text) || !part.Levels[0].IsKey()
	})
	types := f.Types()
	if len(types) == 0 {
		return nil
	}
	dimension := types[0].Dimension
	if len(types) > 1 {
		name.Owner.Fail("%s can have several types; give it one, as in (%[1]s:%s)", f.Name, dimension.Name)
	}
	level := plan.Level{Name: name.Word.Text, Derived: &plan.Derivation{Measure: slices.Index(dimension.Measures, name.Word.Text)}}
	return plan.Apply{Function: plan.Unspell, Of: f.WithLevels(dimension, []plan.Level{level}).Value()}
}

func ReadBins(call *syntax.Term) (subject *syntax.Term, bins plan.Bins) {
	arguments := syntax.Positional(call, -2, "bin(x, width) or bin(x, bound, bound, ...)")
	if len(arguments) > maxValueParts {
		call.Word.Fail("bin takes fewer than %d bounds; for even bins, give their width alone", maxValueParts)
	}
	for i, argument := range arguments[1:] {
		bins = append(bins, LiteralNumber(argument))
		if i > 0 && bins[i].Compare(bins[i-1]) <= 0 {
			argument.Word.Fail("the bounds of bins must rise; list them from the lowest up")
		}
	}
	if len(bins) == 1 && bins[0].Compare(graphoid.Int(0)) <= 0 {
		arguments[1].Word.Fail("the width of a bin must be above 0, as in bin(duration, 10)")
	}
	return arguments[0], bins
}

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
