package scenario

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// builder grows a query one step at a time. Each move looks at the rows' shape and at what came before,
// and adds a step only where the language leaves no doubt about its meaning.
type builder struct {
	*Scenario
	rng        *rand.Rand
	text       string
	shape      naive.Shape
	source     naive.Shape
	origin     naive.Shape      // of the rows that the next aggregate reads
	edges      []naive.EdgeType // none if the source is a dimension
	window     string
	names      int
	graphSteps int
	carried    []string // the levels from enrich that the nodes can still climb to

	aggregated bool
	regrouping bool // the last step regrouped
	reading    bool // an aggregate is about to read the current rows
	staged     bool // the rows no longer stand on base edges
	compared   bool // a step has compared rows with one another
	fixed      bool // a step has fixed the levels, so that a drilldown reaches back
	chosen     bool // drilldown is refused, or would be ambiguous
	pinned     bool // an aggregate counts the members of nodes
	asof       bool
	subsetted  bool
	merged     bool // the roles have become nodes or node
	lostRole   bool
	graphed    bool
	matched    bool
	joined     bool
	done       bool
}

// move adds steps if it can, and says whether it did.
type move func(*builder) bool

// RandomQuery makes a valid query. If the scenario has views, some queries start from one.
func (s *Scenario) RandomQuery(rng *rand.Rand) string {
	b := s.randomBuilder(rng)
	if s.has(Algebra) && chance(rng, 8) {
		b.sort()
	}
	return b.text
}

// AddViews adds n random views to the scenario and to its cube. Some are built on earlier ones.
func (s *Scenario) AddViews(rng *rand.Rand, n int) {
	for want := len(s.Views) + n; len(s.Views) < want; {
		b := s.randomBuilder(rng)
		if _, alias := s.Cube.Views[b.text]; alias {
			continue
		}
		view := View{Name: fmt.Sprintf("v%d", len(s.Views)+1), Query: b.text, end: *b}
		views := map[string]string{view.Name: view.Query}
		maps.Copy(views, s.Cube.Views)
		s.Views, s.Cube.Views = append(slices.Clip(s.Views), view), views
	}
}

func (s *Scenario) randomBuilder(rng *rand.Rand) *builder {
	if len(s.Views) > 0 && chance(rng, 35) {
		view := pick(rng, s.Views...)
		b := view.end
		b.Scenario, b.rng, b.text = s, rng, view.Name
		if s.has(Algebra) {
			b.refine(between(rng, 0, 3))
		}
		return &b
	}
	if s.has(Sparse) {
		return s.networkQuery(rng)
	}
	if s.has(Algebra) && s.has(History) && chance(rng, 15) {
		return s.windowJoin(rng)
	}
	b := s.start(rng)
	switch {
	case s.has(Topology) && chance(rng, 90):
		b.topologySteps()
	case s.has(Algebra):
		b.algebraSteps()
	default:
		b.coreSteps()
	}
	return b
}

func (s *Scenario) start(rng *rand.Rand) *builder {
	var b *builder
	switch roll := rng.IntN(100); {
	case roll < 10 && s.has(Algebra|History):
		b = s.open(rng, pick(rng, s.Cube.Dimensions...).Name, nil)
	case roll < 30 && s.has(Algebra):
		b = s.openEdges(rng, sample(rng, s.Cube.Edges, between(rng, 2, 3))...)
	default:
		b = s.openEdges(rng, pick(rng, s.Cube.Edges...))
	}
	if b.asof = s.has(History) && chance(rng, 18); b.asof {
		b.add("asof '%s'", timeText(rng, s.instant(rng)))
	}
	return b
}

func (s *Scenario) openEdges(rng *rand.Rand, edges ...naive.EdgeType) *builder {
	var names []string
	for _, e := range edges {
		names = append(names, e.Name)
	}
	return s.open(rng, commas(names), edges)
}

