package graphmeasure

import (
	"context"
	"math"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

func init() {
	define(Function{
		Name: "triangles", Subject: plan.EachNode, Gives: Count,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.Triangles(ctx))
		},
		Maintain: func(g *Live, _ plan.GraphMeasure) Maintainer { return &triangles{Live: g} },
	})
	define(Function{
		Name: "clustering", Subject: plan.EachNode,
		Compute: func(ctx context.Context, g *Graph, _ Call) (Values, error) {
			return numbers(g.Built.Clustering(ctx))
		},
		Maintain: func(g *Live, _ plan.GraphMeasure) Maintainer { return &triangles{Live: g, clustering: true} },
	})
}

// triangles counts the linked pairs among each node's neighbours. For clustering a pair counts once for each link.
//
// A changed link costs a look-up for each neighbour of its smaller end.
// Once a batch has cost about as much as counting afresh, the rest of it is done that way.
type triangles struct {
	*Live
	clustering bool
	among      []int64
	lookUps    int
	afresh     bool
}

// lookUpsPerLink take about as long as a link's share of counting afresh.
const lookUpsPerLink = 8

func (t *triangles) Grow(nodes int) { t.among = adjacency.Extend(t.among, nodes, 0) }

func (t *triangles) Value(node uint32) float64 {
	if !t.clustering {
		return float64(t.among[node])
	}
	k := float64(t.Links.Degree(node, adjacency.Either))
	if k < 2 {
		return 0
	}
	return float64(t.among[node]) / (k * (k - 1))
}

// worth is what a pair counts for.
func (t *triangles) worth(ways adjacency.Ways) int64 {
	if t.clustering {
		return int64(ways.Count())
	}
	return int64(min(ways, 1))
}

func (t *triangles) Link(change *Change) {
	gained := t.worth(change.After) - t.worth(change.Before)
	if gained == 0 || t.afresh {
		return
	}
	// met is 1 if the ends have become neighbours, and -1 if they no longer are.
	met := int64(min(change.After, 1)) - int64(min(change.Before, 1))
	small, large := change.From, change.To
	if t.Links.Degree(small, adjacency.Either) > t.Links.Degree(large, adjacency.Either) {
		small, large = large, small
	}
	for shared, fromSmall := range t.Links.Neighbours(small) {
		fromLarge := t.Links.Ways(large, shared)
		if fromLarge != 0 {
			t.among[shared] += gained
			t.among[small] += met * t.worth(fromLarge)
			t.among[large] += met * t.worth(fromSmall)
			t.Touch(shared)
		}
	}
	t.Touch(small)
	t.Touch(large)
	t.lookUps += t.Links.Degree(small, adjacency.Either)
	t.afresh = t.lookUps > lookUpsPerLink*(t.Links.Links()+t.Links.Nodes())
}

func (t *triangles) Settle(ctx context.Context, _ Seeds) error {
	t.lookUps = 0
	if !t.afresh {
		return nil
	}
	t.afresh = false
	links := make([]topology.Link, 0, t.Links.Links())
	for node := range uint32(t.Links.Nodes()) {
		t.Touch(node)
		for neighbour, ways := range t.Links.Neighbours(node) {
			if ways&adjacency.Out != 0 {
				links = append(links, topology.Link{From: node, To: neighbour})
			}
		}
	}
	return t.count(ctx, topology.New(t.Links.Nodes(), links))
}

func (t *triangles) count(ctx context.Context, built *topology.Graph) (err error) {
	if !t.clustering {
		t.among, err = built.Triangles(ctx)
		return err
	}
	shares, err := built.Clustering(ctx)
	for node, share := range shares {
		k := float64(t.Links.Degree(uint32(node), adjacency.Either))
		t.among[node] = int64(math.Round(share * k * (k - 1)))
	}
	return err
}
