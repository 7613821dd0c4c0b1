package naive

import (
	"maps"
	"slices"
	"strings"
)

const (
	patternColumn = "pattern"
	diceMatch     = "dice match"
)

// matcher is a pattern with the tables that its conditions are read by.
type matcher struct {
	pattern
	input  *table // for conditions on hyperedges
	output *table // for those on nodes. It has the hidden nodes too.
	onEnds map[[2]string][]expr
}

func (t *table) match(index int, s step) {
	t.groupsOnNumbers = t.groupsOnNumbers || slices.ContainsFunc(s.patterns, pattern.isTimed)
	var facts []fact
	result := t.eachMatch(index, s, func(_ search, _ placement, row fact) { facts = append(facts, row) })
	t.endGraphStep(result, facts)
}

// keepMatched keeps the hyperedges behind the links of matches, if the conditions on their ends hold at their own time.
func (t *table) keepMatched(index int, s step) {
	if t.aggregates != nil {
		refuse("this evaluator knows dice match only on unmerged rows")
	}
	kept := map[int]bool{}
	searched := *t
	searched.eachMatch(index, s, func(m search, way placement, _ fact) {
		for _, e := range m.main.elements {
			from, to := way.nodes[e.from], way.nodes[e.to]
			edges := m.links[link{from, to}]
			if e.either {
				edges = slices.Concat(edges, m.links[link{to, from}])
			}
			for _, edge := range edges {
				if m.nodePasses(m.main, e.from, from, edge) && m.nodePasses(m.main, e.to, to, edge) {
					kept[edge.serial] = true
				}
			}
		}
	})
	t.facts = mapped(slices.Sorted(maps.Keys(kept)), func(serial int) fact { return t.facts[serial] })
}

// eachMatch returns the shape of the matches' rows.
func (t *table) eachMatch(index int, s step, visit func(search, placement, fact)) Shape {
	source := t.Shape
	graphs, cell := t.graphs(index, s)
	input := t.hyperedges(source)
	result := t.matchShape(s.patterns, cell, input)
	output, shown := *t, *t
	output.Shape = result
	result.Columns = filter(result.Columns, func(c Column) bool { return !c.hidden })
	shown.Shape = result
	matchers := mapped(s.patterns, func(p pattern) *matcher { return newMatcher(p, input, &output) })
	for _, g := range graphs {
		for _, m := range matchers {
			inGraph := newSearch(m, g)
			for _, way := range inGraph.placements() {
				f := m.show(g, way)
				if shown.passes(m.where, f) {
					visit(inGraph, way, f)
				}
			}
		}
	}
	return result
}

// hyperedges is the table as a pattern's edges see it. Base edges have their labels and time even after a regrouping.
func (t *table) hyperedges(before Shape) *table {
	input := *t
	input.Columns, input.Times = slices.Concat(t.Roles(), before.labels()), before.Times
	if t.staged {
		return &input
	}
	input.Times = t.source.Times
	base := slices.Concat(t.source.labels(), t.derivedLabels)
	fromMeasures := filter(before.labels(), func(label Column) bool {
		return !slices.ContainsFunc(base, func(c Column) bool { return c.Name == label.Name })
	})
	input.Columns = slices.Concat(t.Roles(), base, fromMeasures)
	return &input
}

// matchShape has a role for each node, and the columns of each named edge.
func (t *table) matchShape(patterns []pattern, cell Shape, input *table) Shape {
	var aliases []string
	for _, p := range patterns {
		aliases = union(aliases, p.aliases)
	}
	result, first := cell, true
	result.Columns, result.edgeAliases = nil, nil
	for _, alias := range aliases {
		shown := slices.ContainsFunc(patterns, func(p pattern) bool { return p.shows(alias) })
		types := filter(t.nodeTypes(), func(held Held) bool {
			return slices.ContainsFunc(patterns, func(p pattern) bool { return t.admits(p, alias, held.Dimension) })
		})
		if types == nil {
			refuse("no type of node fits %s", alias)
		}
		role := Column{Name: alias, To: !first, Alias: true, Types: types, hidden: !shown}
		result.Columns, first = append(result.Columns, role), first && !shown
	}
	result.Columns = append(result.Columns, cell.Columns...)
	if patterns[0].name != "" {
		result.Columns = append(result.Columns, Column{Name: patternColumn, Label: true, Types: plainText})
	}
	for _, p := range patterns {
		for _, e := range p.elements {
			if e.alias != "" && !p.isAbsent(e.alias) {
				result.addEdgeColumns(e, input)
			}
		}
	}
	return result
}

func (p pattern) shows(alias string) bool {
	own := p.ownPart(alias)
	return own.has(alias) && own.kind != "not" && !strings.HasPrefix(alias, unnamed)
}

func (p pattern) isAbsent(edgeAlias string) bool {
	return slices.ContainsFunc(p.others, func(other part) bool { return other.kind == "not" && other.hasEdge(edgeAlias) })
}

// admits tells whether the types in the node's own part let it be of a dimension.
func (t *table) admits(p pattern, alias, dimension string) bool {
	own := p.ownPart(alias)
	for _, n := range own.nodes {
		if n.alias == alias && n.types != nil && !slices.Contains(n.types, dimension) {
			return false
		}
	}
	for _, e := range own.elements {
		if e.from == alias && !t.canEnd(e, dimension, false) || e.to == alias && !t.canEnd(e, dimension, true) {
			return false
		}
	}
	return own.has(alias)
}

// canEnd tells whether one of the element's edge types has the dimension on that side.
func (t *table) canEnd(e element, dimension string, toSide bool) bool {
	for _, name := range e.types {
		edgeType, _ := t.cube.EdgeType(name)
		anySide := e.either || edgeType.OneSided() || t.isUndirected()
		for _, role := range edgeType.Roles {
			if role.Dimension == dimension && (anySide || role.To == toSide) {
				return true
			}
		}
	}
	return e.types == nil
}

