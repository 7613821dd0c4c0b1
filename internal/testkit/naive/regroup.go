package naive

import (
	"maps"
	"slices"
)

const (
	nodesColumn  = "nodes"
	nodeColumn   = "node"
	sourceColumn = "source"
	targetColumn = "target"
	timeName     = "Time"
)

// target is a level that a step names for the nodes of one dimension in one column, or for Time.
type target struct{ column, dimension, level string }

func isTime(r ref) bool { return r.name == timeName || r.name == rawTime }

// targets resolves names to levels, which must lie at or above the held ones.
func (s Shape) targets(refs []ref) []target {
	var targets []target
	for _, r := range refs {
		if isTime(r) {
			targets = append(targets, s.timeTargets(r)...)
			continue
		}
		for _, p := range s.needPlaces(r.name) {
			levels := p.Levels
			if r.level != "" {
				if !s.Reaches(p.Held, r.level) {
					refuse("%s does not lie at or above %v; the levels are %v", r, p.Levels, s.Levels(p.Dimension))
				}
				levels = []string{r.level}
			}
			for _, level := range levels {
				targets = append(targets, target{p.column, p.Dimension, level})
			}
		}
	}
	return targets
}

func (s Shape) timeTargets(r ref) []target {
	levels := s.Times
	if r.level != "" {
		levels = []string{r.level}
	} else if r.name == rawTime {
		levels = []string{rawTime}
	}
	if len(levels) == 0 || !s.ReachesTime(levels[0]) {
		refuse("%s does not lie at or above the time levels %v", r, s.Times)
	}
	var targets []target
	for _, level := range levels {
		targets = append(targets, target{column: timeName, level: level})
	}
	return targets
}

func levelsFor(targets []target, column, dimension string) []string {
	var levels []string
	for _, aim := range targets {
		if aim.column == column && aim.dimension == dimension {
			levels = append(levels, aim.level)
		}
	}
	return levels
}

// setLevels adds the targets. A held level stays if keep says so, given whether it lies below or above
// one of its targets. What is left without a level is dropped.
func (t *table) setLevels(targets []target, keep func(below, above bool) bool) {
	change := func(held, named []string, climbs func(from, to string) bool) []string {
		return union(named, filter(held, func(level string) bool {
			return keep(
				slices.ContainsFunc(named, func(n string) bool { return climbs(level, n) }),
				slices.ContainsFunc(named, func(n string) bool { return climbs(n, level) }))
		}))
	}
	t.Times = inOrder(timeLevels, change(t.Times, levelsFor(targets, timeName, ""), TimeClimbs))
	t.mapLevels(func(c Column, h Held) []string {
		climbs := func(from, to string) bool { return t.Climbs(h.Dimension, from, to) }
		return inOrder(t.Levels(h.Dimension), change(h.Levels, levelsFor(targets, c.Name, h.Dimension), climbs))
	})
}

func (t *table) mapLevels(levelsOf func(Column, Held) []string) {
	var columns []Column
	for _, c := range t.Columns {
		var types []Held
		for _, h := range c.Types {
			if levels := levelsOf(c, h); levels != nil {
				types = append(types, Held{h.Dimension, levels})
			}
		}
		if c.Types = types; types != nil {
			columns = append(columns, c)
		}
	}
	t.Columns = columns
}

func (t *table) by(refs []ref) {
	if refs == nil {
		return
	}
	for _, r := range refs {
		if m, ok := t.measure(r.name); ok {
			t.measureToLabel(m)
		}
	}
	t.setLevels(t.targets(refs), func(_, _ bool) bool { return false })
	t.edgeLabels = nil
}

