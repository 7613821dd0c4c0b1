package topology

import (
	"context"
	"slices"
)

// StrongComponents names each node's strongly connected component by its smallest node.
func (g *Graph) StrongComponents(ctx context.Context) ([]uint32, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if g.symmetric {
		return g.Components(), nil
	}
	// This is Tarjan's search, with its calls on a stack of our own.
	type call struct{ node, next, number, openBefore uint32 }
	var calls []call
	var open []uint32
	var visited uint32
	// low is 0 before a node's visit, then the lowest number it is known to reach, and noNode once it is named.
	low, names := make([]uint32, g.nodes), make([]uint32, g.nodes)
	enter := func(node uint32) {
		visited++
		low[node] = visited
		calls = append(calls, call{node, g.out.starts[node], visited, uint32(len(open))})
		open = append(open, node)
	}
	for root, steps := 0, 0; root < g.nodes; root++ {
		if low[root] == 0 {
			enter(uint32(root))
		}
		for ; len(calls) > 0; steps++ {
			if steps%checkEvery == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			top := &calls[len(calls)-1]
			end := g.out.starts[top.node+1]
			// A link that the search went down is read again on return, which passes the child's low up.
			for ; top.next < end && low[g.out.neighbours[top.next]] != 0; top.next++ {
				low[top.node] = min(low[top.node], low[g.out.neighbours[top.next]])
			}
			if top.next < end {
				enter(g.out.neighbours[top.next])
				continue
			}
			if low[top.node] == top.number {
				members := open[top.openBefore:]
				name := slices.Min(members)
				for _, member := range members {
					names[member], low[member] = name, noNode
				}
				open = open[:top.openBefore]
			}
			calls = calls[:len(calls)-1]
		}
	}
	return names, nil
}
