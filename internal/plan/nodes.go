package plan

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Nodes is a set of nodes at their wanted levels, gathered from one or more columns.
// A node is its type's tag, if the set has several types, then one symbol for each
// level, then zeros up to the set's width. The set comes sorted by symbol.
type Nodes struct {
	Parts []Part
	Width int
}

// NoTag is the tag in a set of one type.
const NoTag = -1

// Part takes the nodes of one type from one column, and climbs them.
type Part struct {
	Source Expr
	// SourceTag picks this type's nodes out of Source.
	SourceTag int
	// Dimension is nil for plain text.
	Dimension *graphoid.Dimension
	// Held are the levels of the nodes in Source.
	Held []Level
	// Added counts the last of them that enrich has put there.
	Added int
	// At is the moment whose member versions hold. Nil, like NoTime, means the last ones.
	At Expr
	// AnyVersion climbs from above the key through every version at once, rather than those of At.
	// The planner sets it where it has checked that they all agree.
	AnyVersion bool
	// Within keeps only the nodes behind the subsets that earlier steps chose.
	Within []Membership
	Shape
}

// Shape is how a node is written into a set.
type Shape struct {
	Tag    int
	Levels []Level
}

// Membership holds for a node that, in the given shape, is in a chosen set.
type Membership struct {
	Shape
	In Expr
}

// Level is a declared level, or one derived from a declared level or a member's measure.
type Level struct {
	Name string
	// Base is the number of the declared level that this is, or reads. The key is 0.
	Base    int
	Derived *Derivation
}

// Derivation takes a prefix of a level, or bins a level or a measure.
type Derivation struct {
	// Measure is the index of the member's measure to read, or -1 to read the level.
	Measure int
	Prefix  int
	Bins    Bins
	// Enriched, if not 0, numbers a level that a graph step has given the nodes. Only they hold it.
	Enriched int
}

// IsKey reports whether this is the bottom level itself.
func (l Level) IsKey() bool { return l.Base == 0 && l.Derived == nil }

// IsEnriched reports whether only the nodes that a graph step gave this level hold it.
func (l Level) IsEnriched() bool { return l.Derived != nil && l.Derived.Enriched != 0 }

// Same reports whether two levels of a dimension hold the same values, whatever their names.
func (l Level) Same(other Level) bool { return l.String() == other.String() }

// Holding returns the place among the held levels that a level can be read from without
// asking the members: the level itself, or else the one whose text it is derived from.
func (p Part) Holding(level Level) (place int, ok bool) {
	place = slices.IndexFunc(p.Held, level.Same)
	if place < 0 && level.Derived != nil && level.Derived.Measure < 0 && !level.IsEnriched() {
		place = slices.IndexFunc(p.Held, Level{Base: level.Base}.Same)
	}
	return place, place >= 0
}

// OwnLevels are the held levels that say which node it is: all but those that enrich has added to them.
func (p Part) OwnLevels() []Level { return p.Held[:len(p.Held)-p.Added] }

// DeclaredHeld returns the places and numbers of the held levels that are not derived.
func (p Part) DeclaredHeld() (places, levels []int) {
	for place, level := range p.Held {
		if level.Derived == nil {
			places = append(places, place)
			levels = append(levels, level.Base)
		}
	}
	return places, levels
}

// ReadsMembers reports whether the part asks the members for any level.
func (p Part) ReadsMembers() bool { return len(p.levelsRead()) > 0 }

// levelsRead lists the levels that the part asks the members for.
func (p Part) levelsRead() []Level {
	levels := slices.Clone(p.Levels)
	for _, within := range p.Within {
		levels = append(levels, within.Levels...)
	}
	return slices.DeleteFunc(levels, func(level Level) bool {
		_, held := p.Holding(level)
		return held
	})
}

func (n Nodes) Type() Type { return Type{SetKind, n.Width} }

func (n Nodes) withArguments(change func(Expr) Expr) Nodes {
	n.Parts = slices.Clone(n.Parts)
	for i := range n.Parts {
		part := &n.Parts[i]
		part.Source = change(part.Source)
		if part.At != nil {
			part.At = change(part.At)
		}
		part.Within = slices.Clone(part.Within)
		for j := range part.Within {
			part.Within[j].In = change(part.Within[j].In)
		}
	}
	return n
}
