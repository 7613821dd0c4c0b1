package relation

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// Rows describes rows in terms of the node that they come from. Copies of it share
// their slices, so a change replaces a slice or clips it before appending.
type Rows struct {
	From  plan.Node
	Steps []plan.Step
	gates []Gate

	// Fields are the columns other than window bounds and numbers, at their current levels.
	Fields   []Field
	Measures []Measure
	Window   *Windowing
	// Unique is set when no two rows share a key.
	Unique bool
	// VersionsChosen is set inside a comparison or a calculation. It is for package expr.
	VersionsChosen bool

	// NodeNumbers holds what enrich gave the node of each single role, by names such as caller.rank.
	NodeNumbers map[string]plan.Expr

	// Input holds the fields as they came in, also those dropped since.
	Input []Field
	// OwnTime is the edges' time, or nil for rows that have none.
	OwnTime plan.Expr
	// EdgeType is the index of an edge's type among the sources, where a pattern can still ask for it.
	EdgeType plan.Expr
	// FixedBy is the step that made these rows out of others, or nil for records.
	FixedBy *syntax.Step
	// NodesFixedBy is the last step here whose result depends on the roles' levels.
	NodesFixedBy *syntax.Step
}

// Measure is a column of numbers.
type Measure struct {
	Name  string
	Value plan.Expr
	// Derived measures can be grouped by.
	Derived bool
	// Factors is how many numbers the value multiplies or divides, or 0 for a plain one.
	Factors int
}

// Gate lets a row pass if its keys, after its window if windowed, are among the gate's rows.
type Gate struct {
	Keys     []plan.Expr
	Windowed bool
	// ByEnd goes by the window's end alone, where only one side's windows grow.
	ByEnd bool
	Rows  *plan.Feed
	// Blocks lets the others pass instead.
	Blocks bool
}

// AddStep filters, weighs or expands the rows.
func (s *Rows) AddStep(step plan.Step) { s.Steps = append(slices.Clip(s.Steps), step) }

// AddGate drops the rows that a gate does not let pass.
func (s *Rows) AddGate(g Gate) { s.gates = append(slices.Clip(s.gates), g) }

// AddFields puts fields after the others.
func (s *Rows) AddFields(fields ...Field) { s.Fields = append(slices.Clip(s.Fields), fields...) }

// HasField reports whether a role, a label or a level of time has that name.
func (s *Rows) HasField(name string) bool { return FieldIndex(s.Fields, name) >= 0 }

// Field returns the field of that name, which the rows must have.
func (s *Rows) Field(name string) *Field { return &s.Fields[FieldIndex(s.Fields, name)] }

// HasMeasure reports whether a measure has that name.
func (s *Rows) HasMeasure(name string) bool { return slices.Contains(s.MeasureNames(), name) }

// Reserves reports whether a new column cannot have that name.
func (s *Rows) Reserves(name string) bool {
	return s.HasField(name) || s.HasMeasure(name) || IsWindowBound(name)
}

// NamesMeasure reports whether a term is the bare name of a measure.
func (s *Rows) NamesMeasure(t *syntax.Term) bool { return t.IsBareName() && s.HasMeasure(t.Word.Text) }

// Expand adds an expanding step, and returns its number.
func (s *Rows) Expand(step plan.Step) int {
	earlier := len(plan.Expansions(s.Steps))
	s.AddStep(step)
	return earlier
}

// Feed reads the rows. They must have no gate and no panes: see [Merger.Flatten].
func (s *Rows) Feed(columns []plan.Expr) *plan.Feed {
	return &plan.Feed{From: s.From, Steps: s.Steps, Columns: columns}
}

// Keys computes each field.
func (s *Rows) Keys() []plan.Expr {
	keys := make([]plan.Expr, len(s.Fields))
	for i, f := range s.Fields {
		keys[i] = f.Value()
	}
	return keys
}

// MeasureValues computes each measure.
func (s *Rows) MeasureValues() []plan.Expr {
	values := make([]plan.Expr, len(s.Measures))
	for i, m := range s.Measures {
		values[i] = m.Value
	}
	return values
}

// Measure finds a measure by its name.
func (s *Rows) Measure(name string) (Measure, bool) {
	at := slices.IndexFunc(s.Measures, func(m Measure) bool { return m.Name == name })
	if at < 0 {
		return Measure{}, false
	}
	return s.Measures[at], true
}

// MeasureNames returns each measure's name.
func (s *Rows) MeasureNames() []string {
	var names []string
	for _, m := range s.Measures {
		names = append(names, m.Name)
	}
	return names
}

// KeepFields drops the other fields.
func (s *Rows) KeepFields(keep func(Field) bool) {
	s.Fields = slices.DeleteFunc(slices.Clone(s.Fields), func(f Field) bool { return !keep(f) })
}

// KeepMeasures drops the other measures.
func (s *Rows) KeepMeasures(keep func(Measure) bool) {
	s.Measures = slices.DeleteFunc(slices.Clone(s.Measures), func(m Measure) bool { return !keep(m) })
}

// HasMeasured reports whether a graph measure or an aggregate of that name is among the fields.
func (s *Rows) HasMeasured(name string) bool {
	return slices.ContainsFunc(s.Fields, func(f Field) bool { return f.Measured && f.Name == name })
}

// SortFields restores the order of columns: roles, time levels, labels.
func (s *Rows) SortFields() {
	s.Fields = slices.Clone(s.Fields)
	slices.SortStableFunc(s.Fields, func(a, b Field) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Level, b.Level), cmp.Compare(a.Rank, b.Rank))
	})
}

// Columns lists what the rows show.
func (s *Rows) Columns() []plan.Column {
	var columns, values []plan.Column
	for _, f := range s.Fields {
		column := plan.Column{Name: f.Name, Value: f.Value(), Format: f.Format(), Type: f.columnType()}
		column.Key = !f.Measured || !s.Unique
		if f.Measured {
			values = append(values, column)
		} else {
			columns = append(columns, column)
		}
	}
	moment := timeType(graphoid.ExactTime)
	for i, bound := range s.Window.Bounds() {
		columns = append(columns, plan.Column{Name: WindowBounds[i], Key: true, Value: bound, Type: moment})
	}
	number := graphoid.ColumnType{Kind: graphoid.NumberColumn}
	for _, m := range s.Measures {
		columns = append(columns, plan.Column{Name: m.Name, Key: !s.Unique, Value: m.Value, Type: number})
	}
	return append(columns, values...)
}

// Reading describes the same columns once a node has yielded them, as the given expressions.
// Such rows have no time of their own.
func (mg *Merger) Reading(s *Rows, from plan.Node, bounds, keys, measures []plan.Expr) Rows {
	read := Rows{From: from, Unique: s.Unique, Measures: slices.Clone(s.Measures[:len(measures)])}
	moment := mg.Asof
	if len(bounds) > 0 {
		read.Window = &Windowing{Start: bounds[0], End: bounds[1]}
		moment = cmp.Or(moment, plan.Expr(plan.Apply{Function: plan.JustBefore, Of: bounds[1]}))
	}
	for i, f := range s.Fields {
		read.Fields = append(read.Fields, f.HeldIn(keys[i], moment))
	}
	for i, value := range measures {
		read.Measures[i].Value = value
	}
	read.Input = read.Fields
	return read
}

// ColumnNames returns each column's name.
func ColumnNames(columns []plan.Column) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
	}
	return names
}
