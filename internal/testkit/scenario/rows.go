package scenario

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

func timed(e naive.EdgeType) bool { return e.Time != "" }

func (b *builder) addWindow() bool {
	if b.shape.Windowed || b.staged {
		return false
	}
	hasTimes := slices.ContainsFunc(b.edges, timed)
	if b.edges == nil {
		d, _ := b.Cube.Dimension(b.source.Columns[0].Name)
		hasTimes = d.ValidFrom != "" && !b.asof
	}
	// What has no time of its own climbs through its window's versions, even in the steps before.
	timeless := b.edges == nil || !every(b.edges, timed)
	if !hasTimes || timeless && (b.compared || !b.has(History)) {
		return false
	}
	b.window = pick(b.rng, b.era.windows...)
	if b.has(Algebra) && chance(b.rng, 18) {
		b.window = "all every " + b.era.growing
	}
	return b.add("window %s", b.window)
}

func (b *builder) top() bool {
	measures := b.exactMeasures()
	if measures == nil {
		return false
	}
	b.chosen, b.compared = true, true
	// Unmerged rows that look alike may differ in what later steps would read.
	b.done = !b.aggregated && !b.staged
	return b.add("top %d by %s%s", pick(b.rng, 1, 2, 3, 5, 10), pick(b.rng, measures...), pick(b.rng, "", "", " asc"))
}

func (b *builder) project() bool {
	if len(b.shape.Measures) < 2 || b.hasNodeMeasure() {
		return false
	}
	var names []string
	for _, m := range thinned(b.rng, b.shape.Measures, 60) {
		names = append(names, m.Name)
	}
	return names != nil && b.add("project %s", commas(names))
}

func (b *builder) hasNodeMeasure() bool {
	return slices.ContainsFunc(b.shape.Measures, func(m naive.Measure) bool { return m.Node != nil })
}

func (b *builder) sort() {
	var keys []string
	for _, name := range sample(b.rng, b.shape.Names(), between(b.rng, 1, 2)) {
		keys = append(keys, name+pick(b.rng, "", " asc", " desc"))
	}
	if keys != nil {
		b.add("sort by %s", commas(keys))
	}
}

func (b *builder) drillthrough() bool {
	_, hasNodes := b.shape.Column("nodes")
	if !b.aggregated || b.staged || b.edges == nil || b.subsetted && !hasNodes {
		return false
	}
	b.done = true
	return b.add("drillthrough")
}

func (b *builder) across() bool {
	if !b.aggregated || b.asof || b.joined {
		return false
	}
	other := b.openEdges(b.rng, pick(b.rng, b.Cube.Edges...))
	if b.shape.Windowed && b.has(History) && chance(b.rng, 35) {
		other = b.open(b.rng, pick(b.rng, b.Cube.Dimensions...).Name, nil)
	}
	shared := b.sharedLevels(other.shape)
	if shared == nil && !b.shape.Windowed {
		return false
	}
	other.maybe(50, (*builder).dice)
	if b.shape.Windowed {
		other.add("window %s", b.joinableWindow())
	}
	extra := filter(other.shape.Columns, func(c naive.Column) bool { return !slices.Contains(b.shape.Names(), c.Name) })
	if extra != nil && chance(b.rng, 25) {
		shared = append(shared, pick(b.rng, extra...).Name)
		b.done = true // the order of such columns, which breaks ties, is open
	}
	if shared != nil {
		other.add("by %s", commas(shared))
	}
	other.names = b.names
	other.add("aggregate %s", commas(other.aggregateCalls(between(b.rng, 1, 2), false)))
	b.names = other.names
	b.add("across %s(%s)", pick(b.rng, "", "", "left ", "outer "), other.text)
	b.origin, b.aggregated, b.pinned = b.shape, false, false
	b.staged, b.joined, b.chosen = true, true, true
	return true
}

// joinableWindow is the rows' own window, or now and then one with the same steps that grows if theirs does not.
func (b *builder) joinableWindow() string {
	step, growing := strings.CutPrefix(b.window, "all every ")
	switch {
	case strings.Contains(step, "every") || chance(b.rng, 70):
		return b.window
	case growing:
		return step
	}
	return "all every " + step
}

// sharedLevels names levels that give the other source some of the rows' columns.
func (b *builder) sharedLevels(other naive.Shape) []string {
	var names []string
	for _, c := range thinned(b.rng, b.shape.Columns, 85) {
		theirs, ok := other.Column(c.Name)
		held := c.Types[0]
		declared := func(level string) bool { return slices.Contains(other.Levels(held.Dimension), level) }
		if !ok || theirs.List != c.List || !every(held.Levels, declared) {
			continue
		}
		for _, level := range held.Levels {
			names = append(names, strings.TrimSuffix(c.Name+"."+level, "."))
		}
	}
	if other.Times != nil && !slices.Contains(b.shape.Times, "time") {
		for _, level := range b.shape.Times {
			names = append(names, "Time."+level)
		}
	}
	return names
}

// windowJoin joins windows with windows, which few other random queries do.
func (s *Scenario) windowJoin(rng *rand.Rand) *builder {
	for {
		b := s.start(rng)
		b.maybe(40, (*builder).dice)
		if !b.addWindow() {
			continue
		}
		b.maybe(60, (*builder).by)
		if b.aggregate() && b.across() {
			b.refine(between(rng, 0, 2))
			return b
		}
	}
}
