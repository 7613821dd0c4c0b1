package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
	define(Function{
		Name: "strong_component", Subject: plan.EachNode, Gives: Node,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return nodes(g.Built.StrongComponents(ctx))
		},
	})
	define(Function{
		Name: "label_propagation", Subject: plan.EachNode, Gives: Node, Options: []Option{iterations(10)},
		Compute: func(ctx context.Context, g *Graph, call Call) (Values, error) {
			return nodes(g.Built.LabelPropagation(ctx, int(call.Number("iterations"))))
		},
	})
	define(Function{
		Name: "louvain", Subject: plan.EachNode, Gives: Node, Options: []Option{weight},
		Compute: func(ctx context.Context, g *Graph, call Call) (Values, error) {
			return nodes(g.Built.Louvain(ctx, call.Weights))
		},
	})
	define(Function{
		Name: "modularity", Subject: plan.EachGraph, Options: []Option{weight},
		Compute: func(ctx context.Context, g *Graph, call Call) (Values, error) {
			communities, err := g.Built.Louvain(ctx, call.Weights)
			if err != nil {
				return Values{}, err
			}
			return single(g.Built.Modularity(communities, call.Weights))
		},
	})
}
