package naive

import (
	"cmp"
	"maps"
	"slices"
)

// across joins the other table's rows to this one's. The kind is "", "left" or "outer".
func (t *table) across(other *table, kind string) {
	t.startStage()
	other.startStage()
	switch {
	case !t.Windowed:
		t.growing = other.growing
	case t.growing != nil && other.Windowed && other.growing == nil:
		t.stopGrowing()
	case t.growing == nil && other.growing != nil:
		other.stopGrowing()
	}
	shared := t.joinShapes(other.Shape)
	keyOf := func(f fact) string { return braces(shared.keyFields(f)) }
	partners := map[string][]fact{}
	for _, right := range other.facts {
		partners[keyOf(right)] = append(partners[keyOf(right)], right)
	}
	var facts []fact
	onLeft := map[string]bool{}
	for _, left := range t.facts {
		key := keyOf(left)
		onLeft[key] = true
		for _, right := range partners[key] {
			facts = append(facts, fact{
				nodes:    merged(right.nodes, left.nodes),
				times:    merged(right.times, left.times),
				measures: merged(only(right.measures, other.Measures), only(left.measures, t.origin.Measures)),
				window:   cmp.Or(left.window, right.window),
				oneSided: left.oneSided && right.oneSided,
			})
		}
		if partners[key] == nil && kind != "" {
			left.measures = only(left.measures, t.origin.Measures)
			facts = append(facts, left)
		}
	}
	for _, right := range other.facts {
		if kind == "outer" && !onLeft[keyOf(right)] {
			right.measures = only(right.measures, other.Measures)
			facts = append(facts, right)
		}
	}
	t.facts, t.origin = facts, t.Shape
	t.joined, t.chosen, t.regrouped = true, true, false
	t.pagerank = t.pagerank || other.pagerank
}

// joinShapes adds the other side's columns, and returns the shared ones.
func (t *table) joinShapes(other Shape) Shape {
	shared := Shape{Times: inOrder(t.Times, other.Times), Windowed: t.Windowed && other.Windowed}
	for _, theirs := range other.Columns {
		ours, ok := t.Column(theirs.Name)
		if !ok {
			t.needFreeName(theirs.Name)
			t.Columns = rolesFirst(append(slices.Clone(t.Columns), theirs))
			continue
		}
		same := func(a, b Held) bool { return a.Dimension == b.Dimension && slices.Equal(a.Levels, b.Levels) }
		if ours.List != theirs.List || !slices.EqualFunc(ours.Types, theirs.Types, same) {
			refuse("the two sides hold %s differently: %v and %v", ours.Name, ours.Types, theirs.Types)
		}
		t.Columns = mapped(t.Columns, func(c Column) Column {
			c.numeric = c.numeric && (c.Name != theirs.Name || theirs.numeric)
			return c
		})
		shared.Columns = append(shared.Columns, ours)
	}
	t.Times = inOrder(timeLevels, union(t.Times, other.Times))
	t.Windowed = t.Windowed || other.Windowed
	for _, m := range other.Measures {
		t.needFreeName(m.Name)
		t.Measures = append(slices.Clone(t.Measures), m)
	}
	for _, d := range other.derived {
		if _, known := t.derivedLevel(d.dimension, d.name); !known {
			t.derived = append(slices.Clone(t.derived), d)
		}
	}
	return shared
}

func merged[V any](under, over map[string]V) map[string]V {
	all := map[string]V{}
	maps.Copy(all, under)
	maps.Copy(all, over)
	return all
}

// only leaves out the values of measures that project has hidden.
func only[V any](values map[string]V, measures []Measure) map[string]V {
	kept := map[string]V{}
	for _, m := range measures {
		kept[m.Name] = values[m.Name]
	}
	return kept
}
