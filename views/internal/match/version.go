package match

import (
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/views/internal/relation"
)

// In the rows of a match, a node climbs at the time of its first named edge, which the column e_time holds.
// A node of a match can have several edges, or none with a time. A condition or a calculation that names an edge
// settles which version of the member it reads. Any other read of such a node gets a warning.

func (b *boundPattern) timedEdgesOf(node int) (edges relation.NodeEdges) {
	for _, e := range b.edges {
		if !b.standsForEach(e) || !b.isTimed(e) {
			continue
		}
		edges.All = append(edges.All, e.Alias.Text)
		if e.touches(node) {
			edges.Own = append(edges.Own, e.Alias.Text)
		}
	}
	return edges
}

// ambiguityOf is the warning for a read of the node's history that names no edge. It is empty if there is no choice.
func (b *boundPattern) ambiguityOf(node int) string {
	alias := b.aliasOf(node).Text
	first := b.edgeThatTimes(node)
	if first == nil {
		return b.untimedWarning(node)
	}
	edges := 0
	for _, e := range b.edges {
		if b.isShown(e.part) && e.touches(node) {
			edges++
		}
	}
	if edges == 1 {
		return ""
	}
	return fmt.Sprintf("%s has history and lies between several edges, so it is read at the time of %s, its first "+
		"named one; to choose, name just one edge in the same comparison or calculation, or write that edge first",
		alias, first[0])
}

func (b *boundPattern) untimedWarning(node int) string {
	if b.q.Pass.Fallback || b.q.Records.Asof != nil {
		return ""
	}
	remedy := "give it an edge that has a time, before any aggregate, or choose a moment with asof"
	hasTime := func(edge int) bool { return b.edges[edge].Most == 0 && b.isTimed(b.edges[edge]) }
	if slices.ContainsFunc(b.edgesAt(b.nodes[node].part, node), hasTime) {
		remedy = "to see it at an edge's time, name that edge, as in -[e]->"
	}
	return relation.UntimedWarning(b.aliasOf(node).Text, remedy)
}

// edgeThatTimes returns the alias of the first named edge at a node, in the node's own part, if there is one.
func (b *boundPattern) edgeThatTimes(node int) []string {
	for _, edge := range b.edgesAt(b.nodes[node].part, node) {
		e := b.edges[edge]
		if e.Named() && e.Most == 0 && b.isTimed(e) {
			return []string{e.Alias.Text}
		}
	}
	return nil
}
