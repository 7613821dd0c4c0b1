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
// One that goes takes with it the labels that may depend on it, and only those nodes are flooded again.
type Reach struct {
	flood
	links *store
	// allowed marks the sources and the targets.
	allowed [2]marks
	// arrivals has the sources that reach each node, in order.
	arrivals [][]arrival
	// source is that of the flood in hand.
	source uint32
	yield  func(source, target uint32, hops int32, weight int64)
}

type arrival struct {
	source uint32
	hops   int32
	labels []label
}

const arrivalBytes = 32

// NewReach returns that of an empty graph. The marks of the sources and of the targets may be nil, to allow all.
func NewReach(run *exec.Run, asked plan.Timing, allowed [2]*[]bool) *Reach {
	r := &Reach{flood: flood{work: &work{run: run}, timing: timingOf(asked)}, allowed: allowed}
	r.links = r.newStore()
	if run.Live {
		r.earlier = r.borrow
	}
	return r
}

// Update yields how the pairs change. It takes the edits of one relation, and one list of toggles, whose Node is 0 for
// a source and 1 for a target.
func (r *Reach) Update(c Changes, yield func(source, target uint32, hops int32, weight int64)) error {
	r.yield = yield
	r.begin(unlimited)
	r.growStores(c.Nodes)
	r.grow(c.Nodes)
	r.arrivals = adjacency.Extend(r.arrivals, c.Nodes, nil)
	for _, t := range c.Toggles[0] {
		r.toggle(t)
	}
	if isLarge(len(c.Edits[0]), r.links.size) || !r.run.Live {
		r.searchAfresh(c.Edits[0])
		return r.err
	}
	edits := arranged(c.Edits[0])
	r.remove(edits)
	for _, e := range edits {
		if e.event.copies > 0 && r.spend(stepsPerLookup) {
			r.insert(e)
		}
	}
	return r.err
}

// Release takes the memory off the run's account.
func (r *Reach) Release() { r.charge(-r.bytes) }

func (r *Reach) searchAfresh(edits []Edit) {
	for node, arrivals := range r.arrivals {
		for _, a := range arrivals {
			r.show(a.source, uint32(node), a.hops, -1)
			r.charge(-arrivalBytes - labelBytes*len(a.labels))
		}
	}
	clear(r.arrivals)
	r.links.load(edits)
	for source := range uint32(len(r.arrivals)) {
		if passes(r.allowed[forward], source) && r.spend(1) {
			r.floodFrom(source)
		}
	}
}

func (r *Reach) floodFrom(source uint32) {
	r.source = source
	r.from(source, r.start, 0)
	r.finish()
}

func (r *Reach) toggle(t Toggle) {
	marked := *r.allowed[t.Node]
	marked[t.Place] = !marked[t.Place]
	switch {
	case direction(t.Node) == backward:
		weight := int64(-1)
		if marked[t.Place] {
			weight = 1
		}
		for _, a := range r.arrivals[t.Place] {
			r.yield(a.source, t.Place, a.hops, weight)
		}
	case marked[t.Place]:
		r.floodFrom(t.Place)
	default:
		r.source = t.Place
		r.withdraw([]labelled{{t.Place, label{window: r.start}}})
		r.finish()
	}
}

func (r *Reach) insert(e Edit) {
	r.links.put(e)
	carryOn := func(source uint32) {
		r.source = source
		r.offerAlong(e.from, e.event.node, e.event.time())
		r.finish()
	}
	if passes(r.allowed[forward], e.from) {
		carryOn(e.from)
	}
	for _, a := range r.arrivals[e.from] {
		carryOn(a.source)
	}
}

// offerAlong offers the labels that the source's flood gives a node by one event.
func (r *Reach) offerAlong(from, to uint32, t moment) {
	labels := []label{{window: r.start}}
	if from != r.source {
		labels = r.labelsAt(from)
		first, end := r.near(labels, t)
		labels = labels[first:end]
	}
	for _, l := range slices.Backward(labels) {
		if l.has(t) && to != r.source {
			r.offer(to, label{r.after(l.window, t, forward), t, l.hops + 1})
		}
	}
}

// near bounds the labels that can have come by an event at a time, or can go on by one.
func (r *Reach) near(labels []label, t moment) (first, end int) {
	return startingAfter(labels, t.minus(r.longest).minus(r.longest).minus(nanosecond)),
		startingAfter(labels, t.plus(nanosecond))
}

