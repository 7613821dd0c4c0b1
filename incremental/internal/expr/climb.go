package expr

import (
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
)

// climb returns a column whose Symbols hold one level's value for each node of a part's source,
// in the source's order. The values of nodes that the part does not pick mean nothing.
func (s *stage) climb(part plan.Part, level plan.Level) *graphoid.Vector {
	part.Within = nil
	name := fmt.Sprint("climb ", part.Origin(), level)
	if s.known[name] == nil {
		s.known[name] = s.newClimb(part, level)
	}
	return s.known[name]
}

func (s *stage) newClimb(part plan.Part, level plan.Level) *graphoid.Vector {
	place, held := part.Holding(level)
	switch {
	case held && part.Held[place].Same(level):
		return s.heldLevel(part, place)
	case level.Derived != nil && level.Derived.Measure >= 0:
		return s.climbVersions(part, func(m *graphoid.Members, key graphoid.Symbol, at graphoid.Instant) graphoid.Symbol {
			return s.symbolOf(level.Derived.Bins.Of(m.MeasureAt(key, at, level.Derived.Measure)))
		})
	case level.Derived != nil:
		return s.deriveLevel(s.climb(part, plan.Level{Base: level.Base}), level.Derived)
	case !part.Held[0].IsKey():
		return s.climbLineage(part, level.Base)
	case part.At != nil:
		return s.climbVersions(part, func(m *graphoid.Members, key graphoid.Symbol, at graphoid.Instant) graphoid.Symbol {
			return m.LevelAt(key, at, level.Base)
		})
	}
	keys := s.climb(part, plan.Level{})
	return s.define(plan.Type{}, func(out *graphoid.Vector) {
		out.Symbols = batch.Sized(out.Symbols, len(keys.Symbols))
		s.members(part).ClimbLatest(out.Symbols, keys.Symbols, level.Base)
	})
}

func (s *stage) members(part plan.Part) *graphoid.Members {
	return s.program.run.Members[part.Dimension.Name]
}

func (s *stage) heldLevel(part plan.Part, place int) *graphoid.Vector {
	source := s.column(part.Source)
	width := part.Source.Type().Width
	if width == 1 {
		return source
	}
	if part.SourceTag != plan.NoTag {
		place++
	}
	return s.define(plan.Type{}, func(out *graphoid.Vector) {
		out.Symbols = batch.Sized(out.Symbols, len(source.Symbols)/width)
		for i := range out.Symbols {
			out.Symbols[i] = source.Symbols[i*width+place]
		}
	})
}

// eachNode defines a column from each node's index and the moment that its row climbs at.
func (s *stage) eachNode(part plan.Part, value func(node int, at graphoid.Instant) graphoid.Symbol) *graphoid.Vector {
	source := s.column(part.Source)
	width := part.Source.Type().Width
	var moments *graphoid.Vector
	if part.At != nil {
		moments = s.column(part.At)
	}
	return s.define(plan.Type{}, func(out *graphoid.Vector) {
		out.Symbols = batch.Sized(out.Symbols, len(source.Symbols)/width)
		for row := range s.n {
			at := graphoid.Forever
			if moments != nil && moments.Instants[row] != graphoid.NoTime {
				at = moments.Instants[row]
			}
			for node := int(source.Offsets[row]) / width; node < int(source.Offsets[row+1])/width; node++ {
				out.Symbols[node] = value(node, at)
			}
		}
	})
}

func (s *stage) climbVersions(
	part plan.Part, read func(*graphoid.Members, graphoid.Symbol, graphoid.Instant) graphoid.Symbol,
) *graphoid.Vector {
	keys := s.climb(part, plan.Level{})
	var members *graphoid.Members
	s.work = append(s.work, func() { members = s.members(part) })
	return s.eachNode(
		part,
		func(node int, at graphoid.Instant) graphoid.Symbol { return read(members, keys.Symbols[node], at) },
	)
}

// climbLineage climbs nodes that stand above the key.
func (s *stage) climbLineage(part plan.Part, to int) *graphoid.Vector {
	places, levels := part.DeclaredHeld()
	held := make([]*graphoid.Vector, len(places))
	tuple := make([]graphoid.Symbol, len(places))
	for i, place := range places {
		held[i] = s.climb(part, part.Held[place])
	}
	var lineage *graphoid.Lineage
	var lineageAt graphoid.Instant
	s.work = append(s.work, func() { lineage = nil })
	return s.eachNode(part, func(node int, at graphoid.Instant) graphoid.Symbol {
		if part.AnyVersion {
			at = graphoid.NoTime
		}
		if lineage == nil || at != lineageAt {
			lineage = s.members(part).Lineage(levels, to, at)
			lineageAt = at
		}
		for i, column := range held {
			tuple[i] = column.Symbols[node]
		}
		return lineage.Parent(tuple)
	})
}

func (s *stage) deriveLevel(base *graphoid.Vector, derivation *plan.Derivation) *graphoid.Vector {
	dict := s.program.run.Dict
	derive := memoize(s, func(symbol graphoid.Symbol) graphoid.Symbol {
		if symbol == graphoid.Unknown || symbol == graphoid.Mixed {
			return symbol
		}
		if derivation.Bins == nil {
			characters := []rune(dict.Text(symbol))
			return dict.Intern(string(characters[:min(len(characters), derivation.Prefix)]))
		}
		n, _ := graphoid.ParseNumber([]byte(dict.Text(symbol))) // Text that spells no number is missing.
		return s.symbolOf(derivation.Bins.Of(n))
	})
	return s.define(plan.Type{}, func(out *graphoid.Vector) {
		out.Symbols = batch.Sized(out.Symbols, len(base.Symbols))
		for i, symbol := range base.Symbols {
			out.Symbols[i] = derive(symbol)
		}
	})
}

func (s *stage) symbolOf(n graphoid.Number) graphoid.Symbol {
	if n.Missing() {
		return graphoid.Unknown
	}
	return s.program.run.Dict.Intern(n.String())
}
