package naive

import "slices"

// Shape describes the columns of a query's rows.
type Shape struct {
	Columns  []Column // roles, then labels
	Times    []string // time levels, fine to coarse; the raw time is "time"
	Windowed bool
	Measures []Measure

	cube    Cube
	derived []derivedLevel
	// edgeAliases are the named edges of a match. Their labels split a later graph only once by has named them.
	edgeAliases, edgeLabels []string
	// NodeNumbers are what enrich gave the nodes of single roles, by names such as caller.rank. They are no columns.
	NodeNumbers []Measure
}

// Column is a role or a label.
type Column struct {
	Name   string
	Label  bool
	List   bool
	To     bool
	Mutual bool   // its nodes are neighbours of all the others, in every edge type
	Types  []Held // several only in the columns of undirected and of graph steps
	Alias  bool   // it comes from a pattern, where a null fails every test

	hidden  bool // a pattern's node that is placed and not shown
	numeric bool // a label that shows as a number
}

// Held says at which levels a column holds a dimension's nodes. Plain text has dimension and level "".
type Held struct {
	Dimension string
	Levels    []string // in the dimension's order
}

// Measure is a column that is no part of a row's key.
type Measure struct {
	Name    string
	Derived bool
	Noisy   bool   // computed in floating point, so that its last digits may differ
	Node    []Held // set if it holds a node, as component does
	Path    bool   // it holds a sequence of such nodes

	exact bool // even its fractions must agree to the last digit
}

// derivedLevel is computed from another level's text, or from a member's measure.
type derivedLevel struct {
	dimension, name string
	reads           string
	fromMeasure     bool
	apply           func(text string) string
	over            []string // for a level that enrich gives: those of its graph
}

var plainText = []Held{{Levels: []string{""}}}

// Levels lists a dimension's levels, the derived ones last.
func (s Shape) Levels(dimension string) []string {
	declared, _ := s.cube.Dimension(dimension)
	levels := declared.Levels()
	for _, d := range s.derived {
		if d.dimension == dimension {
			levels = append(levels, d.name)
		}
	}
	return levels
}

// Climbs tells whether the level to lies at or above the level from.
func (s Shape) Climbs(dimension, from, to string) bool {
	declared, _ := s.cube.Dimension(dimension)
	if from == to || from == declared.Key {
		return slices.Contains(s.Levels(dimension), to)
	}
	if d, ok := s.derivedLevel(dimension, to); ok {
		return slices.Contains(d.over, from) || d.over == nil && !d.fromMeasure && s.Climbs(dimension, from, d.reads)
	}
	for _, hierarchy := range declared.Hierarchies {
		if i := slices.Index(hierarchy, to); i > 0 && s.Climbs(dimension, from, hierarchy[i-1]) {
			return true
		}
	}
	return false
}

// Reaches tells whether the level lies at or above one of the held ones.
func (s Shape) Reaches(held Held, level string) bool {
	return slices.ContainsFunc(held.Levels, func(from string) bool { return s.Climbs(held.Dimension, from, level) })
}

// ReachesTime tells whether the time level lies at or above one of the held ones.
func (s Shape) ReachesTime(level string) bool {
	return slices.ContainsFunc(s.Times, func(from string) bool { return TimeClimbs(from, level) })
}

// Roles lists the columns that are not labels.
func (s Shape) Roles() []Column {
	return filter(s.Columns, func(c Column) bool { return !c.Label })
}

// Column finds a role or a label by name.
func (s Shape) Column(name string) (Column, bool) {
	return find(s.Columns, func(c Column) bool { return c.Name == name })
}

// Names lists the names of all columns.
func (s Shape) Names() []string {
	var names []string
	for _, c := range s.Columns {
		names = append(names, c.Name)
	}
	names = append(names, s.Times...)
	if s.Windowed {
		names = append(names, "window_start", "window_end")
	}
	for _, m := range s.Measures {
		names = append(names, m.Name)
	}
	return names
}

func (s Shape) measure(name string) (Measure, bool) {
	return find(s.Measures, func(m Measure) bool { return m.Name == name })
}

func (s Shape) derivedLevel(dimension, name string) (derivedLevel, bool) {
	return find(s.derived, func(d derivedLevel) bool { return d.dimension == dimension && d.name == name })
}

func (c Column) held(dimension string) (Held, bool) {
	return find(c.Types, func(h Held) bool { return h.Dimension == dimension })
}

// place is the nodes of one dimension in one column.
type place struct {
	column string
	Held
}

// places finds what a name stands for: a column, else a dimension's roles, else its labels.
func (s Shape) places(name string) []place {
	var named, roles, labels []place
	for _, c := range s.Columns {
		for _, held := range c.Types {
			switch p := (place{c.Name, held}); {
			case c.Name == name:
				named = append(named, p)
			case held.Dimension == name && c.Label:
				labels = append(labels, p)
			case held.Dimension == name:
				roles = append(roles, p)
			}
		}
	}
	switch {
	case named != nil:
		return named
	case roles != nil:
		return roles
	}
	return labels
}

func (s Shape) needPlaces(name string) []place {
	places := s.places(name)
	if places == nil {
		refuse("the rows have no %s, only %v", name, s.Names())
	}
	return places
}

func (s Shape) needFreeName(name string) {
	if name == "" || slices.Contains(s.Names(), name) {
		refuse("a new column needs a name of its own, not %q", name)
	}
}

// inOrder lists the chosen items in the order of all.
func inOrder(all, chosen []string) []string {
	return filter(all, func(item string) bool { return slices.Contains(chosen, item) })
}

func rolesFirst(columns []Column) []Column {
	sorted := slices.Clone(columns)
	slices.SortStableFunc(sorted, func(a, b Column) int { return compareFlags(a.Label, b.Label) })
	return sorted
}
