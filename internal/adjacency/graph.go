package adjacency

import (
	"iter"
	"math/bits"
	"unsafe"
)

// MaxNodes bounds the numbers of nodes.
const MaxNodes = 1 << (32 - waysBits)

// Ways are the directions in which a node is linked with a neighbour.
type Ways uint8

// A node links Out to a neighbour, and the neighbour links In to it.
const (
	Out Ways = 1 << iota
	In
	Either = Out | In
)

// Count returns the number of links.
func (w Ways) Count() int { return bits.OnesCount8(uint8(w)) }

// Reversed returns the directions as the neighbour sees them.
func (w Ways) Reversed() Ways { return w>>1 | w&Out<<1 }

// Graph is a directed graph without loops or parallel links. Each link has the same number of weights.
type Graph struct {
	lists []list
	// weights is parallel to the slots of each list, for the links that go out. It is nil without weights.
	weights      [][]float64
	stride       int
	links, slots int
}

// New returns a graph without nodes whose links have so many weights.
func New(weights int) *Graph { return &Graph{stride: weights} }

// Grow makes sure that the graph has the nodes 0 to nodes-1.
func (g *Graph) Grow(nodes int) {
	g.lists = Extend(g.lists, nodes, list{})
	if g.stride > 0 {
		g.weights = Extend(g.weights, nodes, nil)
	}
}

// Extend lengthens a slice that has an item for each node.
func Extend[T any](items []T, nodes int, blank T) []T {
	for len(items) < nodes {
		items = append(items, blank)
	}
	return items
}

// Nodes returns the number of nodes, linked or not.
func (g *Graph) Nodes() int { return len(g.lists) }

// Links returns the number of links.
func (g *Graph) Links() int { return g.links }

// Bytes is the memory that the graph holds.
func (g *Graph) Bytes() int {
	headers := cap(g.lists)*int(unsafe.Sizeof(list{})) + cap(g.weights)*int(unsafe.Sizeof(g.weights))
	return headers + g.slots*(4+8*g.stride)
}

// Degree counts the neighbours that a node is linked with in one direction, or in [Either].
func (g *Graph) Degree(node uint32, ways Ways) int {
	l := &g.lists[node]
	switch ways {
	case Out:
		return int(l.out)
	case In:
		return int(l.in)
	}
	return int(l.count)
}

// Ways returns how a node is linked with another, which is 0 if it is not.
func (g *Graph) Ways(node, other uint32) Ways { return g.lists[node].ways(other) }

// Weights returns those of a link that the graph has. They are valid until it changes.
func (g *Graph) Weights(from, to uint32) []float64 {
	if g.stride == 0 {
		return nil
	}
	return g.weights[from][g.lists[from].find(to)*g.stride:][:g.stride]
}

// Neighbours yields each neighbour of a node once. The graph must not change meanwhile.
func (g *Graph) Neighbours(node uint32) iter.Seq2[uint32, Ways] {
	return func(yield func(uint32, Ways) bool) {
		for _, slot := range g.lists[node].slots {
			if slot != 0 && !yield(slot>>waysBits, Ways(slot&waysMask)) {
				return
			}
		}
	}
}

// Put adds a link between two different nodes, or gives it new weights. It returns how they were linked before.
func (g *Graph) Put(from, to uint32, weights []float64) Ways {
	before := g.mark(from, to, Out)
	if before&Out == 0 {
		g.mark(to, from, In)
		g.lists[from].out++
		g.lists[to].in++
		g.links++
	}
	copy(g.Weights(from, to), weights)
	return before
}

// Remove takes a link away, if it is there. It returns how its ends were linked before.
func (g *Graph) Remove(from, to uint32) Ways {
	before := g.Ways(from, to)
	if before&Out != 0 {
		g.unmark(from, to, Out)
		g.unmark(to, from, In)
		g.lists[from].out--
		g.lists[to].in--
		g.links--
	}
	return before
}

func (g *Graph) mark(node, neighbour uint32, way Ways) Ways {
	l := &g.lists[node]
	g.fit(node, l.count+1)
	slot := &l.slots[l.find(neighbour)]
	before := Ways(*slot & waysMask)
	if before == 0 {
		l.count++
	}
	*slot |= neighbour<<waysBits | uint32(way)
	return before
}

func (g *Graph) unmark(node, neighbour uint32, way Ways) {
	l := &g.lists[node]
	at := l.find(neighbour)
	l.slots[at] &^= uint32(way)
	if l.slots[at]&waysMask == 0 {
		l.free(at, g.weightsOf(node), g.stride)
		l.count--
		g.fit(node, l.count)
	}
}

func (g *Graph) fit(node, count uint32) {
	l := &g.lists[node]
	slots := l.fitting(count)
	if slots == len(l.slots) {
		return
	}
	g.slots += slots - len(l.slots)
	weights := l.resize(slots, g.weightsOf(node), g.stride)
	if g.stride > 0 {
		g.weights[node] = weights
	}
}

func (g *Graph) weightsOf(node uint32) []float64 {
	if g.stride == 0 {
		return nil
	}
	return g.weights[node]
}
