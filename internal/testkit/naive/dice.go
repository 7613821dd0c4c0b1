package naive

import (
	"maps"
	"slices"
	"strings"
	"time"
)

func (t *table) dice(condition expr) {
	var onFacts, onRows []func(fact) bool
	for _, part := range conjuncts(condition) {
		if t.aggregates != nil && part.mentions(t.isMeasure) {
			onRows = append(onRows, t.condition(part))
		} else {
			onFacts = append(onFacts, t.condition(part))
		}
	}
	for _, holds := range onFacts {
		t.facts = filter(t.facts, holds)
	}
	for _, holds := range onRows {
		t.keepRows(filter(t.rows(), func(r row) bool { return holds(r.fact) }))
		t.chosen = true
	}
}

// sdice drops every set of nodes of which dice would drop some hyperedge.
func (t *table) sdice(condition expr) {
	places := t.rolePlaces()
	nodeSetOf := func(f fact) string { return strings.Join(slices.Sorted(maps.Keys(t.nodesAt(f, places))), "\x01") }
	dropped := map[string]int{}
	for _, f := range t.facts {
		dropped[nodeSetOf(f)]++
	}
	t.dice(condition)
	for _, f := range t.facts {
		dropped[nodeSetOf(f)]--
	}
	t.facts = filter(t.facts, func(f fact) bool { return dropped[nodeSetOf(f)] == 0 })
}

func conjuncts(e expr) []expr {
	if e.op != "and" {
		return []expr{e}
	}
	return append(conjuncts(e.args[0]), conjuncts(e.args[1])...)
}

func (t *table) isMeasure(e expr) bool {
	_, ok := t.measure(e.ref.String())
	return ok && e.op == "ref"
}

func (t *table) condition(e expr) func(fact) bool {
	switch e.op {
	case "not":
		inner := t.condition(e.args[0])
		return func(f fact) bool { return !inner(f) }
	case "and":
		left, right := t.condition(e.args[0]), t.condition(e.args[1])
		return func(f fact) bool { return left(f) && right(f) }
	case "or":
		left, right := t.condition(e.args[0]), t.condition(e.args[1])
		return func(f fact) bool { return left(f) || right(f) }
	}
	if !slices.Contains(comparisons, e.op) {
		refuse("expected a test, found a %s", e.op)
	}
	subject := e.args[0]
	m, _ := t.measure(subject.ref.String())
	switch {
	case subject.op == "ref" && m.Node != nil:
		passes := textTest(e)
		return func(f fact) bool {
			return slices.ContainsFunc(f.nodes[m.Name], func(n node) bool { return passes(nodeTexts(m.Node, n)[0]) })
		}
	case subject.op != "ref" || t.isMeasure(subject) || t.isMemberMeasure(subject.ref):
		return t.numberTest(e)
	case subject.ref.name == "window_start" || subject.ref.name == "window_end":
		return t.windowTest(e)
	case isTime(subject.ref):
		return t.timeTest(e)
	case e.args[1].op == "ref":
		return t.twoLevelsTest(e)
	}
	return t.levelTest(e)
}

// satisfies tells whether a comparison's outcome passes the operator. One item of "in" is an equality.
func satisfies(op string, order int) bool {
	switch op {
	case "!=":
		return order != 0
	case "<":
		return order < 0
	case "<=":
		return order <= 0
	case ">":
		return order > 0
	case ">=":
		return order >= 0
	}
	return order == 0
}

func (t *table) numberTest(e expr) func(fact) bool {
	left := t.arithmetic(e.args[0])
	var rights []formula
	for _, arg := range e.args[1:] {
		if arg.op == "text" {
			arg = expr{op: "number", number: unixSeconds(t.data.needTime(arg.text))}
		}
		rights = append(rights, formula{compute: t.arithmetic(arg)})
	}
	return func(f fact) bool {
		return slices.ContainsFunc(rights, func(right formula) bool {
			a, b := left(f), right.compute(f)
			return a != nil && b != nil && satisfies(e.op, a.Cmp(b))
		})
	}
}

