package batch

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Collator orders a column's nodes by their text, as users see them.
type Collator struct {
	Dict  *graphoid.Dictionary
	Types []plan.NodeType
	Width int
}

func (c Collator) compareNodes(a, b []graphoid.Symbol) int {
	text := c.Dict.Text
	if len(c.Types) == 1 {
		for i := range a {
			if a[i] != b[i] {
				return graphoid.CompareText(text(a[i]), text(b[i]))
			}
		}
		return 0
	}
	// Such a node reads Type:value, which is never a whole number.
	if a[0] != b[0] {
		return strings.Compare(c.Types[a[0]].Dimension+":", c.Types[b[0]].Dimension+":")
	}
	return slices.CompareFunc(a[1:], b[1:], func(x, y graphoid.Symbol) int { return strings.Compare(text(x), text(y)) })
}

// Arrange puts a set's nodes in order, in place.
func (c Collator) Arrange(set []graphoid.Symbol) { sortNodes(set, c.Width, c.compareNodes) }

// CompareSets compares two arranged sets, node by node.
func (c Collator) CompareSets(a, b []graphoid.Symbol) int {
	for at := 0; at < min(len(a), len(b)); at += c.Width {
		order := c.compareNodes(a[at:at+c.Width], b[at:at+c.Width])
		if order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

// Directed applies a sort key's direction, and its place for nulls, to the natural order of two values.
func Directed(order int, key plan.SortKey, aIsNull, bIsNull bool) int {
	switch {
	case aIsNull != bIsNull && aIsNull == key.NullsFirst:
		return -1
	case aIsNull != bIsNull:
		return 1
	case key.Descending:
		return -order
	}
	return order
}
