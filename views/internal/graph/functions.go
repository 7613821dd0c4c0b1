package graph

import (
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/graphmeasure"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func readGraphMeasure(q *state.Query, g *Builder, call *syntax.Term) plan.GraphMeasure {
	if call.Call && call.Word.Is("bin") {
		inner, bins := expr.ReadBins(call)
		m := readGraphMeasure(q, g, inner)
		if m.NamesNode || m.Bins != nil {
			call.Word.Fail("only a number goes into bins, and only once; write %s() alone", m.Function)
		}
		m.Bins = bins
		return m
	}
	function := functionOf(call, g.step.Subject)
	m := plan.GraphMeasure{Function: function.Name, NamesNode: function.Gives == graphmeasure.Node, Weight: -1}
	numbers := map[string]float64{}
	var given []string
	for _, argument := range call.Arguments {
		option := optionOf(function, argument, given)
		given = append(given, option.Name)
		switch option.Kind {
		case graphmeasure.WeightOption:
			m.Weight = readWeight(q, g, argument.Value)
		case graphmeasure.SeedsOption:
			m.Seeded = true
			if argument.Picks {
				m.Seeds = readSeeds(q, g, argument.Value)
			} else {
				m.From = readStart(g, option, argument.Value)
			}
		default:
			numbers[option.Name] = readNumber(option, argument.Value)
		}
	}
	for _, option := range function.Options {
		isGiven := slices.Contains(given, option.Name)
		switch {
		case option.Required && !isGiven:
			call.Word.Fail("%s needs the node to start at; write %[1]s(from = 'key'), or %[1]s(from CONDITION)", m.Function)
		case option.Allows == nil:
		case isGiven:
			m.Numbers = append(m.Numbers, plan.NumberOption{Name: option.Name, Value: numbers[option.Name]})
		default:
			m.Numbers = append(m.Numbers, plan.NumberOption{Name: option.Name, Value: option.Default})
		}
	}
	return m
}

// isDiscrete reports whether rows can be grouped by a measure's numbers.
func isDiscrete(subject plan.Subject, m plan.GraphMeasure) bool {
	return m.Bins != nil || graphmeasure.Named(subject, m.Function).Gives == graphmeasure.Count
}

func functionOf(call *syntax.Term, subject plan.Subject) *graphmeasure.Function {
	word := call.Word
	function := graphmeasure.Named(subject, word.Text)
	other, measuresOther := graphmeasure.SubjectOf(word.Text)
	switch {
	case function != nil && !call.Call:
		word.Fail("a function needs its parentheses; write %s()", word.Text)
	case function != nil:
	case aggregate.Named(word.Text) != nil:
		word.Fail("measure takes graph functions, and %s is an aggregate; write aggregate in place of measure", word.Text)
	case measuresOther:
		word.Fail("%s measures each %s; write %s %[1]s()", word.Text, other, expr.StepOfSubject[other])
	case word.Is("links") || word.Is("graph"):
		word.Fail("a function must follow, as in measure links betweenness() or measure graph density()")
	case call.IsOperation("+", "-", "*", "/"):
		word.Fail("a graph function stands alone; name it and compute in a later step, " +
			"as in measure rank = pagerank() | derive percent = 100 * rank")
	default:
		remedy := suggest.Remedy(word.Text, "functions", graphmeasure.Names(subject))
		word.Fail("expected a graph function, found %v; %s", word, remedy)
	}
	return function
}

func optionOf(function *graphmeasure.Function, argument syntax.Assignment, given []string) graphmeasure.Option {
	var names []string
	for _, option := range function.Options {
		names = append(names, option.Name)
	}
	name := argument.Name
	at := slices.Index(names, name.Text)
	switch {
	case names == nil:
		argument.Value.Word.Fail("%s takes no options; write %[1]s()", function.Name)
	case !name.IsSet():
		argument.Value.Word.Fail("options have names; write %s(%s = ..)", function.Name, strings.Join(names, " = .., "))
	case at < 0:
		name.Fail("%s has no option %v; %s", function.Name, name, suggest.Remedy(name.Text, "options", names))
	case slices.Contains(given, name.Text):
		name.Fail("%v is given twice; keep one", name)
	}
	return function.Options[at]
}

func readNumber(option graphmeasure.Option, value *syntax.Term) float64 {
	var number float64
	var err error
	if option.Kind == graphmeasure.WholeOption {
		var whole int
		whole, err = strconv.Atoi(value.Word.Text)
		number = float64(whole)
	} else {
		number = expr.LiteralNumber(value).Float()
	}
	if err != nil || !option.Allows(number) {
		value.Word.Fail("%s", option.Remedy)
	}
	return number
}

// readSeeds reads the condition as paths does that on its sources.
func readSeeds(q *state.Query, g *Builder, condition *syntax.Term) plan.Condition {
	q.GroupsOnNumbers = true
	nodes := g.endRows(q, 0)
	return g.readEnd(q, &nodes, condition)
}

func readStart(g *Builder, option graphmeasure.Option, value *syntax.Term) string {
	start := value.Word.Text
	if !value.IsLiteral() || start == "" && !option.Required {
		value.Word.Fail("from is a node at the graph's level, in quotes, as in from = '7'; " +
			"for a condition, leave out the equals sign after from")
	}
	types := g.Format.Types
	namesType := func(t plan.NodeType) bool { return strings.HasPrefix(start, t.Dimension+":") }
	if len(types) > 1 && !slices.ContainsFunc(types, namesType) {
		value.Word.Fail("this graph has nodes of several types; say which, as in '%s:%s'", types[0].Dimension, start)
	}
	return start
}

// readWeight returns the weight's index among the graph's.
func readWeight(q *state.Query, g *Builder, value *syntax.Term) int {
	if !value.Call {
		value.Word.Fail("a weight is an aggregate over the hyperedges behind a link; " +
			"write weight = count() or weight = sum(measure)")
	}
	weight := q.Exprs.ReadAggregate(&q.Rows, value)
	if weight.Label != nil {
		value.Word.Fail("a weight is a number, and this is a label; write weight = %s(measure)", value.Word.Text)
	}
	g.weights = append(g.weights, weight)
	return len(g.weights) - 1
}
