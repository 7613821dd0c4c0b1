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
	// DerivedLevels holds, for each dimension, the levels that derive and enrich have added.
	DerivedLevels map[string][]plan.Level
	// EnrichedOver holds, by names such as Phone.rank, the levels of the graph that enrich measured.
	EnrichedOver map[string][]plan.Level
	PathLevels   []PathLevel
}

// NewLevels starts with the levels that are found along paths, since the source has to know them.
func NewLevels(schema *graphoid.Schema, steps []*syntax.Step) *Levels {
	ls := &Levels{DerivedLevels: map[string][]plan.Level{}, EnrichedOver: map[string][]plan.Level{}}
	ls.readPaths(schema, steps)
	return ls
}

// Of lists a dimension's declared levels, then those that the query has derived.
func (ls *Levels) Of(dimension *graphoid.Dimension) []plan.Level {
	var levels []plan.Level
	for number, name := range dimension.Levels() {
		levels = append(levels, plan.Level{Name: name, Base: number})
	}
	return append(levels, ls.DerivedLevels[dimension.Name]...)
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
	all := relation.NamesOfLevels(ls.Of(dimension))
	levels = slices.Clone(levels)
	slices.SortStableFunc(levels, func(a, b plan.Level) int { return slices.Index(all, a.Name) - slices.Index(all, b.Name) })
	return slices.CompactFunc(levels, func(a, b plan.Level) bool { return a.Name == b.Name })
}

func (ls *Levels) Climbs(dimension *graphoid.Dimension, from, to plan.Level) bool {
	if to.IsEnriched() && !from.Same(to) {
		return slices.ContainsFunc(ls.EnrichedOver[dimension.Name+"."+to.Name], from.Same)
	}
	if from.Same(to) || from.Derived != nil {
		return from.Same(to)
	}
	declared := dimension.Levels()
	return dimension.Climbs(declared[from.Base], declared[to.Base])
}

func (ls *Levels) AnyClimbs(dimension *graphoid.Dimension, from []plan.Level, to plan.Level) bool {
	return slices.ContainsFunc(from, func(level plan.Level) bool { return ls.Climbs(dimension, level, to) })
}

// PathLevel is a level whose value is the node at the end of a path from a member.
type PathLevel struct {
	Name      syntax.Token
	Dimension *graphoid.Dimension
	Path      syntax.Path
}

// readPaths gathers those of the cube file and of the query's derive steps.
func (ls *Levels) readPaths(schema *graphoid.Schema, steps []*syntax.Step) {
	for _, dimension := range schema.Dimensions {
		for _, name := range slices.Sorted(maps.Keys(dimension.Paths)) {
			ls.PathLevels = append(ls.PathLevels, PathLevel{Name: syntax.Token{Kind: syntax.NameToken, Text: name}, Dimension: dimension})
		}
	}
	for _, s := range steps {
		for _, a := range s.Assignments {
			if a.Value.Path == nil {
				continue
			}
			start := a.Value.Path.Nodes[0]
			if len(start.Types) != 1 || schema.Dimension(start.Types[0].Text) == nil {
				start.Word.Fail("a path starts at the dimension that gets the level, as in derive category = (:Product)-[:In]->()")
			}
			level := PathLevel{a.Name, schema.Dimension(start.Types[0].Text), *a.Value.Path}
			if slices.Contains(level.Dimension.Levels(), a.Name.Text) || slices.ContainsFunc(ls.PathLevels, func(known PathLevel) bool {
				return known.Dimension == level.Dimension && known.Name.Text == a.Name.Text
			}) {
				a.Name.Fail("%s already has a level %v; choose another name", level.Dimension.Name, a.Name)
			}
			ls.PathLevels = append(ls.PathLevels, level)
		}
	}
}

func (ls *Levels) IsPathLevel(name string) bool {
	return slices.ContainsFunc(ls.PathLevels, func(level PathLevel) bool { return level.Name.Text == name })
}

func (ls *Levels) NamesPathLevel(name *syntax.Term) bool {
	return !name.IsBareName() && ls.IsPathLevel(name.Word.Text)
}

// pathLevelsOf names those of one dimension, whether or not the rows have them.
func (ls *Levels) pathLevelsOf(dimension *graphoid.Dimension) (names []string) {
	for _, level := range ls.PathLevels {
		if level.Dimension == dimension {
			names = append(names, level.Name.Text)
		}
	}
	return names
}
