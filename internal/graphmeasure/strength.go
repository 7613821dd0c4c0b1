package graphmeasure

import (
	"context"
	"math"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
	defineStrength("strength", adjacency.Either)
	defineStrength("in_strength", adjacency.In)
	defineStrength("out_strength", adjacency.Out)
}

func defineStrength(name string, ways adjacency.Ways) {
	define(Function{
		Name: name, Subject: plan.EachNode, Options: []Option{weight},
		Compute: func(_ context.Context, g *Graph, call Call) (Values, error) {
			return newStrengths(ways, g.Undirected).of(g, call.Weights), nil
		},
		Maintain: func(g *Live, measure plan.GraphMeasure) Maintainer {
			return &liveStrengths{newStrengths(ways, g.Undirected), g.Touch, measure.Weight}
		},
	})
}

// strengths adds weights up as decimals, so that their order does not matter and a retraction leaves no residue.
type strengths struct {
	ways   adjacency.Ways
	totals []graphoid.Number
}

func newStrengths(ways adjacency.Ways, undirected bool) *strengths {
	if undirected {
		// The link that comes in is the same one.
		ways = adjacency.Out
	}
	return &strengths{ways: ways}
}

func (s *strengths) Grow(nodes int) { s.totals = adjacency.Extend(s.totals, nodes, graphoid.Int(0)) }

func (s *strengths) Value(node uint32) float64 { return s.totals[node].Float() }

func (s *strengths) add(from, to uint32, weight float64) {
	exact := Exact(max(-math.MaxFloat64, min(weight, math.MaxFloat64)))
	if s.ways&adjacency.Out != 0 {
		s.totals[from] = s.totals[from].Add(exact)
	}
	if s.ways&adjacency.In != 0 {
		s.totals[to] = s.totals[to].Add(exact)
	}
}

func (s *strengths) of(g *Graph, weights []float64) Values {
	s.Grow(g.Nodes)
	for i, link := range g.Links {
		if weights == nil {
			s.add(link.From, link.To, 1)
		} else if weights[i] > 0 {
			s.add(link.From, link.To, weights[i])
		}
	}
	values := make([]float64, g.Nodes)
	for node := range values {
		values[node] = s.Value(uint32(node))
	}
	return Values{Numbers: values}
}

type liveStrengths struct {
	*strengths
	touch  func(node uint32)
	weight int
}

func (*liveStrengths) Settle(context.Context, Seeds) error { return nil }

func (s *liveStrengths) Link(change *Change) {
	before, after := change.weights(s.weight)
	if before == after {
		return
	}
	if before > 0 {
		s.add(change.From, change.To, -before)
	}
	if after > 0 {
		s.add(change.From, change.To, after)
	}
	s.touch(change.From)
	s.touch(change.To)
}
