package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// The steps here give or combine graphs as values: a set of links, or of patterns, for each cell.

func (c *compiler) motifs(s *step) {
	g := c.beginGraph(s, plan.EachMotif)
	c.connect(g)
	r := g.rowsOf(g.Types())
	r.addField(s.word, c.patternLabel())
	r.addMeasure(s.word, "count", false)
	c.endGraph(c.hold(c.read(r, g.Graph)))
}

func (c *compiler) spanningTree(s *step) {
	g := c.beginGraph(s, plan.TreeLink)
	if g.Paths.Weight = -1; s.argument != nil {
		g.Paths.Weight = c.readWeight(g, s.argument)
	}
	c.connect(g)
	c.endLinks(g, "weight", true)
}

// endLinks ends a graph step whose rows are links with one measure.
func (c *compiler) endLinks(g *graphStep, measure string, undirected bool) {
	r := g.rowsOf(g.Types())
	for end := range 2 {
		role := g.end(end)
		if undirected {
			role.side = mutualSide
		}
		r.addField(g.step.word, role)
	}
	r.addMeasure(g.step.word, measure, false)
	c.endGraph(c.hold(c.read(r, g.Graph)))
}

// combine compiles union and intersect. Both drop some labels or levels of time, and merge the rows that then look alike.
func (c *compiler) combine(s *step) {
	c.settle()
	rows := c.rows
	rows.keepFields(func(f field) bool { return !f.measured })
	cells := rows
	for _, name := range s.names {
		t := c.resolve(&cells, name)[0]
		cells.fields = slices.Clone(cells.fields)
		cells.fields[t.field].ofEdge = false
		f := cells.fields[t.field]
		if !partitions(f) || !t.bare && (f.kind != timeField || t.timeLevel != f.level) {
			name.head().fail("%s takes the labels or levels of time that tell graphs apart, as the rows show them; "+
				"make one of a node's level before the graph step, as in derive home = caller.city", s.word.text)
		}
		rows.keepFields(func(other field) bool { return other.name != f.name || other.kind != f.kind })
	}
	counted := c.countCells(cells, rows)
	if s.word.is("intersect") {
		allCells, allRows := cells, rows
		// A pattern is what a row of motifs is about, and no cell of its own.
		isCell := func(f field) bool { return partitions(f) && f.name != "pattern" }
		allCells.keepFields(func(f field) bool { return isCell(f) || partitions(f) && fieldIndex(rows.fields, f.name) < 0 })
		allRows.keepFields(isCell)
		totals := c.countCells(allCells, allRows)
		keys := []plan.Expr{counted.measures[0].value}
		for _, f := range totals.fields {
			keys = append(keys, counted.fields[fieldIndex(counted.fields, f.name)].value())
		}
		counted.addGate(gate{keys: keys, windowed: totals.window != nil, rows: totals.feed(slices.Concat(totals.window.bounds(), totals.measureValues(), totals.keys()))})
	}
	c.endGraph(counted)
}

// countCells counts, for each row of the coarser kind, the distinct rows of the finer kind behind it.
func (c *compiler) countCells(finer, coarser space) space {
	distinct := c.mergeRows(&finer, nil)
	distinct.keepFields(func(f field) bool { return fieldIndex(coarser.fields, f.name) >= 0 })
	m := c.merge(&distinct, distinct.keys(), []aggregate{{function: "count"}}, false)
	counted := c.reading(&distinct, m.group, m.bounds, m.keys, nil)
	counted.unique, counted.measures = true, []measure{{name: "graphs", value: m.values[0], derived: true}}
	return counted
}

// except keeps the rows that agree with none of another query's, on the columns that across would join by.
func (c *compiler) except(s *step) {
	other := compile(c.schema, c.lattice, c.pass, s.other)
	right := other.flatten(*other.current())
	c.requireSameWindows(s, other)
	c.warnings = append(c.warnings, other.warnings...)
	rows := c.current()
	blocked := gate{windowed: rows.window != nil && right.window != nil, blocks: true}
	var columns []plan.Expr
	if blocked.windowed {
		columns = right.window.bounds()
	}
	if blocked.windowed && c.growing != other.growing {
		blocked.byEnd, columns = true, columns[1:]
	}
	for _, f := range rows.fields {
		if at := fieldIndex(right.fields, f.name); at >= 0 && !f.measured && !right.fields[at].measured {
			requireSameKind(s.word, f, right.fields[at])
			blocked.keys, columns = append(blocked.keys, f.value()), append(columns, right.fields[at].value())
		}
	}
	if mine, theirs := timeOnlyIn(rows.fields, right.fields), timeOnlyIn(right.fields, rows.fields); mine != "" && theirs != "" {
		s.word.fail("time is at %s on the left and at %s on the right; bring both to one level, or slice Time on the right", mine, theirs)
	}
	if columns == nil {
		s.word.fail("the two sides of except share no column, so any row there would drop all rows here; give both the same roles and levels")
	}
	blocked.rows = right.feed(columns)
	if rows.addGate(blocked); c.aggregates != nil {
		c.narrowed = true
	}
	if c.rowsChosenBy == nil {
		c.rowsChosenBy = s
	}
}

// timeOnlyIn names a level of time that the first fields have and the others lack, if there is one.
func timeOnlyIn(fields, others []field) string {
	for _, f := range fields {
		if f.kind == timeField && fieldIndex(others, f.name) < 0 {
			return f.name
		}
	}
	return ""
}