func (s *Shape) addEdgeColumns(e element, input *table) {
	s.edgeAliases = union(s.edgeAliases, []string{e.alias})
	isNew := func(name string) bool {
		return input.brings(e, name) && !slices.Contains(s.Names(), e.alias+"_"+name)
	}
	if e.isPath() {
		if !slices.Contains(s.Names(), e.alias+"_hops") {
			s.Measures = append(s.Measures, Measure{Name: e.alias + "_hops", Derived: true})
		}
		return
	}
	for _, label := range input.labels() {
		if isNew(label.Name) {
			label.Name, label.Alias = e.alias+"_"+label.Name, true
			s.Columns, s.edgeLabels = append(s.Columns, label), union(s.edgeLabels, []string{label.Name})
		}
	}
	if input.ReachesTime(rawTime) && isNew(rawTime) {
		s.Measures = append(s.Measures, Measure{Name: e.alias + "_" + rawTime})
	}
	for _, m := range input.Measures {
		if isNew(m.Name) {
			m.Name, m.Derived = e.alias+"_"+m.Name, false
			s.Measures = append(s.Measures, m)
		}
	}
}

// brings is false for a column of the source that none of the edge's types declares.
func (t *table) brings(e element, column string) bool {
	if e.types == nil || !slices.Contains(t.source.Names(), column) {
		return true
	}
	return slices.ContainsFunc(e.types, func(name string) bool {
		edgeType, _ := t.cube.EdgeType(name)
		isLabel := slices.ContainsFunc(edgeType.Labels, func(l Label) bool { return l.Name == column })
		return isLabel || slices.Contains(edgeType.Measures, column) || column == rawTime && edgeType.Time != ""
	})
}

// newMatcher moves the parts of where that are read at an edge's time into the search.
func newMatcher(p pattern, input, output *table) *matcher {
	m := &matcher{pattern: p, input: input, output: output, onEnds: map[[2]string][]expr{}}
	m.where = nil
	for _, test := range p.where {
		names := test.names()
		edge, onEnds := find(p.main.elements, func(e element) bool {
			return !e.isPath() && len(names) == 2 && len(union(names, []string{e.from, e.to})) == 2
		})
		switch {
		case len(names) == 1 && p.main.has(names[0]):
			m.main.nodes = append(slices.Clone(m.main.nodes), mention{alias: names[0], tests: []expr{test}})
		case onEnds:
			ends := [2]string{edge.from, edge.to}
			m.onEnds[ends] = append(m.onEnds[ends], test)
		default:
			m.where = append(m.where, test.renamed(output.edgeColumn))
		}
	}
	// A faulty condition is refused even where no match reaches it.
	for _, test := range p.where {
		output.condition(test.renamed(output.edgeColumn))
	}
	for _, chain := range append([]part{p.main}, p.others...) {
		for _, n := range chain.nodes {
			mapped(n.tests, output.condition)
		}
	}
	for _, e := range p.elements {
		mapped(e.tests, input.condition)
	}
	return m
}

func (t *table) passes(tests []expr, f fact) bool {
	return !slices.ContainsFunc(tests, func(test expr) bool { return !t.condition(test)(f) })
}

// show makes the row of a placement. A node is seen at the time of the first named edge in its own part.
func (m *matcher) show(g graph, way placement) fact {
	f := g.row(way.nodes)
	f.nodes[patternColumn] = []node{m.input.data.bottomNode("", m.name)}
	for alias, hops := range way.hops {
		f.measures[alias+"_hops"] = whole(hops)
	}
	for _, e := range slices.Backward(m.elements) {
		edge, placed := way.edges[e.alias]
		if !placed {
			continue
		}
		seen := func(n node) node {
			n.seenAt = m.input.moment(edge)
			return n
		}
		for _, end := range []string{e.from, e.to} {
			if m.ownPart(end).hasEdge(e.alias) {
				f.nodes[end] = mapped(f.nodes[end], seen)
			}
		}
		for _, label := range m.input.labels() {
			f.nodes[e.alias+"_"+label.Name] = mapped(m.input.nodesOf(edge, label), seen)
		}
		for name, value := range edge.measures {
			f.measures[e.alias+"_"+name] = value
		}
		if edge.own != nil {
			f.measures[e.alias+"_"+rawTime] = unixSeconds(*edge.own)
		}
	}
	return f
}

// ownPart is the main part if that has the node, and else the one other part that does.
func (p pattern) ownPart(alias string) part {
	own, _ := find(append([]part{p.main}, p.others...), func(candidate part) bool { return candidate.has(alias) })
	return own
}

// edgeColumn reads e.duration as e_duration.
func (s Shape) edgeColumn(r ref) ref {
	if r.level == "" || !slices.Contains(s.edgeAliases, r.name) {
		return r
	}
	return ref{name: r.name + "_" + r.level}
}

func (s Shape) withEdgeColumns(next step) step {
	rename := func(e expr) expr { return e.renamed(s.edgeColumn) }
	next.refs, next.items = mapped(next.refs, s.edgeColumn), mapped(next.items, rename)
	next.condition = rename(next.condition)
	return next
}

// diceAsWhere makes each dice straight after a match a part of its patterns' where.
func diceAsWhere(steps []step) (merged []step) {
	for _, s := range steps {
		last := len(merged) - 1
		if s.verb != "dice" || last < 0 || merged[last].verb != "match" {
			merged = append(merged, s)
			continue
		}
		merged[last].patterns = mapped(merged[last].patterns, func(p pattern) pattern {
			p.where = slices.Concat(p.where, conjuncts(s.condition))
			return p
		})
	}
	return merged
}
