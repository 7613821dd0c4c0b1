package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// enrichedPrefix starts the name of every level that enrich gives, and of no declared one.
const enrichedPrefix = "e"

func isEnriched(level string) bool { return strings.HasPrefix(level, enrichedPrefix) }

// topologySteps leads up to a graph step, and goes on from its rows.
func (b *builder) topologySteps() {
	b.some(
		pick(b.rng, 0, 0, 1, 1, 2),
		(*builder).dice,
		(*builder).addWindow,
		(*builder).addWindow,
		(*builder).deriveLevel,
		(*builder).deriveMeasure,
	)
	if dimensions := b.dimensions(); chance(b.rng, 65) {
		var names []string
		for _, dimension := range dimensions {
			if chance(b.rng, 50) {
				names = append(names, dimension)
			} else {
				names = append(names, b.levelNames(dimension, placesOf(b.shape, dimension)...)[0])
			}
		}
		if len(dimensions) == 1 && chance(b.rng, 20) {
			names = b.levelNames(dimensions[0], rolePlaces(b.shape)...)
		}
		b.add("by %s", commas(append(names, b.labelAndTimeNames(20)...)))
		b.maybe(15, (*builder).aggregate)
	}
	b.maybe(30, (*builder).undirected)
	if !b.graphStep() && !b.aggregated {
		b.aggregate()
	}
	if !b.done {
		b.refine(pick(b.rng, 0, 0, 1, 1, 2))
	}
}

func (b *builder) graphStep() bool {
	if b.edges == nil || b.joined || b.graphSteps == 3 || !b.uniform() || !b.linkable() || b.hasNodeMeasure() {
		return false
	}
	// A drilldown would take away the levels that an earlier graph step's rows were tested or grouped by.
	b.chosen = b.chosen || b.graphed
	b.graphSteps++
	steps := []func(*builder){
		(*builder).measureNodes, (*builder).measureNodes, (*builder).measureNodes, (*builder).enrich, (*builder).enrich,
		(*builder).match, (*builder).match, (*builder).match, (*builder).match, (*builder).paths,
	}
	if !b.has(Sparse) {
		steps = append(steps, (*builder).measureLinks, (*builder).measureGraph, (*builder).paths, (*builder).paths,
			(*builder).enrich)
	}
	pick(b.rng, steps...)(b)
	return true
}

func (b *builder) endGraphStep() {
	b.origin, b.aggregated, b.pinned = b.shape, false, false
	b.staged, b.fixed, b.graphed, b.carried = true, true, true, nil
}

// length is a weight option in small whole numbers, so that equally long paths are so in floating point too.
func (b *builder) length() string {
	if measures := b.exactMeasures(); measures != nil && chance(b.rng, 60) {
		return fmt.Sprintf("weight = %s(bin(%s, -1, 0, 1, 2, 5))", pick(b.rng, "sum", "min", "max"), pick(b.rng, measures...))
	}
	return "weight = count()"
}

func (b *builder) maybeLength() string { return pick(b.rng, "", b.length()) }

func (b *builder) someNode() string {
	p := pick(b.rng, rolePlaces(b.shape)...)
	var texts []string
	for _, level := range p.Levels {
		texts = append(texts, pick(b.rng, b.valuesOf(p.Dimension, level)...))
	}
	if len(b.dimensions()) > 1 {
		return p.Dimension + ":" + texts[0]
	}
	return commas(texts)
}

// binned puts a function into bins whose bounds no simple fraction lies on.
func (b *builder) binned(function string) string {
	return "bin(" + function + ", " + pick(b.rng, "0.0731707", "0.0113171, 0.2113171, 1.113171") + ")"
}

// nodeFunctions lists calls with exact values, and those that floating point may blur.
func (b *builder) nodeFunctions() (exact, noisy []string) {
	if b.has(Sparse) || chance(b.rng, 35) {
		return b.maintainedFunctions()
	}
	noisy = []string{
		b.pagerank(), "betweenness(" + b.maybeLength() + ")", "closeness(" + b.maybeLength() + ")",
		"distance(from = '" + b.someNode() + "', " + b.length() + ")",
	}
	return []string{
		pick(
			b.rng,
			"degree()",
			"in_degree()",
			"out_degree()",
		),
		"bin(degree(), 2)",
		"triangles()",
		"clustering()",
		"core_number()",
		pick(
			b.rng,
			"component()",
			"strong_component()",
		),
		"label_propagation(" + pick(b.rng, "", "iterations = 1", "iterations = 3") + ")",
		"hops(from = '" + b.someNode() + "')",
		b.binned(pick(b.rng, noisy...)),
	}, noisy
}

// maintainedFunctions is nodeFunctions for those that a view maintains, with now and then one that it does not.
func (b *builder) maintainedFunctions() (exact, noisy []string) {
	exact = []string{
		"degree()", pick(b.rng, "in_degree()", "out_degree()"), "triangles()", "clustering()", "component()", "component()",
		"hops(" + b.seeds() + ")", "hops(" + b.seeds() + ")", "distance(" + b.seeds() + ", " + b.length() + ")",
		pick(b.rng, "bin(degree(), 2)", "bin(triangles(), 1, 3)", "bin(hops("+b.seeds()+"), 3)", b.binned("clustering()")),
	}
	if chance(b.rng, 30) {
		exact = append(exact, pick(b.rng, "core_number()", "label_propagation(iterations = 2)"))
	}
	for range 2 {
		weight := pick(b.rng, "", b.weight(), b.weight(), b.weight())
		exact = append(exact, pick(b.rng, "strength", "in_strength", "out_strength")+"("+weight+")")
	}
	options := thinned(b.rng, []string{"damping = 0.5", "iterations = 3", b.weight()}, 35)
	personalised := "pagerank(" + commas(append([]string{b.seeds()}, options...)) + ")"
	noisy = []string{
		pick(b.rng, b.pagerank(), personalised, personalised),
		"distance(" + b.seeds() + ", " + b.weight() + ")",
	}
	return append(exact, b.binned(personalised)), noisy
}

