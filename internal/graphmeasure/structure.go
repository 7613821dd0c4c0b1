package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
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
		Name: "order", Subject: plan.EachGraph, Gives: Count, ReadsOnlyCounts: true,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return single(float64(g.Nodes), nil)
		},
	})
	define(Function{
		Name: "size", Subject: plan.EachGraph, Gives: Count, ReadsOnlyCounts: true,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.perUnorderedPair(float64(g.Size)), nil)
		},
	})
	define(Function{
		Name: "density", Subject: plan.EachGraph, ReadsOnlyCounts: true,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			n := float64(g.Nodes)
			return single(float64(g.Size)/(n*(n-1)), nil)
		},
	})
}