func textTest(e expr) func(string) bool {
	literals := e.args[1:]
	if slices.ContainsFunc(literals, func(l expr) bool { return l.op != "text" && l.op != "number" }) {
		refuse("%s can be compared only with text or a number", e.args[0].ref)
	}
	return func(text string) bool {
		return slices.ContainsFunc(literals, func(literal expr) bool {
			if literal.op == "text" {
				return satisfies(e.op, compareText(text, literal.text))
			}
			if number := spelled(text); number != nil {
				return satisfies(e.op, number.Cmp(literal.number))
			}
			return e.op == "!="
		})
	}
}

func (t *table) instantTest(e expr) func(time.Time) bool {
	var bounds []time.Time
	for _, literal := range e.args[1:] {
		bounds = append(bounds, t.data.needTime(literal.text))
	}
	return func(at time.Time) bool {
		return slices.ContainsFunc(bounds, func(bound time.Time) bool { return satisfies(e.op, at.Compare(bound)) })
	}
}

func (t *table) windowTest(e expr) func(fact) bool {
	if !t.Windowed {
		refuse("the rows have no window")
	}
	passes := t.instantTest(e)
	return func(f fact) bool {
		if f.window == nil {
			return false
		}
		if e.args[0].ref.name == "window_start" {
			return passes(f.window.start)
		}
		return passes(f.window.end)
	}
}

func (t *table) timeTest(e expr) func(fact) bool {
	level := t.timeTargets(e.args[0].ref)[0].level
	var passes func(time.Time) bool
	if isInstant(level) {
		passes = t.instantTest(e)
	} else {
		passesText := textTest(e)
		passes = func(at time.Time) bool { return passesText(TimeCell(level, at)) }
	}
	return func(f fact) bool {
		at, ok := f.timeAt(level)
		return ok && passes(cellStart(level, at))
	}
}

func (t *table) levelTest(e expr) func(fact) bool {
	subject := e.args[0].ref
	passes := textTest(e)
	c, _ := t.Column(subject.name)
	if c.Alias {
		read := t.nodeReader(subject)
		return func(f fact) bool { return slices.ContainsFunc(read(f), passes) }
	}
	targets := t.targets([]ref{subject})
	if len(targets) != len(t.places(subject.name)) {
		refuse("%s has several levels: name one", subject)
	}
	return func(f fact) bool {
		every, some := true, false
		for _, aim := range targets {
			for _, n := range f.nodes[aim.column] {
				if n.dimension == aim.dimension {
					ok := passes(t.valueAt(n, aim.level, t.moment(f)))
					every, some = every && ok, some || ok
				}
			}
		}
		if e.anyOf {
			return some
		}
		return every
	}
}

// nodeReader gives the texts of the one node in a column: none if it is null, or if its type lacks the level.
func (t *table) nodeReader(r ref) func(fact) []string {
	c, _ := t.Column(r.name)
	types := filter(c.Types, func(held Held) bool { return r.level == "" || t.Reaches(held, r.level) })
	if types == nil || c.List {
		refuse("%s is no level of a single node; the rows have %v", r, t.Names())
	}
	if r.level != "" {
		types = mapped(types, func(held Held) Held { return Held{held.Dimension, []string{r.level}} })
	}
	return func(f fact) (texts []string) {
		for _, n := range t.nodesOf(f, Column{Name: c.Name, Types: types}) {
			held, _ := Column{Types: types}.held(n.dimension)
			texts = nodeTexts([]Held{held}, n)
		}
		return texts
	}
}

func (t *table) twoLevelsTest(e expr) func(fact) bool {
	left, right := t.nodeReader(e.args[0].ref), t.nodeReader(e.args[1].ref)
	return func(f fact) bool {
		a, b := left(f), right(f)
		return a != nil && b != nil && satisfies(e.op, slices.CompareFunc(a, b, compareText))
	}
}
