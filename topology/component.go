package topology

import "sync/atomic"

// Components names each node's weakly connected component by its smallest node.
func (g *Graph) Components() []uint32 {
	parents := forest(everyNode(g.nodes))
	g.eachBlock(func(_ int, nodes block) {
		for node := nodes.first; node < nodes.end; node++ {
			root := uint32(node)
			for _, neighbour := range g.out.of(node) {
				root = parents.join(root, neighbour)
			}
		}
	})
	return parents.flatten()
}

// forest is a union-find structure that workers share without locks. A parent is never greater
// than its child, so each root is the smallest node of its tree in whatever order trees are joined.
type forest []uint32

func (f forest) root(node uint32) uint32 {
	for {
		parent := atomic.LoadUint32(&f[node])
		grandparent := atomic.LoadUint32(&f[parent])
		if parent == grandparent {
			return parent
		}
		// Any ancestor is a valid parent, so losing a race here is harmless.
		atomic.StoreUint32(&f[node], grandparent)
		node = grandparent
	}
}

// join unites two nodes' trees and returns their root.
func (f forest) join(a, b uint32) uint32 {
	for {
		a, b = f.root(a), f.root(b)
		low, high := min(a, b), max(a, b)
		if low == high || atomic.CompareAndSwapUint32(&f[high], high, low) {
			return low
		}
	}
}

// flatten points every node to its root, once all joins are over.
func (f forest) flatten() []uint32 {
	// A parent is smaller than its child, so it already points to its root.
	for node, parent := range f {
		f[node] = f[parent]
	}
	return f
}
