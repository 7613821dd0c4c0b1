package topology

import (
	"context"
	"math/bits"
)

// Closeness follows outgoing links, with weights as lengths. For a node that reaches r others it is
// r over the sum of their distances, times r/(n-1), after Wasserman and Faust. It is 0 if that sum is.
func (g *Graph) Closeness(ctx context.Context, weights []float64) ([]float64, error) {
	if err := g.checkWeights(weights); err != nil {
		return nil, err
	}
	closeness := make([]float64, g.nodes)
	record := func(node int, reached, distance float64) {
		if distance > 0 {
			closeness[node] = reached / distance * (reached / float64(g.nodes-1))
		}
	}
	var err error
	if weights == nil {
		err = g.sumHops(ctx, record)
	} else {
		err = g.sumDistances(ctx, weights, record)
	}
	if err != nil {
		return nil, err
	}
	return closeness, nil
}

// sumHops searches against the links, so that one popcount gives all that a node reaches in a step.
func (g *Graph) sumHops(ctx context.Context, record func(node int, reached, distance float64)) error {
	type sum struct{ reached, hops int64 }
	ends := everyNode(g.nodes)
	count := chunks(g.nodes, waveWidth)
	waves := perWorker(g.workersForPasses(count), func() *wave { return newWave(&g.in, &g.out) })
	sums := perWorker(len(waves), func() []sum { return make([]sum, g.nodes) })
	err := spread(ctx, len(waves), count, func(worker, task int) {
		w, own := waves[worker], sums[worker]
		w.run(ctx, chunk(ends, waveWidth, task), g.targets(nil), func(hops int32) {
			for _, node := range w.front {
				reached := int64(bits.OnesCount64(w.fresh[node]))
				own[node].reached += reached
				own[node].hops += reached * int64(hops)
			}
		})
	})
	for node := range g.nodes {
		var total sum
		for _, part := range sums {
			total = sum{total.reached + part[node].reached, total.hops + part[node].hops}
		}
		record(node, float64(total.reached), float64(total.hops))
	}
	return err
}

func (g *Graph) sumDistances(
	ctx context.Context, weights []float64, record func(node int, reached, distance float64),
) error {
	out := g.outgoing(weights)
	searches := perWorker(g.workersForPasses(g.nodes), func() *search { return newSearch(out) })
	return spread(ctx, len(searches), g.nodes, func(worker, source int) {
		s := searches[worker]
		s.run(ctx, uint32(source))
		var distance float64
		for _, node := range s.settled {
			distance += s.distances[node]
		}
		record(source, float64(len(s.settled)-1), distance)
	})
}
