package match

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/views/internal/syntax"
)

// elements are the nodes and edges of one pattern. A node that several paths name is listed once.
type elements struct {
	nodes []boundNode
	edges []boundEdge
}

// mainPart is the part of a pattern that every match has. Optional and absent parts count from 1.
const mainPart = 0

type boundNode struct {
	syntax.Element
	part int
	// dimensions are those that it can have, by its own types and those of its edges.
	dimensions []string
}

type boundEdge struct {
	syntax.Element
	part, from, to int
	// endTests are the conditions on its ends that depend on a hyperedge's time.
	endTests []endTest
	// isBounded is set where the pattern's gaps mention it.
	isBounded bool
}

func (e boundEdge) touches(node int) bool { return e.from == node || e.to == node }

func (all *elements) nodeIndex(alias string) int {
	return slices.IndexFunc(all.nodes, func(n boundNode) bool { return n.Named() && n.Alias.Text == alias })
}

func (all *elements) edgeIndex(alias string) int {
	return slices.IndexFunc(all.edges, func(e boundEdge) bool { return e.Named() && e.Alias.Text == alias })
}

func (all *elements) isAlias(word string) bool {
	return all.nodeIndex(word) >= 0 || all.edgeIndex(word) >= 0
}

func (all *elements) edgeAliases() (aliases []string) {
	for _, e := range all.edges {
		if e.Named() {
			aliases = append(aliases, e.Alias.Text)
		}
	}
	return aliases
}

// aliasOf makes one up for a node that has none.
func (all *elements) aliasOf(node int) syntax.Token {
	n := all.nodes[node]
	if n.Named() {
		return n.Alias
	}
	return n.Word.AsName(fmt.Sprint("node", node+1))
}

// edgesAt lists the edges of a part that have all these nodes among their ends.
func (all *elements) edgesAt(part int, nodes ...int) (edges []int) {
	for i, e := range all.edges {
		elsewhere := slices.ContainsFunc(nodes, func(node int) bool { return !e.touches(node) })
		if e.part == part && !elsewhere {
			edges = append(edges, i)
		}
	}
	return edges
}

// narrow leaves a node only those of its types that are given.
func (n *boundNode) narrow(types []string, at syntax.Token) {
	had := n.dimensions
	n.dimensions = slices.DeleteFunc(slices.Clone(had), func(name string) bool { return !slices.Contains(types, name) })
	if len(n.dimensions) == 0 {
		at.Fail("this needs a node of %v where the rest of the pattern has one of %v, so nothing would match; "+
			"check the types and the arrows", types, had)
	}
}
