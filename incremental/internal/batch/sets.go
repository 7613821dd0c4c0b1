package batch

import (
	"slices"
	"sort"

	"github.com/graphcube/graphcube/graphoid"
)

// SymbolSet is a bitmap of symbols.
type SymbolSet []uint64

// NewSymbolSet returns the set of some symbols.
func NewSymbolSet(symbols []graphoid.Symbol) SymbolSet {
	var set SymbolSet
	for _, symbol := range symbols {
		word := int(symbol / 64)
		if word >= len(set) {
			set = append(set, make([]uint64, word+1-len(set))...)
		}
		set[symbol/64] |= 1 << (symbol % 64)
	}
	return set
}

// Has reports whether a symbol is in the set.
func (s SymbolSet) Has(symbol graphoid.Symbol) bool {
	return int(symbol/64) < len(s) && s[symbol/64]>>(symbol%64)&1 != 0
}

// HoldsNode searches a sorted set for a node.
func HoldsNode(set, node []graphoid.Symbol) bool {
	width := len(node)
	_, found := sort.Find(len(set)/width, func(i int) int { return slices.Compare(node, set[i*width:(i+1)*width]) })
	return found
}

// SortSymbols sorts in place and drops repeats.
func SortSymbols(set []graphoid.Symbol) []graphoid.Symbol {
	const maxShortSet = 8
	if len(set) > maxShortSet {
		slices.Sort(set)
		return slices.Compact(set)
	}
	// On short random sets, branches cost more in wrong guesses than they save in work.
	for i := 1; i < len(set); i++ {
		for j := i; j > 0; j-- {
			set[j-1], set[j] = min(set[j-1], set[j]), max(set[j-1], set[j])
		}
	}
	return slices.Compact(set)
}

// SortSet sorts nodes by their symbols in place, and drops repeats.
func SortSet(set []graphoid.Symbol, width int) []graphoid.Symbol {
	if width == 1 {
		return SortSymbols(set)
	}
	sortNodes(set, width, slices.Compare)
	kept := min(width, len(set))
	for at := width; at < len(set); at += width {
		if !slices.Equal(set[at:at+width], set[kept-width:kept]) {
			kept += copy(set[kept:], set[at:at+width])
		}
	}
	return set[:kept]
}

func sortNodes(set []graphoid.Symbol, width int, compare func(a, b []graphoid.Symbol) int) {
	nodes := (nodeList{set, width, compare})
	switch len(set) / width {
	case 0, 1:
	case 2:
		if nodes.Less(1, 0) {
			nodes.Swap(0, 1)
		}
	default:
		sort.Sort(nodes)
	}
}

type nodeList struct {
	symbols []graphoid.Symbol
	width   int
	compare func(a, b []graphoid.Symbol) int
}

func (l nodeList) at(i int) []graphoid.Symbol { return l.symbols[i*l.width : (i+1)*l.width] }
func (l nodeList) Len() int                   { return len(l.symbols) / l.width }
func (l nodeList) Less(i, j int) bool         { return l.compare(l.at(i), l.at(j)) < 0 }

func (l nodeList) Swap(i, j int) {
	a, b := l.at(i), l.at(j)
	for k := range a {
		a[k], b[k] = b[k], a[k]
	}
}
