package topology

import "slices"

// WithPathEnds returns the graph for a [PatternEdge] that follows the links' direction, and whose Most is above 1.
// Its paths start with a link of first and end with one of last. A path of one link takes it from only.
// All three must have the nodes of g.
func (g *Graph) WithPathEnds(first, last, only *Graph) *Graph {
	narrowed := *g
	narrowed.pathEnds = &[2]pathEnds{{first.out, last.out, only.out}, {last.in, first.in, only.in}}
	return &narrowed
}

type pathEnds struct{ first, last, only adjacency }

// endsWalk is one search for paths whose ends are narrowed.
type endsWalk struct {
	*walker
	reach       *reach
	inner       *adjacency
	ends        *pathEnds
	least, most int
	spend       func(steps int) bool
}

// walkBetween is walk for paths whose ends are narrowed.
func (w *walker) walkBetween(r *reach, lists *adjacency, ends *pathEnds, start uint32, least, most int,
	spend func(steps int) bool,
) {
	w.begin(r, lists, start)
	if w.depths == nil {
		w.depths = make([]uint8, len(w.lengths))
		w.parents = make([]uint32, len(w.lengths))
	}
	search := endsWalk{w, r, lists, ends, least, most, spend}
	if least == 1 {
		search.shortest()
	} else {
		search.tryAll(start, 0)
	}
	w.finish(r)
}

// onward lists where a path can go after so many links, if that is not its last.
func (w endsWalk) onward(node uint32, links int) []uint32 {
	if links == 0 {
		return w.ends.first.of(int(node))
	}
	return w.inner.of(int(node))
}

// shortest adds a last link to the shortest way to each node. Where that way has already passed the link's
// target, another may not have, so it searches again without that node.
func (w endsWalk) shortest() {
	for _, target := range w.ends.only.of(int(w.reach.start)) {
		w.note(w.reach, target, 1)
	}
	var passed []uint32
	w.eachLastLink(w.reach.start, func(from, target uint32, length int) {
		switch {
		case w.lengths[target] != 0:
		case w.passes(from, target):
			passed = append(passed, target)
		default:
			w.note(w.reach, target, length)
		}
	})
	slices.Sort(passed)
	for _, avoided := range slices.Compact(passed) {
		w.eachLastLink(avoided, func(_, target uint32, length int) {
			if target == avoided {
				w.note(w.reach, target, length)
			}
		})
	}
}

// passes reports whether the way that was found to a node leads through another.
func (w endsWalk) passes(node, other uint32) bool {
	for node != w.reach.start && node != other {
		node = w.parents[node]
	}
	return node == other
}

// eachLastLink goes breadth first around one node, and visits the links that can end a path of two or more.
func (w endsWalk) eachLastLink(avoided uint32, visit func(from, target uint32, length int)) {
	start := w.reach.start
	w.queue = append(w.queue[:0], start)
	for i := 0; i < len(w.queue); i++ {
		node := w.queue[i]
		depth := int(w.depths[node])
		onward, last := w.onward(node, depth), w.ends.last.of(int(node))
		if !w.spend(1 + len(onward) + len(last)) {
			break
		}
		for _, target := range last {
			if depth > 0 && target != start {
				visit(node, target, depth+1)
			}
		}
		for _, next := range onward {
			if depth+1 < w.most && w.depths[next] == 0 && next != start && next != avoided {
				w.depths[next] = uint8(depth + 1)
				w.parents[next] = node
				w.queue = append(w.queue, next)
			}
		}
	}
	for _, node := range w.queue {
		w.depths[node] = 0
	}
}

// tryAll goes on from a node that so many links have led to.
func (w endsWalk) tryAll(node uint32, links int) {
	onward, last := w.onward(node, links), w.ends.last.of(int(node))
	if !w.spend(1 + len(onward) + len(last)) {
		return
	}
	w.onPath[node] = true
	for _, target := range last {
		if links+1 >= w.least && !w.onPath[target] {
			w.note(w.reach, target, links+1)
		}
	}
	for _, next := range onward {
		if links+1 < w.most && !w.onPath[next] {
			w.tryAll(next, links+1)
		}
	}
	w.onPath[node] = false
}
