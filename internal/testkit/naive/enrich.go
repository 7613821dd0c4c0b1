package naive

import (
	"math/big"
	"slices"
	"strconv"
)

func (t *table) enrich(index int, s step) {
	graphs, _ := t.graphs(index, s)
	functions := mapped(s.items, func(item expr) graphFunction { return t.compileGraphFunction("", item) })
	result := t.Shape
	result.NodeNumbers = nil
	for _, function := range functions {
		for _, held := range t.nodeTypes() {
			if slices.Contains(result.Levels(held.Dimension), function.Name) {
				refuse("%s already has a level %s", held.Dimension, function.Name)
			}
			result.derived = append(
				slices.Clone(result.derived),
				derivedLevel{dimension: held.Dimension, name: function.Name, over: held.Levels},
			)
		}
		for _, role := range t.Roles() {
			if !role.List && function.Node == nil {
				result.NodeNumbers = append(
					result.NodeNumbers,
					Measure{Name: role.Name + "." + function.Name, Noisy: function.Noisy},
				)
			}
		}
	}
	var facts []fact
	for _, g := range graphs {
		rows := mapped(g.edges, func(edge fact) fact {
			f := t.climbed(edge)
			f.own = edge.own
			return f
		})
		for i, function := range functions {
			t.addLevel(g, rows, function, s.items[i].text == "bin")
		}
		facts = append(facts, rows...)
	}
	stillEdges := !t.staged || t.stillEdges
	t.endGraphStep(result, facts)
	t.stillEdges = stillEdges
}

func (t *table) addLevel(g graph, rows []fact, function graphFunction, binned bool) {
	if g.nodes == nil {
		return
	}
	values, numbers := function.values(g), g.numbers()
	for i, f := range rows {
		for _, role := range t.Roles() {
			for j, n := range f.nodes[role.Name] {
				value := values[numbers[n.id()]]
				text := levelText(value, binned)
				if function.Node != nil {
					text = g.text(int(value.Num().Int64()))
				}
				f.nodes[role.Name][j].enriched = with(n.enriched, function.Name, text)
				rows[i].measures = with(rows[i].measures, role.Name+"."+function.Name, value)
			}
		}
	}
}

func levelText(value *big.Rat, binned bool) string {
	switch {
	case value == nil:
		return unknown
	case binned || value.IsInt():
		return decimal(value)
	}
	return decimal(spelled(strconv.FormatFloat(toFloat(value), 'g', 6, 64)))
}

func (s Shape) isNodeNumber(r ref) bool {
	return slices.ContainsFunc(s.NodeNumbers, func(m Measure) bool { return m.Name == r.String() })
}
