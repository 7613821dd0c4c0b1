// Package pqueue is the priority queue of the searches for shortest paths.
package pqueue

import (
	"math"
	"math/bits"
)

// Entry is a node, with the best path to it that was known at the time.
type Entry struct {
	Distance float64
	Steps    int32
	Node     uint32
}

// before is 1 if q comes first by distance, steps and node, and else 0. Distances are never
// negative, so their bits sort as they do, and one long subtraction compares with no branch.
func (q Entry) before(other Entry) int {
	_, borrow := bits.Sub64(uint64(q.Steps)<<32|uint64(q.Node), uint64(other.Steps)<<32|uint64(other.Node), 0)
	_, borrow = bits.Sub64(math.Float64bits(q.Distance), math.Float64bits(other.Distance), borrow)
	return int(borrow)
}

// Queue is a binary heap. That of container/heap would allocate for each entry.
type Queue []Entry

// Push adds an entry.
func (q *Queue) Push(entry Entry) {
	*q = append(*q, entry)
	q.raise(len(*q)-1, entry)
}

// Pop removes the first entry. There must be one.
func (q *Queue) Pop() Entry {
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
func (q *Queue) raise(hole int, entry Entry) {
	heap := *q
	for hole > 0 && entry.before(heap[(hole-1)/2]) == 1 {
		heap[hole] = heap[(hole-1)/2]
		hole = (hole - 1) / 2
	}
	heap[hole] = entry
}
