package naive

import (
	"cmp"
	"math/big"
	"slices"
	"strings"
)

// graphFunction gives a value for each of a graph's rows. Where the measure holds a node, that is its number.
type graphFunction struct {
	Measure
	values func(graph) []*big.Rat
}

type graphOptions struct {
	damping    float64
	iterations int
	isSeed     func(g graph, number int) bool // nil without from
	weight     func(behind []fact) *big.Rat   // nil weighs every link as 1
}

func (t *table) graphOptions(args []expr) graphOptions {
	options := graphOptions{damping: 0.85}
	for _, arg := range args {
		switch arg.alias {
		case "damping":
			options.damping = toFloat(arg.constant())
		case "iterations":
			options.iterations = int(toFloat(arg.constant()))
		case "from":
			options.isSeed = t.seedTest(arg)
			t.groupsOnNumbers = t.groupsOnNumbers || arg.op == "seeds"
		case "weight":
			a := t.compileAggregate(arg)
			options.weight = func(behind []fact) *big.Rat {
				var inputs []input
				for _, edge := range behind {
					inputs = append(inputs, a.read(edge))
				}
				return a.fold(inputs)
			}
		default:
			refuse("the option %q is not known here", arg.alias)
		}
	}
	return options
}

// seedTest reads from: a node's text, or a condition as in paths from.
func (t *table) seedTest(from expr) func(graph, int) bool {
	if from.op == "text" {
		return func(g graph, number int) bool { return g.text(number) == from.text }
	}
	end := *t
	end.Columns, end.Measures = slices.Concat(t.ends(false)[:1], t.labels()), nil
	holds := end.condition(from.args[0])
	return func(g graph, number int) bool { return holds(g.row(map[string]int{sourceColumn: number})) }
}

func (g graph) seeds(options graphOptions) (numbers []int) {
	for number := range g.nodes {
		if options.isSeed == nil || options.isSeed(g, number) {
			numbers = append(numbers, number)
		}
	}
	return numbers
}

// countingFunctions are those that by can group on.
var countingFunctions = []string{
	"degree", "in_degree", "out_degree", "hops", "triangles", "core_number", "shared_neighbours", "order", "size",
	"diameter",
}

func (t *table) compileGraphFunction(subject string, call expr) graphFunction {
	if call.text == "bin" {
		bin, inner := binning(call), t.compileGraphFunction(subject, call.args[0])
		return graphFunction{
			Measure{Name: cmp.Or(call.alias, call.text), Derived: true},
			func(g graph) []*big.Rat { return mapped(inner.values(g), bin) },
		}
	}
	m, options := Measure{Name: cmp.Or(call.alias, call.text)}, t.graphOptions(call.args)
	m.Noisy = slices.Contains([]string{"pagerank", "betweenness", "closeness", "distance"}, call.text)
	m.exact = strings.HasSuffix(call.text, "strength")
	m.Derived = slices.Contains(countingFunctions, call.text)
	t.pagerank = t.pagerank || call.text == "pagerank"
	if slices.Contains([]string{"component", "strong_component", "label_propagation"}, call.text) {
		m.Node = t.nodeTypes()
	}
	functions := map[string]graphFunctions{"": nodeFunctions, "links": linkFunctions, "graph": wholeGraphFunctions}
	values, known := functions[subject][call.text]
	if !known {
		refuse("the graph function %s is not known here", call.text)
	}
	return graphFunction{m, func(g graph) []*big.Rat { return values(g, options) }}
}

func mapped[A, B any](items []A, change func(A) B) []B {
	var changed []B
	for _, item := range items {
		changed = append(changed, change(item))
	}
	return changed
}

type (
	graphValues    = func(graph, graphOptions) []*big.Rat
	graphFunctions map[string]graphValues
)

func eachNode(value func(g graph, i int) *big.Rat) graphValues {
	return func(g graph, _ graphOptions) (values []*big.Rat) {
		for i := range g.nodes {
			values = append(values, value(g, i))
		}
		return values
	}
}

