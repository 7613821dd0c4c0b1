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

// Mirrored gives the comparison that holds with the operands swapped.
var Mirrored = map[plan.Comparison]plan.Comparison{"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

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
	subject := t.Operands[0]
	op := plan.Comparison(t.Word.Text)
	values := t.Operands[1:]
	if t.Word.Is("in") {
		op = "="
	} else if subject.IsLiteral() && !values[0].IsLiteral() {
		subject, values = values[0], []*syntax.Term{subject}
		op = Mirrored[op]
	}
	_, isMeasure := rows.Measure(subject.Word.Text)
	if !subject.IsName() || isMeasure && subject.IsBareName() || MemberMeasure(rows, subject) != nil {
		return c.compareWithAny(c.Number(rows, subject), op, values, func(value *syntax.Term) plan.Expr {
			if value.Word.Kind == syntax.TextToken && slices.ContainsFunc(c.Names.EdgeAliases, func(alias string) bool { return subject.Word.Is(alias + "_time") }) {
				return plan.Apply{Function: plan.Seconds, Of: c.moment(value, graphoid.ExactTime)}
			}
			return c.Number(rows, value)
		})
	}
	if relation.NamesWindowBound(subject) && rows.Window != nil {
		return c.compareTime(rows.Window.Bounds()[slices.Index(relation.WindowBounds, subject.Word.Text)], graphoid.ExactTime, op, values)
	}
	targets := c.Names.ResolveUpward(rows, subject)
	if f := rows.Fields[targets[0].Field]; f.IsTime() {
		return c.compareTime(f.WithTimeLevel(targets[0].TimeLevel).Value(), targets[0].TimeLevel, op, values)
	}
	other := values[0]
	if len(values) == 1 && other.IsName() && c.Names.Find(rows.Fields, other) != nil {
		return plan.Compare{Left: c.oneNode(rows, subject), Op: op, Right: c.oneNode(rows, other)}
	}
	f := rows.Fields[targets[0].Field]
	c.warnOfTypedText(targets, values)
	return compareNodes(rows, targets, t.AnyNode || f.Matched && subject.Head().Is(f.Name), op, values)
}

// warnOfTypedText is for those who copy a node such as Shop:5 from the rows. It is no error, since a key can be spelled so.
func (c *Compiler) warnOfTypedText(targets []scope.Target, values []*syntax.Term) {
	for _, t := range targets {
		if !t.Bare || t.Part.Dimension == nil || targets[0].Part.Dimension == targets[len(targets)-1].Part.Dimension {
			continue
		}
		for _, value := range values {
			rest, typed := strings.CutPrefix(value.Word.Text, t.Part.Dimension.Name+":")
			if typed {
				c.Names.Warnings.AddOnce(fmt.Sprintf("a test sees a node without its type, so '%s' is not that %s; write any %[2]s.%[3]s = '%[4]s', or in a pattern (a:%[2]s {%[3]s: '%[4]s'})",
					value.Word.Text, t.Part.Dimension.Name, t.Part.Levels[0].Name, rest))
				return
			}
		}
	}
}

func (c *Compiler) compareWithAny(subject plan.Expr, op plan.Comparison, values []*syntax.Term, read func(*syntax.Term) plan.Expr) plan.Condition {
	c.Merger.Budget.Spend(relation.CountParts(subject) * len(values))
	junction := plan.Junction{Any: true}
	for _, value := range values {
		junction.Of = append(junction.Of, plan.Compare{Left: subject, Op: op, Right: read(value)})
	}
	return Simplest(junction)
}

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
		value.Word.Fail("a level is compared with a fixed value; to see whether roles agree, climb to that level and write dice size() = 1")
	default:
		value.Word.Fail("a level is compared with a fixed value; put a date or other text in single quotes")
	}
}

func (c *Compiler) compareTime(subject plan.Expr, level graphoid.TimeLevel, op plan.Comparison, values []*syntax.Term) plan.Condition {
	return c.compareWithAny(subject, op, values, func(value *syntax.Term) plan.Expr { return c.moment(value, level) })
}

func (c *Compiler) moment(value *syntax.Term, level graphoid.TimeLevel) plan.Expr {
	requireLiteral(value)
	moment, ok := level.ParseValue(value.Word.Text, c.Names.Schema.Zone)
	if !ok {
		example := []graphoid.Instant{{Seconds: 1476104400}}
		graphoid.ExactTime.Climb(example, example, level, c.Names.Schema.Zone)
		value.Word.Fail("%v is not a value of Time.%v; write one like '%s'", value.Word, level, level.AppendValue(nil, example[0], c.Names.Schema.Zone))
	}
	return plan.Moment(moment)
}

// Single is a label, or a role that holds at most one node of one type, at one level.
func (c *Compiler) Single(rows *relation.Rows, name *syntax.Term) relation.Field {
	targets := c.Names.ResolveUpward(rows, name)
	t := targets[0]
	f := rows.Fields[t.Field]
	switch {
	case f.IsTime() || f.List || slices.ContainsFunc(targets, func(other scope.Target) bool { return other.Field != t.Field }):
		name.Head().Fail("this must be a label or a role of one node, as in caller.city; to see whether many nodes agree, climb to that level and write dice size() = 1")
	case len(targets) > 1:
		name.Head().Fail("%s can have several types; give it one, as in (%[1]s:%s)", f.Name, t.Part.Dimension.Name)
	case t.Bare && len(t.Part.Levels) > 1:
		name.Word.Fail("%s has the levels %s here; name one, as in %[1]s.%[3]s", f.Name, relation.LevelNames(t.Part.Levels), t.Part.Levels[0].Name)
	case !t.Bare:
		f = relation.OnlyTypes(f, []string{t.Part.Dimension.Name}).WithLevels(t.Part.Dimension, []plan.Level{t.Level})
	}
	return f
}

func (c *Compiler) oneNode(rows *relation.Rows, name *syntax.Term) plan.Expr {
	return c.Single(rows, name).Value()
}

func compareNodes(rows *relation.Rows, targets []scope.Target, anyNode bool, op plan.Comparison, values []*syntax.Term) plan.Condition {
	test := plan.NodeTest{Any: anyNode, Op: op}
	for _, value := range values {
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
			if len(t.Part.Levels) > 1 {
				t.Name.Word.Fail("%s has the levels %s here; name the one to test, as in %[1]s.%[3]s", t.Name.Word.Text, relation.LevelNames(t.Part.Levels), level.Name)
			}
		}
		at := slices.IndexFunc(sets, func(set relation.Field) bool { return set.Parts[0].Dimension == t.Part.Dimension })
		if at < 0 {
			at = len(sets)
			sets = append(sets, relation.Field{})
		}
		for _, part := range rows.Fields[t.Field].Parts {
			if part.Dimension == t.Part.Dimension {
				part.Levels = []plan.Level{level}
				sets[at].Parts = append(sets[at].Parts, part)
			}
		}
	}
	junction := plan.Junction{Any: anyNode}
	for _, set := range sets {
		test.Set = set.Nodes()
		junction.Of = append(junction.Of, test)
	}
	return Simplest(junction)
}
