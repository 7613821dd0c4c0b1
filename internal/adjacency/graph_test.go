package adjacency

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestAGraphHoldsWhatAMapWould(t *testing.T) {
	const nodes = 200
	random := rand.New(rand.NewPCG(1, 1))
	g := New(2)
	g.Grow(nodes)
	want := map[[2]uint32]float64{}
	// The graph fills and empties in turn, so that lists grow and shrink. Node 0 is a hub.
	for _, putShare := range []float64{0.9, 0.02, 0.6, 0} {
		for range 300_000 {
			from := random.Uint32N(nodes) * random.Uint32N(2)
			to := (from + 1 + random.Uint32N(nodes-1)) % nodes
			link := [2]uint32{from, to}
			_, had := want[link]
			var before Ways
			if random.Float64() < putShare {
				want[link] = random.Float64()
				before = g.Put(from, to, []float64{-1, want[link]})
			} else {
				delete(want, link)
				before = g.Remove(from, to)
			}
			if had != (before&Out != 0) {
				t.Fatalf("the link %v had the ways %b", link, before)
			}
		}
		if got := linksOf(t, g); !maps.Equal(got, want) || g.Links() != len(want) {
			t.Fatalf("the graph lists %d links and counts %d, which differ from the %d wanted", len(got), g.Links(), len(want))
		}
	}
	for link := range want {
		g.Remove(link[0], link[1])
	}
	if g.slots != 0 {
		t.Errorf("a graph without links holds %d slots", g.slots)
	}
}

// linksOf also checks that both ends know each link, and count it.
func linksOf(t *testing.T, g *Graph) map[[2]uint32]float64 {
	links := map[[2]uint32]float64{}
	for node := range uint32(g.Nodes()) {
		var degrees [Either + 1]int
		for neighbour, ways := range g.Neighbours(node) {
			if g.Ways(neighbour, node) != ways.Reversed() {
				t.Fatalf("%d and %d disagree on their links", node, neighbour)
			}
			degrees[Either]++
			degrees[In] += (ways & In).Count()
			degrees[Out] += (ways & Out).Count()
			if ways&Out != 0 {
				links[[2]uint32{node, neighbour}] = g.Weights(node, neighbour)[1]
			}
		}
		for _, ways := range []Ways{Out, In, Either} {
			if g.Degree(node, ways) != degrees[ways] {
				t.Fatalf("%d counts %d neighbours of the ways %b, and lists %d", node, g.Degree(node, ways), ways, degrees[ways])
			}
		}
	}
	return links
}
