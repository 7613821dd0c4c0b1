package topology

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// sample is a graph small enough for the naive versions.
type sample struct {
	*Graph
	links []Link
	// weights are nil or small whole numbers, so that ties are common and sums exact.
	weights []float64
	random  *rand.Rand
}

func pathLinks(nodes int) (links []Link) {
	for node := 1; node < nodes; node++ {
		links = append(links, Link{uint32(node - 1), uint32(node)})
	}
	return links
}

func bothWays(links []Link) (both []Link) {
	met := map[Link]bool{}
	for _, link := range links {
		if back := (Link{link.To, link.From}); !met[link] {
			met[link], met[back] = true, true
			both = append(both, link, back)
		}
	}
	return both
}

// eachSample visits graphs from empty to dense, directed and not, then some wider than a wave.
func eachSample(t *testing.T, visit func(t *testing.T, s sample)) {
	t.Helper()
	for seed := range 138 {
		random := rand.New(rand.NewPCG(uint64(seed), 3))
		nodes := seed % 25
		if seed >= 126 {
			nodes = 64 + 6*(seed-126)
		}
		tries := []int{nodes / 2, nodes, 2 * nodes, 5 * nodes, nodes * nodes, 0, 3 * nodes}[seed%7]
		links := randomLinks(random, nodes, tries, 1+float64(seed%2))
		if seed%7 == 5 && seed%3 != 0 || seed == 137 {
			links = pathLinks(nodes)
		}
		if seed%4 == 3 {
			links = bothWays(links)
		}
		s := sample{Graph: New(nodes, links), links: links, random: random}
		if choices := [][]float64{nil, {1, 2, 3}, {0, 0, 1, 1, 2, 5, -1, math.NaN()}}[seed%3]; choices != nil {
			s.weights = make([]float64, len(links))
			for i := range links {
				s.weights[i] = choices[random.IntN(len(choices))]
			}
		}
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { visit(t, s) })
	}
}

func (s sample) weight(link int) float64 {
	if s.weights == nil {
		return 1
	}
	return s.weights[link]
}

func square[T any](size int, value T) [][]T {
	rows := make([][]T, size)
	for row := range rows {
		rows[row] = slices.Repeat([]T{value}, size)
	}
	return rows
}

// matrix has 1 for each link.
func (s sample) matrix() [][]int {
	linked := square(s.nodes, 0)
	for _, link := range s.links {
		linked[link.From][link.To] = 1
	}
	return linked
}

// lengths is Floyd and Warshall's table, with +Inf for no path. A link below 0 or NaN is left out.
func (s sample) lengths(length func(link int) float64) [][]float64 {
	table := square(s.nodes, math.Inf(1))
	for i, link := range s.links {
		if length(i) >= 0 {
			table[link.From][link.To] = length(i)
		}
	}
	for via := range table {
		table[via][via] = 0
		for from := range table {
			for to := range table {
				if sum := table[from][via] + table[via][to]; sum < table[from][to] {
					table[from][to] = sum
				}
			}
		}
	}
	return table
}

func (s sample) hopTable() [][]float64 { return s.lengths(func(int) float64 { return 1 }) }

// marks picks all nodes by nil, none, or some.
func (s sample) marks() []bool {
	share := []float64{-1, 0, 0.1, 0.5, 0.9}[s.random.IntN(5)]
	if share < 0 {
		return nil
	}
	marks := make([]bool, s.nodes)
	for node := range marks {
		marks[node] = s.random.Float64() < share
	}
	return marks
}

func equal[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func near(t *testing.T, what string, got, want []float64) {
	t.Helper()
	same := func(a, b float64) bool {
		return a == b || math.IsNaN(a) && math.IsNaN(b) || math.Abs(a-b) <= 1e-8*max(1, min(math.Abs(a), math.Abs(b)))
	}
	if !slices.EqualFunc(got, want, same) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}
