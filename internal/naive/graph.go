package naive

import (
	"maps"
	"math"
	"math/big"
	"slices"
)

// graph is the hyperedges of one window, label and calendar cell, as links between numbered nodes.
type graph struct {
	nodes []node // sorted
	links map[link][]fact
}

type link struct{ from, to int }

// graphFunction fills in its measure on the rows of a graph, one for each node.
type graphFunction func(g graph, rows []fact)

func (t *table) measureGraphs(items []expr) {
	if t.aggregates != nil {
		t.startStage()
	}
	t.byEveryRole()
	t.Times = filter(t.Times, func(level string) bool { return level != rawTime })
	types := t.nodeTypes()
	cell := Shape{Columns: t.labels(), Times: t.Times, Windowed: t.Windowed}
	result := t.Shape
	result.Columns, result.Measures = append([]Column{{Name: nodeColumn, Types: types}}, t.labels()...), nil
	var functions []graphFunction
	for _, item := range items {
		m, function := t.compileGraphFunction(item, types)
		result.needFreeName(m.Name)
		result.Measures = append(result.Measures, m)
		functions = append(functions, function)
	}
	groups := map[string][]fact{}
	for _, f := range t.facts {
		key := braces(cell.keyFields(t.climbed(f)))
		groups[key] = append(groups[key], f)
	}
	var facts []fact
	for _, key := range slices.Sorted(maps.Keys(groups)) {
		g, common := t.buildGraph(groups[key], types), t.climbed(groups[key][0])
		rows := make([]fact, len(g.nodes))
		for i, n := range g.nodes {
			rows[i] = fact{
				nodes: with(common.nodes, nodeColumn, []node{n}), times: common.times,
				window: common.window, measures: map[string]*big.Rat{},
			}
		}
		for _, function := range functions {
			function(g, rows)
		}
		facts = append(facts, rows...)
	}
	t.Shape, t.origin, t.facts = result, result, facts
	t.staged, t.regrouped, t.joined = true, false, false
}

func (t *table) buildGraph(edges []fact, types []Held) graph {
	g := graph{links: map[link][]fact{}}
	for _, edge := range edges {
		g.nodes = slices.AppendSeq(g.nodes, maps.Values(t.nodesAt(edge, t.rolePlaces())))
	}
	g.nodes = nodeSet(types, g.nodes)
	number := map[string]int{}
	for i, n := range g.nodes {
		number[n.id()] = i
	}
	for _, edge := range edges {
		from, to := map[int]bool{}, map[int]bool{}
		for _, role := range t.Roles() {
			both := edge.oneSided || role.Name == nodesColumn
			for _, n := range t.nodesOf(edge, role) {
				if both || !role.To {
					from[number[n.id()]] = true
				}
				if both || role.To {
					to[number[n.id()]] = true
				}
			}
		}
		for a := range from {
			for b := range to {
				if a != b {
					g.links[link{a, b}] = append(g.links[link{a, b}], edge)
				}
			}
		}
	}
	return g
}

func (t *table) compileGraphFunction(call expr, types []Held) (Measure, graphFunction) {
	m := Measure{Name: call.alias}
	if m.Name == "" {
		m.Name = call.text
	}
	switch call.text {
	case "degree", "in_degree", "out_degree":
		call.needArgs(0, 0)
		return m, func(g graph, rows []fact) {
			for i := range rows {
				rows[i].measures[m.Name] = whole(len(g.neighbours(i, call.text != "out_degree", call.text != "in_degree")))
			}
		}
	case "component":
		call.needArgs(0, 0)
		m.Node = types
		return m, func(g graph, rows []fact) {
			for i, smallest := range g.components() {
				rows[i].nodes[m.Name] = []node{g.nodes[smallest]}
			}
		}
	case "pagerank":
		m.Noisy, t.pagerank = true, true
		options := t.pagerankOptions(call.args)
		return m, func(g graph, rows []fact) {
			for i, rank := range g.pagerank(options) {
				rows[i].measures[m.Name] = fromFloat(rank)
			}
		}
	}
	refuse("the graph function %s is not known here", call.text)
	return m, nil
}

func (g graph) neighbours(of int, in, out bool) map[int]bool {
	found := map[int]bool{}
	for l := range g.links {
		if in && l.to == of {
			found[l.from] = true
		}
		if out && l.from == of {
			found[l.to] = true
		}
	}
	return found
}

// components gives each node the number of the smallest node that it is connected with.
func (g graph) components() []int {
	smallest := make([]int, len(g.nodes))
	for i := range smallest {
		smallest[i] = i
	}
	for changed := true; changed; {
		changed = false
		for l := range g.links {
			if a, b := smallest[l.from], smallest[l.to]; a != b {
				smallest[l.from], smallest[l.to], changed = min(a, b), min(a, b), true
			}
		}
	}
	return smallest
}

type pagerankOptions struct {
	damping    float64
	iterations int
	weight     func(behind []fact) *big.Rat
}

// convergedAfter leaves an error far below any tolerance for a damping of up to 0.98.
const convergedAfter = 2000

func (t *table) pagerankOptions(args []expr) pagerankOptions {
	options := pagerankOptions{0.85, convergedAfter, func([]fact) *big.Rat { return whole(1) }}
	for _, arg := range args {
		switch arg.alias {
		case "damping":
			options.damping = toFloat(arg.constant())
		case "iterations":
			options.iterations = int(toFloat(arg.constant()))
		case "weight":
			a := t.compileAggregate(arg)
			options.weight = func(behind []fact) *big.Rat {
				var inputs []input
				for _, edge := range behind {
					inputs = append(inputs, a.read(edge))
				}
				return a.fold(inputs)
			}
		default:
			refuse("pagerank has no option %q", arg.alias)
		}
	}
	return options
}

func (g graph) pagerank(options pagerankOptions) []float64 {
	n := len(g.nodes)
	weights, out := make([][]float64, n), make([]float64, n)
	for from := range n {
		weights[from] = make([]float64, n)
		for to := range n {
			if behind := g.links[link{from, to}]; behind != nil {
				if w := options.weight(behind); w != nil && w.Sign() > 0 {
					weights[from][to] = toFloat(w)
					out[from] += toFloat(w)
				}
			}
		}
	}
	rank := slices.Repeat([]float64{1 / float64(n)}, n)
	for range options.iterations {
		next, moved := make([]float64, n), 0.0
		for to := range n {
			next[to] = (1 - options.damping) / float64(n)
			for from := range n {
				share := 1 / float64(n)
				if out[from] > 0 {
					share = weights[from][to] / out[from]
				}
				next[to] += options.damping * rank[from] * share
			}
			moved += math.Abs(next[to] - rank[to])
		}
		if rank = next; moved < 1e-14 {
			break
		}
	}
	return rank
}
