package topology

import (
	"math"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestStrongComponentsReachEachOther(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		hops, want := s.hopTable(), make([]uint32, s.nodes)
		for node := range want {
			for math.IsInf(hops[node][want[node]]+hops[want[node]][node], 1) {
				want[node]++
			}
		}
		equal(t, "components", must.Value(s.StrongComponents(t.Context())), want)
	})
}

func TestLabelPropagationFollowsTheDefinition(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		want := everyNode(s.nodes)
		for iterations := range 6 {
			equal(t, "labels", must.Value(s.LabelPropagation(t.Context(), iterations)), want)
			votes := square(s.nodes, 0)
			for _, link := range s.links {
				votes[link.From][want[link.To]]++
				votes[link.To][want[link.From]]++
			}
			for node := range want {
				if most := slices.Max(votes[node]); most > 0 {
					want[node] = uint32(slices.Index(votes[node], most))
				}
			}
		}
	})
}

func TestTrianglesClusteringAndSharedNeighboursAgreeWithAMatrix(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		linked := s.matrix()
		either := func(a, b int) int { return linked[a][b] | linked[b][a] }
		triangles, clustering, shared := make([]int64, s.nodes), make([]float64, s.nodes), make([]int32, len(s.links))
		for node := range s.nodes {
			k, among := 0, 0
			for a := range s.nodes {
				k += either(node, a)
				for b := range a {
					both := either(node, a) * either(node, b)
					triangles[node] += int64(both * either(a, b))
					among += both * (linked[a][b] + linked[b][a])
				}
			}
			clustering[node] = float64(among) / float64(max(1, k*(k-1)))
			for i, link := range s.links {
				shared[i] += int32(either(node, int(link.From)) * either(node, int(link.To)))
			}
		}
		equal(t, "triangles", must.Value(s.Triangles(t.Context())), triangles)
		equal(t, "clustering", must.Value(s.Clustering(t.Context())), clustering)
		equal(t, "shared neighbours", must.Value(s.SharedNeighbours(t.Context())), shared)
	})
}

func TestCoreNumbersFollowTheDefinition(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		linked, want := s.matrix(), make([]int32, s.nodes)
		for k, left := 1, everyNode(s.nodes); len(left) > 0; k++ {
			for before := -1; len(left) != before; {
				before = len(left)
				left = slices.DeleteFunc(slices.Clone(left), func(node uint32) bool {
					degree := 0
					for _, other := range left {
						degree += linked[node][other] | linked[other][node]
					}
					return degree < k
				})
			}
			for _, node := range left {
				want[node] = int32(k)
			}
		}
		equal(t, "core numbers", must.Value(s.CoreNumbers(t.Context())), want)
	})
}

func TestAVeryLongCycleIsMeasured(t *testing.T) {
	const nodes = 200_000
	g := New(nodes, append(pathLinks(nodes), Link{nodes - 1, 0}))
	if name := slices.Max(must.Value(g.StrongComponents(t.Context()))); name != 0 {
		t.Errorf("there is a strong component %d", name)
	}
	if cores := must.Value(g.CoreNumbers(t.Context())); slices.Min(cores) != 2 || slices.Max(cores) != 2 {
		t.Errorf("core numbers run from %d to %d", slices.Min(cores), slices.Max(cores))
	}
	if hops := must.Value(g.Hops(t.Context(), 1))[0]; hops != nodes-1 {
		t.Errorf("the way round takes %d hops", hops)
	}
	if modularity := must.Value(g.Modularity(must.Value(g.Louvain(t.Context(), nil)), nil)); modularity < 0.99 {
		t.Errorf("modularity is %v", modularity)
	}
}
