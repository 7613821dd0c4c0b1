package temporal

import (
	"slices"

	"github.com/graphcube/graphcube/internal/adjacency"
)

// openPaths keeps the pairs of different nodes that a path joins.
//
// A new event can only shorten paths, so only those near its time are searched for. An event that goes may have been
// on a pair's shortest path, and then one of the two nodes is searched from again, at all times.
type openPaths struct {
	pathLinks
	table pairTable
	// best has the least length to each node in the search in hand, or 0, and found lists those nodes.
	best  []int32
	found []uint32
}

// origin is a node that searches start at.
type origin struct {
	node uint32
	direction
}

func (o origin) pair(other uint32) (from, to uint32) {
	if o.direction == forward {
		return o.node, other
	}
	return other, o.node
}

func (p *openPaths) grow(nodes int) {
	p.pathLinks.grow(nodes)
	p.best = adjacency.Extend(p.best, nodes, 0)
}

func (p *openPaths) note(node uint32, hops int32) {
	if p.best[node] == 0 {
		p.found = append(p.found, node)
		p.best[node] = hops
	}
	p.best[node] = min(p.best[node], hops)
}

// explore notes every end of a path that begins with the one in hand, and goes on in a window.
// Once any longer path would do, a flood finds the shortest. Until then each way must be tried.
func (p *openPaths) explore(d direction, w window) bool {
	hops := int32(len(p.path))
	node := p.path[hops-1]
	onward, closing := p.inner, p.ends[d.reversed()]
	if hops == 1 {
		onward, closing = p.ends[d], p.only
	}
	if hops >= p.least && hops < p.most && onward == p.inner && closing == p.inner {
		p.from(node, w, hops-1)
		p.spread(p.inner, d, p.most, p.path)
		p.drain(p.note)
		return p.spend(0)
	}
	if hops >= p.least {
		events := closing.at(d, node, w)
		for i := range events {
			if !slices.Contains(p.path, events[i].node) {
				p.note(events[i].node, hops)
			}
		}
		p.steps -= int64(len(events))
	}
	if hops == p.most {
		return p.spend(0)
	}
	return p.branch(onward.at(d, node, w), w, d, func(_ *Event, left window) bool { return p.explore(d, left) })
}

// searchFrom finds the paths from an origin whose events are in a window.
func (p *openPaths) searchFrom(o origin, w window) {
	if passes(p.allowed[o.direction], o.node) {
		p.path = append(p.path[:0], o.node)
		p.explore(o.direction, w)
	}
}

// searchAlong finds the paths that begin with an edit's event, in a direction.
func (p *openPaths) searchAlong(e Edit, d direction) {
	if !passes(p.allowed[d], e.end(d)) {
		return
	}
	next := e.end(d.reversed())
	if p.least == 1 && p.holds(p.only, e) {
		p.note(next, 1)
	}
	if p.most > 1 && p.holds(p.ends[d], e) {
		p.path = append(p.path[:0], e.end(d), next)
		p.explore(d, p.after(p.start, e.event.time(), d))
	}
}

// take visits the pairs that the last search has found, and forgets them.
func (p *openPaths) take(o origin, visit func(o origin, from, to uint32, hops int32)) {
	for _, node := range p.found {
		if passes(p.allowed[o.reversed()], node) {
			from, to := o.pair(node)
			visit(o, from, to, p.best[node])
		}
		p.best[node] = 0
	}
	p.found = p.found[:0]
}

// through visits at least the pairs with a path over an edit's event. It searches from the side that has fewer ends.
func (p *openPaths) through(e Edit, visit func(o origin, from, to uint32, hops int32)) {
	d := backward
	var others []uint32
	switch {
	case p.onward(e, forward) == 0:
	case p.onward(e, backward) == 0:
		d = forward
	default:
		var sources []uint32
		p.beyond(e, forward, p.most, func(node uint32, _ int32) { others = append(others, node) })
		p.beyond(e, backward, p.most, func(node uint32, _ int32) { sources = append(sources, node) })
		if len(sources) < len(others) {
			d, others = forward, sources
		}
	}
	p.searchAlong(e, d)
	p.take(origin{e.end(d), d}, visit)
	for _, node := range others {
		p.searchFrom(origin{node, d}, p.around(p.start, e.event.time()))
		p.take(origin{node, d}, visit)
	}
}

func (p *openPaths) follow(edits [][]Edit) {
	var affected []origin
	isAffected := map[origin]bool{}
	noteAffected := func(o origin, from, to uint32, hops int32) {
		if !isAffected[o] && hops <= p.table.hops(from, to) {
			isAffected[o] = true
			affected = append(affected, o)
		}
	}
	shorten := func(_ origin, from, to uint32, hops int32) {
		old := p.table.hops(from, to)
		if old == 0 || hops < old {
			p.table.set(from, to, hops)
		}
	}
	p.applyEach(edits, func(e Edit) { p.through(e, noteAffected) }, func(e Edit) { p.through(e, shorten) })
	for _, o := range affected {
		p.refresh(o)
	}
}

// refresh replaces all the pairs of an origin.
func (p *openPaths) refresh(o origin) {
	p.searchFrom(o, p.start)
	for _, pair := range slices.Clone(p.table.lines[o.direction][o.node].events) {
		if p.best[pair.node] == 0 || !passes(p.allowed[o.reversed()], pair.node) {
			from, to := o.pair(pair.node)
			p.table.set(from, to, 0)
		}
	}
	p.take(o, func(_ origin, from, to uint32, hops int32) { p.table.set(from, to, hops) })
}

func (p *openPaths) reconsider(node int, place uint32) {
	if d := slices.Index(p.nodes[:], node); d >= 0 {
		p.refresh(origin{place, direction(d)})
	}
}

func (p *openPaths) findAll() {
	p.table.empty()
	d := forward
	if p.countOrigins(backward) < p.countOrigins(forward)/2 {
		d = backward
	}
	var pairs []Edit
	for node := uint32(0); int(node) < len(p.best) && p.spend(1); node++ {
		before := len(pairs)
		p.searchFrom(origin{node, d}, p.start)
		p.take(origin{node, d}, func(_ origin, from, to uint32, hops int32) {
			pairs = append(pairs, pairEdit(from, to, hops, 1))
		})
		p.charge(EditBytes * (len(pairs) - before))
		p.steps -= int64(stepsPerPair * (len(pairs) - before))
	}
	if p.spend(0) {
		p.table.load(pairs)
	}
	p.charge(-EditBytes * len(pairs))
}

func (p *openPaths) countOrigins(d direction) (count int) {
	for node, line := range p.ends[d].lines[d] {
		if len(line.events) > 0 && passes(p.allowed[d], uint32(node)) {
			count++
		}
	}
	return count
}
