package scenario

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

var calendarLevels = []string{
	"minute",
	"hour",
	"day",
	"day",
	"week",
	"month",
	"month",
	"quarter",
	"year",
	"weekday",
	"hour_of_day",
}

// place is the nodes of one dimension in one column.
type place struct {
	column naive.Column
	naive.Held
}

func (p place) hasOneType() bool { return len(p.column.Types) == 1 }

func rolePlaces(shape naive.Shape) []place {
	var places []place
	for _, c := range shape.Roles() {
		for _, held := range c.Types {
			places = append(places, place{c, held})
		}
	}
	return places
}

func placesOf(shape naive.Shape, dimension string) []place {
	return filter(rolePlaces(shape), func(p place) bool { return p.Dimension == dimension })
}

func (b *builder) labels() []place {
	var places []place
	for _, c := range b.shape.Columns {
		if c.Label {
			places = append(places, place{c, c.Types[0]})
		}
	}
	return places
}

// dimensions lists those that have a role.
func (b *builder) dimensions() []string {
	var names []string
	for _, p := range rolePlaces(b.shape) {
		if !slices.Contains(names, p.Dimension) {
			names = append(names, p.Dimension)
		}
	}
	return names
}

// reachable lists the levels that all the places can climb to.
func (b *builder) reachable(places ...place) []string {
	return filter(b.shape.Levels(places[0].Dimension), func(level string) bool {
		return every(places, func(p place) bool {
			lost := isEnriched(level) && !slices.Contains(p.Levels, level) &&
				(!slices.Contains(b.carried, level) || p.column.Label)
			return !lost && b.shape.Reaches(p.Held, level)
		})
	})
}

func (b *builder) reachableTimes() []string { return filter(calendarLevels, b.shape.ReachesTime) }

// uniform tells whether the roles can be taken as one set, whose nodes have one agreed spelling.
func (b *builder) uniform() bool {
	places, several := rolePlaces(b.shape), len(b.dimensions()) > 1
	return places != nil && every(places, func(p place) bool {
		return slices.Equal(p.Levels, placesOf(b.shape, p.Dimension)[0].Levels) && (!several || len(p.Levels) == 1)
	})
}

// levelNames names one level of the places, or two at times.
func (b *builder) levelNames(name string, places ...place) []string {
	count := 1
	if every(places, place.hasOneType) && chance(b.rng, 15) {
		count = 2
	}
	var names []string
	for _, level := range sample(b.rng, b.reachable(places...), count) {
		names = append(names, name+"."+level)
	}
	return names
}

func (b *builder) roleLevels(dimension string) []string {
	places := placesOf(b.shape, dimension)
	if !every(places, place.hasOneType) {
		return b.levelNames(dimension, places...)
	}
	switch roll := b.rng.IntN(100); {
	case roll < 52:
		return b.levelNames(dimension, places...)
	case roll < 58:
		return []string{dimension}
	}
	var names []string
	for _, p := range thinned(b.rng, places, 55) {
		if chance(b.rng, 20) {
			names = append(names, p.column.Name)
		} else {
			names = append(names, b.levelNames(p.column.Name, p)...)
		}
	}
	return names
}

// byNames picks levels for by, keeping each label and the time with the given chance.
func (b *builder) byNames(percent int) []string {
	var names []string
	for _, dimension := range b.dimensions() {
		names = append(names, b.roleLevels(dimension)...)
	}
	return append(names, b.labelAndTimeNames(percent)...)
}

func (b *builder) labelAndTimeNames(percent int) []string {
	var names []string
	for _, p := range thinned(b.rng, b.labels(), percent) {
		switch {
		case p.Dimension == "" || chance(b.rng, 25):
			names = append(names, p.column.Name)
		case placesOf(b.source, p.Dimension) == nil && !b.matched && chance(b.rng, 50):
			names = append(names, b.levelNames(p.Dimension, p)...)
		default:
			names = append(names, b.levelNames(p.column.Name, p)...)
		}
	}
	if chance(b.rng, percent+10) {
		for _, level := range slices.Compact(sample(b.rng, b.reachableTimes(), pick(b.rng, 1, 1, 1, 1, 2))) {
			names = append(names, "Time."+level)
		}
	}
	return names
}

func (b *builder) by() bool {
	if len(b.shape.Columns)+len(b.shape.Times) == 0 {
		return false
	}
	var names []string
	for tries := 0; tries < 3 && names == nil; tries++ {
		names = b.byNames(30)
	}
	for _, m := range b.shape.Measures {
		if (m.Derived || m.Node != nil) && !m.Noisy && !m.Path && (!b.aggregated || b.reading) && chance(b.rng, 60) {
			names = append(names, m.Name)
			b.done, b.chosen = b.done || m.Node != nil, b.chosen || b.staged
		}
	}
	if names == nil || chance(b.rng, 4) {
		return b.add("by *")
	}
	return b.add("by %s", commas(names))
}

