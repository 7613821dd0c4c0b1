package graph

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// numbering gives the nodes of a live graph their numbers, and uses those of forgotten nodes again.
type numbering struct {
	namedNodes
	// A node of up to two symbols is in narrow, and any other in wide.
	narrow map[uint64]uint32
	wide   map[string]uint32
	free   []uint32
	packed []byte
}

func newNumbering(named namedNodes) numbering {
	return numbering{namedNodes: named, narrow: map[uint64]uint32{}, wide: map[string]uint32{}}
}

func narrowKey(node []graphoid.Symbol) uint64 { return uint64(node[0])<<32 | uint64(node[len(node)-1]) }

// span is one more than the greatest number.
func (n *numbering) span() int { return len(n.nodes) / n.width() }

func (n *numbering) isEmpty() bool { return len(n.free) == n.span() }

func (n *numbering) find(node []graphoid.Symbol) (number uint32, found bool) {
	if len(node) <= 2 {
		number, found = n.narrow[narrowKey(node)]
		return number, found
	}
	n.packed = batch.AppendSet(n.packed[:0], node)
	number, found = n.wide[string(n.packed)]
	return number, found
}

func (n *numbering) findOrAdd(node []graphoid.Symbol) uint32 {
	number, found := n.find(node)
	if found {
		return number
	}
	if last := len(n.free) - 1; last >= 0 {
		number = n.free[last]
		n.free = n.free[:last]
		copy(n.node(number), node)
	} else {
		number = uint32(n.span())
		n.nodes = append(n.nodes, node...)
	}
	if len(node) <= 2 {
		n.narrow[narrowKey(node)] = number
	} else {
		n.wide[string(n.packed)] = number
	}
	return number
}

func (n *numbering) forget(number uint32) {
	node := n.node(number)
	if len(node) <= 2 {
		delete(n.narrow, narrowKey(node))
	} else {
		delete(n.wide, string(batch.AppendSet(nil, node)))
	}
	n.free = append(n.free, number)
}
