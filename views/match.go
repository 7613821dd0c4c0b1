package views

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// matching gathers the columns of a match step, which its patterns share by name.
type matching struct {
	*graphStep
	columns []matchColumn
	// repeats is set where two matches can look alike.
	repeats bool
	// marked are the edges whose hyperedges dice match has to test one by one. An edge's mark is its place here, from 1.
	marked []markedEdge
}

// matchColumn is a role, a label or, if its field is nil, a measure.
type matchColumn struct {
	word  token
	field *field
	of    plan.Type
	// dimensions are those that a role's nodes can have.
	dimensions []string
	timedBy    []string
	edges      nodeEdges
	ambiguity  string
}

func (m *matching) column(c matchColumn) int {
	at := slices.IndexFunc(m.columns, func(known matchColumn) bool { return known.word.text == c.word.text })
	if at < 0 {
		m.columns, m.Matches = append(m.columns, c), append(m.Matches, c.of)
		return len(m.columns) - 1
	}
	known := &m.columns[at]
	if known.of != c.of || known.field != nil && known.field.kind != c.field.kind {
		c.word.fail("%s would name two kinds of column; choose another alias", c.word.text)
	}
	known.dimensions = append(known.dimensions, c.dimensions...)
	known.timedBy = append(known.timedBy, c.timedBy...)
	known.edges.own = append(known.edges.own, c.edges.own...)
	known.edges.all = append(known.edges.all, c.edges.all...)
	known.ambiguity = cmp.Or(known.ambiguity, c.ambiguity)
	return at
}

func (c *compiler) match(s *step) {
	m := &matching{graphStep: c.beginGraph(s, plan.EachMatch)}
	c.connect(m.graphStep)
	if first := s.patterns[0].name; first.kind != endToken {
		first.text = "pattern"
		label := c.patternLabel()
		m.column(matchColumn{word: first, field: &label, of: plan.PlainSet})
	}
	var later []*term
	for i, parsed := range s.patterns {
		requireDistinctName(s, i)
		b := c.bindPattern(m, parsed)
		if rest := b.pushDown(parsed.where); rest != nil {
			later = append(later, onlyFor(parsed.name, rest))
		}
		b.takeFollowingDices(parsed.name)
		m.Patterns = append(m.Patterns, b.compile())
		c.edgeAliases = append(c.edgeAliases, b.edgeAliases()...)
	}
	c.warnOfReusedAliases(m)
	c.endGraph(c.matchRows(m))
	c.addPathLevels(c.at+1, later...)
	for _, condition := range later {
		c.filter(&c.rows, condition.renamed(c.edgeColumn))
	}
}

// warnOfReusedAliases is for those who expect a second match to go on from the first, as in Cypher.
func (c *compiler) warnOfReusedAliases(m *matching) {
	for _, f := range c.rows.fields {
		if f.matched && f.kind == roleField && slices.ContainsFunc(m.columns, func(column matchColumn) bool { return column.word.is(f.name) }) {
			c.warnings = append(c.warnings, fmt.Sprintf("a second match searches the graph of the first one's rows, so its %s is a new node; "+
				"to join two patterns, put them in one match with a comma between", f.name))
			return
		}
	}
}

func (c *compiler) patternLabel() field {
	return field{name: "pattern", kind: labelField, rank: len(c.rows.input), parts: []plan.Part{bottomPart(nil, nil, nil)}}
}

func requireDistinctName(s *step, i int) {
	switch name := s.patterns[i].name; {
	case name.kind == endToken && len(s.patterns) > 1:
		s.patterns[i].paths[0].nodes[0].word.fail("several patterns each need a name, as in match pair = (a)-->(b) or match chain = (a)-->(b)-->(c)")
	case slices.ContainsFunc(s.patterns[:i], func(earlier pattern) bool { return earlier.name.text == name.text }):
		name.fail("there is already a pattern %v; choose another name", name)
	}
}

func operation(at token, word string, operands ...*term) *term {
	at.kind, at.text = markToken, word
	return &term{word: at, operands: operands}
}

// onlyFor lets the matches of the other patterns pass a condition.
func onlyFor(name token, condition *term) *term {
	if name.kind == endToken {
		return condition
	}
	return operation(name, "or", testPattern("!=", name), condition)
}

