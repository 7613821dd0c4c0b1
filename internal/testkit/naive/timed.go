package naive

import (
	"cmp"
	"math/big"
	"slices"
)

// timedAggregate is first or last: the least or the greatest of the inputs that have a time and a value.
func (t *table) timedAggregate(a aggregate, call expr) aggregate {
	call.needArgs(1, 1)
	if t.staged && !t.stillEdges || !t.source.ReachesTime(rawTime) {
		refuse("%s needs edges that have a time", call.text)
	}
	arg := call.args[0]
	label, isLabel := t.origin.Column(arg.ref.name)
	if !isLabel {
		label, isLabel = t.Column(arg.ref.name)
	}
	if arg.op == "ref" && arg.ref.level == "" && isLabel && label.Label {
		a.Node = label.Types
		a.read = func(f fact) input {
			known := filter(f.nodes[label.Name], func(n node) bool { return nodeTexts(a.Node, n)[0] != unknown })
			return input{at: f.own, label: known}
		}
	} else {
		compute := t.arithmetic(arg)
		a.Noisy = t.isNoisy(arg)
		a.read = func(f fact) input { return input{at: f.own, number: compute(f)} }
	}
	order := func(x, y input) int {
		if x.number == nil {
			return cmp.Or(x.at.Compare(*y.at), compareNodes(a.Node, x.label[0], y.label[0]))
		}
		return cmp.Or(x.at.Compare(*y.at), x.number.Cmp(y.number))
	}
	a.pick = func(inputs []input) input {
		inputs = filter(inputs, func(in input) bool { return in.at != nil && (in.number != nil || len(in.label) > 0) })
		switch {
		case len(inputs) == 0:
			return input{}
		case call.text == "first":
			return slices.MinFunc(inputs, order)
		}
		return slices.MaxFunc(inputs, order)
	}
	a.fold = func(inputs []input) *big.Rat { return a.pick(inputs).number }
	return a
}
