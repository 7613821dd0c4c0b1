package temporal

import (
	"math/bits"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// Unplaced stands in a match for the nodes of a part that it lacks, and in the Row of that part's events.
const Unplaced = topology.Unplaced

// edgeSet has a bit for each of a pattern's edges.
type edgeSet uint64

func (s edgeSet) first() int               { return bits.TrailingZeros64(uint64(s)) }
func (s edgeSet) rest() edgeSet            { return s & (s - 1) }
func (s edgeSet) has(edge int) bool        { return s&(1<<edge) != 0 }
func (s edgeSet) without(edge int) edgeSet { return s &^ (1 << edge) }

// join places a pattern one edge at a time. It takes next the edge with the fewest events in the window that the placed
// ones leave it, so a hub is read only where there is no other way.
type join struct {
	*work
	nodes   []joinNode
	edges   []joinEdge
	parts   []part
	compare func(a, b uint32) int
	// timed are the edges whose times are bounded, and deferred those that wait for all others.
	timed, deferred edgeSet
	// gaps[a][b] is how much later than edge a edge b can be.
	gaps [][]moment
	// impossible is set where the gaps contradict each other.
	impossible bool

	// places and events are the match in hand.
	places []uint32
	events []Event
	// seed is the edit that the search starts from. The edges in unaware must not see it.
	seed    Edit
	unaware edgeSet
	// found takes the match in hand. It stands for so many others that differ only in what is not shown.
	found func(matches int64, weight float64) bool
}

type joinNode struct {
	allowed marks
	isShown bool
	// others are the nodes that it must differ from, and rising the pairs that order it.
	others []int
	rising [][2]int
}

type joinEdge struct {
	*store
	ends    [2]int
	part    int
	isShown bool
	buffer  []Event
}

// part is the main part of a pattern, an optional one or an absent one.
type part struct {
	edges    edgeSet
	optional bool
}

const mainPart = 0

// then goes on from a placement of some edges, and reports whether to look for more.
type then func(weight float64) bool

// window is what the placed edges leave for another.
func (j *join) window(edge int, todo edgeSet) window {
	if !j.timed.has(edge) {
		return everything
	}
	w := anyTime
	for placed := j.timed &^ todo; placed != 0; placed = placed.rest() {
		other := placed.first()
		t := j.events[other].time()
		w = w.within(t.minus(j.gaps[edge][other]), t.plus(j.gaps[other][edge]))
	}
	return w
}

// place places edges in every way. A nil next completes the match with the other parts.
func (j *join) place(todo edgeSet, weight float64, next then) bool {
	if todo == 0 && next == nil {
		return j.complete(weight)
	} else if todo == 0 {
		return next(weight)
	}
	ready := todo &^ j.deferred
	if ready == 0 {
		ready = todo
	}
	for rest := ready; rest != 0; rest = rest.rest() {
		ends := j.edges[rest.first()].ends
		if j.places[ends[0]] != Unplaced && j.places[ends[1]] != Unplaced {
			return j.close(rest.first(), todo, weight, next)
		}
	}
	best := choice{edge: -1}
	for rest := ready; rest != 0; rest = rest.rest() {
		c := choice{edge: rest.first()}
		e := &j.edges[c.edge]
		if j.places[e.ends[forward]] == Unplaced {
			c.direction = backward
		}
		from := j.places[e.ends[c.direction]]
		if from == Unplaced {
			continue
		}
		c.events = e.at(c.direction, from, j.window(c.edge, todo))
		if len(c.events) == 0 {
			return j.spend(0)
		}
		if best.edge < 0 || len(c.events) < len(best.events) {
			best = c
		}
	}
	if best.edge < 0 {
		return j.startAnywhere(todo, weight, next)
	}
	return j.extend(best, todo, weight, next)
}

// choice is an edge with one end placed, and its events there.
type choice struct {
	edge int
	direction
	events []Event
}

// endsMatch reports whether an edge is the last to be placed, and can be counted instead.
func (j *join) endsMatch(edge int, todo edgeSet, next then) bool {
	return todo.rest() == 0 && next == nil && len(j.parts) == 1 && !j.edges[edge].isShown
}

// extend places an edge and its other end.
func (j *join) extend(c choice, todo edgeSet, weight float64, next then) bool {
	node := j.edges[c.edge].ends[c.reversed()]
	if j.endsMatch(c.edge, todo, next) && !j.nodes[node].isShown {
		matches, copies := j.count(c, node, todo)
		return j.spend(0) && (matches == 0 || j.found(matches, weight*float64(copies)))
	}
	goesOn := j.spend(len(c.events))
	for i := 0; i < len(c.events) && goesOn; i++ {
		e := &c.events[i]
		if j.admits(node, e.node) {
			j.places[node] = e.node
			j.events[c.edge] = *e
			goesOn = j.place(todo.without(c.edge), weight*float64(e.copies), next)
			j.places[node] = Unplaced
		}
	}
	return goesOn
}

// count counts the events that extend would take. At a hub it counts those that it would not.
func (j *join) count(c choice, node int, todo edgeSet) (matches, copies int64) {
	e, n := &j.edges[c.edge], &j.nodes[node]
	from := j.places[e.ends[c.direction]]
	if len(c.events) > longWindow && n.allowed == nil && n.rising == nil && e.lines[c.direction][from].repeated == 0 {
		matches = int64(len(c.events))
		for _, other := range n.others {
			link := [2]uint32{from, from}
			link[c.reversed()] = j.places[other]
			if link[0] != link[1] {
				matches -= int64(len(e.between(link[0], link[1], j.window(c.edge, todo), &e.buffer)))
			}
		}
		return matches, matches
	}
	j.steps -= int64(len(c.events))
	for i := range c.events {
		if j.admits(node, c.events[i].node) {
			matches++
			copies += int64(c.events[i].copies)
		}
	}
	return matches, copies
}

// close places an edge between two placed nodes.
func (j *join) close(edge int, todo edgeSet, weight float64, next then) bool {
	e := &j.edges[edge]
	from, to := j.places[e.ends[0]], j.places[e.ends[1]]
	events := e.between(from, to, j.window(edge, todo), &e.buffer)
	goesOn := j.spend(len(events))
	isOnSeed := j.unaware.has(edge) && from == j.seed.from && to == j.seed.event.node
	isCounted := j.endsMatch(edge, todo, next)
	matches, sum := int64(0), int64(0)
	for i := 0; i < len(events) && goesOn; i++ {
		copies := events[i].copies
		if isOnSeed && events[i].time() == j.seed.event.time() && events[i].Row == j.seed.event.Row {
			copies -= max(j.seed.event.copies, -j.seed.event.copies)
		}
		switch {
		case copies == 0:
		case isCounted:
			matches++
			sum += int64(copies)
		default:
			j.events[edge] = events[i]
			goesOn = j.place(todo.without(edge), weight*float64(copies), next)
		}
	}
	return goesOn && (matches == 0 || j.found(matches, weight*float64(sum)))
}

// startAnywhere tries one node of the edges in every place.
func (j *join) startAnywhere(todo edgeSet, weight float64, next then) bool {
	node := j.bestStart(todo)
	count := len(j.edges[0].lines[forward])
	goesOn := j.spend(count)
	for place := uint32(0); int(place) < count && goesOn; place++ {
		if j.admits(node, place) {
			j.places[node] = place
			goesOn = j.place(todo, weight, next)
			j.places[node] = Unplaced
		}
	}
	return goesOn
}

// bestStart prefers the node that has the fewest places, then one that is shown, then the one with the most edges.
func (j *join) bestStart(todo edgeSet) (best int) {
	var least []int
	for node, n := range j.nodes {
		rank := []int{len(j.edges[0].lines[forward]), 1, 0}
		for rest := todo; rest != 0; rest = rest.rest() {
			if slices.Contains(j.edges[rest.first()].ends[:], node) {
				rank[2]--
			}
		}
		if rank[2] == 0 || j.places[node] != Unplaced {
			continue
		}
		if n.allowed != nil {
			rank[0] = countMarked(*n.allowed)
		}
		if n.isShown {
			rank[1] = 0
		}
		if least == nil || slices.Compare(rank, least) < 0 {
			best, least = node, rank
		}
	}
	return best
}

func countMarked(marked []bool) (count int) {
	for _, isMarked := range marked {
		if isMarked {
			count++
		}
	}
	return count
}

// admits reports whether a node that has no place yet can take one.
func (j *join) admits(node int, place uint32) bool {
	n := &j.nodes[node]
	for _, other := range n.others {
		if j.places[other] == place {
			return false
		}
	}
	return passes(n.allowed, place) && (n.rising == nil || j.rises(node, place))
}

func (j *join) rises(node int, place uint32) bool {
	for _, pair := range j.nodes[node].rising {
		low, high := j.places[pair[0]], place
		if pair[0] == node {
			low, high = place, j.places[pair[1]]
		}
		if low != Unplaced && high != Unplaced && j.compare(low, high) >= 0 {
			return false
		}
	}
	return true
}

// complete goes on from a placement of the main part.
func (j *join) complete(weight float64) bool {
	if len(j.parts) == 1 {
		return j.found(1, weight)
	}
	for _, p := range j.parts[1:] {
		if !p.optional && !j.place(p.edges, 1, func(float64) bool { return false }) {
			return j.spend(0)
		}
	}
	return j.addOptional(1, weight)
}

// addOptional adds the optional parts from one on, in every way.
func (j *join) addOptional(number int, weight float64) bool {
	if number == len(j.parts) {
		return j.found(1, weight)
	}
	p := j.parts[number]
	added := false
	goesOn := !p.optional || j.place(p.edges, weight, func(weight float64) bool {
		added = true
		return j.addOptional(number+1, weight)
	})
	if added || !goesOn {
		return goesOn
	}
	for rest := p.edges; rest != 0; rest = rest.rest() {
		j.events[rest.first()] = Event{Row: Unplaced}
	}
	return j.addOptional(number+1, weight)
}

// fromEdit places an edge on an edit's event, and the rest of its part in every way.
func (j *join) fromEdit(edge int, edit Edit, next then) {
	e := &j.edges[edge]
	if j.timed.has(edge) && edit.event.time() == noTime || !j.admits(e.ends[0], edit.from) {
		return
	}
	j.places[e.ends[0]] = edit.from
	if e.ends[0] == e.ends[1] || j.admits(e.ends[1], edit.event.node) {
		j.places[e.ends[1]] = edit.event.node
		j.events[edge] = edit.event
		j.place(j.parts[e.part].edges.without(edge), float64(edit.event.copies), next)
	}
	j.places[e.ends[0]] = Unplaced
	j.places[e.ends[1]] = Unplaced
}

// fromPlaces places the main part in every way that has some of its nodes where they are given.
func (j *join) fromPlaces(places []uint32, weight float64) {
	fits := true
	for node, place := range places {
		if place != Unplaced && fits {
			fits = j.admits(node, place)
			j.places[node] = place
		}
	}
	if fits {
		j.place(j.parts[mainPart].edges, weight, nil)
	}
	for node := range places {
		j.places[node] = Unplaced
	}
}

// bound works out what a pattern's gaps imply for every two edges, by Floyd and Warshall's method.
func (j *join) bound(gaps []plan.Gap) {
	for range j.edges {
		j.gaps = append(j.gaps, slices.Repeat([]moment{unbounded}, len(j.edges)))
	}
	tighten := func(from, to int, most moment) {
		if most.before(j.gaps[from][to]) {
			j.gaps[from][to] = most
		}
		j.impossible = j.impossible || from == to && most.before(moment{})
	}
	for _, gap := range gaps {
		j.timed |= 1<<gap.From | 1<<gap.To
		tighten(gap.From, gap.To, momentOf(gap.Most))
	}
	for via := 0; via < len(j.edges) && !j.impossible; via++ {
		for from := range j.edges {
			for to := range j.edges {
				if j.gaps[from][via] != unbounded && j.gaps[via][to] != unbounded {
					tighten(from, to, j.gaps[from][via].plus(j.gaps[via][to]))
				}
			}
		}
	}
}

// isTied reports whether an edge's time is within some distance of another's.
func (j *join) isTied(edge int) bool {
	for other := range j.edges {
		if other != edge && j.gaps[edge][other] != unbounded && j.gaps[other][edge] != unbounded {
			return true
		}
	}
	return false
}
