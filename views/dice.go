package views

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

func (c *compiler) dice(s *step) {
	if s.patterns != nil {
		c.diceByMatch(s)
		return
	}
	// Parts on aggregates go last, so that the rows which come out satisfy them.
	var onEdges, onAggregates []*term
	for _, part := range c.partsLeft(s) {
		if c.testsAggregates(s, part) {
			onAggregates = append(onAggregates, part)
			continue
		}
		// Where the merged rows hold the levels themselves, testing them spares a gate.
		onMerged := &plan.Feed{Steps: []plan.Step{plan.Filter{Keep: c.condition(c.current(), part)}}}
		if c.narrowed && onMerged.Dimensions() == nil {
			c.filter(c.merged, part)
		} else {
			onEdges = append(onEdges, part)
		}
	}
	for _, part := range onEdges {
		c.reopen()
		c.filter(&c.rows, part)
	}
	for _, part := range onAggregates {
		c.filter(c.current(), part)
		c.narrowed = true
	}
}

func conjuncts(condition *term) []*term {
	if !condition.isOperation("and") {
		return []*term{condition}
	}
	var parts []*term
	for _, operand := range condition.operands {
		parts = append(parts, conjuncts(operand)...)
	}
	return parts
}

func (c *compiler) testsAggregates(s *step, condition *term) bool {
	tests := c.aggregates != nil && condition.mentions(func(name *term) bool {
		_, found := c.current().measure(name.word.text)
		return found && name.isBareName()
	})
	if tests && c.rowsChosenBy == nil {
		c.rowsChosenBy = s
	}
	return tests
}

func namesWindowBound(name *term) bool { return name.isBareName() && isWindowBound(name.word.text) }

func (c *compiler) filter(rows *space, condition *term) {
	filter := plan.Filter{Keep: c.condition(rows, condition)}
	if !rows.window.hasPanes() || !condition.mentions(namesWindowBound) {
		rows.addStep(filter)
		return
	}
	window := *rows.window
	window.filters = append(slices.Clip(window.filters), filter)
	rows.window = &window
}

// sdice takes its parts in turn, as dice does. Each drops whole sets of nodes, so the order does not change which are left.
func (c *compiler) sdice(s *step) {
	if !c.testsAggregates(s, s.argument) {
		c.sdiceBy(s, s.argument)
		return
	}
	for _, onAggregates := range []bool{false, true} {
		for _, part := range conjuncts(s.argument) {
			if c.testsAggregates(s, part) == onAggregates {
				c.sdiceBy(s, part)
			}
		}
	}
}

func (c *compiler) sdiceBy(s *step, condition *term) {
	rows := &c.rows
	if c.testsAggregates(s, condition) {
		rows, c.narrowed = c.current(), true
	} else {
		c.condition(c.current(), condition)
		c.reopen()
		c.rows.nodesFixedBy = s
	}
	keys := []plan.Expr{unite(s.word, rows.fields).value()}
	dropped := *rows
	c.filter(&dropped, &term{word: token{kind: nameToken, text: "not", query: s.word.query, offset: s.word.offset}, operands: []*term{condition}})
	m := c.merge(&dropped, keys, nil, false)
	rows.addGate(gate{keys: keys, rows: &plan.Feed{From: m.group, Columns: m.keys}, blocks: true})
}

