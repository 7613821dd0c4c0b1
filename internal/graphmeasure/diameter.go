package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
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
