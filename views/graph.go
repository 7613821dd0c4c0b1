package views

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// graphStep is what measure, enrich and paths share: the graphs that the rows make.
type graphStep struct {
	*plan.Graph
	step *step
	// partition has the rows, with just the fields that tell one graph from another.
	partition space
	node      field
	links     plan.Links
	weights   []aggregate
}

func partitions(f field) bool {
	return f.kind == labelField && !f.measured && !f.ofEdge || f.kind == timeField && f.level != graphoid.ExactTime
}

func (c *compiler) beginGraph(s *step, subject plan.Subject) *graphStep {
	c.settle()
	c.keepRolesIfFirst()
	g := &graphStep{step: s, partition: c.rows, node: unite(s.word, c.rows.fields)}
	g.links = linksOf(s.word, c.rows.fields, g.node)
	if !canLink(c.rows.fields) {
		c.warnings = append(c.warnings, fmt.Sprintf("the rows before %s have no two ends to link, so its graph has nodes only; "+
			"keep the roles of both ends, or put undirected first", s.word.text))
	}
	g.node.name, g.node.list = "node", false
	g.partition.keepFields(partitions)
	g.Graph = &plan.Graph{
		Subject: subject, Format: g.node.format(), Partition: len(c.rows.window.bounds()) + len(g.partition.fields),
		Undirected: !slices.ContainsFunc(c.rows.fields, func(f field) bool { return f.kind == roleField && f.side != mutualSide }),
	}
	return g
}

// canLink is false where a row has a single node, or only nodes of one end.
func canLink(fields []field) bool {
	roles := slices.DeleteFunc(slices.Clone(fields), func(f field) bool { return f.kind != roleField })
	if len(roles) == 1 && !roles[0].list {
		return false
	}
	return slices.ContainsFunc(roles, func(f field) bool { return f.side == mutualSide || f.side == mixedSide || f.side != roles[0].side })
}

// connect gives the graph its links, once its weights are known.
func (c *compiler) connect(g *graphStep) {
	rows := g.partition
	source := plan.Chosen{Expansion: rows.expand(g.links), Width: g.node.nodes().Width}
	target := source
	target.Slot = 1
	m := c.merge(&rows, append(rows.keys(), source, target), g.weights, false)
	g.Links = &plan.Feed{From: m.group, Columns: slices.Concat(m.bounds, m.keys, m.values)}
	if g.step.withIsolated {
		g.Isolated = c.allMembers(g)
	}
}

// allMembers yields each member of the graph's dimensions as one of its nodes.
func (c *compiler) allMembers(g *graphStep) *plan.Feed {
	group := &plan.Group{Keys: 1}
	for _, part := range g.node.types() {
		if slices.ContainsFunc(part.Levels, plan.Level.IsEnriched) {
			g.step.word.fail("a member without an edge has no level that enrich or a path gives here; leave out `with isolated`")
		}
		members := &compiler{schema: c.schema, pass: c.pass}
		if at := c.firstStep("asof"); at >= 0 {
			members.steps = c.steps[at : at+1]
		}
		name := g.step.word
		name.text = part.Dimension.Name
		members.source([]token{name})
		climbed := members.rows.fields[0].withLevels(part.Dimension, part.Levels)
		group.Feeds = append(group.Feeds, members.rows.feed([]plan.Expr{g.node.nodesOf(climbed.parts)}))
	}
	feed := c.lattice.read(group)
	feed.Columns = feed.Columns[:1]
	return feed
}

// graphRows gathers the columns of a graph's rows, which start with its partition.
type graphRows struct {
	shape                space
	bounds, keys, values []plan.Expr
	// rest are the columns that have yet to be named.
	rest []plan.Expr
}

func (g *graphStep) rowsOf(types []plan.Type) *graphRows {
	columns, bounds := inputs(types), len(g.partition.window.bounds())
	return &graphRows{
		shape:  space{fields: slices.Clone(g.partition.fields), unique: true},
		bounds: columns[:bounds], keys: slices.Clone(columns[bounds:g.Partition]), rest: columns[g.Partition:],
	}
}

