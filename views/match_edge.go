package views

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

func (c *compiler) edgeTypeNames() (names []string) {
	for _, source := range c.records.scan.Sources {
		if c.schema.Edge(source.Name) != nil {
			names = append(names, source.Name)
		}
	}
	return names
}

func (c *compiler) edgeType(name token) *graphoid.EdgeType {
	switch edge := c.schema.Edge(name.text); {
	case edge == nil:
		name.fail("unknown edge type %v; %s", name, suggest.Remedy(name.text, "types here", c.edgeTypeNames()))
	case !slices.Contains(c.edgeTypeNames(), name.text):
		name.fail("the query does not read %s; list it at the start, as in %s, %[1]s | match ...", name.text, c.records.word.text)
	case c.rows.from != plan.Node(c.records.scan) && len(c.edgeTypeNames()) > 1:
		name.fail("the edges' types are gone by this step; move it before the steps that merge or enrich them")
	}
	return c.schema.Edge(name.text)
}

// onlyEdgesOf filters rows that come straight from the records by their type.
func (c *compiler) onlyEdgesOf(rows *space, types []token) {
	r, test := &c.records, plan.Junction{Any: true}
	if types == nil || len(r.scan.Sources) == 1 {
		return
	}
	for _, name := range types {
		test.Of = append(test.Of, plan.Compare{Left: r.typeNumber, Op: "=", Right: plan.Whole(int64(slices.Index(c.edgeTypeNames(), name.text)))})
	}
	rows.addStep(plan.Filter{Keep: simplest(test)})
}

// numberEdgeTypes gives the scan a column that tells its sources apart, if some pattern will ask.
func (c *compiler) numberEdgeTypes() {
	if sources := c.records.scan.Sources; len(sources) > 1 && slices.ContainsFunc(c.steps, func(s *step) bool { return s.patterns != nil }) {
		c.records.typeNumber = c.addScanColumn(plan.Whole(0))
		for i, source := range sources {
			source.Columns[c.records.typeNumber.Index] = plan.Whole(int64(i))
		}
	}
}

func (b *boundPattern) compileEdge(e boundEdge) plan.PatternEdge {
	edge := plan.PatternEdge{
		Part: e.part, From: e.from, To: e.to, Relation: plan.AllLinks, HopsColumn: plan.NoColumn,
		EitherWay: e.forwards == e.backwards && !b.Undirected, Least: max(e.least, 1), Most: max(e.most, 1),
		Each: b.standsForEach(e),
	}
	if e.named() && e.most > 0 && b.isShown(e.part) {
		edge.HopsColumn = b.column(matchColumn{word: columnOf(e.alias, "hops"), of: plan.NumberType})
	}
	links := b.links
	if edge.Each || e.endTests != nil {
		// One hyperedge must count once, even if it links the two nodes both ways. And a test must know its end.
		links.BothWays, edge.EitherWay = edge.EitherWay, false
	}
	switch {
	case edge.Each:
		var values []plan.Expr
		values, edge.Columns = b.showEdge(e)
		edge.Relation, b.repeats = b.relation(e, links, e.endTests, values), true
	case e.endTests != nil && edge.Most > 1:
		edge.Relation = b.relation(e, links, nil, nil)
		for _, tests := range [][]endTest{e.testsOf(e.from), e.testsOf(e.to), e.endTests} {
			edge.Ends = append(edge.Ends, b.relation(e, links, tests, nil))
		}
	case e.endTests != nil || e.conditions != nil || e.types != nil && len(b.c.records.scan.Sources) > 1:
		edge.Relation = b.relation(e, links, e.endTests, nil)
	}
	if b.Subject == plan.MatchedLink && e.part == 0 && e.endTests != nil {
		b.marked = append(b.marked, markedEdge{b, e, links})
		edge.Mark = len(b.marked)
	}
	return edge
}

// relation gives the graph the links that an edge can stand for, with some values of their rows, and returns its index.
func (b *boundPattern) relation(e boundEdge, links plan.Links, tests []endTest, values []plan.Expr) int {
	rows := b.edgesOf(e)
	ends := b.testedLinks(&rows, links, e, tests)
	m := b.c.merge(&rows, slices.Concat(rows.keys(), ends, values), []aggregate{{function: "count"}}, false)
	feed := &plan.Feed{From: m.group, Columns: slices.Concat(m.bounds, m.keys)}
	if b.standsForEach(e) {
		feed.Steps = []plan.Step{plan.Repeat{Count: m.values[0]}}
	}
	at := slices.IndexFunc(b.Relations, func(known *plan.Feed) bool { return known.String() == feed.String() })
	if at < 0 {
		at, b.Relations = len(b.Relations), append(b.Relations, feed)
	}
	return at
}

func (b *boundPattern) standsForEach(e boundEdge) bool {
	return e.named() && e.most == 0 && b.isShown(e.part)
}

