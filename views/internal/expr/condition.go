package expr

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Filter keeps the rows that satisfy a condition. A test of a window's bound waits until panes are spread.
func (c *Compiler) Filter(rows *relation.Rows, condition *syntax.Term) {
	filter := plan.Filter{Keep: c.Condition(rows, condition)}
	if !rows.Window.HasPanes() || !condition.Mentions(relation.NamesWindowBound) {
		rows.AddStep(filter)
		return
	}
	window := *rows.Window
	window.Filters = append(slices.Clip(window.Filters), filter)
	rows.Window = &window
}

// Condition compiles a term that holds or fails for each row.
func (c *Compiler) Condition(rows *relation.Rows, t *syntax.Term) plan.Condition {
	rows = c.atNamedEdges(rows, t)
	switch {
	case t.IsOperation("and", "or"):
		junction := plan.Junction{Any: t.Word.Is("or")}
		for _, operand := range t.Operands {
			junction.Of = append(junction.Of, c.Condition(rows, operand))
		}
		return junction
	case t.IsOperation("not"):
		return plan.Not{Of: c.Condition(rows, t.Operands[0])}
	case !t.IsOperation("in") && !t.IsOperation(syntax.Comparisons...):
		t.Word.Fail("expected a comparison; write one such as duration > 60 or Phone.city = 'Salta'")
	}
	return c.compare(rows, ReadComparison(t))
}

// Comparison holds if its subject compares as asked with one of its values.
type Comparison struct {
	Subject *syntax.Term
	Op      plan.Comparison
	Values  []*syntax.Term
	anyNode bool
}

