package temporal

import (
	"cmp"
	"math"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
)

// Reach keeps the least hops from each source to each target, over paths in time of any length.
//
// In a live view it keeps the labels of each source's flood. A new event then only carries on the floods that reach it.
// An event that goes has a source flooded again, if one of that source's labels came by it.
type Reach struct {
	flood
	links *store
	// allowed marks the sources and the targets.
	allowed [2]marks
	// arrivals has the sources that reach each node, in order, and targets the nodes that each source reaches.
	arrivals [][]arrival
	targets  [][]uint32
	stale    map[uint32]bool
	yield    func(source, target uint32, hops int32, weight int64)
}

type arrival struct {
	source uint32
	hops   int32
	labels []label
}

const arrivalBytes = 40

// NewReach returns that of an empty graph. The marks of the sources and of the targets may be nil, to allow all.
func NewReach(run *exec.Run, asked plan.Timing, allowed [2]*[]bool) *Reach {
	r := &Reach{flood: flood{work: &work{run: run}, timing: timingOf(asked)}, allowed: allowed}
	r.links = r.newStore()
	return r
}

// Update yields how the pairs change. It takes the edits of one relation, and one list of toggles, whose Node is 0 for
// a source and 1 for a target.
func (r *Reach) Update(c Changes, yield func(source, target uint32, hops int32, weight int64)) error {
	r.yield = yield
	r.begin(unlimited)
	r.growStores(c.Nodes)
	r.flood.grow(c.Nodes)
	r.arrivals = adjacency.Extend(r.arrivals, c.Nodes, nil)
	r.targets = adjacency.Extend(r.targets, c.Nodes, nil)
	r.stale = map[uint32]bool{}
	for _, t := range c.Toggles[0] {
		r.toggle(t)
	}
	if isLarge(len(c.Edits[0]), r.links.size) || !r.run.Live {
		r.links.load(c.Edits[0])
		for source := range uint32(c.Nodes) {
			r.refresh(source)
		}
		return r.err
	}
	for _, e := range arranged(c.Edits[0]) {
		r.links.put(e)
		if e.event.copies < 0 {
			r.left(e)
		} else if r.start.has(e.event.time()) {
			r.arrived(e)
		}
	}
	for source := range r.stale {
		r.refresh(source)
	}
	return r.err
}

// Release takes the memory off the run's account.
func (r *Reach) Release() { r.charge(-r.bytes) }

func (r *Reach) toggle(t Toggle) {
	marked := *r.allowed[t.Node]
	marked[t.Place] = !marked[t.Place]
	if direction(t.Node) == forward {
		r.stale[t.Place] = true
		return
	}
	weight := int64(-1)
	if marked[t.Place] {
		weight = 1
	}
	for _, a := range r.arrivals[t.Place] {
		r.yield(a.source, t.Place, a.hops, weight)
	}
}

func (r *Reach) left(e Edit) {
	cameBy := func(l label) bool { return l.arrival == e.event.time() }
	for _, a := range r.arrivals[e.event.node] {
		if !r.stale[a.source] && slices.ContainsFunc(a.labels, cameBy) {
			r.stale[a.source] = true
		}
	}
}

func (r *Reach) arrived(e Edit) {
	if passes(r.allowed[forward], e.from) {
		r.carryOn(e.from, []label{{window: r.start}}, e)
	}
	t := e.event.time()
	for _, a := range r.arrivals[e.from] {
		recent := a.labels[startingAfter(a.labels, t.minus(r.longest).minus(r.longest).minus(nanosecond)):]
		r.carryOn(a.source, recent[:startingAfter(recent, t)], e)
	}
}

// carryOn floods on over a new event, from some labels that a source has at its start.
func (r *Reach) carryOn(source uint32, labels []label, e Edit) {
	if len(labels) == 0 || source == e.event.node || r.stale[source] {
		return
	}
	r.earlier = func(node uint32) []label {
		at, found := r.find(source, node)
		if !found {
			return nil
		}
		r.charge(-labelBytes * len(r.arrivals[node][at].labels))
		return r.arrivals[node][at].labels
	}
	t := e.event.time()
	for _, l := range slices.Backward(labels) {
		if l.has(t) {
			r.offer(e.event.node, label{r.after(l.window, t, forward), t, l.hops + 1})
		}
	}
	r.spread(r.links, forward, math.MaxInt32, []uint32{source})
	r.earlier = nil
	r.keep(source)
}

func (r *Reach) find(source, node uint32) (at int, found bool) {
	compare := func(a arrival, source uint32) int { return cmp.Compare(a.source, source) }
	return slices.BinarySearchFunc(r.arrivals[node], source, compare)
}

func (r *Reach) show(source, target uint32, hops int32, weight int64) {
	if passes(r.allowed[backward], target) {
		r.yield(source, target, hops, weight)
	}
}

// keep takes over the labels of a flood.
func (r *Reach) keep(source uint32) {
	r.drain(func(node uint32, hops int32) {
		at, found := r.find(source, node)
		if !found {
			r.arrivals[node] = slices.Insert(r.arrivals[node], at, arrival{source: source})
			r.targets[source] = append(r.targets[source], node)
			r.charge(arrivalBytes)
		}
		a := &r.arrivals[node][at]
		if found && a.hops != hops {
			r.show(source, node, a.hops, -1)
		}
		if a.hops != hops {
			r.show(source, node, hops, 1)
		}
		a.hops, a.labels = hops, r.labels[node]
		r.labels[node] = nil
		r.charge(labelBytes * len(a.labels))
	})
}

// refresh floods from a source anew.
func (r *Reach) refresh(source uint32) {
	if passes(r.allowed[forward], source) && r.spend(1) {
		r.from(source, r.start, 0)
		r.spread(r.links, forward, math.MaxInt32, []uint32{source})
	}
	if !r.run.Live {
		r.drain(func(node uint32, hops int32) { r.show(source, node, hops, 1) })
		return
	}
	r.targets[source] = slices.DeleteFunc(r.targets[source], func(node uint32) bool {
		at, _ := r.find(source, node)
		a := r.arrivals[node][at]
		r.charge(-labelBytes * len(a.labels))
		if r.isReached[node] {
			return false
		}
		r.show(source, node, a.hops, -1)
		r.arrivals[node] = slices.Delete(r.arrivals[node], at, at+1)
		r.charge(-arrivalBytes)
		return true
	})
	r.keep(source)
}
