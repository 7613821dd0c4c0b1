package topology_test

import (
	"context"
	"fmt"

	"github.com/graphcube/graphcube/topology"
)

// ring has the cycle 0, 1, 2, a link from 2 to 3, and the node 4 on its own.
var ring = topology.New(5, []topology.Link{{From: 0, To: 1}, {From: 1, To: 2}, {From: 2, To: 0}, {From: 2, To: 3}})

func ExampleGraph_Components() {
	fmt.Println(ring.Components())
	// Output: [0 0 0 0 4]
}

func ExampleGraph_PageRank() {
	ranks, err := ring.PageRank(context.Background(), topology.PageRankOptions{Damping: 0.85})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.2f\n", ranks)
	// Output: [0.20 0.24 0.28 0.20 0.08]
}

func ExampleGraph_ShortestPaths() {
	sources := []bool{true, false, false, false, false}
	lengths := []float64{1, 2, 1, 0.5}
	err := ring.ShortestPaths(context.Background(), sources, lengths, func(tree *topology.PathTree) error {
		for _, target := range tree.Reached {
			fmt.Println(tree.AppendPath(nil, target), tree.Distances[target])
		}
		return nil
	})
	if err != nil {
		panic(err)
	}
	// Output:
	// [0 1] 1
	// [0 1 2] 3
	// [0 1 2 3] 3.5
}