func (s *Scenario) open(rng *rand.Rand, source string, edges []naive.EdgeType) *builder {
	b := &builder{Scenario: s, rng: rng, text: source, edges: edges}
	b.shape = b.describe(source)
	b.source, b.origin = b.shape, b.shape
	return b
}

func (b *builder) coreSteps() {
	b.maybe(35, (*builder).dice)
	b.maybe(20, (*builder).addWindow)
	b.maybe(88, (*builder).by)
	b.maybe(15, (*builder).dice)
	b.maybe(25, (*builder).subsets)
	b.maybe(20, (*builder).addWindow)
	if !b.maybe(25, (*builder).measure) {
		b.aggregate()
	}
}

func (b *builder) algebraSteps() {
	b.some(pick(b.rng, 0, 0, 1, 1, 2, 3), (*builder).dice, (*builder).dice, (*builder).addWindow, (*builder).addWindow,
		(*builder).deriveMeasure, (*builder).deriveLevel, (*builder).deriveLabel, (*builder).sdice)
	if !b.maybe(70, (*builder).by) {
		b.maybe(70, (*builder).regroup)
	}
	b.some(pick(b.rng, 0, 0, 1, 1, 2), (*builder).dice, (*builder).sdice, (*builder).subsets, (*builder).regroup,
		(*builder).addWindow, (*builder).deriveMeasure, (*builder).drilldown)
	if !b.maybe(16, (*builder).measure) {
		b.maybe(88, (*builder).aggregate)
	}
	b.refine(pick(b.rng, 0, 1, 1, 2, 2, 3, 4))
}

func (b *builder) refine(steps int) {
	b.some(steps, (*builder).dice, (*builder).dice, (*builder).sdice, (*builder).top, (*builder).top, (*builder).project,
		(*builder).deriveMeasure, (*builder).deriveLevel, (*builder).regroup, (*builder).regroup, (*builder).regroup,
		(*builder).drilldown, (*builder).drilldown, (*builder).addWindow, (*builder).aggregateAgain,
		(*builder).aggregateAgain, (*builder).across, (*builder).across, (*builder).measure, (*builder).drillthrough,
		(*builder).diceByLabelAggregate)
}

func (b *builder) maybe(percent int, m move) bool { return chance(b.rng, percent) && m(b) }

// some makes n of the moves, as far as any can be made.
func (b *builder) some(n int, moves ...move) {
	for range n {
		for _, m := range shuffled(b.rng, moves) {
			if b.done || m(b) {
				break
			}
		}
	}
}

// describe panics on an invalid query, since that is a fault of the generator.
func (b *builder) describe(query string) naive.Shape {
	shape, err := b.Cube.Describe(query)
	if err != nil {
		panic(fmt.Sprintf("scenario: made an invalid query: %s: %v\n%s%s", query, err, b.SchemaYAML(), b.ViewsYAML()))
	}
	return shape
}

func (b *builder) add(format string, args ...any) bool {
	step := fmt.Sprintf(format, args...)
	verb, _, _ := strings.Cut(step, " ")
	b.text += " | " + step
	b.regrouping = slices.Contains(
		[]string{"by", "rollup", "climb", "drilldown", "slice", "delete", "undirected", "subsets"},
		verb,
	)
	before := b.shape
	if b.reading && b.regrouping {
		// The run of regroupings has its meaning only once an aggregate ends it.
		b.shape = b.describe(b.text + " | aggregate count()")
		b.shape.Measures = filter(
			before.Measures,
			func(m naive.Measure) bool { return !slices.Contains(b.shape.Names(), m.Name) },
		)
	} else {
		b.shape = b.describe(b.text)
	}
	merging := verb == "undirected" || verb == "subsets" || verb == "measure" || verb == "paths"
	if verb == "aggregate" || verb == "top" {
		b.carried = nil
	}
	b.merged = b.merged || merging
	b.lostRole = b.lostRole || !merging && len(rolePlaces(b.shape)) < len(rolePlaces(before))
	return true
}

func (b *builder) freshName(prefix string) string {
	b.names++
	return fmt.Sprintf("%s%d", prefix, b.names)
}
