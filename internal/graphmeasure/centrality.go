package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

var (
	damping = Option{
		Name: "damping", Default: 0.85,
		Allows: func(d float64) bool { return d >= 0 && d <= 0.999 },
		Remedy: "damping lies between 0 and 0.999, such as 0.85",
	}
	samplingError = Option{
		Name:   "error",
		Allows: func(e float64) bool { return e > 0 && e < 1 },
		Remedy: "error lies between 0 and 1, such as 0.01; leave it out for exact values",
	}
)

func init() {
	define(Function{
		Name: "pagerank", Subject: plan.EachNode, Options: []Option{damping, iterations(0), weight, restart},
		Compute: pageRank,
	})
	define(Function{
		Name: "closeness", Subject: plan.EachNode, Options: []Option{weight},
		Compute: closeness,
	})
	define(Function{
		Name: "eigenvector", Subject: plan.EachNode, Options: []Option{weight},
		Compute: eigenvector,
	})
	define(Function{
		Name: "betweenness", Subject: plan.EachNode, Options: []Option{weight, samplingError},
		Compute: betweennessOfNodes,
	})
	define(Function{
		Name: "betweenness", Subject: plan.EachLink, Options: []Option{weight, samplingError},
		Compute: betweennessOfLinks,
	})
}

func pageRank(ctx context.Context, g *Graph, call Call) (Values, error) {
	return numbers(g.Built.PageRank(ctx, topology.PageRankOptions{
		Damping:    call.Number("damping"),
		Iterations: int(call.Number("iterations")),
		Weights:    call.Weights,
		Seeds:      call.Seeds,
	}))
}

func closeness(ctx context.Context, g *Graph, call Call) (Values, error) {
	lengths, unit := Lengths(call.Weights)
	values, err := g.Built.Closeness(ctx, lengths)
	for i := range values {
		values[i] *= unit
	}
	return numbers(values, err)
}

func eigenvector(ctx context.Context, g *Graph, call Call) (Values, error) {
	const mostIterations = 1000
	values, converged, err := g.Built.Eigenvector(ctx, call.Weights, mostIterations)
	g.NotConverged = g.NotConverged || !converged
	return numbers(values, err)
}

func betweennessOfNodes(ctx context.Context, g *Graph, call Call) (Values, error) {
	lengths, _ := Lengths(call.Weights)
	found, err := g.Built.Betweenness(ctx, lengths, call.Number("error"))
	return numbers(g.perUnorderedPair(found.Nodes...), err)
}

func betweennessOfLinks(ctx context.Context, g *Graph, call Call) (Values, error) {
	lengths, _ := Lengths(call.Weights)
	found, err := g.Built.Betweenness(ctx, lengths, call.Number("error"))
	if !g.Undirected {
		return numbers(found.Links, err)
	}
	// An undirected link is shown in one direction, which carries half of its paths.
	back := make(map[topology.Link]float64, len(found.Links)/2)
	for i, value := range found.Links {
		link := g.Links[i]
		if link.From > link.To {
			back[topology.Link{From: link.To, To: link.From}] = value
		}
	}
	for i := range found.Links {
		found.Links[i] += back[g.Links[i]]
	}
	return numbers(g.perUnorderedPair(found.Links...), err)
}