// mirrored gives the comparison that holds with the operands swapped.
var mirrored = map[plan.Comparison]plan.Comparison{"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

// ReadComparison reads `in` or a comparison. Where only the left operand is a literal, it swaps the two.
func ReadComparison(t *syntax.Term) Comparison {
	test := Comparison{Subject: t.Operands[0], Op: plan.Comparison(t.Word.Text), Values: t.Operands[1:]}
	test.anyNode = t.AnyNode
	if t.Word.Is("in") {
		test.Op = "="
	} else if t.Operands[0].IsLiteral() && !t.Operands[1].IsLiteral() {
		test.Subject = t.Operands[1]
		test.Op = mirrored[test.Op]
		test.Values = t.Operands[:1]
	}
	return test
}

// compare goes by what the subject is: a number, a time or nodes.
func (c *Compiler) compare(rows *relation.Rows, test Comparison) plan.Condition {
	subject := test.Subject
	isNumber := !subject.IsName() || rows.NamesMeasure(subject) || MemberMeasure(rows, subject) != nil
	if isNumber {
		return c.compareNumber(rows, test)
	}
	if relation.NamesWindowBound(subject) && rows.Window != nil {
		bound := slices.Index(relation.WindowBounds, subject.Word.Text)
		return c.compareTime(rows.Window.Bounds()[bound], graphoid.ExactTime, test)
	}
	targets := c.Names.ResolveUpward(rows, subject)
	f := rows.Fields[targets[0].Field]
	if f.IsTime() {
		level := targets[0].TimeLevel
		return c.compareTime(f.WithTimeLevel(level).Value(), level, test)
	}
	other := test.Values[0]
	withField := len(test.Values) == 1 && other.IsName() && c.Names.Find(rows.Fields, other) != nil
	if withField {
		return plan.Compare{Left: c.Single(rows, subject).Value(), Op: test.Op, Right: c.Single(rows, other).Value()}
	}
	c.warnOfTypedText(targets, test.Values)
	// An alias of a pattern or an aggregate's label can be null, which must fail the test.
	test.anyNode = test.anyNode || (f.Matched || f.Aggregated) && subject.Head().Is(f.Name)
	return compareNodes(rows, targets, test)
}

// compareNumber lets the time of a named edge, which is a number of seconds, be compared with a time in quotes.
func (c *Compiler) compareNumber(rows *relation.Rows, test Comparison) plan.Condition {
	alias, isTime := strings.CutSuffix(test.Subject.Word.Text, "_time")
	isEdgeTime := isTime && !test.Subject.IsLiteral() && slices.Contains(c.Names.EdgeAliases, alias)
	return c.compareWithAny(c.Number(rows, test.Subject), test, func(value *syntax.Term) plan.Expr {
		if isEdgeTime && value.Word.Kind == syntax.TextToken {
			return plan.Apply{Function: plan.Seconds, Of: c.moment(value, graphoid.ExactTime)}
		}
		return c.Number(rows, value)
	})
}

func (c *Compiler) compareTime(subject plan.Expr, level graphoid.TimeLevel, test Comparison) plan.Condition {
	return c.compareWithAny(subject, test, func(value *syntax.Term) plan.Expr { return c.moment(value, level) })
}

func (c *Compiler) compareWithAny(left plan.Expr, test Comparison, read func(*syntax.Term) plan.Expr) plan.Condition {
	c.Merger.Budget.Spend(relation.CountParts(left) * len(test.Values))
	junction := plan.Junction{Any: true}
	for _, value := range test.Values {
		junction.Of = append(junction.Of, plan.Compare{Left: left, Op: test.Op, Right: read(value)})
	}
	return Simplest(junction)
}

// warnOfTypedText is for those who copy a node such as Shop:5 from the rows.
// It is no error, since a key can be spelled so.
func (c *Compiler) warnOfTypedText(targets []scope.Target, values []*syntax.Term) {
	if targets[0].Part.Dimension == targets[len(targets)-1].Part.Dimension {
		return
	}
	for _, t := range targets {
		if !t.Bare || t.Part.Dimension == nil {
			continue
		}
		for _, value := range values {
			rest, typed := strings.CutPrefix(value.Word.Text, t.Part.Dimension.Name+":")
			if typed {
				c.Names.Warnings.AddOnce(fmt.Sprintf("a test sees a node without its type, so '%s' is not that %s; "+
					"write any %[2]s.%[3]s = '%[4]s', or in a pattern (a:%[2]s {%[3]s: '%[4]s'})",
					value.Word.Text, t.Part.Dimension.Name, t.Part.Levels[0].Name, rest))
				return
			}
		}
	}
}

// Simplest returns a junction of one condition as that condition.
func Simplest(junction plan.Junction) plan.Condition {
	if len(junction.Of) == 1 {
		return junction.Of[0]
	}
	return junction
}

func requireLiteral(value *syntax.Term) {
	switch {
	case value.IsLiteral():
	case value.Word.Is("null"):
		value.Word.Fail("a level is never null; write '(unknown)' for a blank one, or size(role) = 0 for an empty role")
	case value.IsBareName():
		value.Word.Fail("a level is compared with a fixed value; if this is text, write '%s'", value.Word.Text)
	case value.IsName():
		value.Word.Fail("a level is compared with a fixed value; " +
			"to see whether roles agree, climb to that level and write dice size() = 1")
	default:
		value.Word.Fail("a level is compared with a fixed value; put a date or other text in single quotes")
	}
}

func (c *Compiler) moment(value *syntax.Term, level graphoid.TimeLevel) plan.Expr {
	requireLiteral(value)
	zone := c.Names.Schema.Zone
	moment, ok := level.ParseValue(value.Word.Text, zone)
	if !ok {
		example := []graphoid.Instant{{Seconds: 1476104400}}
		graphoid.ExactTime.Climb(example, example, level, zone)
		text := level.AppendValue(nil, example[0], zone)
		value.Word.Fail("%v is not a value of Time.%v; write one like '%s'", value.Word, level, text)
	}
	return plan.Moment(moment)
}

// Single is a label, or a role that holds at most one node of one type, at one level.
func (c *Compiler) Single(rows *relation.Rows, name *syntax.Term) relation.Field {
	targets := c.Names.ResolveUpward(rows, name)
	t := targets[0]
	f := rows.Fields[t.Field]
	severalFields := slices.ContainsFunc(targets, func(other scope.Target) bool { return other.Field != t.Field })
	switch {
	case f.IsTime() || f.List || severalFields:
		name.Head().Fail("this must be a label or a role of one node, as in caller.city; " +
			"to see whether many nodes agree, climb to that level and write dice size() = 1")
	case len(targets) > 1:
		name.Head().Fail("%s can have several types; give it one, as in (%[1]s:%s)", f.Name, t.Part.Dimension.Name)
	case t.Bare && len(t.Part.Levels) > 1:
		name.Word.Fail("%s has the levels %s here; name one, as in %[1]s.%[3]s",
			f.Name, relation.LevelNames(t.Part.Levels), t.Part.Levels[0].Name)
	case !t.Bare:
		f = relation.OnlyTypes(f, []string{t.Part.Dimension.Name}).WithLevels(t.Part.Dimension, []plan.Level{t.Level})
	}
	return f
}

func compareNodes(rows *relation.Rows, targets []scope.Target, asked Comparison) plan.Condition {
	test := plan.NodeTest{Any: asked.anyNode, Op: asked.Op}
	for _, value := range asked.Values {
		requireLiteral(value)
		if value.Word.Kind == syntax.TextToken {
			test.Texts = append(test.Texts, value.Word.Text)
		} else {
			test.Numbers = append(test.Numbers, LiteralNumber(value))
		}
	}
	// One set for all roles of a type lets a view that has merged the roles answer the test.
	var sets []relation.Field
	for _, t := range targets {
		level := t.Level
		if t.Bare {
			level = t.Part.Levels[0]
		}
		if t.Bare && len(t.Part.Levels) > 1 {
			t.Name.Word.Fail("%s has the levels %s here; name the one to test, as in %[1]s.%[3]s",
				t.Name.Word.Text, relation.LevelNames(t.Part.Levels), level.Name)
		}
		dimension := t.Part.Dimension
		at := slices.IndexFunc(sets, func(set relation.Field) bool { return set.Parts[0].Dimension == dimension })
		if at < 0 {
			at = len(sets)
			sets = append(sets, relation.Field{})
		}
		for _, part := range rows.Fields[t.Field].Parts {
			if part.Dimension == dimension {
				part.Levels = []plan.Level{level}
				sets[at].Parts = append(sets[at].Parts, part)
			}
		}
	}
	junction := plan.Junction{Any: asked.anyNode}
	for _, set := range sets {
		test.Set = set.Nodes()
		junction.Of = append(junction.Of, test)
	}
	return Simplest(junction)
}
