package topology

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// matrix says which links there are.
type matrix [][]bool

func randomMatrix(rng *rand.Rand, n int) matrix {
	m, share := make(matrix, n), rng.Float64()*0.6
	for from := range m {
		m[from] = make([]bool, n)
		for to := range n {
			m[from][to] = from != to && rng.Float64() < share
		}
	}
	return m
}

func (m matrix) links() (links []Link) {
	for from := range m {
		for to, linked := range m[from] {
			if linked {
				links = append(links, Link{uint32(from), uint32(to)})
			}
		}
	}
	return links
}

// shortest tries every path without a repeated node, and gives the least length within an edge's bounds, or 0.
func (m matrix) shortest(e PatternEdge, path []uint32, to uint32) (best int) {
	last := path[len(path)-1]
	if length := len(path) - 1; last == to || length == e.Most {
		if last == to && length >= e.Least {
			return length
		}
		return 0
	}
	for next := range uint32(len(m)) {
		if (m[last][next] || e.EitherWay && m[next][last]) && !slices.Contains(path, next) {
			if length := m.shortest(e, append(slices.Clip(path), next), to); length > 0 && (best == 0 || length < best) {
				best = length
			}
		}
	}
	return best
}

// waysToAdd tries every assignment of a part's nodes. A match here has a length for every edge.
func waysToAdd(p Pattern, matrices map[*Graph]matrix, n, part, node int, match []uint32) (ways [][]uint32) {
	if node == len(p.Nodes) {
		match = slices.Clone(match)
		for i, e := range p.Edges {
			if e.Part == part {
				if match[node+i] = uint32(matrices[e.In].shortest(e, []uint32{match[e.From]}, match[e.To])); match[node+i] == 0 {
					return nil
				}
			}
		}
		if slices.ContainsFunc(p.Rising, func(pair [2]int) bool { return match[pair[0]] >= match[pair[1]] }) {
			return nil
		}
		return [][]uint32{match}
	}
	if p.Nodes[node].Part != part {
		return waysToAdd(p, matrices, n, part, node+1, match)
	}
	for place := range uint32(n) {
		taken := p.Nodes[node].Allowed != nil && !p.Nodes[node].Allowed[place]
		for other, o := range p.Nodes {
			taken = taken || (o.Part == 0 || o.Part == part) && match[other] == place
		}
		if !taken {
			placed := slices.Clone(match)
			placed[node] = place
			ways = append(ways, waysToAdd(p, matrices, n, part, node+1, placed)...)
		}
	}
	return ways
}

func matchByBruteForce(p Pattern, matrices map[*Graph]matrix, n int) (lines []string) {
	matches := waysToAdd(p, matrices, n, 0, 0, slices.Repeat([]uint32{Unplaced}, len(p.Nodes)+len(p.Edges)))
	for i, extra := range p.Extras {
		var kept [][]uint32
		for _, match := range matches {
			if ways := waysToAdd(p, matrices, n, i+1, 0, match); ways == nil {
				kept = append(kept, match)
			} else if extra == Optional {
				kept = append(kept, ways...)
			}
		}
		matches = kept
	}
	for _, match := range matches {
		shown := slices.Clone(match[:len(p.Nodes)])
		for i, e := range p.Edges {
			if e.Reported {
				shown = append(shown, match[len(p.Nodes)+i])
			}
		}
		lines = append(lines, fmt.Sprint(shown))
	}
	return slices.Sorted(slices.Values(lines))
}

func randomPattern(rng *rand.Rand, graphs []*Graph, n int) (p Pattern) {
	var main []int
	for part := range 1 + rng.IntN(3) {
		nodes, count := slices.Clone(main), rng.IntN(3)
		if part == 0 {
			count = 1 + rng.IntN(4)
		} else {
			p.Extras = append(p.Extras, Extra(rng.IntN(2)))
		}
		for range count {
			node := PatternNode{Part: part}
			for i, picky := 0, rng.IntN(3) == 0; picky && i < n; i++ {
				node.Allowed = append(node.Allowed, rng.IntN(3) > 0)
			}
			nodes, p.Nodes = append(nodes, len(p.Nodes)), append(p.Nodes, node)
		}
		for edges := 1 + rng.IntN(len(nodes)+1); edges > 0 && len(nodes) > 1; edges-- {
			ends := rng.Perm(len(nodes))
			e := PatternEdge{
				part,
				nodes[ends[0]],
				nodes[ends[1]],
				graphs[rng.IntN(len(graphs))],
				rng.IntN(3) == 0,
				1,
				1,
				rng.IntN(2) == 0,
			}
			if rng.IntN(4) == 0 {
				e.Least = 1 + rng.IntN(3)
				e.Most = e.Least + rng.IntN(2)
			}
			p.Edges = append(p.Edges, e)
		}
		if part == 0 {
			if main = nodes; len(main) > 1 && rng.IntN(3) == 0 {
				p.Rising = [][2]int{[2]int(rng.Perm(len(main)))}
			}
		}
	}
	return p
}

var noMatchLimits = MatchLimits{math.MaxInt64, math.MaxInt64}

