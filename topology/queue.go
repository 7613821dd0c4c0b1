package topology

import (
	"math"
	"math/bits"
)

// queued is a node, with the best path to it that was known at the time.
type queued struct {
	distance float64
	steps    int32
	node     uint32
}

// before is 1 if q comes first by distance, steps and node, and else 0. Distances are never
// negative, so their bits sort as they do, and one long subtraction compares with no branch.
func (q queued) before(other queued) int {
	_, borrow := bits.Sub64(uint64(q.steps)<<32|uint64(q.node), uint64(other.steps)<<32|uint64(other.node), 0)
	_, borrow = bits.Sub64(math.Float64bits(q.distance), math.Float64bits(other.distance), borrow)
	return int(borrow)
}

// queue is a binary heap. That of container/heap would allocate for each entry.
type queue []queued

func (q *queue) push(entry queued) {
	*q = append(*q, entry)
	q.raise(len(*q)-1, entry)
}

func (q *queue) pop() queued {
	heap := *q
	first := heap[0]
	last := len(heap) - 1
	// The last entry most likely belongs near the bottom, so the hole goes all the way down first.
	hole := 0
	for child := 1; child < last; child = 2*hole + 1 {
		child += heap[child+1].before(heap[child])
		heap[hole] = heap[child]
		hole = child
	}
	if hole != last {
		q.raise(hole, heap[last])
	}
	*q = heap[:last]
	return first
}

// raise puts an entry into a hole, or as far above it as it belongs.
func (q *queue) raise(hole int, entry queued) {
	heap := *q
	for hole > 0 && entry.before(heap[(hole-1)/2]) == 1 {
		heap[hole] = heap[(hole-1)/2]
		hole = (hole - 1) / 2
	}
	heap[hole] = entry
}
