package op

import (
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/window"
	"github.com/graphcube/graphcube/internal/plan"
)

// fusedInOrder lists the nodes that a flow runs, each after its inputs. A group that slides takes the place of its
// spreads, which stay only if another node reads them too.
func fusedInOrder(result *plan.Group, leaf func(plan.Node) bool) (nodes []plan.Node) {
	read := map[string]bool{result.String(): true}
	for _, node := range slices.Backward(plan.InOrder(result, leaf)) {
		if !read[node.String()] {
			continue
		}
		if !leaf(node) {
			node = window.Fuse(node)
			for _, feed := range node.Inputs() {
				read[feed.From.String()] = true
			}
		}
		nodes = append(nodes, node)
	}
	slices.Reverse(nodes)
	return nodes
}
