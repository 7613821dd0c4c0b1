package scope

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// sourceReader builds the scan of a query's edge types, or of its dimension.
type sourceReader struct {
	schema  *graphoid.Schema
	cursor  *syntax.Cursor
	records Records
	rows    relation.Rows
}

// ReadSource describes a pipeline's records, and the rows that its first step sees.
func ReadSource(schema *graphoid.Schema, at *syntax.Cursor) (Records, relation.Rows) {
	sr := &sourceReader{schema: schema, cursor: at}
	names := at.Sources
	sr.records.Word = names[0]
	sr.readAsof()
	dimension := sr.schema.Dimension(names[0].Text)
	if dimension != nil {
		sr.memberSource(dimension)
	} else {
		sr.edgeSource(names)
		sr.numberEdgeTypes()
	}
	sr.rows.From = sr.records.Scan
	sr.rows.OwnTime = sr.records.Begin
	sr.rows.SortFields()
	sr.rows.Input = sr.rows.Fields
	asof := sr.records.Asof
	if asof != nil {
		sr.rows.AddStep(plan.Unless(sr.records.Begin, ">", asof))
		sr.rows.AddStep(plan.Unless(sr.records.End, "<=", asof))
	}
	return sr.records, sr.rows
}

// readAsof finds the asof step. It speaks of the source, wherever it stands.
func (sr *sourceReader) readAsof() {
	for _, s := range sr.cursor.Steps {
		if !s.Is("asof") {
			continue
		}
		if sr.records.Asof != nil {
			s.Word.Fail("the query already has an asof step; keep one")
		}
		moment, err := graphoid.ParseInstant([]byte(s.Argument.Word.Text), sr.schema.Zone)
		if err != nil {
			s.Argument.Word.Fail("%v is %v", s.Argument.Word, err)
		}
		sr.records.Asof = plan.Moment(moment)
	}
}

// climbMoment is when records climb: at asof, or else at their own time.
func (sr *sourceReader) climbMoment() plan.Expr {
	if sr.records.Asof != nil {
		return sr.records.Asof
	}
	return sr.records.Begin
}

func (sr *sourceReader) memberSource(dimension *graphoid.Dimension) {
	types := []plan.Type{plan.PlainSet, plan.TimeType, plan.TimeType}
	for range dimension.Measures {
		types = append(types, plan.NumberType)
	}
	columns := plan.Inputs(types)
	r := &sr.records
	r.Scan = &plan.Scan{Sources: []plan.ScanSource{{Name: dimension.Name, Columns: columns}}}
	r.Begin = columns[plan.MemberFromColumn]
	r.End = columns[plan.MemberUntilColumn]
	r.Members = true
	r.Timed = dimension.ValidFrom != ""
	sr.rows.Fields = []relation.Field{{
		Name: dimension.Name, Side: relation.MutualSide,
		Parts: []plan.Part{relation.BottomPart(columns[plan.MemberKeyColumn], dimension, sr.climbMoment())},
	}}
	for i, name := range dimension.Measures {
		value := columns[plan.FirstMemberMeasureColumn+i]
		sr.rows.Measures = append(sr.rows.Measures, relation.Measure{Name: name, Value: value})
	}
	if r.Timed && r.Asof == nil && sr.cursor.FirstStep("window") < 0 {
		// Only the last version has no end.
		sr.rows.AddStep(plan.Unless(r.End, "=", r.End))
	}
}

// edgeSource unites the columns of the edge types by name.
func (sr *sourceReader) edgeSource(names []syntax.Token) {
	r := &sr.records
	r.Scan = &plan.Scan{}
	times := plan.Inputs([]plan.Type{plan.TimeType, plan.TimeType, plan.TimeType})
	r.Begin, r.End, r.LastMoment = times[0], times[1], times[2]
	for _, name := range names {
		listed := slices.ContainsFunc(r.Scan.Sources, func(s plan.ScanSource) bool { return s.Name == name.Text })
		if listed {
			name.Fail("%v is listed twice; name it once", name)
		}
		columns := sr.timeColumns(sr.schema.Edge(name.Text))
		r.Scan.Sources = append(r.Scan.Sources, plan.ScanSource{Name: name.Text, Columns: columns})
	}
	if r.Timed {
		sr.rows.AddFields(relation.ExactTimeField(r.Begin))
	}
	for i, name := range names {
		edge := sr.schema.Edge(name.Text)
		for column, role := range edge.Roles {
			f := relation.Field{Name: role.Name, List: role.List, Side: SideOf(edge, role)}
			sr.scanField(i, column, f, role.Dimension)
		}
		for j, label := range edge.Labels {
			f := relation.Field{Name: label.Name, Kind: relation.LabelField}
			sr.scanField(i, edge.LabelColumn(j), f, label.Dimension)
		}
		for j, measureName := range edge.Measures {
			sr.scanMeasure(i, edge.MeasureColumn(j), measureName)
		}
	}
	for i, f := range sr.rows.Fields {
		if f.Side == relation.MixedSide {
			sr.rows.Fields[i].BySide = sr.splitBySide(f.Name)
		}
	}
}

