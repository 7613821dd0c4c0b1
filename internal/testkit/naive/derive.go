package naive

import (
	"cmp"
	"math"
	"math/big"
	"slices"
)

type formula struct {
	name    string
	compute func(fact) *big.Rat
}

var operators = map[string]func(a, b *big.Rat) *big.Rat{"+": add, "-": sub, "*": mul, "/": quotient}

// arithmetic checks an expression against the current columns and returns the way to compute it.
func (t *table) arithmetic(e expr) func(fact) *big.Rat {
	switch {
	case e.op == "number":
		return func(fact) *big.Rat { return e.number }
	case e.op == "ref" && t.isNodeNumber(e.ref):
		return func(f fact) *big.Rat { return f.measures[e.ref.String()] }
	case e.op == "ref" && t.isMemberMeasure(e.ref):
		return func(f fact) *big.Rat { return t.memberMeasure(f, e.ref) }
	case e.op == "ref":
		if m, ok := t.measure(e.ref.String()); !ok || m.Node != nil {
			refuse("%s is not a measure; the rows have %v", e.ref, t.Names())
		}
		return func(f fact) *big.Rat { return f.measures[e.ref.name] }
	case e.op == "call" && e.text == "size":
		e.needArgs(0, 1)
		// Derived from aggregates, it is worked out again for the roles that a regrouping leaves.
		places := func() []place {
			if e.args == nil {
				return t.rolePlaces()
			}
			return t.needPlaces(e.args[0].ref.String())
		}
		places()
		return func(f fact) *big.Rat { return whole(len(t.nodesAt(f, places()))) }
	case e.op == "call" && e.text == "bin":
		bin := binning(e)
		value := t.arithmetic(e.args[0])
		return func(f fact) *big.Rat { return bin(value(f)) }
	case operators[e.op] == nil:
		refuse("expected arithmetic, found %s %s", e.op, e.text)
	}
	left, right := t.arithmetic(e.args[0]), t.arithmetic(e.args[1])
	return func(f fact) *big.Rat {
		a, b := left(f), right(f)
		if a == nil || b == nil {
			return nil
		}
		return operators[e.op](a, b)
	}
}

// isMemberMeasure tells whether the name is like a.bill, for a node of a pattern.
func (s Shape) isMemberMeasure(r ref) bool {
	c, _ := s.Column(r.name)
	return c.Alias && slices.ContainsFunc(c.Types, func(held Held) bool {
		dimension, _ := s.cube.Dimension(held.Dimension)
		return slices.Contains(dimension.Measures, r.level)
	})
}

func (t *table) memberMeasure(f fact, r ref) *big.Rat {
	if f.nodes[r.name] == nil {
		return nil
	}
	n := f.nodes[r.name][0]
	dimension, _ := t.cube.Dimension(n.dimension)
	member, _ := t.data.versionAt(n.dimension, n.levels[dimension.Key], cmp.Or(n.seenAt, t.moment(f)))
	return member.measures[r.level]
}

func binning(call expr) func(*big.Rat) *big.Rat {
	call.needArgs(2, math.MaxInt)
	var bounds []*big.Rat
	for _, arg := range call.args[1:] {
		bounds = append(bounds, arg.constant())
	}
	if len(bounds) == 1 && bounds[0].Sign() <= 0 {
		refuse("a bin's width must be above 0")
	}
	return func(x *big.Rat) *big.Rat {
		if x == nil {
			return nil
		}
		if len(bounds) == 1 {
			return mul(floor(quo(x, bounds[0])), bounds[0])
		}
		if below := filter(bounds, func(b *big.Rat) bool { return b.Cmp(x) <= 0 }); below != nil {
			return slices.MaxFunc(below, (*big.Rat).Cmp)
		}
		return nil
	}
}

// textRule gives the function of text that a call of prefix or bin stands for.
func textRule(call expr) func(string) string {
	if call.text == "bin" {
		bin := binning(call)
		return func(text string) string {
			if bound := bin(spelled(text)); bound != nil {
				return decimal(bound)
			}
			return unknown
		}
	}
	call.needArgs(2, 2)
	n := call.args[1].constant()
	if !n.IsInt() || n.Sign() <= 0 {
		refuse("a prefix needs a whole length above 0")
	}
	return func(text string) string {
		if text == unknown || text == mixed {
			return text
		}
		characters := []rune(text)
		return string(characters[:min(len(characters), int(n.Num().Int64()))])
	}
}

func (t *table) isNoisy(e expr) bool {
	return e.mentions(func(part expr) bool {
		m, _ := find(slices.Concat(t.Measures, t.NodeNumbers), func(m Measure) bool { return m.Name == part.ref.String() })
		return m.Noisy
	})
}

func (t *table) derive(items []expr) {
	for _, item := range items {
		t.needFreeName(item.alias)
		onText := item.op == "call" && item.args != nil && (item.text == "prefix" || item.text == "bin")
		switch {
		case onText && item.args[0].ref.level != "" && !t.isNodeNumber(item.args[0].ref):
			t.deriveLevel(item)
		case onText && item.text == "prefix":
			t.deriveLabel(item)
		default:
			t.deriveMeasure(item)
		}
	}
}

func (t *table) deriveMeasure(item expr) {
	compute := t.arithmetic(item)
	t.Measures = append(slices.Clone(t.Measures), Measure{Name: item.alias, Derived: true, Noisy: t.isNoisy(item)})
	if t.aggregates != nil {
		t.formulas = append(t.formulas, formula{item.alias, compute})
		return
	}
	for i, f := range t.facts {
		t.facts[i].measures = with(f.measures, item.alias, compute(f))
	}
}

func (t *table) deriveLevel(item expr) {
	read := item.args[0].ref
	dimension, ok := t.cube.Dimension(read.name)
	if !ok {
		dimension, _ = t.cube.Dimension(t.needPlaces(read.name)[0].Dimension)
	}
	levels, fromMeasure := t.Levels(dimension.Name), slices.Contains(dimension.Measures, read.level)
	if !fromMeasure && !slices.Contains(levels, read.level) || slices.Contains(levels, item.alias) {
		refuse("cannot derive the level %s from %s", item.alias, read)
	}
	t.derived = append(
		slices.Clone(t.derived),
		derivedLevel{dimension.Name, item.alias, read.level, fromMeasure, textRule(item), nil},
	)
}

func (t *table) deriveLabel(item expr) {
	label, ok := t.Column(item.args[0].ref.name)
	if !ok || !label.Label {
		refuse("prefix takes a level or a label, not %s", item.args[0].ref)
	}
	prefix := textRule(item)
	t.addLabel(item.alias, func(f fact) []node {
		var nodes []node
		for _, n := range t.nodesOf(f, label) {
			nodes = append(nodes, t.data.bottomNode("", prefix(nodeTexts(label.Types, n)[0])))
		}
		return nodes
	})
	t.derivedLabels = append(slices.Clone(t.derivedLabels), t.Columns[len(t.Columns)-1])
}
