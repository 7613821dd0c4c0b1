package views

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// space describes rows in terms of the node that they come from. Copies of it share
// their slices, so a change replaces a slice or clips it before appending.
type space struct {
	from  plan.Node
	steps []plan.Step
	gates []gate

	// fields are the columns other than window bounds and numbers, at their current levels.
	fields   []field
	measures []measure
	window   *windowing
	// unique is set when no two rows share a key.
	unique bool
	// versionsChosen is set inside a comparison or a calculation. See atNamedEdges.
	versionsChosen bool

	// nodeNumbers holds what enrich gave the node of each single role, by names such as caller.rank.
	nodeNumbers map[string]plan.Expr

	// input holds the fields as they came in, also those dropped since.
	input []field
	// ownTime is the edges' time, or nil for rows that have none.
	ownTime plan.Expr
	// fixedBy is the step that made these rows out of others, or nil for records.
	fixedBy *step
	// nodesFixedBy is the last step here whose result depends on the roles' levels.
	nodesFixedBy *step
}

type measure struct {
	name  string
	value plan.Expr
	// derived measures can be grouped by.
	derived bool
	// factors is what countFactors gave for the value, or 0 for a plain one.
	factors int
}

// gate lets a row pass if its keys, after its window if windowed, are among the gate's rows.
type gate struct {
	keys     []plan.Expr
	windowed bool
	// byEnd goes by the window's end alone, where only one side's windows grow.
	byEnd bool
	rows  *plan.Feed
	// blocks lets the others pass instead.
	blocks bool
}

func (s *space) addStep(step plan.Step) { s.steps = append(slices.Clip(s.steps), step) }

func (s *space) addGate(g gate) { s.gates = append(slices.Clip(s.gates), g) }

// expand adds an expanding step, and returns its number.
func (s *space) expand(step plan.Step) int {
	earlier := countExpansions(s.steps)
	s.addStep(step)
	return earlier
}

func countExpansions(steps []plan.Step) int {
	count := 0
	for _, step := range steps {
		if plan.Expands(step) {
			count++
		}
	}
	return count
}

// feed reads the rows. They must have no gate and no panes: see flatten.
func (s *space) feed(columns []plan.Expr) *plan.Feed {
	return &plan.Feed{From: s.from, Steps: s.steps, Columns: columns}
}

func (s *space) keys() []plan.Expr {
	keys := make([]plan.Expr, len(s.fields))
	for i, f := range s.fields {
		keys[i] = f.value()
	}
	return keys
}

func (s *space) measureValues() []plan.Expr {
	values := make([]plan.Expr, len(s.measures))
	for i, m := range s.measures {
		values[i] = m.value
	}
	return values
}

func (s *space) measure(name string) (measure, bool) {
	at := slices.IndexFunc(s.measures, func(m measure) bool { return m.name == name })
	if at < 0 {
		return measure{}, false
	}
	return s.measures[at], true
}

func (s *space) measureNames() []string {
	var names []string
	for _, m := range s.measures {
		names = append(names, m.name)
	}
	return names
}

func (s *space) keepFields(keep func(field) bool) {
	s.fields = slices.DeleteFunc(slices.Clone(s.fields), func(f field) bool { return !keep(f) })
}

// sortFields restores the order of columns: roles, time levels, labels.
func (s *space) sortFields() {
	s.fields = slices.Clone(s.fields)
	slices.SortStableFunc(s.fields, func(a, b field) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.level, b.level), cmp.Compare(a.rank, b.rank))
	})
}

// columns lists what the rows show.
func (s *space) columns() []plan.Column {
	var columns, values []plan.Column
	for _, f := range s.fields {
		column := plan.Column{Name: f.name, Key: !f.measured || !s.unique, Value: f.value(), Format: f.format(), Type: f.columnType()}
		if f.measured {
			values = append(values, column)
		} else {
			columns = append(columns, column)
		}
	}
	for i, bound := range s.window.bounds() {
		columns = append(columns, plan.Column{Name: windowBounds[i], Key: true, Value: bound, Type: timeType(graphoid.ExactTime)})
	}
	for _, m := range s.measures {
		columns = append(columns, plan.Column{Name: m.name, Key: !s.unique, Value: m.value, Type: graphoid.ColumnType{Kind: graphoid.NumberColumn}})
	}
	return append(columns, values...)
}

// reading describes the same columns once a node has yielded them, as the given expressions.
// Such rows have no time of their own.
func (c *compiler) reading(s *space, from plan.Node, bounds, keys, measures []plan.Expr) space {
	read := space{from: from, unique: s.unique, measures: slices.Clone(s.measures[:len(measures)])}
	moment := c.records.asof
	if len(bounds) > 0 {
		read.window = &windowing{start: bounds[0], end: bounds[1]}
		moment = cmp.Or(moment, plan.Expr(plan.Apply{Function: plan.JustBefore, Of: bounds[1]}))
	}
	for i, f := range s.fields {
		read.fields = append(read.fields, f.heldIn(keys[i], moment))
	}
	for i, value := range measures {
		read.measures[i].value = value
	}
	read.input = read.fields
	return read
}

// keepOwnTime lets rows that are still single edges climb, and be windowed, by their time column.
func (c *compiler) keepOwnTime(s *space) {
	at := slices.IndexFunc(s.fields, func(f field) bool { return f.kind == timeField && f.level == graphoid.ExactTime })
	if at < 0 {
		return
	}
	s.ownTime = s.fields[at].value()
	if c.records.asof != nil {
		return
	}
	s.fields = slices.Clone(s.fields)
	for i, f := range s.fields {
		s.fields[i].parts = slices.Clone(f.parts)
		for j, part := range f.parts {
			moment := s.ownTime
			if part.At != nil {
				moment = plan.EitherTime{First: s.ownTime, Second: part.At}
			}
			s.fields[i].parts[j].At = momentFor(part.Dimension, moment)
		}
	}
	s.input = s.fields
}

func inputs(types []plan.Type) []plan.Expr {
	columns := make([]plan.Expr, len(types))
	for i, t := range types {
		columns[i] = plan.Input{Index: i, Of: t}
	}
	return columns
}
