package topology

import (
	"context"
	"fmt"
	"math"
	"slices"
)

// Louvain finds communities of high modularity, and names each by its smallest node. Direction is ignored,
// and the weights of two opposite links add up. Every community is connected by links that weigh more than 0.
func (g *Graph) Louvain(ctx context.Context, weights []float64) ([]uint32, error) {
	if err := g.checkWeights(weights); err != nil {
		return nil, err
	}
	both, err := g.undirectedWeighted(ctx, relativeWeights(weights))
	if err != nil {
		return nil, err
	}
	base := &level{both, make([]float64, g.nodes)}
	g.eachBlock(func(_ int, nodes block) {
		for node := nodes.first; node < nodes.end; node++ {
			base.strengths[node] = sumOf(both.weightsOf(node))
		}
	})
	communities, err := base.partition(ctx)
	if err != nil {
		return nil, err
	}
	// A node that leaves can cut its community in two. Parting the pieces only raises modularity.
	pieces := forest(everyNode(g.nodes))
	g.eachBlock(func(_ int, nodes block) {
		for node := nodes.first; node < nodes.end; node++ {
			root := uint32(node)
			for _, neighbour := range both.of(node) {
				if int(neighbour) > node {
					break
				}
				if communities[neighbour] == communities[node] {
					root = pieces.join(root, neighbour)
				}
			}
		}
	})
	return pieces.flatten(), nil
}

// Modularity judges a partition, with direction ignored as in [Graph.Louvain]. Communities is parallel to the
// nodes, and names each community by a number below theirs. The result is NaN if the links weigh nothing.
func (g *Graph) Modularity(communities []uint32, weights []float64) (float64, error) {
	if err := g.checkWeights(weights); err != nil {
		return 0, err
	}
	if len(communities) != g.nodes {
		return 0, fmt.Errorf("%d communities were given for %d nodes; give one for each node", len(communities), g.nodes)
	}
	node := slices.IndexFunc(communities, func(name uint32) bool { return int64(name) >= int64(g.nodes) })
	if node >= 0 {
		return 0, fmt.Errorf("node %d is in community %d; number the communities below %d", node, communities[node], g.nodes)
	}
	in := g.incoming(relativeWeights(weights))
	strengths := make([]float64, g.nodes)
	var inside, total float64
	for node, own := range communities {
		for at := in.starts[node]; at < in.starts[node+1]; at++ {
			other, weight := communities[in.neighbours[at]], 1.0
			if in.weights != nil {
				weight = in.weights[at]
			}
			strengths[own] += weight
			strengths[other] += weight
			total += weight
			if own == other {
				inside += weight
			}
		}
	}
	if total == 0 {
		return math.NaN(), nil
	}
	var expected float64
	for _, strength := range strengths {
		share := strength / (2 * total)
		expected += float64(share * share)
	}
	return inside/total - expected, nil
}

// level is an undirected graph whose nodes are the communities of the level below.
type level struct {
	weighted
	// strengths sums the weights at each node, with those inside it, which the lists leave out.
	strengths []float64
}

// maxLevels bounds the memory of the levels. Each usually has a small part of the nodes of the one below.
const maxLevels = 32

// partition moves nodes between communities, then whole communities, and so on up. On the way
// back down it moves the nodes of each level again, which mends merges that were made too early.
func (l *level) partition(ctx context.Context) ([]uint32, error) {
	type stage struct {
		*level
		communities []uint32
	}
	var below []stage
	var top []uint32
	for {
		top = everyNode(len(l.strengths))
		if err := l.moveNodes(ctx, top); err != nil {
			return nil, err
		}
		count := renumber(top)
		if count == len(top) || len(below) == maxLevels {
			break
		}
		below = append(below, stage{l, top})
		var err error
		l, err = l.contract(ctx, top, count)
		if err != nil {
			return nil, err
		}
	}
	for _, s := range slices.Backward(below) {
		for node, community := range s.communities {
			s.communities[node] = top[community]
		}
		top = s.communities
		if err := s.moveNodes(ctx, top); err != nil {
			return nil, err
		}
	}
	return top, nil
}

// renumber numbers the communities from 0 in the order of their smallest nodes, and counts them.
func renumber(communities []uint32) (count int) {
	numbers := make([]uint32, len(communities))
	for node, community := range communities {
		if numbers[community] == 0 {
			count++
			numbers[community] = uint32(count)
		}
		communities[node] = numbers[community] - 1
	}
	return count
}

// contract makes a node of each community.
func (l *level) contract(ctx context.Context, communities []uint32, count int) (*level, error) {
	members := adjacency{starts: make([]uint32, count+2), neighbours: make([]uint32, len(communities))}
	// unmerged is where each community's list would start if none of its links merged.
	unmerged := make([]uint32, count+1)
	above := &level{weighted{adjacency: adjacency{starts: make([]uint32, count+1)}}, make([]float64, count)}
	for node, community := range communities {
		members.starts[community+2]++
		unmerged[community+1] += uint32(l.length(node))
		above.strengths[community] += l.strengths[node]
	}
	accumulate(members.starts)
	accumulate(unmerged)
	for node, community := range communities {
		members.neighbours[members.starts[community+1]] = uint32(node)
		members.starts[community+1]++
	}
	tasks := 1 + len(l.neighbours)/blockWork
	neighbours := make([][]uint32, tasks)
	weights := make([][]float64, tasks)
	tallies := perWorker(workersFor(len(l.neighbours)), func() tally[float64] { return newTally[float64](count) })
	err := spread(ctx, len(tallies), tasks, func(worker, task int) {
		first, end := (&adjacency{starts: unmerged, neighbours: l.neighbours}).share(task, tasks)
		capacity := min(int64(unmerged[end]-unmerged[first]), int64(end-first)*int64(count))
		sums := &tallies[worker]
		list := make([]uint32, 0, capacity)
		listWeights := make([]float64, 0, capacity)
		for community := first; community < end; community++ {
			met, before := 0, len(list)
			for _, member := range members.of(community) {
				met = l.addLinks(sums, met, int(member), communities)
			}
			for _, other := range sums.met[:met] {
				weight := sums.take(other)
				if int(other) != community {
					list = append(list, other)
					listWeights = append(listWeights, weight)
				}
			}
			above.starts[community+1] = uint32(len(list) - before)
		}
		neighbours[task] = list
		weights[task] = listWeights
	})
	accumulate(above.starts)
	above.neighbours = slices.Concat(neighbours...)
	above.weights = slices.Concat(weights...)
	return above, err
}

// addLinks adds the weights of a node's links to the communities that they lead to.
func (l *level) addLinks(sums *tally[float64], met, node int, communities []uint32) int {
	neighbours := l.of(node)
	weights := l.weightsOf(node)[:len(neighbours)]
	for i, neighbour := range neighbours {
		met = sums.add(met, communities[neighbour], weights[i])
	}
	return met
}