// testPattern compares the label pattern with a pattern's name.
func testPattern(comparison string, name token) *term {
	label, text := name, name
	label.text, text.kind = "pattern", textToken
	return operation(name, comparison, &term{word: label}, &term{word: text})
}

// matchRows describes the graph's rows. In a later graph step the first alias links to each of the others.
func (c *compiler) matchRows(m *matching) space {
	r := m.rowsOf(m.Types())
	roles := 0
	for i, column := range m.columns {
		if column.field == nil {
			r.addMeasure(column.word, column.word.text, false)
			continue
		}
		f := *column.field
		f.matched, f.timedBy = true, column.timedBy
		f.ambiguity = column.ambiguity
		f.edges = nil
		if column.edges.all != nil {
			f.edges = &column.edges
		}
		if f.name, f.rank = column.word.text, len(c.rows.input)+i; f.kind == roleField {
			f.side, roles = side(min(roles, 1)), roles+1
		}
		r.addField(column.word, f)
	}
	r.shape.unique = !m.repeats
	rows := c.read(r, m.Graph)
	c.climbByEdges(&rows, r.shape.fields)
	for _, column := range m.columns {
		if at := fieldIndex(rows.fields, column.word.text); column.dimensions != nil {
			rows.fields[at] = onlyTypes(rows.fields[at], column.dimensions)
		}
	}
	for i, measure := range rows.measures {
		rows.measures[i].derived = slices.ContainsFunc(c.edgeAliases, func(alias string) bool { return measure.name == alias+"_hops" })
	}
	return rows
}

func onlyTypes(f field, dimensions []string) field {
	return f.without(func(part plan.Part) bool { return !slices.Contains(dimensions, dimensionName(part)) })
}

// memberMeasure reads a.bill, where a is an alias whose nodes came in at their key. For any other name it returns nil.
func memberMeasure(rows *space, name *term) plan.Expr {
	at := fieldIndex(rows.input, name.owner.text)
	if name.isBareName() || at < 0 || !rows.input[at].matched {
		return nil
	}
	f := rows.input[at].without(func(part plan.Part) bool {
		return part.Dimension == nil || !slices.Contains(part.Dimension.Measures, name.word.text) || !part.Levels[0].IsKey()
	})
	types := f.types()
	if len(types) == 0 {
		return nil
	}
	dimension := types[0].Dimension
	if len(types) > 1 {
		name.owner.fail("%s can have several types; give it one, as in (%[1]s:%s)", f.name, dimension.Name)
	}
	level := plan.Level{Name: name.word.text, Derived: &plan.Derivation{Measure: slices.Index(dimension.Measures, name.word.text)}}
	return plan.Apply{Function: plan.Unspell, Of: f.withLevels(dimension, []plan.Level{level}).value()}
}

// edgeColumn turns e.duration into the column e_duration, where e is an edge of an earlier match.
func (c *compiler) edgeColumn(name *term) *term {
	if name.isBareName() || !slices.Contains(c.edgeAliases, name.owner.text) {
		return name
	}
	word := name.owner
	word.text, word.length = word.text+"_"+name.word.text, name.word.offset+name.word.length-word.offset
	return &term{word: word}
}

// renamed returns a copy of a term, with each name passed through change.
func (t *term) renamed(change func(name *term) *term) *term {
	if t == nil || t.isLiteral() {
		return t
	}
	if t.isName() {
		return change(t)
	}
	copied := *t
	copied.operands, copied.arguments = slices.Clone(t.operands), slices.Clone(t.arguments)
	for i, operand := range t.operands {
		copied.operands[i] = operand.renamed(change)
	}
	for i, argument := range t.arguments {
		copied.arguments[i].value = argument.value.renamed(change)
	}
	return &copied
}

// rename passes each name of a step through change, in place.
func (s *step) rename(change func(name *term) *term) {
	s.argument, s.ends = s.argument.renamed(change), [2]*term{s.ends[0].renamed(change), s.ends[1].renamed(change)}
	for i, name := range s.names {
		s.names[i] = change(name)
	}
	for i, a := range s.assignments {
		s.assignments[i].value = a.value.renamed(change)
	}
	for i, order := range s.order {
		s.order[i].name = change(order.name)
	}
}
