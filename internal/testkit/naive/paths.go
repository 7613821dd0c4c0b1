package naive

import (
	"math"
	"math/big"
	"slices"
)

// arc is a link that has a usable weight.
type arc struct {
	link
	weight float64
	tie    int // what it adds to a path's cost, to choose among equally long ones
}

// arcs come in the order of their links, and each counts as one hop.
func (g graph) arcs(options graphOptions) (arcs []arc) {
	g.undirected = false
	for _, l := range g.shownLinks() {
		weight := g.usableWeight(l, options)
		if weight != nil {
			arcs = append(arcs, arc{l, toFloat(weight), 1})
		}
	}
	return arcs
}

// usableWeight is nil for a link that is left out. Weights are kept as float64.
func (g graph) usableWeight(l link, options graphOptions) *big.Rat {
	if options.weight == nil {
		return whole(1)
	}
	weight := options.weight(g.links[l])
	if weight == nil || weight.Sign() < 0 {
		return nil
	}
	return fromFloat(toFloat(weight))
}

type cost struct {
	distance float64
	tie      int
}

func (c cost) reached() bool    { return !math.IsInf(c.distance, 1) }
func (c cost) along(a arc) cost { return cost{c.distance + a.weight, c.tie + a.tie} }
func (c cost) below(d cost) bool {
	return c.distance < d.distance || c.distance == d.distance && c.tie < d.tie
}

// costsFrom gives the least cost from any of the sources to each node, by trying every arc until none helps.
func (g graph) costsFrom(arcs []arc, sources ...int) []cost {
	costs := slices.Repeat([]cost{{distance: math.Inf(1)}}, len(g.nodes))
	for _, source := range sources {
		costs[source] = cost{}
	}
	for changed := true; changed; {
		changed = false
		for _, a := range arcs {
			next := costs[a.from].along(a)
			if next.reached() && next.below(costs[a.to]) {
				costs[a.to], changed = next, true
			}
		}
	}
	return costs
}

func (g graph) allCosts(arcs []arc) (all [][]cost) {
	for source := range g.nodes {
		all = append(all, g.costsFrom(arcs, source))
	}
	return all
}

// lastArcs lists those by which a cheapest path can arrive at a node.
func lastArcs(arcs []arc, costs []cost, at int) []arc {
	return filter(
		arcs,
		func(a arc) bool { return a.to == at && costs[at].reached() && costs[a.from].along(a) == costs[at] },
	)
}

func (g graph) distances(options graphOptions) []*big.Rat {
	values := make([]*big.Rat, len(g.nodes))
	for i, c := range g.costsFrom(g.arcs(options), g.seeds(options)...) {
		if c.reached() {
			values[i] = fromFloat(c.distance)
		}
	}
	return values
}

func (g graph) closeness(options graphOptions) []*big.Rat {
	return mapped(g.allCosts(g.arcs(options)), func(costs []cost) *big.Rat {
		others, sum := -1.0, 0.0
		for _, c := range filter(costs, cost.reached) {
			others, sum = others+1, sum+c.distance
		}
		if sum == 0 {
			return whole(0)
		}
		return fromFloat(others / sum * others / float64(len(g.nodes)-1))
	})
}

func (g graph) pathLengths() (lengths []*big.Rat) {
	for _, c := range slices.Concat(g.allCosts(g.arcs(graphOptions{}))...) {
		if c.reached() && c.tie > 0 {
			lengths = append(lengths, whole(c.tie))
		}
	}
	return lengths
}

// allPaths spells out every cheapest path to a node.
func allPaths(arcs []arc, costs []cost, source, target int) (paths [][]link) {
	if source == target {
		return [][]link{nil}
	}
	for _, a := range lastArcs(arcs, costs, target) {
		for _, before := range allPaths(arcs, costs, source, a.from) {
			paths = append(paths, append(before, a.link))
		}
	}
	return paths
}

func (g graph) betweenness(options graphOptions) (ofNodes []float64, ofLinks map[link]float64) {
	ofNodes, ofLinks = make([]float64, len(g.nodes)), map[link]float64{}
	// Only a link of length 0 counts against a path that is as long as another.
	arcs := g.arcs(options)
	for i, a := range arcs {
		if a.weight > 0 {
			arcs[i].tie = 0
		}
	}
	for source, costs := range g.allCosts(arcs) {
		for target := range g.nodes {
			if g.undirected && target < source {
				continue
			}
			paths := allPaths(arcs, costs, source, target)
			for _, l := range slices.Concat(paths...) {
				if l.to != target {
					ofNodes[l.to] += 1 / float64(len(paths))
				}
				if g.undirected {
					l = link{min(l.from, l.to), max(l.from, l.to)}
				}
				ofLinks[l] += 1 / float64(len(paths))
			}
		}
	}
	return ofNodes, ofLinks
}

func (t *table) paths(index int, s step) {
	graphs, result := t.graphs(index, s)
	ends, labels, options := t.ends(false), result.Columns, t.graphOptions(s.items)
	result.Measures = []Measure{{Name: "hops", Derived: true}}
	if options.weight != nil {
		result.Measures = append(result.Measures, Measure{Name: "distance", Noisy: true})
	}
	if s.with == "path" {
		result.Measures = append(result.Measures, Measure{Name: "path", Node: t.nodeTypes(), Path: true})
	}
	if s.timing.isSet() && len(result.Measures) > 1 {
		refuse("paths in time give only their hops here")
	}
	t.groupsOnNumbers = t.groupsOnNumbers || s.timing.isSet()
	var starts graphOptions
	if s.ends[0].op != "" {
		starts.isSeed = t.seedTest(expr{args: s.ends[:1]})
	}
	var facts []fact
	for _, g := range graphs {
		if !s.timing.isSet() {
			facts = append(facts, g.pathRows(options, s.with == "path")...)
			continue
		}
		for _, source := range g.seeds(starts) {
			facts = append(facts, g.timedPathRows(source, s.timing)...)
		}
	}
	result.Columns = slices.Concat(ends, labels)
	t.endGraphStep(result, facts)
	for i, condition := range s.ends {
		if condition.op != "" {
			t.Columns, t.Measures = append([]Column{ends[i]}, labels...), nil
			t.dice(condition)
		}
	}
	t.Shape = result
}

func (g graph) pathRows(options graphOptions, withPath bool) (rows []fact) {
	arcs := g.arcs(options)
	for source, costs := range g.allCosts(arcs) {
		for target, c := range costs {
			if source == target || !c.reached() {
				continue
			}
			f := g.row(map[string]int{sourceColumn: source, targetColumn: target})
			f.measures["hops"], f.measures["distance"] = whole(c.tie), fromFloat(c.distance)
			if withPath {
				path := []int{target}
				for path[0] != source {
					path = slices.Insert(path, 0, lastArcs(arcs, costs, path[0])[0].from)
				}
				f.nodes["path"] = mapped(path, func(i int) node { return g.nodes[i] })
			}
			rows = append(rows, f)
		}
	}
	return rows
}
