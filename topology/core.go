package topology

import "context"

// CoreNumbers gives each node the greatest k for which it lies in a subgraph
// where every node has at least k neighbours, direction ignored.
func (g *Graph) CoreNumbers(ctx context.Context) ([]int32, error) {
	both, err := g.undirected(ctx)
	if err != nil {
		return nil, err
	}
	// A node's degree falls as its neighbours are peeled off, and stops at its core number.
	degrees := both.lengths()
	left := everyNode(g.nodes)
	peeled := make([]uint32, 0, g.nodes)
	for core, done := int32(0), 0; len(left) > 0; core++ {
		// A node is scanned no more often than it has neighbours, plus twice.
		above := left[:0]
		for _, node := range left {
			if degrees[node] == core {
				peeled = append(peeled, node)
			} else if degrees[node] > core {
				above = append(above, node)
			}
		}
		for left = above; done < len(peeled); done++ {
			if done%checkEvery == 0 && ctx.Err() != nil {
				return nil, ctx.Err()
			}
			for _, neighbour := range both.of(int(peeled[done])) {
				degree := degrees[neighbour]
				degrees[neighbour] = max(degree-1, min(degree, core))
				if degree == core+1 {
					peeled = append(peeled, neighbour)
				}
			}
		}
	}
	return degrees, nil
}
