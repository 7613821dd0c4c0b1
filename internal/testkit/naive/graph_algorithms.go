package naive

import (
	"cmp"
	"maps"
	"math"
	"math/big"
	"slices"
)

func (g graph) neighbours(of int, in, out bool) map[int]bool {
	found := map[int]bool{}
	for l := range g.links {
		if in && l.to == of {
			found[l.from] = true
		}
		if out && l.from == of {
			found[l.to] = true
		}
	}
	return found
}

// components gives each node the number of the smallest node that it is connected with.
func (g graph) components() []int {
	smallest := make([]int, len(g.nodes))
	for i := range smallest {
		smallest[i] = i
	}
	for changed := true; changed; {
		changed = false
		for l := range g.links {
			if a, b := smallest[l.from], smallest[l.to]; a != b {
				smallest[l.from], smallest[l.to], changed = min(a, b), min(a, b), true
			}
		}
	}
	return smallest
}

func (g graph) linked(from, to int) bool { return g.links[link{from, to}] != nil }

// strongComponents gives each node the smallest one that it both reaches and is reached by.
func (g graph) strongComponents() []int {
	costs := g.allCosts(g.arcs(graphOptions{}))
	smallest := make([]int, len(g.nodes))
	for i := range smallest {
		for !costs[i][smallest[i]].reached() || !costs[smallest[i]][i].reached() {
			smallest[i]++
		}
	}
	return smallest
}

func (g graph) propagateLabels(iterations int) []int {
	labels := make([]int, len(g.nodes))
	for i := range labels {
		labels[i] = i
	}
	for range iterations {
		next := slices.Clone(labels)
		for i := range labels {
			votes := make([]int, len(labels))
			for _, side := range []map[int]bool{g.neighbours(i, true, false), g.neighbours(i, false, true)} {
				for other := range side {
					votes[labels[other]]++
				}
			}
			if most := slices.Max(votes); most > 0 {
				next[i] = slices.Index(votes, most)
			}
		}
		labels = next
	}
	return labels
}

// amongNeighbours counts a node's neighbours, the links among them, and the pairs of them that have one.
func (g graph) amongNeighbours(of int) (neighbours, links, pairs int) {
	around := g.neighbours(of, true, true)
	for a := range around {
		for b := range around {
			if g.linked(a, b) {
				links++
			}
			if a < b && (g.linked(a, b) || g.linked(b, a)) {
				pairs++
			}
		}
	}
	return len(around), links, pairs
}

// coreNumber strips the nodes with fewer than k neighbours, for ever greater k, until the node is gone.
func (g graph) coreNumber(of int) int {
	left := graph{nodes: g.nodes, links: maps.Clone(g.links)}
	for k := 1; ; k++ {
		for before := -1; before != len(left.links); {
			before = len(left.links)
			for i := range g.nodes {
				if len(left.neighbours(i, true, true)) < k {
					maps.DeleteFunc(left.links, func(l link, _ []fact) bool { return l.from == i || l.to == i })
				}
			}
		}
		if len(left.neighbours(of, true, true)) == 0 {
			return k - 1
		}
	}
}

// convergedAfter leaves an error far below any tolerance for a damping of up to 0.98.
const convergedAfter = 2000

func (g graph) pagerank(options graphOptions) []*big.Rat {
	n, seeds, arcs := len(g.nodes), g.seeds(options), g.arcs(options)
	if seeds == nil {
		return make([]*big.Rat, n)
	}
	out := make([]float64, n)
	for _, a := range arcs {
		out[a.from] += a.weight
	}
	rank := make([]float64, n)
	for _, seed := range seeds {
		rank[seed] = 1 / float64(len(seeds))
	}
	for range cmp.Or(options.iterations, convergedAfter) {
		next, restart := make([]float64, n), 1-options.damping
		for _, a := range arcs {
			if a.weight > 0 {
				next[a.to] += options.damping * rank[a.from] * a.weight / out[a.from]
			}
		}
		for from := range n {
			if out[from] == 0 {
				restart += options.damping * rank[from]
			}
		}
		for _, seed := range seeds {
			next[seed] += restart / float64(len(seeds))
		}
		moved := 0.0
		for i := range n {
			moved += math.Abs(next[i] - rank[i])
		}
		rank = next
		if moved < 1e-14 {
			break
		}
	}
	return mapped(rank, fromFloat)
}
