package explore

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/views"
)

// ErrRequest is wrapped by the faults of a request, other than those of its query.
var ErrRequest = errors.New("the request does not fit the query")

// Selection is what was clicked on in the answer to a query. With neither cells nor nodes, it is the whole.
type Selection struct {
	Query string `json:"query"`
	// Cells has values by their columns' names. Of a window it needs the end.
	Cells map[string]json.RawMessage `json:"cells,omitempty"`
	// Nodes must all be in a row.
	Nodes []SidedNode `json:"nodes,omitempty"`
}

// SidedNode is a node on the side "from" or "to", or on either.
type SidedNode struct {
	Node
	Side Kind `json:"side,omitempty"`
}

// Move is a query that is one click away.
type Move struct {
	// Step is rollup, slice, drilldown, dice or drillthrough.
	Step  string `json:"step"`
	Label string `json:"label"`
	Query string `json:"query"`
	// Note says how the move's rows go beyond the selection, if they do.
	Note string `json:"note,omitempty"`
}

const (
	maxSelectedNodes = 2
	looseNote        = "Levels are tested one at a time, so rows that combine the same values differently count too."
)

// mover writes the moves from one selection. It offers only those that compile.
type mover struct {
	Selection
	catalog views.Catalog
	shape   Shape
	// written is the query as it came, and full has its view's steps spelled out.
	written, full pipeline
	moves         []Move
}

// Moves lists the queries that are one click away. Each of them compiles.
func Moves(catalog views.Catalog, selection Selection) ([]Move, error) {
	shape, err := ShapeOf(catalog, selection.Query)
	if err != nil {
		return nil, err
	}
	if err := selection.check(shape); err != nil {
		return nil, err
	}
	m := &mover{Selection: selection, catalog: catalog, shape: shape, written: split(selection.Query), moves: []Move{}}
	m.full = m.written.expanded(catalog)
	if len(m.Nodes) == 0 && m.chosenColumns() == nil {
		m.regroup()
	} else {
		m.narrow()
	}
	m.drillthrough()
	return m.moves, nil
}

func (s Selection) check(shape Shape) error {
	for name := range s.Cells {
		if shape.index(name) < 0 {
			return fmt.Errorf("%w: it has no column %.80q; load the page again", ErrRequest, name)
		}
	}
	isForeign := func(n SidedNode) bool {
		held := slices.ContainsFunc(shape.roles(), func(role Column) bool { return role.holds(n.NodeType) })
		return !held || len(n.Values) != len(n.Levels)
	}
	if len(s.Nodes) > maxSelectedNodes || slices.ContainsFunc(s.Nodes, isForeign) {
		return fmt.Errorf("%w: choose at most %d nodes of its roles, with a value for each level",
			ErrRequest, maxSelectedNodes)
	}
	return nil
}

// chosenColumns are those of the selected cells that say what a row is about, which leaves out its window.
func (m *mover) chosenColumns() []Column {
	return m.shape.where(func(c Column) bool {
		return m.Cells[c.Name] != nil && c.Kind != windowBound && c.Kind != measure
	})
}

// offer adds the first of the candidates that compiles.
func (m *mover) offer(move Move, candidates ...pipeline) bool {
	for _, candidate := range candidates {
		if _, err := m.catalog.Compile(candidate.String(), nil); err == nil {
			move.Query = candidate.String()
			m.moves = append(m.moves, move)
			return true
		}
	}
	return false
}

// placings puts steps at the end, or else before the steps that they cannot follow, such as top.
func (m *mover) placings(steps ...string) []pipeline {
	placings := []pipeline{m.written.then(steps...)}
	for at := len(m.full) - 1; at > 0 && slices.Contains([]string{"top", "dice", "sort", "project", "derive"}, m.full.word(at)); at-- {
		placings = append(placings, m.full.inserting(at, steps...))
	}
	return placings
}

// regroup offers the moves along the hierarchies.
func (m *mover) regroup() {
	above, below := levelNames(m.catalog.Schema, m.shape)
	for _, name := range above {
		m.offer(Move{Step: "rollup", Label: name}, m.coarser("rollup "+name)...)
	}
	keys := m.shape.where(func(c Column) bool { return c.Kind != measure && c.Kind != windowBound })
	if !m.shape.Unmerged {
		for _, column := range keys {
			name := column.Name
			if column.Kind == timeLevel {
				name = "Time." + name
			}
			if m.full.graphStep() == 0 || !column.isRole() {
				m.offer(Move{Step: "slice", Label: name}, m.coarser("slice "+name)...)
			}
		}
	}
	if source, err := ShapeOf(m.catalog, m.full[0]); err == nil {
		below = append(below, dropped(m.catalog.Schema, source, m.shape)...)
	}
	for _, name := range below {
		step := "drilldown " + name
		m.offer(Move{Step: "drilldown", Label: name}, slices.Concat(m.undoing(step), m.placings(step))...)
	}
}

// coarser places a step that merges. A graph is measured again afterwards, since its measures do not roll up.
func (m *mover) coarser(step string) []pipeline {
	at := m.full.graphStep()
	if at == 0 {
		return append(m.undoing(step), m.written.then(step))
	}
	if m.full.last("drilldown") > at {
		// The finer level would undo the step, so the steps after the graph are moved before it first.
		moved := *m
		moved.full = m.full.drilledBefore(at)
		return moved.coarser(step)
	}
	before := m.full[:at]
	if shape, err := ShapeOf(m.catalog, before.String()); err == nil && !before.regroups() {
		// A first regrouping would else keep the labels, and give each a graph of its own.
		return []pipeline{m.full.inserting(at, "by "+strings.Join(namesOf(shape.roles()), ", "), step)}
	}
	shortened := mover{catalog: m.catalog, written: before}
	return []pipeline{append(shortened.undoing(step), before.then(step))[0].then(m.full[at:]...)}
}

// drilledBefore moves the drilldowns that follow a step to just before it.
func (p pipeline) drilledBefore(at int) pipeline {
	var drills, others []string
	for i := at; i < len(p); i++ {
		if p.word(i) == "drilldown" {
			drills = append(drills, p[i])
		} else {
			others = append(others, p[i])
		}
	}
	return slices.Concat(p[:at], drills, others)
}

// undoing drops the last step where the new one only takes it back,
// so that going down and up again leaves the query as it was.
func (m *mover) undoing(step string) []pipeline {
	last := len(m.written) - 1
	if last == 0 || !slices.Contains([]string{"rollup", "drilldown", "slice"}, m.written.word(last)) {
		return nil
	}
	longer, err := m.catalog.Compile(m.written.then(step).String(), nil)
	if err != nil {
		return nil
	}
	for _, shorter := range []pipeline{m.written[:last], m.written[:last].then(step)} {
		compiled, err := m.catalog.Compile(shorter.String(), nil)
		if err == nil && compiled.Result.String() == longer.Result.String() {
			return []pipeline{shorter}
		}
	}
	return nil
}
