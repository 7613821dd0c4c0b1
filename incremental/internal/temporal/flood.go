package temporal

import (
	"slices"
	"sort"

	"github.com/graphcube/graphcube/internal/adjacency"
)

// label is one way to reach a node: by so many links, the last of them at a time, with a window left for the next.
type label struct {
	window
	arrival moment
	hops    int32
}

const labelBytes = 56

func (l *label) dominates(other *label) bool { return l.hops <= other.hops && l.covers(other.window) }

// flood is a breadth-first search in time. It keeps, for each node, the labels that no other dominates.
//
// It follows walks, which may pass a node twice. But the shortest walk to a node never does.
type flood struct {
	*work
	timing
	// labels has each node's, by the start of their windows. Reached lists the nodes that have been offered one.
	labels    [][]label
	isReached []bool
	reached   []uint32
	queue     []labelled
	// earlier, if not nil, returns the labels that a node has from before this flood.
	earlier func(node uint32) []label
}

type labelled struct {
	node uint32
	label
}

func (f *flood) grow(nodes int) {
	f.labels = adjacency.Extend(f.labels, nodes, nil)
	f.isReached = adjacency.Extend(f.isReached, nodes, false)
}

// from lets the flood go on from a node that gets no label.
func (f *flood) from(node uint32, w window, hops int32) {
	f.queue = append(f.queue, labelled{node, label{window: w, hops: hops}})
}

// spread carries the labels in the queue on until they have most hops, and never to the nodes to avoid.
// Those are the only nodes that can be in the queue without a label.
func (f *flood) spread(links *store, d direction, most int32, avoid []uint32) {
	for next := 0; next < len(f.queue); {
		from := f.queue[next]
		next++
		if from.hops >= most || f.isReached[from.node] && !f.holds(&from) {
			continue
		}
		events := links.at(d, from.node, from.window)
		if !f.spend(stepsPerLookup * len(events)) {
			break
		}
		for e := range events {
			if slices.Contains(avoid, events[e].node) {
				continue
			}
			t := events[e].time()
			l := label{f.after(from.window, t, d), t, from.hops + 1}
			if l.hops == most {
				// Nothing goes on from here, so any such label is as good as another.
				l.window = window{anyTime.last, anyTime.first}
			}
			f.offer(events[e].node, l)
		}
	}
	f.queue = f.queue[:0]
}

// startingAfter finds the first label whose window starts after t.
func startingAfter(labels []label, t moment) int {
	return sort.Search(len(labels), func(i int) bool { return t.before(labels[i].first) })
}

// holds is false of a label that another has come to dominate.
func (f *flood) holds(l *labelled) bool {
	labels := f.labels[l.node]
	for i := startingAfter(labels, l.first) - 1; i >= 0 && labels[i].first == l.first; i-- {
		if labels[i] == l.label {
			return true
		}
	}
	return false
}

func (f *flood) reach(node uint32) {
	if f.isReached[node] {
		return
	}
	if f.earlier != nil {
		f.labels[node] = f.earlier(node)
	}
	f.isReached[node] = true
	f.reached = append(f.reached, node)
}

func (f *flood) offer(node uint32, l label) {
	f.reach(node)
	labels := f.labels[node]
	at := startingAfter(labels, l.first)
	// No window is longer than twice the longest path.
	earliest := l.last.minus(f.longest).minus(f.longest)
	for i := at - 1; i >= 0 && !labels[i].first.before(earliest); i-- {
		f.steps--
		if labels[i].dominates(&l) {
			return
		}
	}
	for at > 0 && labels[at-1].first == l.first {
		at--
	}
	end := max(at, startingAfter(labels, l.last))
	kept := slices.DeleteFunc(labels[at:end], func(other label) bool { return l.dominates(&other) })
	labels = slices.Delete(labels, at+len(kept), end)
	f.labels[node] = slices.Insert(labels, at, l)
	f.queue = append(f.queue, labelled{node, l})
}

// leastHops is 0 without labels.
func leastHops(labels []label) (least int32) {
	for i := range labels {
		if i == 0 || labels[i].hops < least {
			least = labels[i].hops
		}
	}
	return least
}

// drain visits the nodes that have been reached, with their least hops, and forgets them.
func (f *flood) drain(visit func(node uint32, hops int32)) {
	for _, node := range f.reached {
		visit(node, leastHops(f.labels[node]))
		f.labels[node] = f.labels[node][:0]
		f.isReached[node] = false
	}
	f.reached = f.reached[:0]
}
