package topology

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// narrowedPaths says which links a path may have in the middle, first, last, and as its only one.
type narrowedPaths struct {
	inner, first, last, only matrix
	least, most              int
}

// shortest tries every way on from a path, and gives the least length that reaches a node, or 0.
func (p narrowedPaths) shortest(path []int, to int) (best int) {
	at, links := path[len(path)-1], len(path)
	onward, closing := p.inner, p.last
	if links == 1 {
		onward, closing = p.first, p.only
	}
	if links >= p.least && closing[at][to] {
		return links
	}
	for next, linked := range onward[at] {
		if !linked || links == p.most || next == to || slices.Contains(path, next) {
			continue
		}
		length := p.shortest(append(slices.Clip(path), next), to)
		if length > 0 && (best == 0 || length < best) {
			best = length
		}
	}
	return best
}

func TestPathsWithNarrowedEndsEqualBruteForce(t *testing.T) {
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 3))
		n := 2 + rng.IntN(7)
		random := func() matrix { return randomMatrix(rng, n) }
		p := narrowedPaths{random(), random(), random(), random(), 1 + rng.IntN(5)/3, 2 + rng.IntN(4)}
		var want []string
		for pair := range n * n {
			from, to := pair/n, pair%n
			if length := p.shortest([]int{from}, to); from != to && length > 0 {
				want = append(want, fmt.Sprint([]int{from, to, length}))
			}
		}
		graph := func(m matrix) *Graph { return New(n, m.links()) }
		g := graph(p.inner).WithPathEnds(graph(p.first), graph(p.last), graph(p.only))
		// The search starts at node 0 of the pattern, so this walks forwards and backwards in turn.
		from := int(seed % 2)
		edge := PatternEdge{From: from, To: 1 - from, In: g, Least: p.least, Most: p.most, Reported: true}
		runs, err := g.Match(t.Context(), Pattern{Nodes: make([]PatternNode, 2), Edges: []PatternEdge{edge}}, noMatchLimits)
		var got []string
		for match := range slices.Chunk(slices.Concat(runs...), 3) {
			got = append(got, fmt.Sprint([]uint32{match[from], match[1-from], match[2]}))
		}
		slices.Sort(got)
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, %v; want %v", seed, got, err, want)
		}
	}
}
