package temporal

import (
	"slices"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
)

// pathLinks are the events that one path of a pattern can run over, with what its searches share.
type pathLinks struct {
	flood
	least, most int32
	// nodes are the path's ends in the pattern, and allowed their places.
	nodes   [2]int
	allowed [2]marks
	// inner has all the events. Ends has those that can be the first and the last, and only those that can be both.
	inner, only *store
	ends        [2]*store
	// inputs are those stores, each once, and inner first.
	inputs []input

	// path has the nodes of the search in hand.
	path   []uint32
	tried  []attempt
	visits uint64
	buffer []Event
}

// attempt is the last event that led to a node, in one visit of the node before.
type attempt struct {
	visit uint64
	at    moment
}

func newPathLinks(w *work, e plan.PatternEdge, allowed [2]marks) pathLinks {
	p := pathLinks{
		flood: flood{work: w, timing: timingOf(e.Timing)},
		least: int32(e.Least), most: int32(e.Most), nodes: [2]int{e.From, e.To}, allowed: allowed,
	}
	p.inner = p.storeOf(e.Relation)
	p.ends = [2]*store{p.inner, p.inner}
	p.only = p.inner
	if e.Ends != nil {
		p.ends = [2]*store{p.storeOf(e.Ends[0]), p.storeOf(e.Ends[1])}
		p.only = p.storeOf(e.Ends[2])
	}
	return p
}

func (p *pathLinks) storeOf(relation int) *store {
	at := slices.IndexFunc(p.inputs, func(in input) bool { return in.relation == relation })
	if at < 0 {
		at = len(p.inputs)
		p.inputs = append(p.inputs, input{p.newStore(), relation})
	}
	return p.inputs[at].store
}

func (p *pathLinks) grow(nodes int) {
	p.flood.grow(nodes)
	p.tried = adjacency.Extend(p.tried, nodes, attempt{})
}

func (p *pathLinks) load(edits [][]Edit) {
	for _, in := range p.inputs {
		in.load(edits[in.relation])
	}
}

// applyEach tells of each event just before it goes, and just after it has come.
// They come in the order of their times, and inner holds all that the other stores do throughout.
func (p *pathLinks) applyEach(edits [][]Edit, leaving, arrived func(Edit)) {
	for _, in := range slices.Backward(p.inputs) {
		for _, e := range edits[in.relation] {
			if e.event.copies < 0 && p.spend(stepsPerLookup) {
				p.tell(leaving, e)
				in.apply(e)
			}
		}
	}
	for _, in := range p.inputs {
		for _, e := range edits[in.relation] {
			if e.event.copies > 0 && p.spend(stepsPerLookup) {
				in.apply(e)
				p.tell(arrived, e)
			}
		}
	}
}

func (p *pathLinks) tell(of func(Edit), e Edit) {
	if p.start.has(e.event.time()) {
		of(e)
	}
}

// holds reports whether a store has an event on an edit's link at its time.
func (p *pathLinks) holds(s *store, e Edit) bool {
	t := e.event.time()
	return s == p.inner || len(s.between(e.from, e.event.node, window{t, t}, &p.buffer)) > 0
}

// onward counts the events that a path can go on with from an edit's, in a direction.
func (p *pathLinks) onward(e Edit, d direction) int {
	if p.most == 1 {
		return 0
	}
	return len(p.inner.at(d, e.end(d.reversed()), p.after(p.start, e.event.time(), d)))
}

// beyond visits the allowed nodes, other than its own ends, that walks from an edit's event reach in a direction.
// Their hops count that event too.
func (p *pathLinks) beyond(e Edit, d direction, most int32, visit func(node uint32, hops int32)) {
	p.from(e.end(d.reversed()), p.after(p.start, e.event.time(), d), 1)
	p.spread(p.inner, d, most, []uint32{e.from, e.event.node})
	p.drain(func(node uint32, hops int32) {
		if passes(p.allowed[d.reversed()], node) {
			visit(node, hops)
		}
	})
}

// branch goes on from the path by each event of a window, until next returns false. It skips the nodes of the path, and
// an event that leaves less time than an earlier one to the same node.
func (p *pathLinks) branch(events []Event, w window, d direction, next func(e *Event, w window) bool) bool {
	p.visits++
	visit := p.visits
	for i := range events {
		e := &events[i]
		if d == backward {
			e = &events[len(events)-1-i]
		}
		if !p.spend(2) {
			return false
		}
		left, earlier := p.after(w, e.time(), d), p.tried[e.node]
		if earlier.visit == visit && p.after(w, earlier.at, d).covers(left) || slices.Contains(p.path, e.node) {
			continue
		}
		p.path = append(p.path, e.node)
		goesOn := next(e, left)
		p.path = p.path[:len(p.path)-1]
		if !goesOn {
			return false
		}
		p.tried[e.node] = attempt{visit, e.time()}
	}
	return true
}

// pairTable has an event without a time for each pair of a path's ends, with the least length as its row.
type pairTable struct {
	*store
	// edit is the way to change the store, which has the matches follow.
	edit func(Edit)
}

func pairEdit(from, to uint32, hops, copies int32) Edit {
	return Edit{from, Event{noTime.seconds, noTime.nanos, to, uint32(hops), copies}}
}

// hops returns 0 for a pair without a path.
func (t pairTable) hops(from, to uint32) int32 {
	t.steps -= stepsPerLookup
	pair := withNode(t.lines[forward][from].events, to)
	if len(pair) == 0 {
		return 0
	}
	return int32(pair[0].Row)
}

func (t pairTable) set(from, to uint32, hops int32) {
	old := t.hops(from, to)
	if old != hops && old != 0 {
		t.edit(pairEdit(from, to, old, -1))
	}
	if old != hops && hops != 0 && t.spend(stepsPerPair) {
		t.edit(pairEdit(from, to, hops, 1))
	}
}
