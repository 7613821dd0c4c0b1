package topology

import (
	"fmt"
	"math/rand/v2"
	"testing"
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
		})
	}
}
