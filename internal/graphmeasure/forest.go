package graphmeasure

import (
	"math"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/pqueue"
)

const noNode = math.MaxUint32

// forest says over which link each node has its value. Losing any other link costs nothing, and losing that one
// concerns only the nodes below it. No child is less deep than its parent.
type forest struct {
	links   *adjacency.Graph
	parents []uint32
	// depths is NaN for a node that is in no tree.
	depths  []float64
	orphans pqueue.Queue
}

func (f *forest) grow(nodes int, depth float64) {
	f.parents = adjacency.Extend(f.parents, nodes, noNode)
	f.depths = adjacency.Extend(f.depths, nodes, depth)
}

func (f *forest) attach(child, parent uint32, depth float64) {
	f.parents[child] = parent
	f.depths[child] = depth
}

// cut notes that a link is of no more use, if it is one of the forest's.
func (f *forest) cut(parent, child uint32) {
	if f.parents[child] == parent {
		f.orphan(child)
	}
}

func (f *forest) orphan(node uint32) {
	f.parents[node] = noNode
	f.orphans.Push(pqueue.Entry{Distance: f.depths[node], Node: node})
}

// detach finds each orphan another parent that is less deep and suits it. Those without one leave their trees, and
// orphan their children. It returns all that have left. Going by depth, it never picks a parent that will leave.
func (f *forest) detach(suits func(parent, child uint32) bool) (detached []uint32) {
	for len(f.orphans) > 0 {
		node := f.orphans.Pop().Node
		if f.adopt(node, suits) {
			continue
		}
		f.depths[node] = math.NaN()
		detached = append(detached, node)
		for neighbour := range f.links.Neighbours(node) {
			f.cut(node, neighbour)
		}
	}
	f.orphans = nil
	return detached
}

func (f *forest) adopt(node uint32, suits func(parent, child uint32) bool) bool {
	for neighbour := range f.links.Neighbours(node) {
		if f.depths[neighbour] < f.depths[node] && suits(neighbour, node) {
			f.parents[node] = neighbour
			return true
		}
	}
	return false
}
