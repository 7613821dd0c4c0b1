package topology

import (
	"context"
	"fmt"
	"slices"
)

// LabelPropagation labels each node with itself, then in each iteration with the commonest label
// that its neighbours had before. A mutual neighbour counts twice, and the smallest label breaks ties.
func (g *Graph) LabelPropagation(ctx context.Context, iterations int) ([]uint32, error) {
	if iterations < 0 {
		return nil, fmt.Errorf("%d iterations cannot be run; give 0 or more", iterations)
	}
	labels, next := everyNode(g.nodes), make([]uint32, g.nodes)
	votes := perWorker(workersFor(g.size()), func() tally[int32] { return newTally[int32](g.nodes) })
	for range iterations {
		err := spread(ctx, len(votes), len(g.blocks), func(worker, index int) {
			for node := g.blocks[index].first; node < g.blocks[index].end; node++ {
				next[node] = g.commonestLabel(node, labels, &votes[worker])
			}
		})
		if err != nil {
			return nil, err
		}
		if slices.Equal(labels, next) {
			break
		}
		labels, next = next, labels
	}
	return labels, nil
}

func (g *Graph) commonestLabel(node int, labels []uint32, votes *tally[int32]) uint32 {
	met := 0
	for _, neighbour := range g.in.of(node) {
		met = votes.add(met, labels[neighbour], 1)
	}
	if !g.symmetric {
		for _, neighbour := range g.out.of(node) {
			met = votes.add(met, labels[neighbour], 1)
		}
	}
	// The votes go above the inverted label, so the greatest number wins.
	best := uint64(^labels[node])
	for _, label := range votes.met[:met] {
		best = max(best, uint64(votes.take(label))<<32|uint64(^label))
	}
	return ^uint32(best)
}
