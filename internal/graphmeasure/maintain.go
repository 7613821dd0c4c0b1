package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/adjacency"
)

// Maintainer keeps a measure of nodes up to date, at a cost that follows the change.
//
// It starts on a graph without links. For each batch of changes it gets Grow, then Link for each, then Settle.
// Its values then equal those of the function's Compute, bit for bit. A node without links leaves no trace in it,
// so that its number can be used again.
type Maintainer interface {
	// Grow makes space for the nodes 0 to nodes-1.
	Grow(nodes int)
	// Link is told of a change that the graph has just had.
	Link(change *Change)
	Settle(ctx context.Context, seeds Seeds) error
	// Value returns a number, NaN for null, or the number of a node.
	Value(node uint32) float64
}

// Live is a graph that changes.
type Live struct {
	Links *adjacency.Graph
	// Undirected is set where each link is there in both directions, and stands for one.
	Undirected bool
	// Compare orders nodes as rows do.
	Compare func(a, b uint32) int
	// Touch must be called for each node whose value may have changed.
	Touch func(node uint32)
}

// Change is a link that has come, has gone or has other weights.
type Change struct {
	From, To uint32
	// Before and After are the ways in which From is linked with To.
	Before, After adjacency.Ways
	// The weights are nil where there is no link.
	WeightsBefore, WeightsAfter []float64
}

// sign is 1 for a new link, -1 for one that has gone, and else 0.
func (c *Change) sign() int { return int(c.After&adjacency.Out) - int(c.Before&adjacency.Out) }

// weights returns one of the link's weights before and after, each negative where the link does not count.
func (c *Change) weights(index int) (before, after float64) {
	return usableWeight(c.Before, c.WeightsBefore, index), usableWeight(c.After, c.WeightsAfter, index)
}

func usableWeight(ways adjacency.Ways, weights []float64, index int) float64 {
	switch {
	case ways&adjacency.Out == 0:
		return -1
	case index < 0:
		return 1
	case weights[index] >= 0:
		return weights[index]
	}
	return -1
}

// Seeds are the nodes that a measure starts from.
type Seeds struct {
	Has []bool
	// Changed lists those that have become or ceased to be one in this batch.
	Changed []uint32
}
