package topology

import "context"

// undirected lists each node's distinct neighbours in rising order, direction ignored.
func (g *Graph) undirected(ctx context.Context) (adjacency, error) {
	if g.symmetric {
		return g.out, ctx.Err()
	}
	both, err := g.unite(ctx, weighted{adjacency: g.in}, weighted{adjacency: g.out}, false)
	return both.adjacency, err
}

// undirectedWeighted also gives each pair of neighbours the sum of its links' weights.
func (g *Graph) undirectedWeighted(ctx context.Context, weights []float64) (weighted, error) {
	if weights == nil {
		return g.unite(ctx, weighted{adjacency: g.in}, weighted{adjacency: g.out}, true)
	}
	return g.unite(ctx, g.incoming(weights), g.outgoing(weights), true)
}

func (g *Graph) unite(ctx context.Context, in, out weighted, weigh bool) (weighted, error) {
	workers := workersFor(g.size())
	both := weighted{adjacency: adjacency{starts: make([]uint32, g.nodes+1)}}
	err := spread(ctx, workers, len(g.blocks), func(_, index int) {
		for node := g.blocks[index].first; node < g.blocks[index].end; node++ {
			both.starts[node+1] = uint32(in.length(node) + out.length(node) - countShared(in.of(node), out.of(node)))
		}
	})
	if err != nil {
		return both, err
	}
	accumulate(both.starts)
	both.neighbours = make([]uint32, both.starts[g.nodes])
	if weigh {
		both.weights = make([]float64, len(both.neighbours))
	}
	return both, spread(ctx, workers, len(g.blocks), func(_, index int) {
		for node := g.blocks[index].first; node < g.blocks[index].end; node++ {
			both.merge(node, &in, &out)
		}
	})
}

func (w *weighted) merge(node int, in, out *weighted) {
	i, j := int(in.starts[node]), int(out.starts[node])
	a := in.neighbours[:in.starts[node+1]]
	b := out.neighbours[:out.starts[node+1]]
	for at := w.starts[node]; at < w.starts[node+1]; at++ {
		x, y := entryOrEnd(a, i), entryOrEnd(b, j)
		fromIn, fromOut := oneIf(x <= y), oneIf(y <= x)
		w.neighbours[at] = min(x, y)
		switch {
		case in.weights != nil:
			if x <= y {
				w.weights[at] = in.weights[i]
			}
			if y <= x {
				w.weights[at] += out.weights[j]
			}
		case w.weights != nil:
			w.weights[at] = float64(fromIn + fromOut)
		}
		i, j = i+fromIn, j+fromOut
	}
}

// noNode is greater than every node.
const noNode = ^uint32(0)

func entryOrEnd(list []uint32, at int) uint32 {
	if at < len(list) {
		return list[at]
	}
	return noNode
}

// accumulate turns lengths into running totals.
func accumulate(lengths []uint32) {
	var total uint32
	for at, length := range lengths {
		total += length
		lengths[at] = total
	}
}
