package main

import (
	"math"
	"os"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/topology"
)

func TestPowerLawGraphHasHubsAndEachPairOnce(t *testing.T) {
	g := powerLawGraph(50_000, 10, 0.5)
	degrees, ends := topology.New(g.nodes, g.links).Degrees(), 0
	for _, degree := range degrees {
		ends += int(degree)
	}
	if ends != 100_000 || slices.Max(degrees) < 1000 {
		t.Errorf("the degrees add up to %d, and the greatest is %d", ends, slices.Max(degrees))
	}
}

func TestAPeersWrongResultIsCaught(t *testing.T) {
	g := powerLawGraph(2000, 10, 0.5)
	built := topology.New(g.nodes, g.links)
	for _, measure := range []string{"pagerank", "components", "triangles", "hops"} {
		ours, err := graphValues(t.Context(), measure, g, built)
		must.Do(t, err)
		_, err = compareGraphValues(measure, built, ours, ours)
		must.Do(t, err)
		for _, wrong := range []float64{ours[5] + 1, math.NaN()} {
			if _, err := compareGraphValues(measure, built, ours, slices.Replace(slices.Clone(ours), 5, 6, wrong)); err == nil {
				t.Errorf("%s: %v passes for %v", measure, wrong, ours[5])
			}
		}
	}
}

func TestGraphMeasuresAgreeWithThePeers(t *testing.T) {
	python := os.Getenv("GRAPHCUBE_PYTHON")
	if python == "" {
		t.Skip("set GRAPHCUBE_PYTHON to a Python with the packages of peers/requirements.txt")
	}
	must.Do(t, graphsCommand{
		Python: python, Links: []int{20_000}, Local: 0.5, Sources: 100, Runs: 1, Peers: []string{"igraph", "NetworKit"},
		Measures: []string{"build", "pagerank", "components", "triangles", "louvain", "hops"},
	}.Run(t.Context()))
}

func BenchmarkGraphMeasures(b *testing.B) {
	g := powerLawGraph(1_000_000, 256, 0.5)
	built := topology.New(g.nodes, g.links)
	for _, measure := range []string{"build", "pagerank", "components", "triangles", "louvain", "hops"} {
		b.Run(measure, func(b *testing.B) {
			for b.Loop() {
				_, err := graphValues(b.Context(), measure, g, built)
				must.Do(b, err)
			}
		})
	}
}
