package topology

import (
	"context"
	"math/bits"
)

const (
	// waveWidth is the number of sources that one wave searches from: a bit of a word for each.
	waveWidth = 64
	// pushCost is how many links can be pulled in the time that one is pushed.
	pushCost = 4
)

// wave is a breadth-first search from many sources at once. Each step either pushes from the
// front along its links, or lets the nodes still unreached pull from theirs, whichever is less work.
type wave struct {
	forward, backward *adjacency
	// seen holds the sources that have reached each node, and fresh those that did so in the last step.
	seen, fresh, nextFresh []uint64
	// front lists the nodes with a fresh source, and touched all that were reached.
	front, nextFront, touched []uint32
}

func newWave(forward, backward *adjacency) *wave {
	n := len(forward.starts) - 1
	words := make([]uint64, 3*n)
	lists := make([]uint32, 3*(n+1))
	return &wave{
		forward: forward, backward: backward,
		seen: words[:n], fresh: words[n : 2*n], nextFresh: words[2*n:],
		front: lists[: 0 : n+1], nextFront: lists[n+1 : n+1 : 2*(n+1)], touched: lists[2*(n+1) : 2*(n+1)],
	}
}

// run searches from distinct sources, of which the first has the lowest bit. After each step it calls
// arrive, which may read front and fresh. It ends once every source has reached every target, or the context ends.
func (w *wave) run(ctx context.Context, sources []uint32, targets targetSet, arrive func(hops int32)) {
	w.reset()
	for bit, source := range sources {
		w.fresh[source] = 1 << bit
	}
	w.front = append(w.front, sources...)
	all := ^uint64(0) >> (waveWidth - len(sources))
	missing := int64(len(sources)) * int64(targets.count)
	pullWork := int64(len(w.seen) + len(w.backward.neighbours))
	for hops := int32(0); len(w.front) > 0 && ctx.Err() == nil; hops++ {
		var pushWork int64
		var moving uint64
		for _, node := range w.front {
			seen, fresh := w.seen[node], w.fresh[node]
			if seen == 0 {
				w.touched = append(w.touched, node)
			}
			w.seen[node] = seen | fresh
			if seen|fresh == all {
				pullWork -= int64(w.backward.length(int(node)))
			}
			if targets.has(node) {
				missing -= int64(bits.OnesCount64(fresh))
			}
			pushWork += pushCost * int64(w.forward.length(int(node)))
			moving |= fresh
		}
		if hops > 0 {
			arrive(hops)
		}
		if missing == 0 {
			return
		}
		var found int
		if pushWork <= pullWork {
			found = w.push()
		} else {
			found = w.pull(moving)
		}
		w.clearFront()
		w.front, w.nextFront = w.nextFront[:found], w.front
		w.fresh, w.nextFresh = w.nextFresh, w.fresh
	}
}

func (w *wave) reset() {
	w.clearFront()
	for _, node := range w.touched {
		w.seen[node] = 0
	}
	w.touched = w.touched[:0]
}

func (w *wave) clearFront() {
	for _, node := range w.front {
		w.fresh[node] = 0
	}
	w.front = w.front[:0]
}

func (w *wave) push() (found int) {
	seen := w.seen
	next := w.nextFresh
	front := w.nextFront[:cap(w.nextFront)]
	for _, node := range w.front {
		fresh := w.fresh[node]
		for _, neighbour := range w.forward.of(int(node)) {
			arriving := fresh &^ seen[neighbour]
			if arriving != 0 {
				front[found] = neighbour
				found += oneIf(next[neighbour] == 0)
				next[neighbour] |= arriving
			}
		}
	}
	return found
}

func (w *wave) pull(moving uint64) (found int) {
	fresh := w.fresh
	front := w.nextFront[:cap(w.nextFront)]
	for node, seen := range w.seen {
		wanted := moving &^ seen
		if wanted == 0 {
			continue
		}
		lacking := wanted
		for _, neighbour := range w.backward.of(node) {
			lacking &^= fresh[neighbour]
			if lacking == 0 {
				break
			}
		}
		w.nextFresh[node] = wanted &^ lacking
		front[found] = uint32(node)
		found += oneIf(lacking != wanted)
	}
	return found
}

// targetSet is the nodes that a search is after. With nil marks it is all of them.
type targetSet struct {
	marks []bool
	count int
}

func (g *Graph) targets(marks []bool) targetSet {
	if marks == nil {
		return targetSet{count: g.nodes}
	}
	set := targetSet{marks: marks}
	for _, marked := range marks {
		set.count += oneIf(marked)
	}
	return set
}

func (t targetSet) has(node uint32) bool { return t.marks == nil || t.marks[node] }