// regroup makes any regrouping but drilldown.
func (b *builder) regroup() bool {
	if !b.reading && !b.aggregated && (b.joined || b.hasNodeMeasure()) {
		return false
	}
	before := b.text
	b.some(1, (*builder).by, (*builder).by, (*builder).rollup, (*builder).rollup, (*builder).climb, (*builder).slice,
		(*builder).slice, (*builder).delete, (*builder).undirected, (*builder).subsets)
	// A graph's rows may now look alike, and noise would break their ties.
	b.done = b.done || b.graphed && !b.aggregated && !b.reading
	return b.text != before
}

// higherLevels lists the names of levels that the rows can climb to and do not hold.
func (b *builder) higherLevels(severalTypes bool) []string {
	var names []string
	offer := func(name string, places ...place) {
		for _, level := range b.reachable(places...) {
			if !slices.Contains(places[0].Levels, level) && (severalTypes || every(places, place.hasOneType)) {
				names = append(names, name+"."+level)
			}
		}
	}
	for _, dimension := range b.dimensions() {
		offer(dimension, placesOf(b.shape, dimension)...)
	}
	for _, p := range slices.Concat(rolePlaces(b.shape), b.labels()) {
		if p.Dimension != "" && len(p.column.Types) == 1 {
			offer(p.column.Name, p)
		}
	}
	for _, level := range sample(b.rng, b.reachableTimes(), 3) {
		if name := "Time." + level; !slices.Contains(b.shape.Times, level) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (b *builder) rollup() bool {
	names := b.higherLevels(true)
	if names == nil {
		return false
	}
	isTime := func(name string) bool { return strings.HasPrefix(name, "Time.") }
	first := pick(b.rng, names...)
	if others := filter(
		names,
		func(name string) bool { return isTime(name) != isTime(first) },
	); others != nil &&
		chance(b.rng, 30) {
		return b.add("rollup %s, %s", first, pick(b.rng, others...))
	}
	return b.add("rollup %s", first)
}

func (b *builder) climb() bool {
	names := b.higherLevels(false)
	return names != nil && b.add("climb %s", pick(b.rng, names...))
}

func (b *builder) slice() bool {
	var names []string
	for _, c := range b.shape.Columns {
		names = append(names, c.Name)
	}
	if !b.merged {
		names = append(names, b.dimensions()...)
	}
	if b.shape.Times != nil {
		names = append(names, "Time", "Time")
	}
	return names != nil && b.add("slice %s", pick(b.rng, names...))
}

func (b *builder) delete() bool {
	dimensions := b.dimensions()
	if dimensions == nil || b.pinned || b.merged && len(dimensions) == 1 {
		return false
	}
	return b.add("delete %s", pick(b.rng, dimensions...))
}

func (b *builder) undirected() bool {
	return b.uniform() && !b.merged && b.edges != nil && b.add("undirected")
}

func (b *builder) subsets() bool {
	if !b.uniform() || b.subsetted || b.graphed || b.pinned || b.edges == nil {
		return false
	}
	size := 1
	if roles := b.shape.Roles(); len(roles) > 1 || roles[0].List {
		size = pick(b.rng, 1, 2, 2, 2, 2, 3)
	}
	b.subsetted, b.fixed = true, true
	return b.add("subsets %d", size)
}

func (b *builder) drilldown() bool {
	if b.chosen {
		return false
	}
	names := b.finerRoleLevels()
	if !b.graphed {
		for _, c := range filter(b.source.Columns, func(c naive.Column) bool { return c.Label }) {
			held, kept := b.shape.Column(c.Name)
			if c.Types[0].Dimension == "" && !kept {
				names = append(names, c.Name)
			} else if c.Types[0].Dimension != "" {
				names = append(names, b.finerLevels(c.Name, c.Types[0].Dimension, held.Types)...)
			}
		}
		for _, level := range sample(b.rng, calendarLevels, 2) {
			if b.source.ReachesTime(level) && !b.shape.ReachesTime(level) {
				names = append(names, "Time."+level)
			}
		}
	}
	return names != nil && b.add("drilldown %s", pick(b.rng, names...))
}

func (b *builder) finerRoleLevels() []string {
	var names []string
	for _, dimension := range b.dimensions() {
		var held []naive.Held
		for _, p := range placesOf(b.shape, dimension) {
			held = append(held, p.Held)
		}
		// With a role gone, the dimension's name might or might not bring it back.
		if finer := b.finerLevels(dimension, dimension, held); finer != nil && !b.lostRole {
			if (b.merged || b.graphed) && len(b.dimensions()) > 1 {
				finer = finer[:1] // the key, which cannot leave a node with two levels
			}
			names = append(names, finer...)
		}
	}
	if !b.fixed && !b.merged && b.edges != nil {
		for _, p := range rolePlaces(b.source) {
			held, _ := b.shape.Column(p.column.Name)
			names = append(names, b.finerLevels(p.column.Name, p.Dimension, held.Types)...)
		}
	}
	return names
}

// finerLevels names the declared levels that none of the held ones can climb to.
func (b *builder) finerLevels(name, dimension string, held []naive.Held) []string {
	var names []string
	for _, level := range b.source.Levels(dimension) {
		if every(held, func(h naive.Held) bool { return !b.shape.Reaches(h, level) }) {
			names = append(names, name+"."+level)
		}
	}
	return names
}
