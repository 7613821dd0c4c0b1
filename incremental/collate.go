package incremental

import (
	"cmp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// collator orders a column's nodes by their text, as users see them.
type collator struct {
	dict  *graphoid.Dictionary
	types []plan.NodeType
	width int
}

func (c collator) compareNodes(a, b []graphoid.Symbol) int {
	texts := c.dict.Texts()
	if len(c.types) == 1 {
		for i := range a {
			if a[i] != b[i] {
				return graphoid.CompareText(texts[a[i]], texts[b[i]])
			}
		}
		return 0
	}
	// Such a node reads Type:value, which is never a whole number.
	if a[0] != b[0] {
		return strings.Compare(c.types[a[0]].Dimension+":", c.types[b[0]].Dimension+":")
	}
	return slices.CompareFunc(a[1:], b[1:], func(x, y graphoid.Symbol) int { return strings.Compare(texts[x], texts[y]) })
}

// arrange puts a set's nodes in order, in place.
func (c collator) arrange(set []graphoid.Symbol) { sortNodes(set, c.width, c.compareNodes) }

// compareSets compares two arranged sets, node by node.
func (c collator) compareSets(a, b []graphoid.Symbol) int {
	for at := 0; at < min(len(a), len(b)); at += c.width {
		if order := c.compareNodes(a[at:at+c.width], b[at:at+c.width]); order != 0 {
			return order
		}
	}
	return cmp.Compare(len(a), len(b))
}

// directed applies a sort key's direction, and its place for nulls, to the natural order of two values.
func directed(order int, key plan.SortKey, aIsNull, bIsNull bool) int {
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
