package topology

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// sampleRisk is the chance that any node's sampled betweenness misses the stated error.
	sampleRisk = 0.05
	// sourcesPerSum is fixed, so that sums round the same way on any number of cores.
	sourcesPerSum = 16
)

var errTooManyPaths = errors.New("two nodes have more than 1e308 shortest paths between them, " +
	"too many for betweenness; measure a coarser level or a part of the graph")

// Betweenness sums, over all ordered pairs of nodes, the share of their shortest paths that pass through.
type Betweenness struct {
	// Nodes is parallel to the nodes. A path does not pass through its own ends.
	Nodes []float64
	// Links is parallel to the links given to [New], and 0 for one that is left out.
	Links []float64
	// Sources is the number of nodes searched from. If that is all of them, the values are exact.
	Sources int
}

// Betweenness follows the links' direction. Weights are lengths; one of 0 counts as
// shorter than any other, yet longer than no link, so that no path gains by a detour.
//
// With an epsilon of 0 it is exact. Otherwise it estimates from a fixed sample of sources, so large that
// with 95% probability every node's value, divided by (n-1)(n-2), is within epsilon of the exact one.
func (g *Graph) Betweenness(ctx context.Context, weights []float64, epsilon float64) (Betweenness, error) {
	if err := g.checkWeights(weights); err != nil {
		return Betweenness{}, err
	}
	if math.IsNaN(epsilon) || epsilon < 0 || epsilon >= 1 {
		return Betweenness{}, fmt.Errorf("an error of %v is not at least 0 and below 1; 0.01 is usual, and 0 is exact",
			epsilon)
	}
	sources := sampleSources(g.nodes, epsilon)
	out := g.outgoing(weights)
	total := Betweenness{make([]float64, g.nodes), make([]float64, len(g.in.links)), len(sources)}
	byEntry := make([]float64, len(out.links))
	sums := chunks(len(sources), sourcesPerSum)
	err := inOrder(ctx, g.workersForPasses(len(sources)), sums,
		func() *brandes { return newBrandes(out) },
		func(b *brandes, task int) {
			for _, source := range chunk(sources, sourcesPerSum, task) {
				b.addSource(ctx, source)
			}
		},
		func(b *brandes) error { return b.moveSums(total.Nodes, byEntry) })
	if err != nil {
		return Betweenness{}, err
	}
	scale := float64(g.nodes) / float64(len(sources))
	for node := range total.Nodes {
		total.Nodes[node] *= scale
	}
	for at, link := range out.links {
		total.Links[link] = byEntry[at] * scale
	}
	return total, nil
}

// sampleSources draws without replacement. One source's estimate of a node's divided value lies
// between 0 and n/(n-1), so Hoeffding's inequality, with the risk shared among n nodes, gives the size.
func sampleSources(nodes int, epsilon float64) []uint32 {
	sources := everyNode(nodes)
	n := float64(nodes)
	if epsilon == 0 || nodes < 3 {
		return sources
	}
	reach := n / (n - 1) / epsilon
	size := math.Ceil(reach * reach * math.Log(2*n/sampleRisk) / 2)
	if size >= n {
		return sources
	}
	random := rand.NewPCG(1, 1)
	for i := range int(size) {
		j := i + int(random.Uint64()%uint64(nodes-i))
		sources[i], sources[j] = sources[j], sources[i]
	}
	sources = sources[:int(size)]
	slices.Sort(sources)
	return sources
}

// brandes is the scratch space of Brandes's algorithm, with the sums of its latest sources.
type brandes struct {
	*search
	// shortest holds the links on shortest paths, nearest first.
	shortest []pathLink
	flows    []flow
	// nodeSums and entrySums are 0 but for the touched nodes and their out-lists.
	nodeSums, entrySums []float64
	touched             []uint32
	isTouched           []bool
	overflowed          bool
}

type pathLink struct{ from, to, entry uint32 }

// flow is a node's number of shortest paths from the source, and the share of longer ones that pass through it.
type flow struct{ paths, through float64 }

func newBrandes(out weighted) *brandes {
	n := len(out.starts) - 1
	b := &brandes{
		search: newSearch(out), flows: make([]flow, n), isTouched: make([]bool, n),
		nodeSums: make([]float64, n), entrySums: make([]float64, len(out.neighbours)),
	}
	b.freeStepsOnly = true
	return b
}

func (b *brandes) addSource(ctx context.Context, source uint32) {
	b.start(source)
	if b.out.weights == nil {
		b.findByHops(ctx)
	} else {
		b.findByWeights(ctx)
	}
	if ctx.Err() != nil {
		return
	}
	flows := b.flows
	flows[source].paths = 1
	for _, link := range b.shortest {
		flows[link.to].paths += flows[link.from].paths
	}
	for _, link := range slices.Backward(b.shortest) {
		from, to := &flows[link.from], flows[link.to]
		share := float64(from.paths / to.paths * (1 + to.through))
		from.through += share
		b.entrySums[link.entry] += share
	}
	flows[source].through = 0
	for _, node := range b.settled {
		b.nodeSums[node] += flows[node].through
		b.overflowed = b.overflowed || flows[node].paths > math.MaxFloat64
		flows[node] = flow{}
		if !b.isTouched[node] {
			b.isTouched[node] = true
			b.touched = append(b.touched, node)
		}
	}
}

func (b *brandes) findByHops(ctx context.Context) {
	settled := b.settled
	shortest := b.shortest[:0]
	steps := b.steps
	for done := 0; done < len(settled) && (done%checkEvery != 0 || ctx.Err() == nil); done++ {
		node := settled[done]
		further := steps[node] + 1
		first := b.out.starts[node]
		list := b.out.of(int(node))
		found := len(shortest)
		shortest = slices.Grow(shortest, len(list))[:found+len(list)]
		for i, next := range list {
			if steps[next] == Unreachable {
				steps[next] = further
				settled = append(settled, next)
			}
			shortest[found] = pathLink{node, next, first + uint32(i)}
			found += oneIf(steps[next] == further)
		}
		shortest = shortest[:found]
	}
	b.settled = settled
	b.shortest = shortest
}

func (b *brandes) findByWeights(ctx context.Context) {
	b.dijkstra(ctx)
	b.shortest = b.shortest[:0]
	for _, node := range b.settled {
		for at := b.out.starts[node]; at < b.out.starts[node+1]; at++ {
			next := b.out.neighbours[at]
			distance := b.distances[node] + b.out.weights[at]
			if distance == b.distances[next] && b.stepsAfter(node, distance) == b.steps[next] {
				b.shortest = append(b.shortest, pathLink{node, next, at})
			}
		}
	}
}

// moveSums adds the sums to the totals, and starts them again.
func (b *brandes) moveSums(nodes, entries []float64) error {
	if b.overflowed {
		return errTooManyPaths
	}
	sortNodes(b.touched, len(nodes), func(node int) bool { return b.isTouched[node] })
	for _, node := range b.touched {
		nodes[node] += b.nodeSums[node]
		b.nodeSums[node] = 0
		b.isTouched[node] = false
		for at := b.out.starts[node]; at < b.out.starts[node+1]; at++ {
			entries[at] += b.entrySums[at]
			b.entrySums[at] = 0
		}
	}
	b.touched = b.touched[:0]
	return nil
}
