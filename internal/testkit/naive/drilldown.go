package naive

import (
	"cmp"
	"slices"
)

// barrier is a step whose outcome depends on the levels that held just before it.
type barrier struct {
	index     int
	before    Shape
	rolesOnly bool
}

// drillTargets resolves a drilldown's names, which may be those of dropped columns.
func (t *table) drillTargets(s step) []target {
	var targets []target
	for _, aim := range s.pushed {
		for _, column := range t.columnsFor(aim) {
			targets = append(targets, target{column, aim.dimension, aim.level})
		}
	}
	for _, r := range s.refs {
		if isTime(r) {
			targets = append(targets, t.source.timeTargets(r)...)
			continue
		}
		for _, p := range t.drillPlaces(r.name) {
			level := cmp.Or(r.level, p.Levels[0])
			if !slices.Contains(t.Levels(p.Dimension), level) {
				refuse("%s is not a level", r)
			}
			targets = append(targets, target{p.column, p.Dimension, level})
		}
	}
	return targets
}

// drillPlaces prefers what the rows still hold, but never takes a dimension's labels for its roles.
func (t *table) drillPlaces(name string) []place {
	isRole := func(p place) bool {
		c, _ := t.Column(p.column)
		return !c.Label
	}
	held := t.places(name)
	hasRoles := slices.ContainsFunc(t.source.rolePlaces(), func(p place) bool { return p.Dimension == name })
	if held != nil && (isRole(held[0]) || !hasRoles) {
		return held
	}
	return t.source.needPlaces(name)
}

// columnsFor maps nodes, node, source or target back to the roles that a later step makes them from.
func (s Shape) columnsFor(aim target) []string {
	if _, there := s.Column(
		aim.column,
	); there ||
		!slices.Contains([]string{nodesColumn, nodeColumn, sourceColumn, targetColumn}, aim.column) {
		return []string{aim.column}
	}
	var columns []string
	for _, p := range s.rolePlaces() {
		if p.Dimension == aim.dimension {
			columns = append(columns, p.column)
		}
	}
	return columns
}

// pushDown finds the last step that has fixed something coarser than the drilldown asks for. It returns
// that step's index, and the levels that must also be drilled down to just before it.
func (t *table) pushDown(s step) (int, []target) {
	if t.chosen || t.joined {
		refuse("drilldown cannot follow top, across or a condition on aggregates")
	}
	targets := t.drillTargets(s)
	for _, b := range slices.Backward(t.barriers) {
		if lacking := filter(targets, func(aim target) bool { return t.tooCoarse(b, aim) }); lacking != nil {
			return b.index, lacking
		}
	}
	return 0, nil
}

func (t *table) tooCoarse(b barrier, aim target) bool {
	if aim.column == timeName {
		return !b.rolesOnly && !b.before.ReachesTime(aim.level)
	}
	if c, _ := t.source.Column(aim.column); c.Label && b.rolesOnly {
		return false
	}
	return slices.ContainsFunc(b.before.columnsFor(aim), func(name string) bool {
		c, _ := b.before.Column(name)
		held, _ := c.held(aim.dimension)
		return !t.Reaches(held, aim.level)
	})
}

func (t *table) drilldown(s step) {
	targets := t.drillTargets(s)
	for _, aim := range targets {
		if _, there := t.Column(aim.column); !there && aim.column != timeName {
			t.bringBack(aim)
		}
	}
	t.setLevels(targets, func(_, above bool) bool { return !above })
}

func (t *table) bringBack(aim target) {
	c, known := t.origin.Column(aim.column)
	if _, merged := t.Column(nodesColumn); !known || merged && !c.Label {
		refuse("%s cannot be brought back", aim.column)
	}
	c.Types = []Held{{Dimension: aim.dimension}}
	declared := func(c Column) int {
		if i := slices.Index(t.origin.Names(), c.Name); i >= 0 {
			return i
		}
		return len(t.origin.Names())
	}
	columns := append(slices.Clone(t.Columns), c)
	slices.SortStableFunc(columns, func(a, b Column) int { return declared(a) - declared(b) })
	t.Columns = rolesFirst(columns)
}
