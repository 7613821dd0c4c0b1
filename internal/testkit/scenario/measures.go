package scenario

import (
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// exactMeasures lists the measures that are safe to compare, bin and compute with.
func (b *builder) exactMeasures() []string {
	var names []string
	for _, m := range b.shape.Measures {
		if !m.Noisy && m.Node == nil {
			names = append(names, m.Name)
		}
	}
	return names
}

// arithmetic needs an exact measure.
func (b *builder) arithmetic() string {
	x, y := pick(b.rng, b.exactMeasures()...), pick(b.rng, b.exactMeasures()...)
	return pick(b.rng, x+" + "+y, x+" * "+y, x+" / "+y, x+" / 3", x+" / 60", "-"+x, x+" - 0.5", "1 + "+x+" * 2",
		"("+x+" + 1) / ("+y+" - 2)", "bin("+x+", 5)", "bin("+x+", 2.5)", "bin("+x+", 0, 2, 10)")
}

// value is arithmetic or a size, or "" if the rows have neither.
func (b *builder) value() string {
	if !b.aggregated && !b.joined && b.uniform() && chance(b.rng, 25) {
		b.chosen = true // a later drilldown might or might not change the size
		p := pick(b.rng, rolePlaces(b.shape)...)
		return "size(" + pick(b.rng, "", p.Dimension, p.column.Name) + ")"
	}
	if b.exactMeasures() == nil {
		return ""
	}
	return b.arithmetic()
}

func (b *builder) deriveMeasure() bool {
	value := b.value()
	return value != "" && b.add("derive %s = %s", b.freshName("x"), value)
}

func (b *builder) deriveLevel() bool {
	if b.dimensions() == nil || b.joined {
		return false
	}
	d, _ := b.Cube.Dimension(pick(b.rng, b.dimensions()...))
	level := d.Name + "." + pick(b.rng, d.Levels()...)
	rules := []string{"prefix(" + level + ", 1)", "prefix(" + level + ", 2)", "bin(" + level + ", 10)"}
	for _, m := range d.Measures {
		rules = append(rules, "bin("+d.Name+"."+m+", 10)", "bin("+d.Name+"."+m+", 0, 5, 20)")
	}
	return b.add("derive %s = %s", b.freshName("d"), pick(b.rng, rules...))
}

func (b *builder) deriveLabel() bool {
	labels := b.textLabels()
	return labels != nil &&
		b.add("derive %s = prefix(%s, %d)", b.freshName("p"), pick(b.rng, labels...).column.Name, between(b.rng, 1, 2))
}

// aggregateCall gives a call, and whether it has a default name.
func (b *builder) aggregateCall() (string, bool) {
	numbers := filter(b.shape.Measures, func(m naive.Measure) bool { return m.Node == nil })
	roll := b.rng.IntN(100)
	if roll < 14 && b.has(Algebra) {
		if subjects := b.distinctSubjects(); subjects != nil {
			subject := pick(b.rng, subjects...)
			b.pinned = b.pinned || subject == "nodes"
			return "distinct(" + subject + ")", true
		}
	}
	if b.has(Algebra) && chance(b.rng, 15) {
		if subjects := b.timedSubjects(); subjects != nil {
			return pick(b.rng, "first", "last") + "(" + pick(b.rng, subjects...) + ")", true
		}
	}
	if roll >= 88 && b.has(Algebra) {
		if value := b.value(); value != "" {
			return pick(b.rng, "sum", "avg", "max", "count") + "(" + value + ")", false
		}
	}
	if numbers == nil || roll < 30 {
		return "count()", true
	}
	m := pick(b.rng, numbers...)
	if roll < 50 && b.has(Algebra) && !m.Noisy {
		if chance(b.rng, 25) {
			return "quantile(" + m.Name + ", " + pick(b.rng, "0", "0.25", "0.9", "1") + ")", false
		}
		return pick(b.rng, "median", "variance", "stddev") + "(" + m.Name + ")", true
	}
	return pick(b.rng, "count", "sum", "sum", "min", "max", "avg") + "(" + m.Name + ")", true
}

// timedSubjects lists the measures and labels that first and last can take.
func (b *builder) timedSubjects() []string {
	if b.staged || !slices.ContainsFunc(b.edges, timed) {
		return nil
	}
	subjects := b.exactMeasures()
	for _, c := range b.origin.Columns {
		if c.Label {
			subjects = append(subjects, c.Name)
		}
	}
	return subjects
}

// diceByLabelAggregate tests what first or last gave for a label.
func (b *builder) diceByLabelAggregate() bool {
	labels := filter(b.shape.Measures, func(m naive.Measure) bool { return m.Node != nil })
	if labels == nil || !b.aggregated || b.staged {
		return false
	}
	b.chosen = true
	b.compared = true
	return b.add("dice %s %s '%s'", pick(b.rng, labels...).Name, pick(b.rng, "<", ">=", "!="), pick(b.rng, "5", "b", "m"))
}

func (b *builder) distinctSubjects() []string {
	var subjects []string
	for _, p := range rolePlaces(b.origin) {
		if p.column.Name != "nodes" {
			subjects = append(subjects, p.column.Name)
		}
		if !b.staged {
			subjects = append(subjects, p.Dimension)
		}
	}
	if _, ok := b.shape.Column("nodes"); ok && !b.staged {
		subjects = append(subjects, "nodes", "nodes")
	}
	return subjects
}

func (b *builder) aggregateCalls(count int, defaultNames bool) []string {
	var calls []string
	for range count {
		call, named := b.aggregateCall()
		if !named || !defaultNames || slices.Contains(calls, call) || chance(b.rng, 50) {
			call = b.freshName("m") + " = " + call
		}
		calls = append(calls, call)
	}
	return calls
}

func (b *builder) aggregate() bool {
	b.add("aggregate %s", commas(b.aggregateCalls(between(b.rng, 1, 4), true)))
	b.aggregated, b.reading = true, false
	return true
}

// aggregateAgain aggregates the rows as they are now, whatever made them.
func (b *builder) aggregateAgain() bool {
	if b.regrouping && b.aggregated {
		return false // that regrouping would change its meaning
	}
	if b.aggregated {
		b.origin, b.staged, b.fixed, b.pinned = b.shape, true, true, false
	}
	b.reading = true
	for range pick(b.rng, 0, 1, 1, 1, 1, 2) {
		b.regroup()
	}
	b.done = b.done || b.joined && chance(b.rng, 50)
	return b.aggregate()
}

// linkable tells whether the kept roles still say which nodes are linked.
func (b *builder) linkable() bool {
	oneSided := len(filter(b.edges, naive.EdgeType.OneSided))
	if b.merged || oneSided == len(b.edges) {
		return true
	}
	bothSides := !naive.EdgeType{Roles: rolesOf(b.shape)}.OneSided()
	return bothSides && (oneSided == 0 || !b.aggregated && !b.graphed)
}

func rolesOf(shape naive.Shape) []naive.Role {
	var roles []naive.Role
	for _, c := range shape.Roles() {
		roles = append(roles, naive.Role{Name: c.Name, To: c.To})
	}
	return roles
}

func (b *builder) measure() bool {
	if b.has(Topology) {
		return b.graphStep()
	}
	if b.edges == nil || b.graphed || b.joined || !b.uniform() || !b.linkable() {
		return false
	}
	var calls []string
	functions := []string{"degree()", "in_degree()", "out_degree()", "component()", b.pagerank(), b.pagerank()}
	for _, function := range sample(b.rng, functions, between(b.rng, 1, 3)) {
		calls = append(calls, b.freshName("g")+" = "+function)
	}
	b.add("measure %s", commas(calls))
	b.endGraphStep()
	return true
}

func (b *builder) pagerank() string {
	weight := "count()"
	if measures := b.exactMeasures(); measures != nil && chance(b.rng, 70) {
		weight = pick(b.rng, "sum", "sum", "max", "avg") + "(" + pick(b.rng, measures...) + ")"
	}
	options := []string{"damping = 0.5", fmt.Sprintf("iterations = %d", between(b.rng, 1, 12)), "weight = " + weight}
	return "pagerank(" + strings.Join(thinned(b.rng, options, 40), ", ") + ")"
}
