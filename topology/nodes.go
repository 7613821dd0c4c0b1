package topology

import (
	"fmt"
	"slices"
)

func everyNode(count int) []uint32 {
	nodes := make([]uint32, count)
	for node := range nodes {
		nodes[node] = uint32(node)
	}
	return nodes
}

// chosen lists the nodes that are marked, or all of them for nil.
func (g *Graph) chosen(marks []bool) []uint32 {
	if marks == nil {
		return everyNode(g.nodes)
	}
	var nodes []uint32
	for node, marked := range marks {
		if marked {
			nodes = append(nodes, uint32(node))
		}
	}
	return nodes
}

func (g *Graph) checkNode(node uint32) error {
	if int64(node) >= int64(g.nodes) {
		return fmt.Errorf("there is no node %d in a graph of %d nodes, numbered from 0", node, g.nodes)
	}
	return nil
}

// checkPerNode accepts lists that are nil or parallel to the nodes.
func checkPerNode[T bool | int32](g *Graph, lists ...[]T) error {
	for _, list := range lists {
		if list != nil && len(list) != g.nodes {
			return fmt.Errorf("%d entries were given for %d nodes; give one for each node, or nil for all", len(list), g.nodes)
		}
	}
	return nil
}

// sortNodes sorts the list of all nodes, out of count, that are members.
func sortNodes(nodes []uint32, count int, member func(node int) bool) {
	// Unless the members are few, finding them again is faster than comparing them.
	if len(nodes) < count/32 {
		slices.Sort(nodes)
		return
	}
	for node, found := 0, 0; found < len(nodes); node++ {
		if member(node) {
			nodes[found] = uint32(node)
			found++
		}
	}
}

// oneIf compiles to no branch, for conditions that a processor cannot predict.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// tally adds up positive amounts by key, and is emptied in the time it took to fill.
type tally[T int32 | float64] struct {
	sums []T
	met  []uint32
}

func newTally[T int32 | float64](keys int) tally[T] {
	return tally[T]{make([]T, keys), make([]uint32, keys+1)}
}

// add takes the number of keys met so far and returns the new one, which so stays in a register.
func (t *tally[T]) add(met int, key uint32, amount T) int {
	sum := t.sums[key]
	t.met[met] = key
	t.sums[key] = sum + amount
	return met + oneIf(sum == 0)
}

// take returns a key's sum and forgets it.
func (t *tally[T]) take(key uint32) (sum T) {
	sum, t.sums[key] = t.sums[key], 0
	return sum
}
