package graphmeasure

import (
	"context"
	"math"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

func init() {
	define(Function{
		Name: "hops", Subject: plan.EachNode, Gives: Count, Options: []Option{start},
		Compute: fromStart,
	})
	define(Function{
		Name: "distance", Subject: plan.EachNode, Options: []Option{start, weight},
		Compute: fromStart,
	})
	define(Function{
		Name: "diameter", Subject: plan.EachGraph, Gives: Count,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			paths, err := g.pathLengths(ctx)
			return single(float64(paths.longest), err)
		},
	})
	define(Function{
		Name: "mean_path_length", Subject: plan.EachGraph,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			paths, err := g.pathLengths(ctx)
			return single(paths.mean, err)
		},
	})
}

func fromStart(ctx context.Context, g *Graph, call Call) (Values, error) {
	values := slices.Repeat([]float64{math.NaN()}, g.Nodes)
	from, found := g.Find(call.From)
	if !found {
		g.LacksStart = true
		return Values{Numbers: values}, nil
	}
	g.HasStart = true
	lengths, unit := Lengths(call.Weights)
	if lengths != nil {
		distances, err := g.Built.Distances(ctx, from, lengths)
		for i := range distances {
			distances[i] /= unit
		}
		return numbers(distances, err)
	}
	hops, err := g.Built.Hops(ctx, from)
	for node, count := range hops {
		if count != topology.Unreachable {
			values[node] = float64(count)
		}
	}
	return Values{Numbers: values}, err
}

type pathLengths struct {
	longest int32
	mean    float64
}

// pathLengths searches once, however many measures ask.
func (g *Graph) pathLengths(ctx context.Context) (paths *pathLengths, err error) {
	if g.paths == nil {
		g.paths = &pathLengths{}
		g.paths.longest, g.paths.mean, err = g.Built.PathLengths(ctx)
	}
	return g.paths, err
}
