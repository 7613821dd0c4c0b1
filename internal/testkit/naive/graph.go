package naive

import (
	"maps"
	"math/big"
	"slices"
	"strings"
)

// graph is the hyperedges of one window, label and calendar cell, as links between numbered nodes.
type graph struct {
	types      []Held
	nodes      []node // sorted
	links      map[link][]fact
	undirected bool // every link is there in both directions, and the two stand for one
	edges      []fact
	cell       fact // has the window, labels and times
}

type link struct{ from, to int }

// graphs starts a graph step. It also gives the shape of what tells one graph from another.
func (t *table) graphs(index int, s step) (graphs []graph, cell Shape) {
	if t.aggregates != nil {
		t.startStage()
	}
	t.byEveryRole()
	cell = t.Shape
	cell.Columns = filter(t.Columns, func(c Column) bool { return !slices.Contains(t.edgeLabels, c.Name) })
	cell.edgeLabels = nil
	cell.Times = filter(t.Times, func(level string) bool { return level != rawTime })
	t.barriers = append(t.barriers, barrier{index, cell, false})
	cell.Columns, cell.Measures, cell.NodeNumbers = cell.labels(), nil, nil
	groups := map[string][]fact{}
	if cell.Names() == nil {
		groups[braces(nil)] = nil
	}
	for i, f := range t.facts {
		f.serial = i
		key := braces(cell.keyFields(t.climbed(f)))
		groups[key] = append(groups[key], f)
	}
	var members []node
	if s.with == "isolated" {
		members = t.allMembers()
	}
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		g := graph{types: t.nodeTypes(), edges: groups[key], undirected: t.isUndirected()}
		for _, edge := range g.edges {
			g.cell = t.climbed(edge)
			g.nodes = slices.AppendSeq(g.nodes, maps.Values(t.nodesAt(edge, t.rolePlaces())))
		}
		if g.nodes != nil || cell.Names() == nil {
			g.nodes = nodeSet(g.types, append(g.nodes, members...))
		}
		g.links = t.linksOf(g)
		graphs = append(graphs, g)
	}
	return graphs, cell
}

func (s Shape) isUndirected() bool {
	return !slices.ContainsFunc(s.Roles(), func(c Column) bool { return !c.Mutual })
}

func (t *table) allMembers() (members []node) {
	for _, held := range t.nodeTypes() {
		dimension, _ := t.cube.Dimension(held.Dimension)
		for _, f := range t.memberFacts(dimension, nil) {
			members = append(members, t.climbNode(f, f.nodes[dimension.Name][0], held))
		}
	}
	return members
}

func (g graph) numbers() map[string]int {
	numbers := map[string]int{}
	for i, n := range g.nodes {
		numbers[n.id()] = i
	}
	return numbers
}

func (t *table) linksOf(g graph) map[link][]fact {
	links, number := map[link][]fact{}, g.numbers()
	for _, edge := range g.edges {
		from, to := map[int]bool{}, map[int]bool{}
		for _, role := range t.Roles() {
			both := edge.oneSided || role.Mutual
			toSide, known := edge.toSide[role.Name]
			if !known {
				toSide = role.To
			}
			for _, n := range t.nodesOf(edge, role) {
				if both || !toSide {
					from[number[n.id()]] = true
				}
				if both || toSide {
					to[number[n.id()]] = true
				}
			}
		}
		for a := range from {
			for b := range to {
				if a != b {
					links[link{a, b}] = append(links[link{a, b}], edge)
				}
			}
		}
	}
	return links
}

// shownLinks lists the links in order, an undirected one once.
func (g graph) shownLinks() (shown []link) {
	for from := range g.nodes {
		for to := range g.nodes {
			if g.linked(from, to) && (!g.undirected || from < to) {
				shown = append(shown, link{from, to})
			}
		}
	}
	return shown
}

func (g graph) text(number int) string {
	return strings.Join(nodeTexts(g.types, g.nodes[number]), ", ")
}

// row makes a row of the graph's cell, with the given nodes by column.
func (g graph) row(numbers map[string]int) fact {
	f := fact{nodes: map[string][]node{}, times: g.cell.times, window: g.cell.window, measures: map[string]*big.Rat{}}
	maps.Copy(f.nodes, g.cell.nodes)
	for column, number := range numbers {
		f.nodes[column] = []node{g.nodes[number]}
	}
	return f
}

func (g graph) rowsOf(subject string) (rows []fact) {
	switch {
	case subject == "links":
		for _, l := range g.shownLinks() {
			rows = append(rows, g.row(map[string]int{sourceColumn: l.from, targetColumn: l.to}))
		}
	case subject == "":
		for i := range g.nodes {
			rows = append(rows, g.row(map[string]int{nodeColumn: i}))
		}
	case g.nodes != nil:
		rows = []fact{g.row(nil)}
	}
	return rows
}

func (t *table) ends(mutual bool) []Column {
	return []Column{
		{Name: sourceColumn, Mutual: mutual, Types: t.nodeTypes()},
		{Name: targetColumn, Mutual: mutual, To: true, Types: t.nodeTypes()},
	}
}

func (t *table) measureGraphs(index int, s step) {
	graphs, result := t.graphs(index, s)
	roles := map[string][]Column{
		"":      {{Name: nodeColumn, Mutual: true, Types: t.nodeTypes()}},
		"links": t.ends(t.isUndirected()),
	}
	result.Columns = slices.Concat(roles[s.subject], result.Columns)
	var functions []graphFunction
	for _, item := range s.items {
		function := t.compileGraphFunction(s.subject, item)
		result.needFreeName(function.Name)
		result.Measures, functions = append(result.Measures, function.Measure), append(functions, function)
	}
	var facts []fact
	for _, g := range graphs {
		rows := g.rowsOf(s.subject)
		if rows == nil {
			continue
		}
		for _, function := range functions {
			for i, value := range function.values(g) {
				if function.Node != nil {
					rows[i].nodes[function.Name] = []node{g.nodes[value.Num().Int64()]}
				} else {
					rows[i].measures[function.Name] = value
				}
			}
		}
		facts = append(facts, rows...)
	}
	t.endGraphStep(result, facts)
}

func (t *table) endGraphStep(result Shape, facts []fact) {
	t.Shape, t.origin, t.facts = result, result, facts
	t.staged, t.stillEdges, t.regrouped, t.joined = true, false, false, false
}