func TestMatchEqualsBruteForce(t *testing.T) {
	matched := 0
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n, matrices := 1+rng.IntN(7), map[*Graph]matrix{}
		var graphs []*Graph
		for range 2 {
			m := randomMatrix(rng, n)
			graphs = append(graphs, New(n, m.links()))
			matrices[graphs[len(graphs)-1]] = m
		}
		p := randomPattern(rng, graphs, n)
		runs, err := graphs[0].Match(t.Context(), p, noMatchLimits)
		var got []string
		for match := range slices.Chunk(slices.Concat(runs...), p.Width()) {
			got = append(got, fmt.Sprint(match))
		}
		slices.Sort(got)
		if want := matchByBruteForce(p, matrices, n); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: %+v gives %v, %v; want %v", seed, p, got, err, want)
		}
		matched += oneIf(got != nil)
	}
	if matched < 500 {
		t.Errorf("only %d patterns had a match", matched)
	}
}

// A hub's long lists are searched rather than merged, and a large graph is shared among the workers.
func TestTrianglesMatchSixTimesAndLimitsHold(t *testing.T) {
	const n = 20_000
	rng, pairs := rand.New(rand.NewPCG(1, 0)), map[Link]bool{}
	for len(pairs) < 4*n {
		if link := (Link{uint32(rng.IntN(n)), uint32(n * math.Pow(rng.Float64(), 5))}); link.From != link.To {
			pairs[link] = true
		}
	}
	g := New(n, slices.Collect(maps.Keys(pairs)))
	p := Pattern{Nodes: make([]PatternNode, 3)}
	for node := range 3 {
		p.Edges = append(p.Edges, PatternEdge{From: node, To: (node + 1) % 3, In: g, EitherWay: true, Least: 1, Most: 1})
	}
	corners, err := g.Triangles(t.Context())
	want := int64(0)
	for _, count := range corners {
		want += 2 * count
	}
	runs, matchErr := g.Match(t.Context(), p, MatchLimits{math.MaxInt64, want})
	if got := int64(len(slices.Concat(runs...)) / 3); errors.Join(err, matchErr) != nil || got != want || want == 0 {
		t.Fatalf("%d matches, want %d: %v", got, want, errors.Join(err, matchErr))
	}
	for _, limits := range []MatchLimits{{math.MaxInt64, want - 1}, {n, math.MaxInt64}} {
		if _, err := g.Match(t.Context(), p, limits); !errors.Is(err, ErrTooMuchWork) {
			t.Errorf("within %+v the error is %v", limits, err)
		}
	}
}

// triadExamples draws each code on the nodes a, b and c.
var triadExamples = map[string]string{
	"021D": "ba bc", "021U": "ab cb", "021C": "ab bc", "111D": "ab ba cb", "111U": "ab ba bc", "201": "ab ba bc cb",
	"030T": "ab cb ac", "030C": "ba cb ac", "120D": "ba bc ac ca", "120U": "ab cb ac ca", "120C": "ab bc ac ca",
	"210": "ab bc cb ac ca", "300": "ab ba bc cb ac ca",
}

func (m matrix) triadAt(nodes [3]int) string {
	for code, drawing := range triadExamples {
		var drawn [3][3]bool
		for at := 0; at < len(drawing); at += 3 {
			drawn[drawing[at]-'a'][drawing[at+1]-'a'] = true
		}
		for _, order := range [][3]int{{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}} {
			alike := true
			for pair := range 9 {
				alike = alike && drawn[pair/3][pair%3] == m[nodes[order[pair/3]]][nodes[order[pair%3]]]
			}
			if alike {
				return code
			}
		}
	}
	return ""
}

func TestMotifsEqualBruteForce(t *testing.T) {
	seen := map[string]int64{}
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		m, want := randomMatrix(rng, rng.IntN(14)), map[string]int64{}
		for a := range m {
			for b := range a {
				for c := range b {
					want[m.triadAt([3]int{a, b, c})]++
				}
			}
		}
		delete(want, "")
		if got, err := New(len(m), m.links()).Motifs(t.Context()); err != nil || !maps.Equal(got, want) {
			t.Fatalf("seed %d: got %v, %v; want %v", seed, got, err, want)
		}
		maps.Copy(seen, want)
	}
	if len(seen) != len(triadExamples) {
		t.Errorf("only these codes occurred: %v", seen)
	}
}

// A link is in the forest exactly if no path of links that come before it joins its ends.
func TestSpanningForestHasTheLinksThatCloseNoCycle(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 2))
		n := 1 + rng.IntN(7)
		links := randomMatrix(rng, n).links()
		var weights []float64
		var ranks [][]float64
		for _, link := range links {
			weights = append(weights, []float64{-1, 0, 1, 2, math.NaN()}[rng.IntN(5)])
			if weight := weights[len(weights)-1]; !math.IsNaN(weight) {
				ranks = append(ranks, []float64{weight, float64(min(link.From, link.To)), float64(max(link.From, link.To))})
			}
		}
		slices.SortFunc(ranks, slices.Compare)
		earlier := randomMatrix(rng, n)
		for _, row := range earlier {
			clear(row)
		}
		var want []WeightedLink
		for _, rank := range ranks {
			link := Link{uint32(rank[1]), uint32(rank[2])}
			if earlier.shortest(PatternEdge{EitherWay: true, Least: 1, Most: n}, []uint32{link.From}, link.To) == 0 {
				want = append(want, WeightedLink{link, rank[0]})
			}
			earlier[link.From][link.To] = true
		}
		if got, err := New(n, links).SpanningForest(t.Context(), weights); err != nil || !slices.Equal(got, want) {
			t.Fatalf("seed %d: got %v, %v; want %v", seed, got, err, want)
		}
	}
}
