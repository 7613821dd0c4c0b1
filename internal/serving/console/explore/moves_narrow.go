package explore

import (
	"slices"
	"strings"
)

// narrow offers the moves that keep, leave out or open the selection.
func (m *mover) narrow() {
	// A node of a graph step stands for its place in the graph, so the graph around it is measured again.
	at := m.full.graphStep()
	rows := m.shape
	before, err := ShapeOf(m.catalog, m.full[:max(at, 1)].String())
	if err == nil && at > 0 && m.full.word(at) == "measure" {
		rows = before
	} else {
		at = 0
	}
	chosen, ok := m.conditionOn(rows, m.chosenColumns())
	if !ok {
		return
	}
	offer := func(step, text string, c condition, after ...string) {
		move := Move{Step: step, Label: text}
		candidates := m.placings(append(c.dice(), after...)...)
		if at > 0 {
			candidates = []pipeline{
				m.full.inserting(at, c.dice()...).then(after...),
				m.full.inserting(at, append(c.dice(), after...)...),
			}
		}
		if c.loose {
			move.Note = looseNote
		}
		m.offer(move, candidates...)
	}

	offer("dice", "Keep only this", chosen)
	inside, hasInside := m.inside(rows)
	if hasInside {
		offer("dice", "Keep what stays inside it", inside)
	}
	offer("dice", "Leave this out", chosen.negated())
	if columns := m.chosenColumns(); len(columns) > 1 {
		for _, column := range columns {
			one := mover{Selection: Selection{Cells: m.Cells}, shape: m.shape}
			if same, ok := one.conditionOn(rows, []Column{column}); ok {
				offer("dice", "Same "+column.Name, same)
			}
		}
	}
	_, below := levelNames(m.catalog.Schema, m.shape)
	for _, name := range below {
		offer("drilldown", name, chosen, "drilldown "+name)
		if hasInside && strings.HasPrefix(name, m.Nodes[0].Dimension+".") {
			offer("drilldown", levelOf(name)+", inside it", inside, "drilldown "+name)
		}
	}
}

// inside holds for the rows whose nodes are all the selected one. It is not ok where that would say nothing new.
func (m *mover) inside(rows Shape) (c condition, ok bool) {
	if len(m.Nodes) != 1 || m.Nodes[0].Side != "" {
		return c, false
	}
	node := m.Nodes[0].Node
	roles := rows.rolesOf(node.Dimension)
	isKey := node.Levels[0] == m.catalog.Schema.Dimension(node.Dimension).Key
	return within(node), rows.allAt(node.NodeType) && !isKey && (len(roles) > 1 || roles[0].List)
}

// conditionOn picks the selection out of rows that may be those of an earlier step.
// Where these lack one of the columns' roles, it asks that they touch its nodes.
func (m *mover) conditionOn(rows Shape, columns []Column) (c condition, ok bool) {
	for _, node := range m.Nodes {
		c.join(rows.touches(node.Node, node.Side))
	}
	var unplaced []SidedNode
	for _, column := range columns {
		if column.isRole() && rows.index(column.Name) < 0 {
			nodes, ok := column.nodes(m.Cells[column.Name])
			if !ok {
				return c, false
			}
			for _, node := range nodes {
				unplaced = append(unplaced, SidedNode{node, column.Kind})
			}
			continue
		}
		equal, ok := rows.equals(column, m.Cells[column.Name])
		c.join(equal)
		if !ok {
			return c, false
		}
	}
	c.join(m.among(rows, unplaced))
	return c, true
}

// among holds where all the nodes take part, or after a path or a pattern,
// whose nodes need not meet in one record, any of them.
func (m *mover) among(rows Shape, nodes []SidedNode) (c condition) {
	at := m.full.last(graphSteps...)
	if len(nodes) < 2 || at == 0 || m.full.word(at) == "measure" {
		for _, node := range nodes {
			c.join(rows.touches(node.Node, node.Side))
		}
		return c
	}
	var choices []string
	for _, node := range nodes {
		choice := rows.touches(node.Node, "")
		choices = append(choices, choice.String())
		c.loose = c.loose || choice.loose
	}
	c.tests = []string{"(" + strings.Join(choices, " or ") + ")"}
	return c
}

// drillthrough offers the records behind the selection.
// Where a step hides them, it offers those that went into that step.
func (m *mover) drillthrough() {
	if m.showsRecords(m.full) {
		return
	}
	columns := m.chosenColumns()
	if m.Cells["window_end"] != nil {
		columns = append(columns, Column{Name: "window_end", Kind: windowBound})
	}
	for steps := len(m.full); steps > 0; steps-- {
		before := m.written
		move := Move{Step: "drillthrough", Label: "Show the records"}
		if steps < len(m.full) {
			before = m.full[:steps]
			move.Note = "These are the records as they go into the " + m.full.word(steps) + " step."
		}
		rows, err := ShapeOf(m.catalog, before.String())
		if err != nil {
			continue
		}
		chosen, ok := m.conditionOn(rows, columns)
		if !ok {
			return
		}
		if chosen.loose {
			move.Note = strings.TrimSpace(move.Note + " " + looseNote)
		}
		diced := before.then(chosen.dice()...)
		switch {
		case m.showsRecords(m.full[:steps]):
		case rows.Unmerged:
			diced = diced.then("aggregate count()", "drillthrough")
		default:
			diced = diced.then("drillthrough")
		}
		if m.offer(move, diced) {
			return
		}
	}
}

// showsRecords reports whether the rows are still, or again, the records themselves.
func (m *mover) showsRecords(p pipeline) bool {
	hiding := slices.Concat(regroupings, graphSteps, []string{"aggregate", "enrich", "across", "union", "intersect"})
	return p.last(hiding...) <= p.last("drillthrough")
}