// mirrored gives the comparison that holds with the operands swapped.
var mirrored = map[plan.Comparison]plan.Comparison{"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

func (c *compiler) condition(rows *space, t *term) plan.Condition {
	rows = c.atNamedEdges(rows, t)
	switch {
	case t.isOperation("and", "or"):
		junction := plan.Junction{Any: t.word.is("or")}
		for _, operand := range t.operands {
			junction.Of = append(junction.Of, c.condition(rows, operand))
		}
		return junction
	case t.isOperation("not"):
		return plan.Not{Of: c.condition(rows, t.operands[0])}
	case !t.isOperation("in") && !t.isOperation(comparisons...):
		t.word.fail("expected a comparison; write one such as duration > 60 or Phone.city = 'Salta'")
	}
	subject, op, values := t.operands[0], plan.Comparison(t.word.text), t.operands[1:]
	if t.word.is("in") {
		op = "="
	} else if subject.isLiteral() && !values[0].isLiteral() {
		subject, values = values[0], []*term{subject}
		op = mirrored[op]
	}
	if _, isMeasure := rows.measure(subject.word.text); !subject.isName() || isMeasure && subject.isBareName() || memberMeasure(rows, subject) != nil {
		return c.compareWithAny(c.number(rows, subject), op, values, func(value *term) plan.Expr {
			if value.word.kind == textToken && slices.ContainsFunc(c.edgeAliases, func(alias string) bool { return subject.word.is(alias + "_time") }) {
				return plan.Apply{Function: plan.Seconds, Of: c.moment(value, graphoid.ExactTime)}
			}
			return c.number(rows, value)
		})
	}
	if namesWindowBound(subject) && rows.window != nil {
		return c.compareTime(rows.window.bounds()[slices.Index(windowBounds, subject.word.text)], graphoid.ExactTime, op, values)
	}
	targets := c.resolveUpward(rows, subject)
	if f := rows.fields[targets[0].field]; f.kind == timeField {
		return c.compareTime(f.withTimeLevel(targets[0].timeLevel).value(), targets[0].timeLevel, op, values)
	}
	if other := values[0]; len(values) == 1 && other.isName() && c.find(rows.fields, other) != nil {
		return plan.Compare{Left: c.oneNode(rows, subject), Op: op, Right: c.oneNode(rows, other)}
	}
	f := rows.fields[targets[0].field]
	c.warnOfTypedText(targets, values)
	return compareNodes(rows, targets, t.anyNode || f.matched && subject.head().is(f.name), op, values)
}

// warnOfTypedText is for those who copy a node such as Shop:5 from the rows. It is no error, since a key can be spelled so.
func (c *compiler) warnOfTypedText(targets []target, values []*term) {
	for _, t := range targets {
		if !t.bare || t.part.Dimension == nil || targets[0].part.Dimension == targets[len(targets)-1].part.Dimension {
			continue
		}
		for _, value := range values {
			if rest, typed := strings.CutPrefix(value.word.text, t.part.Dimension.Name+":"); typed {
				c.warnOnce(fmt.Sprintf("a test sees a node without its type, so '%s' is not that %s; write any %[2]s.%[3]s = '%[4]s', or in a pattern (a:%[2]s {%[3]s: '%[4]s'})",
					value.word.text, t.part.Dimension.Name, t.part.Levels[0].Name, rest))
				return
			}
		}
	}
}

func (c *compiler) warnOnce(warning string) {
	if !slices.Contains(c.warnings, warning) {
		c.warnings = append(c.warnings, warning)
	}
}

func (c *compiler) compareWithAny(subject plan.Expr, op plan.Comparison, values []*term, read func(*term) plan.Expr) plan.Condition {
	c.spend(countParts(subject) * len(values))
	junction := plan.Junction{Any: true}
	for _, value := range values {
		junction.Of = append(junction.Of, plan.Compare{Left: subject, Op: op, Right: read(value)})
	}
	return simplest(junction)
}

func simplest(junction plan.Junction) plan.Condition {
	if len(junction.Of) == 1 {
		return junction.Of[0]
	}
	return junction
}

func requireLiteral(value *term) {
	switch {
	case value.isLiteral():
	case value.word.is("null"):
		value.word.fail("a level is never null; write '(unknown)' for a blank one, or size(role) = 0 for an empty role")
	case value.isBareName():
		value.word.fail("a level is compared with a fixed value; if this is text, write '%s'", value.word.text)
	case value.isName():
		value.word.fail("a level is compared with a fixed value; to see whether roles agree, climb to that level and write dice size() = 1")
	default:
		value.word.fail("a level is compared with a fixed value; put a date or other text in single quotes")
	}
}

func (c *compiler) compareTime(subject plan.Expr, level graphoid.TimeLevel, op plan.Comparison, values []*term) plan.Condition {
	return c.compareWithAny(subject, op, values, func(value *term) plan.Expr { return c.moment(value, level) })
}

func (c *compiler) moment(value *term, level graphoid.TimeLevel) plan.Expr {
	requireLiteral(value)
	moment, ok := level.ParseValue(value.word.text, c.schema.Zone)
	if !ok {
		example := []graphoid.Instant{{Seconds: 1476104400}}
		graphoid.ExactTime.Climb(example, example, level, c.schema.Zone)
		value.word.fail("%v is not a value of Time.%v; write one like '%s'", value.word, level, level.AppendValue(nil, example[0], c.schema.Zone))
	}
	return plan.Moment(moment)
}

// single is a label, or a role that holds at most one node of one type, at one level.
func (c *compiler) single(rows *space, name *term) field {
	targets := c.resolveUpward(rows, name)
	t := targets[0]
	f := rows.fields[t.field]
	switch {
	case f.kind == timeField || f.list || slices.ContainsFunc(targets, func(other target) bool { return other.field != t.field }):
		name.head().fail("this must be a label or a role of one node, as in caller.city; to see whether many nodes agree, climb to that level and write dice size() = 1")
	case len(targets) > 1:
		name.head().fail("%s can have several types; give it one, as in (%[1]s:%s)", f.name, t.part.Dimension.Name)
	case t.bare && len(t.part.Levels) > 1:
		name.word.fail("%s has the levels %s here; name one, as in %[1]s.%[3]s", f.name, levelNames(t.part.Levels), t.part.Levels[0].Name)
	case !t.bare:
		f = onlyTypes(f, []string{t.part.Dimension.Name}).withLevels(t.part.Dimension, []plan.Level{t.level})
	}
	return f
}

func (c *compiler) oneNode(rows *space, name *term) plan.Expr { return c.single(rows, name).value() }

func compareNodes(rows *space, targets []target, anyNode bool, op plan.Comparison, values []*term) plan.Condition {
	test := plan.NodeTest{Any: anyNode, Op: op}
	for _, value := range values {
		if requireLiteral(value); value.word.kind == textToken {
			test.Texts = append(test.Texts, value.word.text)
		} else {
			test.Numbers = append(test.Numbers, literalNumber(value))
		}
	}
	// One set for all roles of a type lets a view that has merged the roles answer the test.
	var sets []field
	for _, t := range targets {
		level := t.level
		if t.bare {
			if level = t.part.Levels[0]; len(t.part.Levels) > 1 {
				t.name.word.fail("%s has the levels %s here; name the one to test, as in %[1]s.%[3]s", t.name.word.text, levelNames(t.part.Levels), level.Name)
			}
		}
		at := slices.IndexFunc(sets, func(set field) bool { return set.parts[0].Dimension == t.part.Dimension })
		if at < 0 {
			at, sets = len(sets), append(sets, field{})
		}
		for _, part := range rows.fields[t.field].parts {
			if part.Dimension == t.part.Dimension {
				part.Levels = []plan.Level{level}
				sets[at].parts = append(sets[at].parts, part)
			}
		}
	}
	junction := plan.Junction{Any: anyNode}
	for _, set := range sets {
		test.Set = set.nodes()
		junction.Of = append(junction.Of, test)
	}
	return simplest(junction)
}