func (t *table) measureToLabel(m Measure) {
	if t.aggregates != nil || !m.Derived && m.Node == nil || m.Path {
		refuse("cannot group by the measure %s", m.Name)
	}
	t.Measures = filter(t.Measures, func(other Measure) bool { return other.Name != m.Name })
	if m.Node != nil {
		t.Columns = append(slices.Clone(t.Columns), Column{Name: m.Name, Label: true, Types: m.Node})
		return
	}
	t.addLabel(m.Name, func(f fact) []node {
		if f.measures[m.Name] == nil {
			return []node{t.data.bottomNode("", unknown)}
		}
		return []node{t.data.bottomNode("", decimal(f.measures[m.Name]))}
	})
	t.Columns[len(t.Columns)-1].numeric = t.groupsOnNumbers
}

func (t *table) addLabel(name string, of func(fact) []node) {
	for i, f := range t.facts {
		t.facts[i].nodes = with(f.nodes, name, of(f))
	}
	t.Columns = append(slices.Clone(t.Columns), Column{Name: name, Label: true, Types: plainText})
}

// drop serves slice, and delete, which leaves labels alone.
func (t *table) drop(refs []ref, slice bool) {
	before := t.Shape
	for _, r := range refs {
		if _, isDimension := t.cube.Dimension(r.name); r.level != "" || !slice && !isDimension {
			refuse("cannot drop %s", r)
		}
		before.targets([]ref{r})
		if isTime(r) {
			t.Times = nil
		}
		t.mapLevels(func(c Column, h Held) []string {
			if (c.Name == r.name || h.Dimension == r.name) && (slice || !c.Label) {
				return nil
			}
			return h.Levels
		})
	}
}

// nodeTypes gives the types and levels of the roles taken as one set.
func (t *table) nodeTypes() []Held {
	var merged Column
	for _, p := range t.rolePlaces() {
		known, ok := merged.held(p.Dimension)
		if !ok {
			merged.Types = append(merged.Types, p.Held)
		} else if !slices.Equal(known.Levels, p.Levels) {
			refuse("the roles of %s are at different levels: %v and %v", p.Dimension, known.Levels, p.Levels)
		}
	}
	if merged.Types == nil {
		refuse("the rows have no role left")
	}
	return merged.Types
}

// byEveryRole is implied before any regrouping.
func (t *table) byEveryRole() {
	if !t.everRegrouped {
		t.Columns, t.Times, t.everRegrouped = t.Roles(), nil, true
	}
}

func (s Shape) labels() []Column {
	return filter(s.Columns, func(c Column) bool { return c.Label })
}

func (t *table) undirected() {
	t.byEveryRole()
	merged := Column{Name: nodesColumn, List: true, Mutual: true, Types: t.nodeTypes()}
	for i, f := range t.facts {
		var nodes []node
		for _, p := range t.rolePlaces() {
			nodes = append(nodes, filter(f.nodes[p.column], func(n node) bool { return n.dimension == p.Dimension })...)
		}
		t.facts[i].nodes = with(f.nodes, nodesColumn, nodes)
	}
	t.Columns = append([]Column{merged}, t.labels()...)
}

func (t *table) subsets(size int) {
	t.undirected()
	var facts []fact
	for _, f := range t.facts {
		behind := map[string][]node{}
		for _, n := range f.nodes[nodesColumn] {
			held, _ := t.Columns[0].held(n.dimension)
			id := t.climbNode(f, n, held).id()
			behind[id] = append(behind[id], n)
		}
		for _, subset := range combinations(slices.Sorted(maps.Keys(behind)), size) {
			var nodes []node
			for _, id := range subset {
				nodes = append(nodes, behind[id]...)
			}
			part := f
			part.nodes = with(f.nodes, nodesColumn, nodes)
			facts = append(facts, part)
		}
	}
	t.facts, t.subsetted = facts, true
}

func combinations(items []string, size int) [][]string {
	if size == 0 {
		return [][]string{nil}
	}
	var all [][]string
	for i, first := range items {
		for _, rest := range combinations(items[i+1:], size-1) {
			all = append(all, append([]string{first}, rest...))
		}
	}
	return all
}
