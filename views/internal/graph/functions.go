package graph

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

var countingFunctions = []string{
	"degree", "in_degree", "out_degree", "triangles", "core_number", "hops", "shared_neighbours", "order", "size", "diameter",
}

func readGraphMeasure(q *state.Query, g *Builder, call *syntax.Term) plan.GraphMeasure {
	const defaultDamping, defaultPropagations = 0.85, 10
	if call.Call && call.Word.Is("bin") {
		inner, bins := expr.ReadBins(call)
		m := readGraphMeasure(q, g, inner)
		if m.NamesNode() || m.Bins != nil {
			call.Word.Fail("only a number goes into bins, and only once; write %s() alone", m.Function)
		}
		m.Bins = bins
		return m
	}
	options := optionsOf(call, g.step.Subject)
	m := plan.GraphMeasure{Function: call.Word.Text, Damping: defaultDamping, Weight: -1}
	if m.Function == "label_propagation" {
		m.Iterations = defaultPropagations
	}
	var given []string
	for _, option := range call.Arguments {
		switch name := option.Name; {
		case options == nil:
			option.Value.Word.Fail("%s takes no options; write %[1]s()", m.Function)
		case name.Kind == syntax.EndToken:
			option.Value.Word.Fail("options have names; write %s(%s = ..)", m.Function, strings.Join(options, " = .., "))
		case !slices.Contains(options, name.Text):
			name.Fail("%s has no option %v; %s", m.Function, name, suggest.Remedy(name.Text, "options", options))
		case slices.Contains(given, name.Text):
			name.Fail("%v is given twice; keep one", name)
		}
		readOption(q, g, &m, option)
		given = append(given, option.Name.Text)
	}
	if slices.Contains(options, "from") && !slices.Contains(given, "from") {
		call.Word.Fail("%s needs the node to start at; write %[1]s(from = 'key')", m.Function)
	}
	return m
}

func optionsOf(call *syntax.Term, subject plan.Subject) []string {
	options, known := expr.GraphFunctions[subject][call.Word.Text]
	if known && !call.Call {
		call.Word.Fail("a function needs its parentheses; write %s()", call.Word.Text)
	}
	if known {
		return options
	}
	if slices.Contains(expr.AggregateFunctions, call.Word.Text) {
		call.Word.Fail("measure takes graph functions, and %s is an aggregate; write aggregate in place of measure", call.Word.Text)
	}
	if other, known := expr.SubjectOf(call.Word.Text); known {
		call.Word.Fail("%s measures each %s; write %s %[1]s()", call.Word.Text, other, expr.StepOfSubject[other])
	}
	if call.Word.Is("links") || call.Word.Is("graph") {
		call.Word.Fail("a function must follow, as in measure links betweenness() or measure graph density()")
	}
	if call.IsOperation("+", "-", "*", "/") {
		call.Word.Fail("a graph function stands alone; name it and compute in a later step, as in measure rank = pagerank() | derive percent = 100 * rank")
	}
	call.Word.Fail("expected a graph function, found %v; %s", call.Word,
		suggest.Remedy(call.Word.Text, "functions", slices.Sorted(maps.Keys(expr.GraphFunctions[subject]))))
	return nil
}

func readOption(q *state.Query, g *Builder, m *plan.GraphMeasure, option syntax.Assignment) {
	const maxIterations = 100_000
	switch value := option.Value; option.Name.Text {
	case "weight":
		m.Weight = readWeight(q, g, value)
	case "damping":
		if m.Damping = expr.LiteralNumber(value).Float(); m.Damping < 0 || m.Damping > 0.999 {
			value.Word.Fail("damping lies between 0 and 0.999, such as 0.85")
		}
	case "error":
		if m.Error = expr.LiteralNumber(value).Float(); m.Error <= 0 || m.Error >= 1 {
			value.Word.Fail("error lies between 0 and 1, such as 0.01; leave it out for exact values")
		}
	case "from":
		if m.From = value.Word.Text; !value.IsLiteral() {
			value.Word.Fail("from is a node at the graph's level, in quotes, as in from = '7'")
		}
		if types := g.Format.Types; len(types) > 1 && !slices.ContainsFunc(types, func(t plan.NodeType) bool { return strings.HasPrefix(m.From, t.Dimension+":") }) {
			value.Word.Fail("this graph has nodes of several types; say which, as in '%s:%s'", types[0].Dimension, m.From)
		}
	default:
		if m.Iterations, _ = strconv.Atoi(value.Word.Text); m.Iterations < 1 || m.Iterations > maxIterations {
			value.Word.Fail("iterations is a whole number from 1 to %d; leave it out for the default", maxIterations)
		}
	}
}

// readWeight returns the weight's index among the graph's.
func readWeight(q *state.Query, g *Builder, value *syntax.Term) int {
	if !value.Call {
		value.Word.Fail("a weight is an aggregate over the hyperedges behind a link; write weight = count() or weight = sum(measure)")
	}
	g.weights = append(g.weights, q.Exprs.ReadAggregate(&q.Rows, value))
	return len(g.weights) - 1
}
