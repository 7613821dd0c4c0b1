package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

func init() {
	defineDegree("degree", adjacency.Either, (*topology.Graph).Degrees)
	defineDegree("in_degree", adjacency.In, (*topology.Graph).InDegrees)
	defineDegree("out_degree", adjacency.Out, (*topology.Graph).OutDegrees)
}

func defineDegree(name string, ways adjacency.Ways, count func(*topology.Graph) []int32) {
	define(Function{
		Name: name, Subject: plan.EachNode, Gives: Count,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(count(g.Built), nil)
		},
		Maintain: func(g *Live, _ plan.GraphMeasure) Maintainer { return degrees{g, ways} },
	})
}

// degrees has no state, since the graph counts each node's neighbours.
type degrees struct {
	*Live
	ways adjacency.Ways
}

func (degrees) Grow(int)                            {}
func (degrees) Settle(context.Context, Seeds) error { return nil }
func (d degrees) Value(node uint32) float64         { return float64(d.Links.Degree(node, d.ways)) }

func (d degrees) Link(change *Change) {
	if change.sign() != 0 {
		d.Touch(change.From)
		d.Touch(change.To)
	}
}
