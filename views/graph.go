package views

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
)

// graphFunctions gives each function's options.
var graphFunctions = map[string][]string{
	"degree": nil, "in_degree": nil, "out_degree": nil, "component": nil,
	"pagerank": {"damping", "iterations", "weight"},
}

func graphFunctionNames() []string { return slices.Sorted(maps.Keys(graphFunctions)) }

func (c *compiler) measure(s *step) {
	c.settle()
	c.keepRolesIfFirst()
	rows := c.rows
	node := unite(s.word, rows.fields)
	links := linksOf(s.word, rows.fields, node)
	node.name, node.list = "node", false
	rows.keepFields(func(f field) bool {
		return f.kind == labelField && !f.measured || f.kind == timeField && f.level != graphoid.ExactTime
	})

	graph := &plan.Graph{Format: node.format()}
	var weights []aggregate
	for _, a := range s.assignments {
		graph.Measures = append(graph.Measures, c.readGraphMeasure(a.value, &weights))
	}
	source := plan.Chosen{Expansion: rows.expand(links), Width: node.nodes().Width}
	target := source
	target.Slot = 1
	m := c.merge(&rows, append(rows.keys(), source, target), weights, false)
	graph.Links = &plan.Feed{From: m.group, Columns: slices.Concat(m.bounds, m.keys, m.values)}
	graph.Partition = len(m.bounds) + len(rows.fields)

	columns := inputs(graph.Types())
	shape := space{fields: append(rows.fields, node), unique: true}
	keys, values := slices.Clone(columns[len(m.bounds):graph.Partition+1]), []plan.Expr(nil)
	for i, a := range s.assignments {
		name := a.name
		if name.kind == endToken {
			name = a.value.word
		}
		if _, taken := shape.measure(name.text); taken || fieldIndex(shape.fields, name.text) >= 0 || isWindowBound(name.text) {
			name.fail("there is already a column %v; give this one another name, as in rank = pagerank()", name)
		}
		if column := columns[graph.Partition+1+i]; graph.Measures[i].NamesNode() {
			named := field{name: name.text, kind: labelField, rank: len(c.rows.input) + i, parts: node.parts, measured: true}
			shape.fields, keys = append(shape.fields, named), append(keys, column)
		} else {
			shape.measures, values = append(shape.measures, measure{name: name.text}), append(values, column)
		}
	}
	measured := c.reading(&shape, graph, columns[:len(m.bounds)], keys, values)
	measured.sortFields()
	c.restart(c.hold(measured))
	c.regrouped, c.order = false, nil
}

func linksOf(word token, fields []field, node field) plan.Links {
	var parts [mixedSide][]plan.Part
	var ready [mixedSide]plan.Expr
	for _, f := range fields {
		if f.kind != roleField {
			continue
		}
		if f.side == mixedSide {
			if f.bySide == nil {
				word.fail("these rows merge edge types in which %s is on different sides; put undirected before %s", f.name, word.text)
			}
			for side, column := range f.bySide {
				part := f.parts[0]
				part.Source = column
				parts[side], ready[side] = append(parts[side], part), nil
			}
			continue
		}
		if ready[f.side] = nil; parts[f.side] == nil && len(f.types()) == len(node.types()) {
			ready[f.side] = f.ready
		}
		parts[f.side] = append(parts[f.side], f.parts...)
	}
	for side := range ready {
		if ready[side] == nil {
			ready[side] = node.nodesOf(parts[side])
		}
	}
	return plan.Links{From: ready[fromSide], To: ready[toSide], Mutual: ready[mutualSide]}
}

func (c *compiler) readGraphMeasure(call *term, weights *[]aggregate) plan.GraphMeasure {
	const defaultDamping, maxIterations = 0.85, 100_000
	options, known := graphFunctions[call.word.text]
	switch failIfAbsentFunction(call.word); {
	case slices.Contains(aggregateFunctions, call.word.text):
		call.word.fail("measure takes graph functions, and %s is an aggregate; write aggregate in place of measure", call.word.text)
	case !known:
		call.word.fail("expected a graph function, found %v; %s", call.word, suggest.Remedy(call.word.text, "functions", graphFunctionNames()))
	case !call.call:
		call.word.fail("a function needs its parentheses; write %s()", call.word.text)
	}
	m := plan.GraphMeasure{Function: call.word.text, Damping: defaultDamping, Weight: -1}
	var given []string
	for _, option := range call.arguments {
		name, value := option.name, option.value
		switch {
		case options == nil:
			value.word.fail("%s takes no options; write %[1]s()", m.Function)
		case name.kind == endToken:
			value.word.fail("options have names; those of %s are %s", m.Function, strings.Join(options, ", "))
		case !slices.Contains(options, name.text):
			name.fail("%s has no option %v; %s", m.Function, name, suggest.Remedy(name.text, "options", options))
		case slices.Contains(given, name.text):
			name.fail("%v is given twice; keep one", name)
		case name.is("weight") && !value.call:
			value.word.fail("a weight is an aggregate over the hyperedges behind a link; write weight = count() or weight = sum(measure)")
		case name.is("weight"):
			m.Weight, *weights = len(*weights), append(*weights, c.readAggregate(&c.rows, value))
		case name.is("damping"):
			if m.Damping = literalNumber(value).Float(); m.Damping < 0 || m.Damping > 0.999 {
				value.word.fail("damping lies between 0 and 0.999, such as 0.85")
			}
		default:
			if m.Iterations, _ = strconv.Atoi(value.word.text); m.Iterations < 1 || m.Iterations > maxIterations {
				value.word.fail("iterations is a whole number from 1 to %d; leave it out to run to convergence", maxIterations)
			}
		}
		given = append(given, name.text)
	}
	return m
}
