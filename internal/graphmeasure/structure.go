package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
	define(Function{
		Name: "degree", Subject: plan.EachNode, Gives: Count,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.Degrees(), nil)
		},
	})
	define(Function{
		Name: "in_degree", Subject: plan.EachNode, Gives: Count,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.InDegrees(), nil)
		},
	})
	define(Function{
		Name: "out_degree", Subject: plan.EachNode, Gives: Count,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.OutDegrees(), nil)
		},
	})
	define(Function{
		Name: "triangles", Subject: plan.EachNode, Gives: Count,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.Triangles(ctx))
		},
	})
	define(Function{
		Name: "clustering", Subject: plan.EachNode,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.Clustering(ctx))
		},
	})
	define(Function{
		Name: "core_number", Subject: plan.EachNode, Gives: Count,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.CoreNumbers(ctx))
		},
	})
	define(Function{
		Name: "shared_neighbours", Subject: plan.EachLink, Gives: Count,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.SharedNeighbours(ctx))
		},
	})
	define(Function{
		Name: "order", Subject: plan.EachGraph, Gives: Count,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return single(float64(g.Nodes), nil)
		},
	})
	define(Function{
		Name: "size", Subject: plan.EachGraph, Gives: Count,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.perUnorderedPair(float64(len(g.Links))), nil)
		},
	})
	define(Function{
		Name: "density", Subject: plan.EachGraph,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			n := float64(g.Nodes)
			return single(float64(len(g.Links))/(n*(n-1)), nil)
		},
	})
}
