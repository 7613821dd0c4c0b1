package main

import (
	"math"
	"math/rand/v2"

	"github.com/graphcube/graphcube/topology"
)

const (
	linksPerNode = 10
	// A node drawn as u^hubSkew has a degree that follows a power law with exponent 1 + skew/(skew-1) = 2.5.
	hubSkew = 3
	// localShare is the usual share of links that stay within a group.
	localShare = 0.5
	// The paper's calls make about this many pairs of phones.
	paperPairs = 850_000
)

// testGraph is what every library is given.
type testGraph struct {
	nodes int
	links []topology.Link
	// sources are the nodes that hops are counted from, in rising order.
	sources []uint32
}

// powerLawGraph draws both ends of a link by a power law. The local share of links stay within
// a group of about 30 to 1,000 nodes, which gives triangles and communities. No link has its reverse,
// so ignoring direction gives every library the same unweighted graph.
func powerLawGraph(links, sources int, local float64) testGraph {
	random := rand.New(rand.NewPCG(1, 1))
	nodes := links / linksPerNode
	skewed := func(count int) int { return int(float64(count) * math.Pow(random.Float64(), hubSkew)) }
	// A group lists its members from the most linked to the least.
	groups, groupOf := [][]int{}, make([]int, nodes)
	var seats []int
	for len(seats) < nodes {
		for range 30 + skewed(970) {
			seats = append(seats, len(groups))
		}
		groups = append(groups, nil)
	}
	for node, seat := range random.Perm(nodes) {
		groupOf[node] = seats[seat]
		groups[seats[seat]] = append(groups[seats[seat]], node)
	}
	// Numbers are shuffled, or the hubs would lie together in memory.
	numbers := random.Perm(nodes)
	g := testGraph{nodes: nodes, links: distinctLinks(links, func() (int, int) {
		from, to := skewed(nodes), skewed(nodes)
		if random.Float64() < local {
			group := groups[groupOf[from]]
			to = group[skewed(len(group))]
		}
		if random.IntN(2) == 0 {
			from, to = to, from
		}
		return numbers[from], numbers[to]
	})}
	g.spreadSources(min(sources, nodes))
	return g
}

// paperGraph is a random graph with the size of the paper's query 4, which ignores direction.
func paperGraph() testGraph {
	random := rand.New(rand.NewPCG(1, 2))
	g := testGraph{nodes: paperPhones}
	draw := func() (int, int) { return random.IntN(g.nodes), random.IntN(g.nodes) }
	for _, link := range distinctLinks(paperPairs, draw) {
		g.links = append(g.links, link, topology.Link{From: link.To, To: link.From})
	}
	g.spreadSources(g.nodes)
	return g
}

func distinctLinks(count int, draw func() (from, to int)) []topology.Link {
	links, met := make([]topology.Link, 0, count), make(map[topology.Link]struct{}, count)
	for len(links) < count {
		from, to := draw()
		pair := topology.Link{From: uint32(min(from, to)), To: uint32(max(from, to))}
		if _, known := met[pair]; !known && from != to {
			met[pair], links = struct{}{}, append(links, topology.Link{From: uint32(from), To: uint32(to)})
		}
	}
	return links
}

func (g *testGraph) spreadSources(count int) {
	for i := range int64(count) {
		g.sources = append(g.sources, uint32(i*int64(g.nodes)/int64(count)))
	}
}
