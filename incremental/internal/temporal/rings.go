package temporal

import (
	"cmp"
	"slices"
)

// rings keeps the nodes that a path comes back to.
//
// It remembers one shortest ring of each. So an event that goes costs nothing unless it was on such a ring,
// and one that comes is not searched from if its node has a ring as short as can be.
type rings struct {
	pathLinks
	table pairTable
	// witnesses has the ring of each node, and relying the nodes whose rings have an event.
	witnesses map[uint32][]hop
	relying   map[hop][]uint32
	// ring has the events of the last one found. cameFar is set if a search got to its last link.
	ring    []hop
	cameFar bool
}

// hop is a link at a time.
type hop struct {
	from, to uint32
	at       moment
}

// hopBytes is about what a hop of a witness costs.
const hopBytes = 128

func hopOf(e Edit) hop { return hop{e.from, e.event.node, e.event.time()} }

// bridge looks for a way of so many links between the two ends of the path in hand, which starts with the ring's node.
// It goes on from the end that has fewer events, so it reads a hub's only where both ends are hubs.
func (r *rings) bridge(from, to uint32, w window, links int32) bool {
	leaving := r.inner
	if from == r.path[0] {
		leaving = r.ends[forward]
	}
	if links == 1 {
		r.cameFar = true
		events := leaving.between(from, to, w, &r.buffer)
		if len(events) > 0 {
			r.ring = append(r.ring[:0], hop{from, to, events[0].time()})
		}
		return len(events) > 0
	}
	out := leaving.at(forward, from, w)
	if len(out) == 0 {
		return false
	}
	if r.inOrder {
		w.first = out[0].time()
	}
	in := r.inner.at(backward, to, w)
	if len(in) == 0 {
		return false
	}
	if r.inOrder {
		w.last = in[len(in)-1].time()
	}
	found := false
	if len(in) < len(out) {
		r.branch(in, w, backward, func(e *Event, left window) bool {
			found = r.bridge(from, e.node, left, links-1) && r.join(hop{e.node, to, e.time()})
			return !found
		})
		return found
	}
	r.branch(out[:seek(out, len(out)-1, w.last.plus(nanosecond))], w, forward, func(e *Event, left window) bool {
		found = r.bridge(e.node, to, left, links-1) && r.join(hop{from, e.node, e.time()})
		return !found
	})
	return found
}

func (r *rings) join(h hop) bool {
	r.ring = append(r.ring, h)
	return true
}

// shortest returns the length of the shortest ring that ends in a hop and is shorter than best, or else best.
// It keeps that ring as the node's witness. A best of 0 stands for none.
func (r *rings) shortest(last hop, best int32) int32 {
	r.path = append(r.path[:0], last.to, last.from)
	w := r.after(r.start, last.at, backward)
	r.cameFar = true
	for hops := max(r.least, 2); hops <= r.most && hops != best && r.cameFar && r.spend(1); hops++ {
		r.cameFar = false
		if r.bridge(last.to, last.from, w, hops-1) {
			r.forget(last.to)
			r.remember(last.to, append(slices.Clone(r.ring), last))
			return hops
		}
	}
	return best
}

// shortestIn is shortest for all the events that reach a node in a window. The latest go first, as they will stay
// longest.
func (r *rings) shortestIn(node uint32, w window, best int32) int32 {
	if !passes(r.allowed[forward], node) {
		return 0
	}
	for _, e := range slices.Backward(r.ends[backward].at(backward, node, w)) {
		if best == max(r.least, 2) || !r.spend(1) {
			break
		}
		best = r.shortest(hop{e.node, node, e.time()}, best)
	}
	return best
}

func (r *rings) remember(node uint32, ring []hop) {
	r.witnesses[node] = ring
	for _, h := range ring {
		r.relying[h] = append(r.relying[h], node)
	}
	r.charge(hopBytes * len(ring))
}

func (r *rings) forget(node uint32) {
	for _, h := range r.witnesses[node] {
		nodes := slices.DeleteFunc(r.relying[h], func(other uint32) bool { return other == node })
		r.relying[h] = nodes
		if len(nodes) == 0 {
			delete(r.relying, h)
		}
	}
	r.charge(-hopBytes * len(r.witnesses[node]))
	delete(r.witnesses, node)
}

func (r *rings) follow(edits [][]Edit) {
	var affected []uint32
	r.applyEach(edits, func(e Edit) { affected = append(affected, r.relying[hopOf(e)]...) }, r.arrived)
	slices.Sort(affected)
	for _, node := range slices.Compact(affected) {
		r.refresh(node)
	}
}

// arrived tries an event as the last of a ring. If later events lead on from it, it also tries those that they reach.
func (r *rings) arrived(e Edit) {
	to := e.event.node
	if passes(r.allowed[forward], to) && r.holds(r.ends[backward], e) {
		r.table.set(to, to, r.shortest(hopOf(e), r.table.hops(to, to)))
	}
	if r.onward(e, forward) == 0 {
		return
	}
	for _, node := range append(r.onBothSides(e), e.from) {
		later := r.after(r.start, e.event.time(), forward)
		r.table.set(node, node, r.shortestIn(node, later, r.table.hops(node, node)))
	}
}

// onBothSides lists the nodes, other than its own ends, that may have a shorter ring over an edit's event.
// It walks first to the side with fewer events. If that finds few nodes, trying them is cheaper than the other walk.
func (r *rings) onBothSides(e Edit) (nodes []uint32) {
	const few = 16
	first := forward
	if r.onward(e, backward) < r.onward(e, forward) {
		first = backward
	}
	// spare has how many links a node's ring can have on the other side, the event included.
	spare := map[uint32]int32{}
	most := int32(0)
	r.beyond(e, first, r.most-1, func(node uint32, hops int32) {
		longest := cmp.Or(r.table.hops(node, node), r.most+1) - 1
		if longest >= r.least && longest > hops {
			spare[node] = longest - hops + 1
			most = max(most, spare[node])
			nodes = append(nodes, node)
		}
	})
	if len(nodes) <= few {
		return nodes
	}
	nodes = nodes[:0]
	r.beyond(e, first.reversed(), most, func(node uint32, hops int32) {
		if hops <= spare[node] {
			nodes = append(nodes, node)
		}
	})
	return nodes
}

func (r *rings) refresh(node uint32) {
	r.forget(node)
	r.table.set(node, node, r.shortestIn(node, r.start, 0))
}

func (r *rings) reconsider(node int, place uint32) {
	if node == r.nodes[0] {
		r.refresh(place)
	}
}

func (r *rings) findAll() {
	for node := range r.witnesses {
		r.forget(node)
	}
	r.witnesses = map[uint32][]hop{}
	r.relying = map[hop][]uint32{}
	var loops []Edit
	for node := uint32(0); int(node) < len(r.tried) && r.spend(1); node++ {
		hops := r.shortestIn(node, r.start, 0)
		if hops != 0 {
			loops = append(loops, pairEdit(node, node, hops, 1))
		}
	}
	r.table.empty()
	r.table.load(loops)
}
