package graphmeasure

import (
	"context"

	"github.com/graphcube/graphcube/internal/plan"
)

func init() {
	define(Function{
		Name: "component", Subject: plan.EachNode, Gives: Node,
		Compute: func(_ context.Context, g *Graph, _ Call) (Values, error) {
			return nodes(g.Built.Components(), nil)
		},
		Maintain: func(g *Live, _ plan.GraphMeasure) Maintainer {
			return &components{Live: g, forest: forest{links: g.Links}}
		},
	})
}

// components keeps a spanning tree of each component, whose root is its smallest node and its label.
//
// A link that joins two components costs the links of the one whose rows change.
// A lost link of a tree costs those of the nodes that find no other parent.
type components struct {
	*Live
	forest
	labels []uint32
	// joins are the pairs of neighbours whose labels differ, and some that are no longer neighbours.
	joins [][2]uint32
	// leaders is a union-find structure over labels. Outside Settle each is its own leader.
	leaders []uint32
}

func (c *components) Grow(nodes int) {
	c.grow(nodes, 0)
	for node := uint32(len(c.labels)); int(node) < nodes; node++ {
		c.labels = append(c.labels, node)
		c.leaders = append(c.leaders, node)
	}
}

func (c *components) Value(node uint32) float64 { return float64(c.labels[node]) }

func (c *components) Link(change *Change) {
	a, b := change.From, change.To
	if change.After == 0 {
		c.cut(a, b)
		c.cut(b, a)
	} else if change.Before == 0 && c.labels[a] != c.labels[b] {
		c.joins = append(c.joins, [2]uint32{a, b})
	}
}

func (c *components) Settle(context.Context, Seeds) error {
	c.split()
	outranked := c.unite()
	c.spread()
	for _, label := range outranked {
		c.leaders[label] = label
	}
	c.joins = nil
	return nil
}

// split makes each node that has left its tree a component of its own, to be joined with all its neighbours.
func (c *components) split() {
	sameLabel := func(parent, child uint32) bool { return c.labels[parent] == c.labels[child] }
	for _, node := range c.detach(sameLabel) {
		c.relabel(node, node, noNode, 0)
		for neighbour := range c.Links.Neighbours(node) {
			c.joins = append(c.joins, [2]uint32{node, neighbour})
		}
	}
}

// unite finds the smallest of the labels that joins connect, and returns the others.
func (c *components) unite() (outranked []uint32) {
	for _, join := range c.joins {
		a, b := c.leaderOf(join[0]), c.leaderOf(join[1])
		if a == b || c.Links.Ways(join[0], join[1]) == 0 {
			continue
		}
		if c.Compare(a, b) > 0 {
			a, b = b, a
		}
		c.leaders[b] = a
		outranked = append(outranked, b)
	}
	return outranked
}

func (c *components) leaderOf(node uint32) uint32 {
	label := c.labels[node]
	for c.leaders[label] != label {
		c.leaders[label] = c.leaders[c.leaders[label]]
		label = c.leaders[label]
	}
	return label
}

// spread grows the trees of the leaders over the others. It goes breadth first, which keeps them shallow.
func (c *components) spread() {
	var reached []uint32
	for _, join := range c.joins {
		for end, parent := range join {
			child, label := join[1-end], c.labels[parent]
			leads := c.leaders[label] == label && c.labels[child] != label
			if leads && c.Links.Ways(parent, child) != 0 {
				c.relabel(child, label, parent, c.depths[parent]+1)
				reached = append(reached, child)
			}
		}
	}
	for i := 0; i < len(reached); i++ {
		parent := reached[i]
		for child := range c.Links.Neighbours(parent) {
			if c.labels[child] != c.labels[parent] {
				c.relabel(child, c.labels[parent], parent, c.depths[parent]+1)
				reached = append(reached, child)
			}
		}
	}
}

func (c *components) relabel(node, label, parent uint32, depth float64) {
	c.labels[node] = label
	c.attach(node, parent, depth)
	c.Touch(node)
}
