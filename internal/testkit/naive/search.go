package naive

import (
	"maps"
	"slices"
)

// placement is one way to lay some of a pattern on a graph. Placements share their maps, so a change needs a copy.
type placement struct {
	nodes map[string]int
	edges map[string]fact
	hops  map[string]int
	times span // of the named edges
}

// search places a pattern's parts on one graph, by trying every node for every alias.
type search struct {
	*matcher
	graph
	adjacent [][]int // each node's neighbours, direction ignored
}

func newSearch(m *matcher, g graph) search {
	s := search{matcher: m, graph: g}
	for number := range g.nodes {
		s.adjacent = append(s.adjacent, slices.Sorted(maps.Keys(g.neighbours(number, true, true))))
	}
	return s
}

func (s search) placements() []placement {
	found := s.extend(s.main, placement{})
	for _, other := range s.others {
		var kept []placement
		for _, before := range found {
			ways := s.extend(other, before)
			switch {
			case ways == nil:
				kept = append(kept, before)
			case other.kind == "optional":
				kept = append(kept, ways...)
			}
		}
		found = kept
	}
	return found
}

// extend lists the ways to add a part.
func (s search) extend(p part, start placement) []placement {
	found := []placement{start}
	for _, e := range p.elements {
		found = s.addElement(p, e, s.addNode(p, e.from, found))
	}
	for _, n := range p.nodes {
		if slices.ContainsFunc(p.elements, func(e element) bool { return e.from == n.alias || e.to == n.alias }) {
			continue
		}
		found = filter(s.addNode(p, n.alias, found), func(way placement) bool {
			return s.nodePasses(p, n.alias, way.nodes[n.alias], s.cell)
		})
	}
	return found
}

// canTake tells whether the alias is on the node, or is free to go there.
func (s search) canTake(p part, way placement, alias string, number int) bool {
	placed, isPlaced := way.nodes[alias]
	if isPlaced {
		return placed == number
	}
	for other, taken := range way.nodes {
		if taken == number && (p.has(other) || s.main.has(other)) {
			return false
		}
	}
	return true
}

func (s search) addNode(p part, alias string, ways []placement) (found []placement) {
	for _, way := range ways {
		for number := range s.nodes {
			if s.canTake(p, way, alias, number) {
				next := way
				next.nodes = with(way.nodes, alias, number)
				found = append(found, next)
			}
		}
	}
	return found
}

// addElement adds an edge or a path whose first node is placed.
func (s search) addElement(p part, e element, ways []placement) (found []placement) {
	if e.isPath() {
		return s.addPath(p, e, ways)
	}
	for _, way := range ways {
		from := way.nodes[e.from]
		for _, to := range s.adjacent[from] {
			edges := s.between(e, from, to)
			if edges != nil && s.canTake(p, way, e.to, to) {
				next := way
				next.nodes = with(way.nodes, e.to, to)
				found = append(found, s.addEdge(p, e, next, edges)...)
			}
		}
	}
	return found
}

func (s search) addPath(p part, e element, ways []placement) (found []placement) {
	least := map[int]map[int]int{}
	for _, way := range ways {
		from := way.nodes[e.from]
		if least[from] == nil {
			least[from] = map[int]int{}
			s.walk(p, e, []int{from}, map[span]bool{{}: true}, least[from])
		}
		for _, to := range slices.Sorted(maps.Keys(least[from])) {
			if s.canTake(p, way, e.to, to) {
				next := way
				next.nodes, next.hops = with(way.nodes, e.to, to), with(way.hops, e.alias, least[from][to])
				found = append(found, next)
			}
		}
	}
	return found
}

// addEdge adds each hyperedge in turn under an alias, and else the link once.
func (s search) addEdge(p part, e element, way placement, edges []fact) (found []placement) {
	for _, edge := range edges {
		from, to := way.nodes[e.from], way.nodes[e.to]
		if !s.nodePasses(p, e.from, from, edge) || !s.nodePasses(p, e.to, to, edge) || !s.endsPass(e, way, edge) {
			continue
		}
		if e.alias == "" {
			return []placement{way}
		}
		times, ok := p.timing.along(way.times, edge)
		if ok {
			found = append(found, placement{way.nodes, with(way.edges, e.alias, edge), way.hops, times})
		}
	}
	return found
}

// between lists the hyperedges from one node to another that have the element's type and pass its conditions.
func (s search) between(e element, from, to int) []fact {
	edges := s.links[link{from, to}]
	if e.either {
		backwards := filter(s.links[link{to, from}], func(edge fact) bool {
			return !slices.ContainsFunc(edges, func(known fact) bool { return known.serial == edge.serial })
		})
		edges = slices.Concat(edges, backwards)
	}
	return filter(edges, func(edge fact) bool {
		return (e.types == nil || slices.Contains(e.types, edge.edgeType)) && s.input.passes(e.tests, edge)
	})
}

// walk tries every way to go on from a path, and notes the least length of a match at each end.
// The spans are those of all the choices of hyperedges along the path so far.
func (s search) walk(p part, e element, path []int, spans map[span]bool, least map[int]int) {
	at, hops := path[len(path)-1], len(path)
	for _, to := range s.adjacent[at] {
		closes := to == path[0] && e.from == e.to && e.timing.isSet()
		if slices.Contains(path, to) && !closes || hops == e.most && e.from == e.to && !closes {
			continue
		}
		onward, canEnd := map[span]bool{}, false
		for _, edge := range s.between(e, at, to) {
			if hops == 1 && !s.nodePasses(p, e.from, at, edge) {
				continue
			}
			later := e.timing.alongEach(spans, edge)
			maps.Copy(onward, later)
			canEnd = canEnd || len(later) > 0 && s.nodePasses(p, e.to, to, edge)
		}
		if canEnd && hops >= e.least && (least[to] == 0 || hops < least[to]) {
			least[to] = hops
		}
		if len(onward) > 0 && !closes && hops < e.most {
			s.walk(p, e, append(slices.Clone(path), to), onward, least)
		}
	}
}

// nodePasses tests a node against all that the part says of its alias, as it stood at the edge's time.
func (s search) nodePasses(p part, alias string, number int, edge fact) bool {
	n := s.nodes[number]
	for _, m := range p.nodes {
		if m.alias != alias {
			continue
		}
		if m.types != nil && !slices.Contains(m.types, n.dimension) {
			return false
		}
		if m.tests != nil && !s.output.passes(m.tests, s.seenFrom(edge, map[string]int{alias: number})) {
			return false
		}
	}
	return true
}

// endsPass applies the parts of where that are on just the two ends of an edge, at that edge's time.
func (s search) endsPass(e element, way placement, edge fact) bool {
	tests := s.onEnds[[2]string{e.from, e.to}]
	return tests == nil || s.output.passes(tests, s.seenFrom(edge, way.nodes))
}

func (s search) seenFrom(edge fact, numbers map[string]int) fact {
	f := s.row(numbers)
	f.own = edge.own
	return f
}