// remove applies the edits that take events away, and then repairs each flood that has come by any.
func (r *Reach) remove(edits []Edit) {
	lost := map[uint32][]Edit{}
	for _, e := range edits {
		if e.event.copies > 0 {
			continue
		}
		r.links.put(e)
		t := e.event.time()
		for _, a := range r.arrivals[e.event.node] {
			first, end := r.near(a.labels, t)
			if slices.ContainsFunc(a.labels[first:end], func(l label) bool { return l.arrival == t }) {
				lost[a.source] = append(lost[a.source], e)
			}
		}
	}
	for source, edits := range lost {
		r.source = source
		var withdrawn []labelled
		for _, e := range edits {
			withdrawn = r.takeDominated(withdrawn, e.event.node, label{r.start, e.event.time(), 0})
		}
		r.refill(r.withdraw(withdrawn))
		r.finish()
	}
}

// takeDominated takes from a node the labels that came at the same time as one, and that it dominates.
func (r *Reach) takeDominated(taken []labelled, node uint32, by label) []labelled {
	r.reach(node)
	labels := r.labels[node]
	first, end := r.near(labels, by.arrival)
	kept := slices.DeleteFunc(labels[first:end], func(l label) bool {
		goes := l.arrival == by.arrival && by.dominates(&l)
		if goes {
			taken = append(taken, labelled{node, l})
		}
		return goes
	})
	r.labels[node] = slices.Delete(labels, first+len(kept), end)
	return taken
}

// withdraw takes away every label that can have come from some that are gone, and returns them all.
func (r *Reach) withdraw(gone []labelled) []labelled {
	for i := 0; i < len(gone); i++ {
		from := gone[i]
		events := r.links.at(forward, from.node, from.window)
		if !r.spend(stepsPerLookup * len(events)) {
			break
		}
		for _, e := range events {
			if e.node != r.source {
				gone = r.takeDominated(gone, e.node, label{r.after(from.window, e.time(), forward), e.time(), from.hops + 1})
			}
		}
	}
	return gone
}

// refill offers the nodes that have lost labels all that those labels may have dominated.
func (r *Reach) refill(gone []labelled) {
	slices.SortFunc(gone, func(a, b labelled) int {
		return cmp.Or(cmp.Compare(a.node, b.node), a.arrival.compare(b.arrival))
	})
	var done window
	for i, l := range gone {
		w := r.around(r.start, l.arrival)
		if r.inOrder {
			w.first = l.arrival
		}
		if i > 0 && gone[i-1].node == l.node {
			w = w.within(done.last.plus(nanosecond), w.last)
		}
		done = w
		for _, e := range r.links.at(backward, l.node, w) {
			r.offerAlong(e.node, l.node, e.time())
		}
	}
	slices.SortFunc(r.queue, func(a, b labelled) int { return cmp.Compare(a.hops, b.hops) })
}

func (r *Reach) find(node uint32) (at int, found bool) {
	compare := func(a arrival, source uint32) int { return cmp.Compare(a.source, source) }
	return slices.BinarySearchFunc(r.arrivals[node], r.source, compare)
}

// labelsAt returns the source's labels at a node, as they stand.
func (r *Reach) labelsAt(node uint32) []label {
	if r.isReached[node] {
		return r.labels[node]
	}
	at, found := r.find(node)
	if !found {
		return nil
	}
	return r.arrivals[node][at].labels
}

// borrow lends a node's labels to the flood, until finish takes them back.
func (r *Reach) borrow(node uint32) []label {
	labels := r.labelsAt(node)
	r.charge(-labelBytes * len(labels))
	return labels
}

func (r *Reach) show(source, target uint32, hops int32, weight int64) {
	if hops > 0 && passes(r.allowed[backward], target) {
		r.yield(source, target, hops, weight)
	}
}

// finish spreads the flood in hand, and yields what that has changed.
func (r *Reach) finish() {
	r.spread(r.links, forward, math.MaxInt32, []uint32{r.source})
	if r.run.Live {
		r.drain(r.keep)
	} else {
		r.drain(func(node uint32, hops int32) { r.show(r.source, node, hops, 1) })
	}
}

// keep takes over a node's labels.
func (r *Reach) keep(node uint32, hops int32) {
	at, found := r.find(node)
	if !found && hops == 0 {
		return
	} else if !found {
		r.arrivals[node] = slices.Insert(r.arrivals[node], at, arrival{source: r.source})
		r.charge(arrivalBytes)
	}
	a := &r.arrivals[node][at]
	if a.hops != hops {
		r.show(r.source, node, a.hops, -1)
		r.show(r.source, node, hops, 1)
	}
	a.hops, a.labels = hops, r.labels[node]
	r.labels[node] = nil
	r.charge(labelBytes * len(a.labels))
	if hops == 0 {
		r.arrivals[node] = slices.Delete(r.arrivals[node], at, at+1)
		r.charge(-arrivalBytes)
	}
}