// weight is an option whose values may have any fraction, or be negative or null.
func (b *builder) weight() string {
	measures := b.exactMeasures()
	if measures == nil {
		return "weight = count()"
	}
	return "weight = " + pick(b.rng, "sum", "sum", "min", "max", "avg") + "(" + pick(b.rng, measures...) + ")"
}

// seeds says where a measure starts from.
func (b *builder) seeds() string {
	if chance(b.rng, 35) {
		return "from = '" + b.someNode() + "'"
	}
	return "from " + b.endTest(0)
}

// endTest is a condition on the source of a path, 0, or on its target, 1.
func (b *builder) endTest(which int) string {
	end := *b
	end.shape, end.carried = b.describe(b.text+" | measure links shared_neighbours()"), nil
	role, labels := end.shape.Columns[which], end.shape.Columns[2:]
	end.shape.Columns = []naive.Column{role}
	first := end.levelTest()
	end.shape.Columns = append(end.shape.Columns, labels...)
	return end.combine(first, []func() string{end.levelTest, end.labelTest})
}

func (b *builder) addGraphStep(step, prefix string, functions []string) (names []string) {
	var calls []string
	for _, function := range sample(b.rng, functions, between(b.rng, 1, 3)) {
		names = append(names, b.freshName(prefix))
		calls = append(calls, names[len(names)-1]+" = "+function)
	}
	option := ""
	if chance(b.rng, 25) && b.canIsolate() {
		option = " with isolated"
	}
	b.add("%s %s%s", step, commas(calls), option)
	b.endGraphStep()
	return names
}

func (b *builder) measureNodes() {
	b.addGraphStep("measure", "g", slices.Concat(b.nodeFunctions()))
}

func (b *builder) measureLinks() {
	b.addGraphStep(
		"measure links",
		"g",
		[]string{"shared_neighbours()", "betweenness(" + b.maybeLength() + ")", b.binned("betweenness()")},
	)
	b.maybe(15, (*builder).graphStep)
}

func (b *builder) measureGraph() {
	b.addGraphStep(
		"measure graph",
		"g",
		[]string{"order()", "size()", "density()", "diameter()", "mean_path_length()", "bin(size(), 3)"},
	)
}

func (b *builder) paths() {
	if slices.ContainsFunc(b.shape.Columns, func(c naive.Column) bool { return c.Name == "hops" }) {
		return // An earlier step's hops would clash with these.
	}
	step := "paths"
	for i, word := range []string{"from", "to"} {
		// A network has too many pairs to start from everywhere.
		if chance(b.rng, 35) || b.has(Sparse) && word == "from" {
			step += " " + word + " " + b.endTest(i)
		}
	}
	b.add("%s%s", step, b.pathOptions())
	b.endGraphStep()
	b.maybe(20, (*builder).dice)
	if chance(b.rng, 60) {
		b.maybe(25, (*builder).deriveMeasure)
		b.reading = true
		b.maybe(80, (*builder).by)
		b.aggregate()
	}
}

func (b *builder) pathOptions() (text string) {
	if b.has(Sparse) || chance(b.rng, 40) && (b.onBaseEdges() || chance(b.rng, 25)) {
		return b.timing()
	}
	if chance(b.rng, 25) {
		text += " " + b.length()
	}
	if chance(b.rng, 20) {
		text += " with path"
	}
	return text
}

func (b *builder) enrich() {
	onEdges := !b.staged && !b.aggregated &&
		every(b.edges, func(e naive.EdgeType) bool { return timed(e) && e.ValidUntil == "" })
	exact, _ := b.nodeFunctions()
	names := b.addGraphStep("enrich", enrichedPrefix, exact)
	b.carried = names
	if onEdges && !b.shape.Windowed && chance(b.rng, 12) {
		b.window = pick(b.rng, b.era.windows...)
		b.add("window %s", b.window)
	}
	if numbers := b.shape.NodeNumbers; numbers != nil && chance(b.rng, 35) {
		number := pick(b.rng, numbers...).Name
		b.add("derive %s = %s", b.freshName("x"), pick(b.rng, number, number+" * 2", "bin("+number+", 2)"))
	}
	b.maybe(30, (*builder).dice)
	var levels []string
	for _, dimension := range b.dimensions() {
		levels = append(levels, dimension+"."+pick(b.rng, names...))
	}
	switch verb := pick(b.rng, "by", "by", "rollup", "climb", ""); {
	case verb == "" || verb == "climb" && len(levels) > 1:
		b.some(1, (*builder).by, (*builder).undirected, (*builder).slice)
	case verb == "by":
		b.add("by %s", commas(append(levels, b.labelAndTimeNames(50)...)))
	default:
		b.add("%s %s", verb, commas(levels))
	}
	if !b.maybe(30, (*builder).graphStep) && !b.maybe(85, (*builder).aggregate) {
		b.done = true
	}
}

// canIsolate tells whether members without an edge have the levels that the nodes are at.
func (b *builder) canIsolate() bool {
	return every(rolePlaces(b.shape), func(p place) bool { return !slices.ContainsFunc(p.Levels, isEnriched) })
}
