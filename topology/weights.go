package topology

import (
	"fmt"
	"math"
)

// weighted is an adjacency with a weight for each entry, or with none if all weigh the same.
type weighted struct {
	adjacency
	weights []float64
}

func (w *weighted) weightsOf(node int) []float64 { return w.weights[w.starts[node]:w.starts[node+1]] }

func (g *Graph) checkWeights(weights []float64) error {
	if weights != nil && len(weights) != len(g.in.links) {
		return fmt.Errorf("%d weights were given for %d links", len(weights), len(g.in.links))
	}
	return nil
}

// incoming returns the in-lists of the links that the weights leave in.
func (g *Graph) incoming(weights []float64) weighted {
	return withWeights(g.keptLinks(weights), weights)
}

// outgoing returns the out-lists of the links that the weights leave in, with the links' places.
func (g *Graph) outgoing(weights []float64) weighted {
	in := g.keptLinks(weights)
	return withWeights(in.reversed(make([]uint32, len(in.links)), make([]uint32, len(in.links))), weights)
}

func (g *Graph) keptLinks(weights []float64) adjacency {
	count := 0
	for _, weight := range weights {
		count += oneIf(weight >= 0)
	}
	if count == len(weights) {
		return g.in
	}
	kept := adjacency{make([]uint32, g.nodes+1), make([]uint32, 0, count), make([]uint32, 0, count)}
	for node := range g.nodes {
		for at := g.in.starts[node]; at < g.in.starts[node+1]; at++ {
			link := g.in.links[at]
			if weights[link] >= 0 {
				kept.neighbours = append(kept.neighbours, g.in.neighbours[at])
				kept.links = append(kept.links, link)
			}
		}
		kept.starts[node+1] = uint32(len(kept.links))
	}
	return kept
}

func withWeights(lists adjacency, weights []float64) weighted {
	if weights == nil {
		return weighted{adjacency: lists}
	}
	ordered := make([]float64, len(lists.links))
	for at, link := range lists.links {
		ordered[at] = weights[link]
	}
	return weighted{lists, ordered}
}

// relativeWeights divides the weights by the heaviest, so that no sum overflows,
// and leaves out the links that weigh nothing.
func relativeWeights(weights []float64) []float64 {
	if weights == nil {
		return nil
	}
	var heaviest float64
	for _, weight := range weights {
		if weight > heaviest {
			heaviest = min(weight, math.MaxFloat64)
		}
	}
	relative := make([]float64, len(weights))
	for link, weight := range weights {
		relative[link] = math.NaN()
		share := min(weight, math.MaxFloat64) / heaviest
		if share > 0 {
			relative[link] = share
		}
	}
	return relative
}

// dot adds up the values of a node's neighbours, each times its link's weight.
func (w *weighted) dot(node int, values []float64) (sum float64) {
	neighbours := w.of(node)
	if w.weights == nil {
		for _, neighbour := range neighbours {
			sum += values[neighbour]
		}
		return sum
	}
	weights := w.weightsOf(node)[:len(neighbours)]
	for i, neighbour := range neighbours {
		sum += float64(values[neighbour] * weights[i])
	}
	return sum
}

func sumOf(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum
}
