package scope

import (
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Levels knows the levels of every dimension: those declared, and those that the query adds.
type Levels struct {
	// derived holds, for each dimension, the levels that derive and enrich have added.
	derived map[*graphoid.Dimension][]plan.Level
	// enrichedOver holds, for each level that enrich or a path has given, the levels that climb to it.
	enrichedOver map[levelKey][]plan.Level
	// Paths are the levels that are found along paths, whether or not the rows have them.
	Paths []PathLevel
}

type levelKey struct {
	dimension *graphoid.Dimension
	name      string
}

// NewLevels starts with the levels that are found along paths, since the source has to know them.
func NewLevels(schema *graphoid.Schema, steps []*syntax.Step) *Levels {
	ls := &Levels{derived: map[*graphoid.Dimension][]plan.Level{}, enrichedOver: map[levelKey][]plan.Level{}}
	ls.readPaths(schema, steps)
	return ls
}

// Derive adds a level to a dimension.
func (ls *Levels) Derive(dimension *graphoid.Dimension, level plan.Level) {
	ls.derived[dimension] = append(ls.derived[dimension], level)
}

// Adopt adds the levels that the other side of a join has derived.
func (ls *Levels) Adopt(other *Levels) {
	for dimension, levels := range other.derived {
		ls.derived[dimension] = append(ls.derived[dimension], levels...)
	}
}

// PlaceAbove lets some levels climb to one that enrich or a path has given.
func (ls *Levels) PlaceAbove(dimension *graphoid.Dimension, name string, lower ...plan.Level) {
	key := levelKey{dimension, name}
	ls.enrichedOver[key] = slices.Concat(ls.enrichedOver[key], lower)
}

// IsEnriched reports whether enrich or a path has given the level.
func (ls *Levels) IsEnriched(dimension *graphoid.Dimension, name string) bool {
	return ls.enrichedOver[levelKey{dimension, name}] != nil
}

// Of lists a dimension's declared levels, then those that the query has derived.
func (ls *Levels) Of(dimension *graphoid.Dimension) []plan.Level {
	var levels []plan.Level
	for number, name := range dimension.Levels() {
		levels = append(levels, plan.Level{Name: name, Base: number})
	}
	return append(levels, ls.derived[dimension]...)
}

// Names lists the names of those levels.
func (ls *Levels) Names(dimension *graphoid.Dimension) []string {
	return relation.NamesOfLevels(ls.Of(dimension))
}

// InOrder sorts levels as their dimension lists them, and drops repeats.
func (ls *Levels) InOrder(dimension *graphoid.Dimension, levels []plan.Level) []plan.Level {
	if dimension == nil {
		return levels[:1]
	}
	all := ls.Names(dimension)
	levels = slices.Clone(levels)
	slices.SortStableFunc(levels, func(a, b plan.Level) int {
		return slices.Index(all, a.Name) - slices.Index(all, b.Name)
	})
	return slices.CompactFunc(levels, func(a, b plan.Level) bool { return a.Name == b.Name })
}

// Climbs reports whether level to is level from, or lies above it.
func (ls *Levels) Climbs(dimension *graphoid.Dimension, from, to plan.Level) bool {
	switch {
	case from.Same(to):
		return true
	case to.IsEnriched():
		return slices.ContainsFunc(ls.enrichedOver[levelKey{dimension, to.Name}], from.Same)
	case from.Derived != nil:
		return false
	}
	declared := dimension.Levels()
	return dimension.Climbs(declared[from.Base], declared[to.Base])
}

// AnyClimbs reports whether one of some levels climbs to another.
func (ls *Levels) AnyClimbs(dimension *graphoid.Dimension, from []plan.Level, to plan.Level) bool {
	return slices.ContainsFunc(from, func(level plan.Level) bool { return ls.Climbs(dimension, level, to) })
}

// PathLevel is a level whose value is the node at the end of a path from a member.
type PathLevel struct {
	Name      syntax.Token
	Dimension *graphoid.Dimension
	// path is nil for a level of the cube file, whose path is parsed only where it is used.
	path *syntax.Path
}

// Path leads from a member to the level's value.
func (l PathLevel) Path() syntax.Path {
	if l.path != nil {
		return *l.path
	}
	return syntax.ParsePath(l.Dimension.Paths[l.Name.Text])
}

// readPaths gathers the path levels of the cube file and of the query's derive steps.
func (ls *Levels) readPaths(schema *graphoid.Schema, steps []*syntax.Step) {
	for _, dimension := range schema.Dimensions {
		for _, name := range slices.Sorted(maps.Keys(dimension.Paths)) {
			ls.Paths = append(ls.Paths, PathLevel{Name: syntax.Token{}.AsName(name), Dimension: dimension})
		}
	}
	for _, s := range steps {
		for _, a := range s.Assignments {
			if a.Value.Path != nil {
				ls.derivePath(schema, a.Name, a.Value.Path)
			}
		}
	}
}

func (ls *Levels) derivePath(schema *graphoid.Schema, name syntax.Token, path *syntax.Path) {
	start := path.Nodes[0]
	if len(start.Types) != 1 || schema.Dimension(start.Types[0].Text) == nil {
		start.Word.Fail("a path starts at the dimension that gets the level, as in derive category = (:Product)-[:In]->()")
	}
	dimension := schema.Dimension(start.Types[0].Text)
	if slices.Contains(ls.allNames(dimension), name.Text) {
		name.Fail("%s already has a level %v; choose another name", dimension.Name, name)
	}
	ls.Paths = append(ls.Paths, PathLevel{Name: name, Dimension: dimension, path: path})
}

// IsPathLevel reports whether some dimension has a path level of that name.
func (ls *Levels) IsPathLevel(name string) bool {
	return slices.ContainsFunc(ls.Paths, func(level PathLevel) bool { return level.Name.Text == name })
}

// NamesPathLevel reports whether a term, such as Product.category, names a path level.
func (ls *Levels) NamesPathLevel(name *syntax.Term) bool {
	return !name.IsBareName() && ls.IsPathLevel(name.Word.Text)
}

// allNames lists a dimension's levels, then its path levels, whether or not the rows have them.
func (ls *Levels) allNames(dimension *graphoid.Dimension) []string {
	names := ls.Names(dimension)
	for _, level := range ls.Paths {
		if level.Dimension == dimension {
			names = append(names, level.Name.Text)
		}
	}
	return names
}
