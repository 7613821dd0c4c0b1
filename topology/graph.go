package topology

import "slices"

// Link joins two nodes, in one direction.
type Link struct{ From, To uint32 }

// Graph is an immutable directed graph. It is safe for concurrent use.
type Graph struct {
	nodes int
	// out and in list each node's neighbours in rising order.
	out, in adjacency
	// symmetric says that every link has its reverse, so out and in share their lists.
	symmetric bool
	blocks    []block
	// pathEnds, if not nil, narrows the paths of a pattern: walked forwards, and backwards.
	pathEnds *[2]pathEnds
}

// adjacency holds one list of neighbours for each node, end to end.
type adjacency struct {
	starts     []uint32
	neighbours []uint32
	// links, where kept, gives each entry's place among the links passed to [New].
	links []uint32
}

func (a *adjacency) of(node int) []uint32 { return a.neighbours[a.starts[node]:a.starts[node+1]] }

func (a *adjacency) length(node int) int { return int(a.starts[node+1] - a.starts[node]) }

// size is the work of one pass over the graph.
func (g *Graph) size() int { return g.nodes + len(g.in.neighbours) }

// New builds a graph of the nodes 0 to nodes-1. The links must be distinct, loop-free and fewer
// than 2^31. An undirected link is given in both directions. The graph does not keep the slice.
func New(nodes int, links []Link) *Graph {
	// Each reversal is a stable counting sort, so it leaves every list in rising order.
	unsorted := groupBySource(nodes, links)
	g := &Graph{nodes: nodes}
	g.in = unsorted.reversed(make([]uint32, len(links)), make([]uint32, len(links)))
	g.out = g.in.reversed(unsorted.neighbours, nil)
	if slices.Equal(g.in.starts, g.out.starts) && slices.Equal(g.in.neighbours, g.out.neighbours) {
		g.symmetric = true
		g.out = adjacency{starts: g.in.starts, neighbours: g.in.neighbours}
	}
	g.blocks = g.cutBlocks()
	return g
}

func groupBySource(nodes int, links []Link) adjacency {
	sorter := newCountingSort(nodes, len(links))
	share := func(part int) (first, end int) {
		return int(int64(len(links)) * int64(part) / int64(sorter.parts)),
			int(int64(len(links)) * int64(part+1) / int64(sorter.parts))
	}
	inParallel(sorter.parts, func(part int) {
		counts := sorter.cursorsOf(part)
		first, end := share(part)
		for _, link := range links[first:end] {
			counts[link.From]++
		}
	})
	grouped := adjacency{sorter.allot(), make([]uint32, len(links)), make([]uint32, len(links))}
	inParallel(sorter.parts, func(part int) {
		cursors := sorter.cursorsOf(part)
		first, end := share(part)
		for i, link := range links[first:end] {
			at := cursors[link.From]
			cursors[link.From]++
			grouped.neighbours[at], grouped.links[at] = link.To, uint32(first+i)
		}
	})
	return grouped
}

// reversed turns every link around, into the given memory. With nil links it drops their places.
func (a adjacency) reversed(neighbours, links []uint32) adjacency {
	sorter := newCountingSort(len(a.starts)-1, len(a.neighbours))
	inParallel(sorter.parts, func(part int) {
		counts := sorter.cursorsOf(part)
		first, end := a.share(part, sorter.parts)
		for _, neighbour := range a.neighbours[a.starts[first]:a.starts[end]] {
			counts[neighbour]++
		}
	})
	starts := sorter.allot()
	inParallel(sorter.parts, func(part int) {
		cursors := sorter.cursorsOf(part)
		first, end := a.share(part, sorter.parts)
		for node := first; node < end; node++ {
			start := int(a.starts[node])
			for i, neighbour := range a.of(node) {
				at := cursors[neighbour]
				cursors[neighbour]++
				neighbours[at] = uint32(node)
				if links != nil {
					links[at] = a.links[start+i]
				}
			}
		}
	})
	return adjacency{starts, neighbours, links}
}

// share returns the nodes of one of several parts that hold about as many links each.
func (a *adjacency) share(part, parts int) (first, end int) {
	nodeAt := func(part int) int {
		node, _ := slices.BinarySearch(a.starts, uint32(int64(len(a.neighbours))*int64(part)/int64(parts)))
		return node
	}
	return nodeAt(part), nodeAt(part + 1)
}

// countingSort lets consecutive parts of the input be sorted by node at the same time.
// Each part counts its entries in its cursors, and after allot writes them where the cursors point.
type countingSort struct {
	nodes, parts int
	cursors      []uint32
}

func newCountingSort(nodes, entries int) countingSort {
	// Every part has a cursor for every node, so more parts soon cost more than they save.
	const maxParts = 4
	parts := min(workersFor(entries), maxParts)
	return countingSort{nodes, parts, make([]uint32, parts*nodes)}
}

func (s countingSort) cursorsOf(part int) []uint32 { return s.cursors[part*s.nodes:][:s.nodes] }

// allot turns the counts into places, and returns where each node's entries start.
func (s countingSort) allot() []uint32 {
	starts := make([]uint32, s.nodes+1)
	var total uint32
	for node := range s.nodes {
		for at := node; at < len(s.cursors); at += s.nodes {
			s.cursors[at], total = total, total+s.cursors[at]
		}
		starts[node+1] = total
	}
	return starts
}