func columnOf(alias token, name string) token {
	alias.text += "_" + name
	return alias
}

// edgesOf keeps the rows that an edge of the pattern can stand for. Its conditions see them as they came in.
func (b *boundPattern) edgesOf(e boundEdge) space {
	rows := b.partition
	b.c.onlyEdgesOf(&rows, e.types)
	if e.conditions != nil {
		rows.fields = rows.input
		b.c.filter(&rows, operation(e.word, "and", e.conditions...).renamed(func(name *term) *term {
			switch head := name.head(); {
			case e.named() && name.owner.is(e.alias.text):
				return &term{word: name.word}
			case (b.nodeIndex(head.text) >= 0 || b.edgeIndex(head.text) >= 0) && !b.c.records.declares(head.text):
				head.fail("a condition inside an edge tests that edge alone; move this into where, after the pattern")
			}
			return name
		}))
		rows.fields = b.partition.fields
	}
	return rows
}

// showEdge gives a named edge's time, labels and measures their columns. It leaves out those that
// an aggregate will drop unread, since rows that differ only in them can be held as one.
func (b *boundPattern) showEdge(e boundEdge) (values []plan.Expr, columns []int) {
	type shown struct {
		name  string
		value plan.Expr
		label *field
	}
	var all []shown
	if rows := b.partition; rows.ownTime != nil && b.c.records.timed && !b.c.records.members {
		all = append(all, shown{"time", plan.Apply{Function: plan.Seconds, Of: rows.ownTime}, nil})
	}
	for _, f := range b.partition.input {
		if f.measured, f.ofEdge = false, true; f.kind == labelField && !f.sequence {
			all = append(all, shown{f.name, f.value(), &f})
		}
	}
	for _, m := range b.partition.measures {
		all = append(all, shown{m.name, m.value, nil})
	}
	all = slices.DeleteFunc(all, func(s shown) bool { return !b.typesDeclare(e.types, s.name) })
	// A name that the edge lacks is an error later, whose remedy needs all the others.
	read := b.c.namesReadOf(e.alias.text)
	dropsUnread := b.c.aggregatesNext() && !slices.ContainsFunc(read, func(name string) bool {
		return !slices.ContainsFunc(all, func(s shown) bool { return s.name == name })
	})
	var timedBy []string
	if b.isTimed(e) {
		timedBy = []string{e.alias.text}
	}
	for _, s := range all {
		kept := !dropsUnread || slices.Contains(read, s.name)
		if !kept && s.name == "time" && timedBy != nil {
			kept = b.c.pass.keepsTime(e.alias.text)
		}
		if kept {
			column := matchColumn{word: columnOf(e.alias, s.name), field: s.label, of: s.value.Type(), timedBy: timedBy}
			values, columns = append(values, s.value), append(columns, b.column(column))
		}
	}
	return values, columns
}

// typesDeclare is false for a column of the records that only other edge types than these have.
func (b *boundPattern) typesDeclare(types []token, name string) bool {
	if types == nil || name != "time" && !b.c.records.declares(name) {
		return true
	}
	return slices.ContainsFunc(types, func(t token) bool {
		edge := b.c.schema.Edge(t.text)
		return name == "time" && edge.Time != "" || slices.Contains(edge.Measures, name) ||
			slices.ContainsFunc(edge.Labels, func(label graphoid.Label) bool { return label.Name == name })
	})
}

// namesReadOf lists what this and the later steps read of an edge, as e.name or as e_name.
func (c *compiler) namesReadOf(alias string) (names []string) {
	for _, s := range c.steps[c.at:] {
		for _, t := range s.terms() {
			t.renamed(func(n *term) *term {
				if name, isColumn := strings.CutPrefix(n.head().text, alias+"_"); isColumn {
					names = append(names, name)
				} else if n.owner.is(alias) {
					names = append(names, n.word.text)
				}
				return n
			})
		}
	}
	return names
}

// aggregatesNext reports whether the rows after this step go through nothing that shows them whole before an aggregate.
func (c *compiler) aggregatesNext() bool {
	for _, s := range c.steps[c.at+1:] {
		switch {
		case s.word.is("aggregate"):
			return true
		case s.patterns != nil, s.word.is("by") && s.names == nil:
			return false
		case s.word.is("by") || s.word.is("dice") || s.word.is("derive"):
		default:
			return false
		}
	}
	return false
}

// terms lists what a step has, at the top.
func (s *step) terms() []*term {
	terms := append(slices.Clone(s.names), s.argument, s.ends[0], s.ends[1])
	for _, a := range s.assignments {
		terms = append(terms, a.value)
	}
	for _, order := range s.order {
		terms = append(terms, order.name)
	}
	for _, p := range s.patterns {
		terms = append(terms, p.where)
	}
	return terms
}
