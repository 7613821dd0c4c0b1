package topology

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"
)

// randomLinks draws distinct links, up to the number of tries. A skew above 1 makes hubs of the low nodes.
func randomLinks(random *rand.Rand, nodes, tries int, skew float64) []Link {
	pick := func() uint64 { return uint64(float64(nodes) * math.Pow(random.Float64(), skew)) }
	pairs := make([]uint64, 0, tries)
	for range tries {
		if from, to := pick(), pick(); from != to {
			pairs = append(pairs, from<<32|to)
		}
	}
	slices.Sort(pairs)
	links := make([]Link, 0, len(pairs))
	for _, pair := range slices.Compact(pairs) {
		links = append(links, Link{uint32(pair >> 32), uint32(pair)})
	}
	random.Shuffle(len(links), func(i, j int) { links[i], links[j] = links[j], links[i] })
	return links
}

// eachRandomGraph visits small graphs from empty to dense, then two that need several workers.
func eachRandomGraph(visit func(seed uint64, nodes int, links []Link)) {
	for seed := range uint64(202) {
		random := rand.New(rand.NewPCG(seed, 1))
		nodes := int(seed % 40)
		tries := random.IntN(1 + nodes*(1+int(seed%5)))
		if seed >= 200 {
			nodes, tries = 60_000, 70_000
		}
		visit(seed, nodes, randomLinks(random, nodes, tries, 1+float64(seed%2)))
	}
}

func TestDegreesCountDistinctNeighbours(t *testing.T) {
	eachRandomGraph(func(seed uint64, nodes int, links []Link) {
		in, out, either := make([]int32, nodes), make([]int32, nodes), make([]int32, nodes)
		met := map[Link]bool{}
		for _, link := range links {
			out[link.From]++
			in[link.To]++
			if !met[Link{link.To, link.From}] {
				either[link.From]++
				either[link.To]++
			}
			met[link] = true
		}
		g := New(nodes, links)
		if !slices.Equal(g.InDegrees(), in) || !slices.Equal(g.OutDegrees(), out) || !slices.Equal(g.Degrees(), either) {
			t.Fatalf("seed %d: degrees differ from a plain count", seed)
		}
	})
}

func TestComponentsAgreeWithGonum(t *testing.T) {
	eachRandomGraph(func(seed uint64, nodes int, links []Link) {
		oracle := simple.NewUndirectedGraph()
		for node := range nodes {
			oracle.AddNode(simple.Node(node))
		}
		for _, link := range links {
			oracle.SetEdge(simple.Edge{F: simple.Node(link.From), T: simple.Node(link.To)})
		}
		want := make([]uint32, nodes)
		for _, component := range topo.ConnectedComponents(oracle) {
			smallest := int64(nodes)
			for _, node := range component {
				smallest = min(smallest, node.ID())
			}
			for _, node := range component {
				want[node.ID()] = uint32(smallest)
			}
		}
		if !slices.Equal(New(nodes, links).Components(), want) {
			t.Fatalf("seed %d: components differ from gonum's", seed)
		}
	})
}

func TestResultsIgnoreLinkOrderAndCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	const nodes = 20_000
	random := rand.New(rand.NewPCG(7, 7))
	links := randomLinks(random, nodes, 140_000, 3)
	weights := randomWeights(random, len(links))
	var wantRanks []float64
	var wantNames []uint32
	var wantDegrees []int32
	for _, cores := range []int{1, 2, 3, 8} {
		runtime.GOMAXPROCS(cores)
		random.Shuffle(len(links), func(i, j int) {
			links[i], links[j] = links[j], links[i]
			weights[i], weights[j] = weights[j], weights[i]
		})
		g := New(nodes, links)
		ranks := slices.Concat(rank(t, g, PageRankOptions{Damping: 0.5}),
			rank(t, g, PageRankOptions{Damping: 0.85, Iterations: 5, Weights: weights}))
		names, degrees := g.Components(), g.Degrees()
		if cores == 1 {
			wantRanks, wantNames, wantDegrees = ranks, names, degrees
		}
		if !slices.Equal(ranks, wantRanks) || !slices.Equal(names, wantNames) || !slices.Equal(degrees, wantDegrees) {
			t.Errorf("%d cores give other results than one", cores)
		}
	}
}
