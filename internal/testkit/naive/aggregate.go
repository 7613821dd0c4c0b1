package naive

import (
	"maps"
	"math"
	"math/big"
	"slices"
	"time"
)

// input is what one fact gives to one aggregate. It is fixed at the aggregate step, so that a later
// regrouping merges the same aggregates.
type input struct {
	number *big.Rat
	nodes  []string
	at     *time.Time
	label  []node
}

type aggregate struct {
	Measure
	read func(fact) input
	fold func([]input) *big.Rat
	pick func([]input) input // set where the aggregate chooses one input
}

func (t *table) aggregate(items []expr) {
	var aggregates []aggregate
	for _, item := range items {
		aggregates = append(aggregates, t.compileAggregate(item))
	}
	for i, f := range t.facts {
		t.facts[i].inputs = nil
		for _, a := range aggregates {
			t.facts[i].inputs = append(t.facts[i].inputs, a.read(f))
		}
	}
	if !t.regrouped {
		t.Columns, t.Times = nil, nil
	}
	t.Measures, t.NodeNumbers = nil, nil
	for _, a := range aggregates {
		t.needFreeName(a.Name)
		t.Measures = append(t.Measures, a.Measure)
	}
	t.aggregates, t.regrouped, t.joined = aggregates, false, false
}

func (t *table) fillAggregates(r *row) {
	r.measures = map[string]*big.Rat{}
	for k, a := range t.aggregates {
		var inputs []input
		for _, i := range r.behind {
			inputs = append(inputs, t.facts[i].inputs[k])
		}
		r.measures[a.Name] = a.fold(inputs)
		if a.Node != nil {
			r.nodes = with(r.nodes, a.Name, a.pick(inputs).label)
		}
	}
	for _, f := range t.formulas {
		r.measures[f.name] = f.compute(r.fact)
	}
	for _, i := range r.behind {
		r.oneSided = r.oneSided && t.facts[i].oneSided
	}
}

func (t *table) compileAggregate(call expr) aggregate {
	if call.op != "call" {
		refuse("expected an aggregate function")
	}
	a := aggregate{Measure: Measure{Name: call.alias}}
	if call.text == "count" && call.args == nil {
		if a.Name == "" {
			a.Name = "count"
		}
		a.read = func(fact) input { return input{} }
		a.fold = func(inputs []input) *big.Rat { return whole(len(inputs)) }
		return a
	}
	call.needArgs(1, 2)
	arg := call.args[0]
	if a.Name == "" && arg.op == "ref" {
		a.Name = call.text + "_" + arg.ref.name
	}
	if call.text == "first" || call.text == "last" {
		return t.timedAggregate(a, call)
	}
	if call.text == "distinct" {
		a.read, a.fold = t.distinctReader(arg.ref), countDistinct
		return a
	}
	compute, summarise := t.arithmetic(arg), summary(call)
	a.Noisy = call.text == "variance" || call.text == "stddev" || call.text != "count" && t.isNoisy(arg)
	a.read = func(f fact) input { return input{number: compute(f)} }
	a.fold = func(inputs []input) *big.Rat {
		var values []*big.Rat
		for _, in := range inputs {
			if in.number != nil {
				values = append(values, in.number)
			}
		}
		if values == nil && call.text != "count" {
			return nil
		}
		slices.SortFunc(values, (*big.Rat).Cmp)
		return summarise(values)
	}
	return a
}

// distinctReader reads nodes as the facts hold them, whatever the rows show.
func (t *table) distinctReader(r ref) func(fact) input {
	shape := t.origin
	if _, there := t.Column(nodesColumn); there && r.name == nodesColumn {
		shape = t.Shape
	}
	if r.level != "" {
		refuse("distinct takes a role or a dimension, not %s", r)
	}
	places := shape.needPlaces(r.name)
	return func(f fact) input {
		ids := map[string]bool{}
		for _, p := range places {
			for _, n := range f.nodes[p.column] {
				if n.dimension == p.Dimension {
					ids[n.id()] = true
				}
			}
		}
		return input{nodes: slices.Collect(maps.Keys(ids))}
	}
}

func countDistinct(inputs []input) *big.Rat {
	seen := map[string]bool{}
	for _, in := range inputs {
		for _, id := range in.nodes {
			seen[id] = true
		}
	}
	return whole(len(seen))
}

// summary gives the function of the sorted values that a call stands for.
func summary(call expr) func([]*big.Rat) *big.Rat {
	if call.text == "quantile" {
		call.needArgs(2, 2)
		q := call.args[1].constant()
		if q.Sign() < 0 || q.Cmp(whole(1)) > 0 {
			refuse("a quantile lies between 0 and 1")
		}
		return func(values []*big.Rat) *big.Rat { return quantile(values, q) }
	}
	call.needArgs(1, 1)
	summarise, ok := summaries[call.text]
	if !ok {
		refuse("%s is not an aggregate function", call.text)
	}
	return summarise
}

var summaries = map[string]func(sorted []*big.Rat) *big.Rat{
	"count":    func(values []*big.Rat) *big.Rat { return whole(len(values)) },
	"sum":      total,
	"min":      func(values []*big.Rat) *big.Rat { return values[0] },
	"max":      func(values []*big.Rat) *big.Rat { return values[len(values)-1] },
	"avg":      func(values []*big.Rat) *big.Rat { return quotient(total(values), whole(len(values))) },
	"median":   func(values []*big.Rat) *big.Rat { return quantile(values, big.NewRat(1, 2)) },
	"variance": variance,
	"stddev": func(values []*big.Rat) *big.Rat {
		if v := variance(values); v != nil {
			return fromFloat(math.Sqrt(toFloat(v)))
		}
		return nil
	},
}

func total(values []*big.Rat) *big.Rat {
	sum := whole(0)
	for _, v := range values {
		sum = add(sum, v)
	}
	return sum
}

func variance(values []*big.Rat) *big.Rat {
	mean, squares := quo(total(values), whole(len(values))), whole(0)
	for _, v := range values {
		squares = add(squares, mul(sub(v, mean), sub(v, mean)))
	}
	return quotient(squares, whole(len(values)-1))
}

func quantile(sorted []*big.Rat, q *big.Rat) *big.Rat {
	position := mul(q, whole(len(sorted)-1))
	i := int(floor(position).Num().Int64())
	if position.IsInt() {
		return sorted[i]
	}
	return add(sorted[i], mul(sub(position, whole(i)), sub(sorted[i+1], sorted[i])))
}
