package topology

import (
	"context"
	"slices"
)

// Triangles counts the triangles that each node is part of, direction ignored.
func (g *Graph) Triangles(ctx context.Context) ([]int64, error) {
	return g.countAmongNeighbours(ctx, false)
}

// Clustering is the number of links among a node's k neighbours, counted by direction,
// over k(k-1). It is 0 when k is below 2.
func (g *Graph) Clustering(ctx context.Context) ([]float64, error) {
	links, err := g.countAmongNeighbours(ctx, true)
	if err != nil {
		return nil, err
	}
	clustering := make([]float64, g.nodes)
	for node, k := range g.Degrees() {
		if k >= 2 {
			clustering[node] = float64(links[node]) / (float64(k) * float64(k-1))
		}
	}
	return clustering, nil
}

// ranked lists each pair of neighbours once, under the one with fewer links, so that even a hub's
// list is short. Nodes go by their rank, hubs first, which keeps the busiest ones in the cache.
type ranked struct {
	ranks []uint32
	// Each rank has a span of above and of worths.
	spans []span
	above []uint32
	// worths is what each pair counts for. It is never 0.
	worths []uint8
}

type span struct{ first, end uint32 }

const ranksPerTask = 64

// countAmongNeighbours counts the linked pairs among each node's neighbours.
func (g *Graph) countAmongNeighbours(ctx context.Context, byDirection bool) ([]int64, error) {
	r, err := g.rankPairs(ctx, [4]uint8{inward: 1, outward: 1, mutual: uint8(1 + oneIf(byDirection))})
	if err != nil {
		return nil, err
	}
	workers := workersFor(g.size())
	marks := perWorker(workers, func() []uint8 { return make([]uint8, g.nodes) })
	counts := perWorker(workers, func() []int64 { return make([]int64, g.nodes) })
	err = spread(ctx, workers, chunks(g.nodes, ranksPerTask), func(worker, task int) {
		for rank := task * ranksPerTask; rank < min((task+1)*ranksPerTask, g.nodes); rank++ {
			r.closeTriangles(rank, marks[worker], counts[worker])
		}
	})
	if err != nil {
		return nil, err
	}
	totals := make([]int64, g.nodes)
	for _, part := range counts {
		for node, rank := range r.ranks {
			totals[node] += part[rank]
		}
	}
	return totals, nil
}

// ranksByLinks numbers the nodes from the most linked to the least.
func (g *Graph) ranksByLinks() []uint32 {
	ranks := make([]uint32, g.nodes)
	var most uint32
	for node := range ranks {
		ranks[node] = uint32(g.in.length(node) + g.out.length(node))
		most = max(most, ranks[node])
	}
	next := make([]uint32, most+2)
	for _, links := range ranks {
		next[most-links+1]++
	}
	accumulate(next)
	for node, links := range ranks {
		ranks[node] = next[most-links]
		next[most-links]++
	}
	return ranks
}

// rankPairs gives each pair the worth of the way in which its less linked node sees it.
func (g *Graph) rankPairs(ctx context.Context, worths [4]uint8) (*ranked, error) {
	r := &ranked{ranks: g.ranksByLinks(), spans: make([]span, g.nodes)}
	// Each block packs its lists from the start of the space that all its links would take.
	size := 2 * len(g.in.neighbours)
	r.above = make([]uint32, size)
	r.worths = make([]uint8, size)
	return r, spread(ctx, workersFor(g.size()), len(g.blocks), func(_, index int) {
		nodes := g.blocks[index]
		at := g.in.starts[nodes.first] + g.out.starts[nodes.first]
		for node := nodes.first; node < nodes.end; node++ {
			in := g.in.of(node)
			out := g.out.of(node)
			own := r.ranks[node]
			first := at
			for i, j := 0, 0; i < len(in) || j < len(out); {
				x, y := entryOrEnd(in, i), entryOrEnd(out, j)
				i, j = i+oneIf(x <= y), j+oneIf(y <= x)
				rank := r.ranks[min(x, y)]
				r.above[at] = rank
				r.worths[at] = worths[(inward*oneIf(x <= y)+outward*oneIf(y <= x))&3]
				at += uint32(oneIf(rank < own))
			}
			r.spans[own] = span{first, at}
		}
	})
}

// closeTriangles finds the triangles whose least linked corner is low,
// and credits each corner with the worth of the side opposite.
func (r *ranked) closeTriangles(low int, marks []uint8, counts []int64) {
	own := r.spans[low]
	middles := r.above[own.first:own.end]
	worths := r.worths[own.first:own.end]
	if len(middles) < 2 {
		return
	}
	for i, middle := range middles {
		marks[middle] = worths[i]
	}
	var lowCount int64
	for i, middle := range middles {
		theirs, worth := r.spans[middle], int64(worths[i])
		var middleCount int64
		for j, high := range r.above[theirs.first:theirs.end] {
			mark := marks[high]
			if mark != 0 {
				lowCount += int64(r.worths[int(theirs.first)+j])
				middleCount += int64(mark)
				counts[high] += worth
			}
		}
		counts[middle] += middleCount
	}
	counts[low] += lowCount
	for _, middle := range middles {
		marks[middle] = 0
	}
}

// SharedNeighbours counts, for each link given to [New], the nodes that are
// neighbours of both its ends, direction ignored.
func (g *Graph) SharedNeighbours(ctx context.Context) ([]int32, error) {
	both, err := g.undirected(ctx)
	if err != nil {
		return nil, err
	}
	shared := make([]int32, len(g.in.links))
	record := func(from, to uint32, count int32) {
		if at, linked := slices.BinarySearch(g.in.of(int(to)), from); linked {
			shared[g.in.links[int(g.in.starts[to])+at]] = count
		}
	}
	marks := perWorker(workersFor(g.size()), func() []uint8 { return make([]uint8, g.nodes) })
	err = spread(ctx, len(marks), len(g.blocks), func(worker, index int) {
		marked := marks[worker]
		for node := g.blocks[index].first; node < g.blocks[index].end && ctx.Err() == nil; node++ {
			own := both.of(node)
			for _, neighbour := range own {
				marked[neighbour] = 1
			}
			for _, neighbour := range own {
				// Of the two ends, the one with the longer list reads the shorter.
				theirs := both.of(int(neighbour))
				if len(theirs) > len(own) || len(theirs) == len(own) && int(neighbour) > node {
					continue
				}
				var count int32
				for _, third := range theirs {
					count += int32(marked[third])
				}
				if count > 0 {
					record(uint32(node), neighbour, count)
					record(neighbour, uint32(node), count)
				}
			}
			for _, neighbour := range own {
				marked[neighbour] = 0
			}
		}
	})
	if err != nil {
		return nil, err
	}
	return shared, nil
}