func degrees(in, out bool) graphValues {
	return eachNode(func(g graph, i int) *big.Rat { return whole(len(g.neighbours(i, in, out))) })
}

// strengths adds up the weights of each node's links exactly. An undirected link counts once.
func strengths(in, out bool) graphValues {
	return func(g graph, options graphOptions) []*big.Rat {
		weights := make([][]*big.Rat, len(g.nodes))
		for _, l := range g.shownLinks() {
			weight := g.usableWeight(l, options)
			if weight != nil && (out || g.undirected) {
				weights[l.from] = append(weights[l.from], weight)
			}
			if weight != nil && (in || g.undirected) {
				weights[l.to] = append(weights[l.to], weight)
			}
		}
		return mapped(weights, func(own []*big.Rat) *big.Rat { return fromFloat(toFloat(total(own))) })
	}
}

var nodeFunctions = graphFunctions{
	"strength": strengths(true, true), "in_strength": strengths(true, false), "out_strength": strengths(false, true),
	"degree": degrees(true, true), "in_degree": degrees(true, false), "out_degree": degrees(false, true),
	"hops": graph.distances, "distance": graph.distances, "closeness": graph.closeness,
	"pagerank":         graph.pagerank,
	"component":        func(g graph, _ graphOptions) []*big.Rat { return mapped(g.components(), whole) },
	"strong_component": func(g graph, _ graphOptions) []*big.Rat { return mapped(g.strongComponents(), whole) },
	"label_propagation": func(g graph, o graphOptions) []*big.Rat {
		return mapped(g.propagateLabels(cmp.Or(o.iterations, 10)), whole)
	},
	"core_number": eachNode(func(g graph, i int) *big.Rat { return whole(g.coreNumber(i)) }),
	"triangles": eachNode(func(g graph, i int) *big.Rat {
		_, _, pairs := g.amongNeighbours(i)
		return whole(pairs)
	}),
	"clustering": eachNode(func(g graph, i int) *big.Rat {
		k, links, _ := g.amongNeighbours(i)
		return quotient(whole(links), whole(max(1, k*(k-1))))
	}),
	"betweenness": func(g graph, o graphOptions) []*big.Rat {
		ofNodes, _ := g.betweenness(o)
		return mapped(ofNodes, fromFloat)
	},
}

var linkFunctions = graphFunctions{
	"betweenness": func(g graph, o graphOptions) []*big.Rat {
		_, ofLinks := g.betweenness(o)
		return mapped(g.shownLinks(), func(l link) *big.Rat { return fromFloat(ofLinks[l]) })
	},
	"shared_neighbours": func(g graph, _ graphOptions) []*big.Rat {
		return mapped(g.shownLinks(), func(l link) *big.Rat {
			shared := 0
			for other := range g.neighbours(l.from, true, true) {
				if g.linked(other, l.to) || g.linked(l.to, other) {
					shared++
				}
			}
			return whole(shared)
		})
	},
}

func once(value func(graph) *big.Rat) graphValues {
	return func(g graph, _ graphOptions) []*big.Rat { return []*big.Rat{value(g)} }
}

var wholeGraphFunctions = graphFunctions{
	"order": once(func(g graph) *big.Rat { return whole(len(g.nodes)) }),
	"size":  once(func(g graph) *big.Rat { return whole(len(g.shownLinks())) }),
	"density": once(
		func(g graph) *big.Rat { return quotient(whole(len(g.links)), whole(len(g.nodes)*(len(g.nodes)-1))) },
	),
	"diameter": once(func(g graph) *big.Rat { return slices.MaxFunc(append(g.pathLengths(), whole(0)), (*big.Rat).Cmp) }),
	"mean_path_length": once(func(g graph) *big.Rat {
		lengths := g.pathLengths()
		return quotient(total(lengths), whole(len(lengths)))
	}),
}