func (r *graphRows) next(name token) plan.Expr {
	if _, taken := r.shape.measure(name.text); taken || fieldIndex(r.shape.fields, name.text) >= 0 || isWindowBound(name.text) {
		name.fail("there is already a column %q; give one of them another name, as in rank = pagerank()", name.text)
	}
	column := r.rest[0]
	r.rest = r.rest[1:]
	return column
}

func (r *graphRows) addField(word token, f field) {
	word.text = f.name
	r.keys = append(r.keys, r.next(word))
	r.shape.fields = append(r.shape.fields, f)
}

// addMeasure lets `by` group on a measure that is discrete.
func (r *graphRows) addMeasure(word token, name string, discrete bool) {
	word.text = name
	r.values = append(r.values, r.next(word))
	r.shape.measures = append(r.shape.measures, measure{name: name, derived: discrete})
}

// end is the role of one end of a link or path.
func (g *graphStep) end(end int) field {
	role := g.node
	role.name, role.side, role.rank = []string{"source", "target"}[end], side(end), end
	return role
}

// named is a measure whose value is a node, or several.
func (c *compiler) named(g *graphStep, name string, place int) field {
	return field{name: name, kind: labelField, rank: len(c.rows.input) + place, parts: g.node.parts, measured: true}
}

func (c *compiler) read(r *graphRows, from plan.Node) space {
	rows := c.reading(&r.shape, from, r.bounds, r.keys, r.values)
	rows.sortFields()
	return rows
}

func (c *compiler) endGraph(rows space) {
	c.restart(rows)
	c.regrouped, c.order = false, nil
}

// nameOf names a measure after its function, binned or not, unless it was given a name.
func nameOf(a assignment) token {
	switch {
	case a.name.kind != endToken:
		return a.name
	case a.value.word.is("bin"):
		function, _ := readBins(a.value)
		return function.word
	}
	return a.value.word
}

func (c *compiler) measure(s *step) {
	g := c.beginGraph(s, s.subject)
	for _, a := range s.assignments {
		g.Measures = append(g.Measures, c.readGraphMeasure(g, a.value))
	}
	c.connect(g)
	r := g.rowsOf(g.Types())
	switch s.subject {
	case plan.EachNode:
		r.addField(s.word, g.node)
	case plan.EachLink:
		for end := range 2 {
			role := g.end(end)
			if g.Undirected {
				role.side = mutualSide
			}
			r.addField(s.word, role)
		}
	}
	for i, a := range s.assignments {
		if name := nameOf(a); g.Measures[i].NamesNode() {
			r.addField(name, c.named(g, name.text, i))
		} else {
			r.addMeasure(name, name.text, g.Measures[i].Bins != nil || slices.Contains(countingFunctions, g.Measures[i].Function))
		}
	}
	// Held in a group, a view's measures can serve the queries that start from it.
	c.endGraph(c.hold(c.read(r, g.Graph)))
}

func linksOf(word token, fields []field, node field) plan.Links {
	var parts [mixedSide][]plan.Part
	var ready [mixedSide]plan.Expr
	for _, f := range fields {
		if f.kind != roleField {
			continue
		}
		if f.side == mixedSide {
			if f.bySide == nil {
				word.fail("these rows merge edge types in which %s is on different sides; put undirected before %s", f.name, word.text)
			}
			for side, column := range f.bySide {
				part := f.parts[0]
				part.Source = column
				parts[side], ready[side] = append(parts[side], part), nil
			}
			continue
		}
		if ready[f.side] = nil; parts[f.side] == nil && len(f.types()) == len(node.types()) {
			ready[f.side] = f.ready
		}
		parts[f.side] = append(parts[f.side], f.parts...)
	}
	for side := range ready {
		if ready[side] == nil {
			ready[side] = node.nodesOf(parts[side])
		}
	}
	return plan.Links{From: ready[fromSide], To: ready[toSide], Mutual: ready[mutualSide]}
}
