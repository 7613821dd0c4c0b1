package expr

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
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
	isComposite := func(part plan.Part) bool { return part.Source.Type().Width > 1 || part.Within != nil }
	if nodes.Width == 1 && !slices.ContainsFunc(nodes.Parts, isComposite) {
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
			out.Symbols = out.Symbols[:start+len(batch.SortSet(out.Symbols[start:], nodes.Width))]
			out.EndSet()
		}
	})
}

// plainNodes is the common case: one symbol to a node, and every node wanted.
func (s *stage) plainNodes(parts []plan.Part) *graphoid.Vector {
	sources := make([]*graphoid.Vector, len(parts))
	climbed := make([]*graphoid.Vector, len(parts))
	for i, part := range parts {
		sources[i] = s.column(part.Source)
		climbed[i] = s.climb(part, part.Levels[0])
	}
	return s.define(plan.PlainSet, func(out *graphoid.Vector) {
		symbols := out.Symbols[:0]
		offsets := batch.Sized(out.Offsets, s.n+1)
		offsets[0] = 0
		for row := range s.n {
			start := len(symbols)
			for i, source := range sources {
				for node := source.Offsets[row]; node < source.Offsets[row+1]; node++ {
					symbols = append(symbols, climbed[i].Symbols[node])
				}
			}
			if len(symbols)-start > 1 {
				symbols = symbols[:start+len(batch.SortSymbols(symbols[start:]))]
			}
			offsets[row+1] = uint32(len(symbols))
		}
		out.Symbols = symbols
		out.Offsets = offsets
	})
}

func (s *stage) partAppender(part plan.Part, width int) func(set []graphoid.Symbol, row int) []graphoid.Symbol {
	source := s.column(part.Source)
	sourceWidth := part.Source.Type().Width
	shaped := s.shape(part, part.Shape, width)
	var identities []shapedNodes
	var subsets []*graphoid.Vector
	for _, within := range part.Within {
		identities = append(identities, s.shape(part, within.Shape, within.In.Type().Width))
		subsets = append(subsets, s.column(within.In))
	}
	var identity []graphoid.Symbol
	return func(set []graphoid.Symbol, row int) []graphoid.Symbol {
		for at := int(source.Offsets[row]); at < int(source.Offsets[row+1]); at += sourceWidth {
			node := at / sourceWidth
			picked := part.SourceTag == plan.NoTag || source.Symbols[at] == graphoid.Symbol(part.SourceTag)
			for i, subset := range subsets {
				identity = identities[i].append(identity[:0], node)
				picked = picked && batch.HoldsNode(subset.Set(row), identity)
			}
			if picked {
				set = shaped.append(set, node)
			}
		}
		return set
	}
}
