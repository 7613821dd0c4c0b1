package topology

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/community"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func (s sample) gonumUndirected() *simple.WeightedUndirectedGraph {
	oracle := simple.NewWeightedUndirectedGraph(0, 0)
	for node := range s.nodes {
		oracle.AddNode(simple.Node(node))
	}
	for i, link := range s.links {
		if from, to := simple.Node(link.From), simple.Node(link.To); s.weight(i) > 0 {
			before, _ := oracle.Weight(from.ID(), to.ID())
			oracle.SetWeightedEdge(simple.WeightedEdge{F: from, T: to, W: before + s.weight(i)})
		}
	}
	return oracle
}

func TestModularityAgreesWithGonum(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		communities, groups := make([]uint32, s.nodes), make([][]graph.Node, 1+s.nodes/4)
		for node := range communities {
			group := s.random.IntN(len(groups))
			communities[node], groups[group] = uint32(group), append(groups[group], simple.Node(node))
		}
		near(
			t,
			"modularity",
			[]float64{must.Value(s.Modularity(communities, s.weights))},
			[]float64{community.Q(s.gonumUndirected(), groups, 1)},
		)
	})
}

func TestLouvainGivesConnectedCommunitiesAsGoodAsGonums(t *testing.T) {
	var ours, theirs float64
	eachSample(t, func(t *testing.T, s sample) {
		got := must.Value(s.Louvain(t.Context(), s.weights))
		var inside []Link
		for i, link := range s.links {
			if s.weight(i) > 0 && got[link.From] == got[link.To] {
				inside = append(inside, link)
			}
		}
		equal(t, "communities", got, New(s.nodes, inside).Components())
		if oracle := s.gonumUndirected(); oracle.Edges().Len() > 0 {
			modularity := must.Value(s.Modularity(got, s.weights))
			want := community.Q(oracle, community.Modularize(oracle, 1, rand.NewPCG(1, 1)).Communities(), 1)
			if modularity < want-0.1 {
				t.Errorf("modularity is %v, and gonum's %v", modularity, want)
			}
			ours, theirs = ours+modularity, theirs+want
		}
	})
	if ours < 0.99*theirs {
		t.Errorf("modularities add up to %v, and gonum's to %v", ours, theirs)
	}
}

// plantedLinks joins each node to ten others, of which eight are in its group: the nodes with its remainder.
func plantedLinks(random *rand.Rand, nodes, groups int) (links []Link) {
	for node := range nodes {
		first := len(links)
		for i := range 10 {
			other := random.IntN(nodes)
			if i < 8 {
				other += node%groups - other%groups
			}
			if link := (Link{uint32(node), uint32(other)}); other != node && !slices.Contains(links[first:], link) {
				links = append(links, link)
			}
		}
	}
	return links
}

func TestLouvainFindsPlantedGroups(t *testing.T) {
	const nodes, groups = 20_000, 50
	links := plantedLinks(rand.New(rand.NewPCG(5, 5)), nodes, groups)
	g := New(nodes, links)
	for _, weight := range []float64{1, math.Inf(1), math.SmallestNonzeroFloat64} {
		for node, name := range must.Value(g.Louvain(t.Context(), slices.Repeat([]float64{weight}, len(links)))) {
			if int(name) != node%groups {
				t.Fatalf("with weights of %v, node %d is in community %d", weight, node, name)
			}
		}
	}
}
