package incremental

import (
	"slices"
	"sort"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// shapedNodes writes a part's nodes in one shape.
type shapedNodes struct {
	tag, width int
	levels     []*graphoid.Vector
}

func (s *stage) shape(part plan.Part, shape plan.Shape, width int) shapedNodes {
	shaped := shapedNodes{tag: shape.Tag, width: width}
	for _, level := range shape.Levels {
		shaped.levels = append(shaped.levels, s.climb(part, level))
	}
	return shaped
}

func (n shapedNodes) append(set []graphoid.Symbol, node int) []graphoid.Symbol {
	end := len(set) + n.width
	if n.tag != plan.NoTag {
		set = append(set, graphoid.Symbol(n.tag))
	}
	for _, level := range n.levels {
		set = append(set, level.Symbols[node])
	}
	for len(set) < end {
		set = append(set, 0)
	}
	return set
}

// nodes defines the union of a set's parts, climbed, sorted and without repeats.
func (s *stage) nodes(nodes plan.Nodes) *graphoid.Vector {
	if nodes.Width == 1 && !slices.ContainsFunc(nodes.Parts, func(part plan.Part) bool {
		return part.Source.Type().Width > 1 || part.Within != nil
	}) {
		return s.plainNodes(nodes.Parts)
	}
	var appenders []func(set []graphoid.Symbol, row int) []graphoid.Symbol
	for _, part := range nodes.Parts {
		appenders = append(appenders, s.partAppender(part, nodes.Width))
	}
	return s.define(nodes.Type(), func(out *graphoid.Vector) {
		out.Reset()
		for row := range s.n {
			start := len(out.Symbols)
			for _, appendPart := range appenders {
				out.Symbols = appendPart(out.Symbols, row)
			}
			out.Symbols = out.Symbols[:start+len(sortSet(out.Symbols[start:], nodes.Width))]
			out.EndSet()
		}
	})
}

// plainNodes is the common case: one symbol to a node, and every node wanted.
func (s *stage) plainNodes(parts []plan.Part) *graphoid.Vector {
	sources, climbed := make([]*graphoid.Vector, len(parts)), make([]*graphoid.Vector, len(parts))
	for i, part := range parts {
		sources[i], climbed[i] = s.column(part.Source), s.climb(part, part.Levels[0])
	}
	return s.define(plan.PlainSet, func(out *graphoid.Vector) {
		symbols, offsets := out.Symbols[:0], sized(out.Offsets, s.n+1)
		offsets[0] = 0
		for row := range s.n {
			start := len(symbols)
			for i, source := range sources {
				for node := source.Offsets[row]; node < source.Offsets[row+1]; node++ {
					symbols = append(symbols, climbed[i].Symbols[node])
				}
			}
			if len(symbols)-start > 1 {
				symbols = symbols[:start+len(sortSymbols(symbols[start:]))]
			}
			offsets[row+1] = uint32(len(symbols))
		}
		out.Symbols, out.Offsets = symbols, offsets
	})
}

func (s *stage) partAppender(part plan.Part, width int) func(set []graphoid.Symbol, row int) []graphoid.Symbol {
	source, sourceWidth, shaped := s.column(part.Source), part.Source.Type().Width, s.shape(part, part.Shape, width)
	var identities []shapedNodes
	var subsets []*graphoid.Vector
	for _, within := range part.Within {
		identities, subsets = append(identities, s.shape(part, within.Shape, within.In.Type().Width)), append(subsets, s.column(within.In))
	}
	var identity []graphoid.Symbol
	return func(set []graphoid.Symbol, row int) []graphoid.Symbol {
		for at := int(source.Offsets[row]); at < int(source.Offsets[row+1]); at += sourceWidth {
			node, picked := at/sourceWidth, part.SourceTag == plan.NoTag || source.Symbols[at] == graphoid.Symbol(part.SourceTag)
			for i, subset := range subsets {
				identity = identities[i].append(identity[:0], node)
				picked = picked && holdsNode(subset.Set(row), identity)
			}
			if picked {
				set = shaped.append(set, node)
			}
		}
		return set
	}
}

func holdsNode(set, node []graphoid.Symbol) bool {
	width := len(node)
	_, found := sort.Find(len(set)/width, func(i int) int { return slices.Compare(node, set[i*width:(i+1)*width]) })
	return found
}

// sortSymbols sorts in place and drops repeats.
func sortSymbols(set []graphoid.Symbol) []graphoid.Symbol {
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

// sortSet sorts nodes by their symbols in place, and drops repeats.
func sortSet(set []graphoid.Symbol, width int) []graphoid.Symbol {
	if width == 1 {
		return sortSymbols(set)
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
	switch nodes := (nodeList{set, width, compare}); len(set) / width {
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