func (sr *sourceReader) splitBySide(role string) (columns []plan.Expr) {
	for side := range relation.MixedSide {
		column := sr.addScanColumn(plan.Absent(plan.PlainSet))
		for _, source := range sr.records.Scan.Sources {
			edge := sr.schema.Edge(source.Name)
			at := slices.IndexFunc(edge.Roles, func(r graphoid.Role) bool { return r.Name == role })
			if at >= 0 && SideOf(edge, edge.Roles[at]) == side {
				source.Columns[column.Index] = plan.Input{Index: at, Of: plan.PlainSet}
			}
		}
		columns = append(columns, column)
	}
	return columns
}

func (sr *sourceReader) timeColumns(edge *graphoid.EdgeType) []plan.Expr {
	r := &sr.records
	begin := plan.Input{Index: edge.TimeColumn(), Of: plan.TimeType}
	end := plan.Input{Index: edge.EndColumn(), Of: plan.TimeType}
	r.Timed = r.Timed || edge.Time != ""
	r.Timeless = r.Timeless || edge.Time == ""
	r.timeNames = append(r.timeNames, edge.Time)
	if edge.ValidUntil != "" {
		r.Lasting = true
		return []plan.Expr{begin, end, plan.Apply{Function: plan.JustBefore, Of: end}}
	}
	return []plan.Expr{begin, end, plan.Apply{Function: plan.OrForever, Of: begin}}
}

// SideOf is mutual where all roles of an edge type are on one side.
func SideOf(edge *graphoid.EdgeType, role graphoid.Role) relation.Side {
	switch {
	case edge.Roles[0].From == edge.Roles[len(edge.Roles)-1].From:
		return relation.MutualSide
	case role.From:
		return relation.FromSide
	}
	return relation.ToSide
}

// addScanColumn adds a column that no edge type has yet.
func (sr *sourceReader) addScanColumn(absent plan.Constant) plan.Input {
	sources := sr.records.Scan.Sources
	for i := range sources {
		sources[i].Columns = append(sources[i].Columns, absent)
	}
	return plan.Input{Index: len(sources[0].Columns) - 1, Of: absent.Of}
}

// scanField reads a role or a label from a column of one source.
func (sr *sourceReader) scanField(source, column int, f relation.Field, dimension string) {
	if !sr.rows.HasField(f.Name) {
		absent := plan.Absent(plan.PlainSet)
		if f.IsLabel() {
			absent = plan.Constant{Of: plan.PlainSet, Symbols: []graphoid.Symbol{graphoid.Unknown}}
		}
		keys := sr.addScanColumn(absent)
		f.Rank = len(sr.rows.Fields)
		f.Parts = []plan.Part{relation.BottomPart(keys, sr.schema.Dimension(dimension), sr.climbMoment())}
		sr.rows.AddFields(f)
	}
	known := sr.rows.Field(f.Name)
	if sr.rows.HasMeasure(f.Name) || known.Kind != f.Kind || !known.Holds(dimension) {
		failToUnite(sr.cursor.Sources[source], f.Name)
	}
	known.List = known.List || f.List
	if known.Side != f.Side {
		known.Side = relation.MixedSide
	}
	sr.fill(known.Parts[0].Source.(plan.Input), source, column)
}

func (sr *sourceReader) scanMeasure(source, column int, name string) {
	if sr.rows.HasField(name) {
		failToUnite(sr.cursor.Sources[source], name)
	}
	known, found := sr.rows.Measure(name)
	if !found {
		known = relation.Measure{Name: name, Value: sr.addScanColumn(plan.Absent(plan.NumberType))}
		sr.rows.Measures = append(sr.rows.Measures, known)
	}
	sr.fill(known.Value.(plan.Input), source, column)
}

// fill has one source give a column of the scan.
func (sr *sourceReader) fill(scanned plan.Input, source, column int) {
	sr.records.Scan.Sources[source].Columns[scanned.Index] = plan.Input{Index: column, Of: scanned.Of}
}

func failToUnite(word syntax.Token, name string) {
	word.Fail("%q means one thing in %s and another in an edge type before it; "+
		"rename it in the cube file, or join the two with across (...)", name, word.Text)
}

// numberEdgeTypes gives the scan a column that tells its sources apart, if some pattern will ask.
func (sr *sourceReader) numberEdgeTypes() {
	sources := sr.records.Scan.Sources
	hasPattern := slices.ContainsFunc(sr.cursor.Steps, func(s *syntax.Step) bool { return s.Patterns != nil })
	if len(sources) > 1 && hasPattern {
		column := sr.addScanColumn(plan.Whole(0))
		sr.rows.EdgeType = column
		for i, source := range sources {
			source.Columns[column.Index] = plan.Whole(int64(i))
		}
	}
}

// DeclaredEdgeTypes lists the edge types that a schema declares.
func DeclaredEdgeTypes(schema *graphoid.Schema) []string {
	var names []string
	for _, edge := range schema.Edges {
		names = append(names, edge.Name)
	}
	return names
}
