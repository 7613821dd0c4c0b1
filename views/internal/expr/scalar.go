package expr

import (
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// function is all that the language knows of one scalar function. It gives a number, a level, or either.
type function struct {
	name string
	// number compiles a call that stands in arithmetic.
	number func(c *Compiler, rows *relation.Rows, call *syntax.Term) plan.Expr
	// level reads a call that derives a level: from what, and how.
	level func(call *syntax.Term) (subject *syntax.Term, how plan.Derivation)
}

// functions is the table of scalar functions, in the order that suggestions list them.
var functions []function

// A function's arguments can call others, so Go lets the table be filled only here.
func init() {
	functions = []function{
		{name: "size", number: sizeNumber},
		{name: "bin", number: binNumber, level: binLevel},
		{name: "prefix", level: prefixLevel},
	}
}

// functionOf returns the zero function for a term that calls none.
func functionOf(t *syntax.Term) function {
	for _, f := range functions {
		if t.Call && t.Word.Is(f.name) {
			return f
		}
	}
	return function{}
}

func (c *Compiler) call(rows *relation.Rows, call *syntax.Term) plan.Expr {
	f := functionOf(call)
	if f.number == nil {
		failOnCall(call.Word)
	}
	return f.number(c, rows, call)
}

func failOnCall(word syntax.Token) {
	if aggregate.Named(word.Text) != nil {
		word.Fail("an aggregate cannot stand here; name it in an aggregate step, then use the name")
	}
	FailIfGraphFunction(word)
	var known []string
	for _, f := range functions {
		if f.number != nil {
			known = append(known, f.name)
		}
	}
	word.Fail("%v gives no number here; %s", word, suggest.Remedy(word.Text, "functions", known))
}

// ReadLevel reads a call that derives a level, and returns a nil subject for any other term.
// A function that can also give a number derives a level only where its first argument reads nodes.
func ReadLevel(t *syntax.Term, readsNodes func(*syntax.Term) bool) (subject *syntax.Term, how plan.Derivation) {
	f := functionOf(t)
	if f.level == nil {
		return nil, how
	}
	givesNumber := f.number != nil && (len(t.Arguments) == 0 || !readsNodes(t.Arguments[0].Value))
	if givesNumber {
		return nil, how
	}
	return f.level(t)
}

func sizeNumber(c *Compiler, rows *relation.Rows, call *syntax.Term) plan.Expr {
	fields := rows.Fields
	if len(call.Arguments) > 0 {
		name := syntax.Positional(call, 1, "size(role), or size() for the whole hyperedge")[0]
		if !name.IsBareName() {
			name.Head().Fail("size counts a role's nodes at their current level; write size(role) or size()")
		}
		fields = nil
		for _, t := range c.Names.Resolve(rows, name) {
			f := rows.Fields[t.Field].Without(func(part plan.Part) bool { return part.Dimension != t.Part.Dimension })
			f.Ready = nil
			fields = append(fields, f)
		}
	}
	return plan.Apply{Function: plan.Size, Of: relation.Unite(call.Word, fields).Value()}
}

func binNumber(c *Compiler, rows *relation.Rows, call *syntax.Term) plan.Expr {
	subject, bins := ReadBins(call)
	return RequireSmall(call.Word, plan.Bin{Of: c.Number(rows, subject), Bins: bins})
}

func binLevel(call *syntax.Term) (*syntax.Term, plan.Derivation) {
	subject, bins := ReadBins(call)
	return subject, plan.Derivation{Measure: -1, Bins: bins}
}

// ReadBins reads a call of bin.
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

func prefixLevel(call *syntax.Term) (*syntax.Term, plan.Derivation) {
	arguments := syntax.Positional(call, 2, "prefix(Phone.id, 3)")
	length, err := strconv.Atoi(arguments[1].Word.Text)
	if err != nil || length < 1 {
		arguments[1].Word.Fail("a prefix has a whole number of characters, 1 or more")
	}
	if !arguments[0].IsName() {
		arguments[0].Word.Fail("prefix reads a level or a label, as in prefix(Phone.id, 3)")
	}
	return arguments[0], plan.Derivation{Measure: -1, Prefix: length}
}
