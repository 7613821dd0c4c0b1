package topology

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func BenchmarkGraph(b *testing.B) {
	for _, size := range []struct{ nodes, links int }{{12, 60}, {50_000, 500_000}, {1_000_000, 10_000_000}} {
		b.Run(fmt.Sprintf("nodes=%d", size.nodes), func(b *testing.B) {
			random := rand.New(rand.NewPCG(1, 1))
			links := randomLinks(random, size.nodes, size.links, 2)
			weights := make([]float64, len(links))
			for i := range weights {
				weights[i] = random.Float64()
			}
			g := New(size.nodes, links)
			measure := func(name string, run func(b *testing.B)) {
				b.Run(name, func(b *testing.B) {
					b.ReportAllocs()
					for b.Loop() {
						run(b)
					}
				})
			}
			measure("New", func(*testing.B) { New(size.nodes, links) })
			measure("Degrees", func(*testing.B) { g.Degrees() })
			measure("Components", func(*testing.B) { g.Components() })
			measure("PageRank", func(b *testing.B) { rank(b, g, PageRankOptions{Damping: 0.85}) })
			measure("WeightedPageRank", func(b *testing.B) { rank(b, g, PageRankOptions{Damping: 0.85, Weights: weights}) })
			ctx := b.Context()
			measure("StrongComponents", func(*testing.B) { must.Value(g.StrongComponents(ctx)) })
			measure("LabelPropagation", func(*testing.B) { must.Value(g.LabelPropagation(ctx, 10)) })
			measure("Triangles", func(*testing.B) { must.Value(g.Triangles(ctx)) })
			measure("Clustering", func(*testing.B) { must.Value(g.Clustering(ctx)) })
			measure("SharedNeighbours", func(*testing.B) { must.Value(g.SharedNeighbours(ctx)) })
			measure("CoreNumbers", func(*testing.B) { must.Value(g.CoreNumbers(ctx)) })
			measure("Louvain", func(*testing.B) { must.Value(g.Louvain(ctx, nil)) })
			measure("Hops", func(*testing.B) { must.Value(g.Hops(ctx, 0)) })
			measure("Distances", func(*testing.B) { must.Value(g.Distances(ctx, 0, weights)) })
		})
	}
}

// BenchmarkAllPairs has the size of the graphoid paper's query 4, and a sparse graph on the same nodes.
func BenchmarkAllPairs(b *testing.B) {
	const nodes = 4689
	for _, pairs := range []int{15_000, 885_000} {
		g := New(nodes, bothWays(randomLinks(rand.New(rand.NewPCG(1, 1)), nodes, pairs, 1)))
		measure := func(name string, run func() error) {
			b.Run(fmt.Sprintf("links=%d/%s", len(g.in.links), name), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					must.Do(b, run())
				}
			})
		}
		ctx := b.Context()
		measure("CountHops", func() error { return errorOf(g.CountHops(ctx, nil, nil)) })
		measure(
			"PairHops",
			func() error { return g.PairHops(ctx, nil, nil, func(uint32, []uint32, []int32) error { return nil }) },
		)
		measure("Closeness", func() error { return errorOf(g.Closeness(ctx, nil)) })
		measure("Betweenness", func() error { return errorOf(g.Betweenness(ctx, nil, 0.1)) })
	}
}
