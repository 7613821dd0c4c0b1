package topology

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// eigenvectorTolerance is the Euclidean length of a step that counts as none.
const eigenvectorTolerance = 1e-11

// Eigenvector gives each node's eigenvector centrality from its incoming links, as a vector of
// Euclidean length 1. It multiplies equal values by A+I, where A holds the weights over the heaviest,
// until they stand still or maxIterations is reached. A graph without cycles seldom converges.
func (g *Graph) Eigenvector(
	ctx context.Context, weights []float64, maxIterations int,
) (values []float64, converged bool, err error) {
	if err := g.checkWeights(weights); err != nil {
		return nil, false, err
	}
	if maxIterations < 1 {
		return nil, false, fmt.Errorf("%d iterations cannot be run; give 1 or more", maxIterations)
	}
	in := g.incoming(relativeWeights(weights))
	values = slices.Repeat([]float64{1 / math.Sqrt(float64(g.nodes))}, g.nodes)
	next := make([]float64, g.nodes)
	squares := make([]float64, len(g.blocks))
	multiply := func(index int, nodes block) {
		var sum float64
		for node := nodes.first; node < nodes.end; node++ {
			next[node] = values[node] + in.dot(node, values)
			sum += float64(next[node] * next[node])
		}
		squares[index] = sum
	}
	var length float64
	normalise := func(index int, nodes block) {
		var sum float64
		for node := nodes.first; node < nodes.end; node++ {
			value := next[node] / length
			change := value - values[node]
			values[node] = value
			sum += float64(change * change)
		}
		squares[index] = sum
	}
	for iteration := 0; iteration < maxIterations && !converged; iteration++ {
		if err := ctx.Err(); err != nil {
			return nil, false, err
		}
		g.eachBlock(multiply)
		length = math.Sqrt(sumOf(squares))
		g.eachBlock(normalise)
		converged = math.Sqrt(sumOf(squares)) <= eigenvectorTolerance
	}
	return values, converged, nil
}
