package cube

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/suggest"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "project",
		Parse:   (*syntax.Parser).NameList,
		Compile: project,
		Example: "calls, minutes",
		Hints:   map[string]string{"select": "by keeps roles, labels and time, and project keeps measures"},
	})
	state.Define(state.Step{
		Name:    "sort",
		Parse:   parseSort,
		Compile: sortRows,
		Example: "by calls desc, day",
		Hints:   map[string]string{"order orderby": "to sort, write sort by duration desc"},
	})
	state.Define(state.Step{
		Name:    "top",
		Parse:   parseTop,
		Compile: topStep,
		Example: "10 by calls",
		Hints:   map[string]string{"limit head take": "to keep the first rows, write top 10 by duration"},
	})
}

func project(q *state.Query, s *syntax.Step) {
	q.ChangeMeasures(func(rows *relation.Rows) {
		var kept []relation.Measure
		var named []string
		for _, name := range s.Names {
			m, found := rows.Measure(name.Word.Text)
			at := relation.FieldIndex(rows.Fields, name.Word.Text)
			switch {
			case slices.Contains(named, name.Word.Text):
				name.Word.Fail("%v is named twice; keep one", name.Word)
			case found && name.IsBareName():
				kept = append(kept, m)
			case at >= 0 && !rows.Fields[at].Measured:
				name.Word.Fail("project names only measures, and %s stays as it is; leave it out, or choose such columns with by",
					name.Word.Text)
			case at < 0 || !name.IsBareName():
				name.Head().Fail("project keeps measures, and %v is not one; %s",
					name.Head(), suggest.Remedy(name.Head().Text, "measures", rows.MeasureNames()))
			}
			named = append(named, name.Word.Text)
		}
		rows.Measures = kept
		rows.KeepFields(func(f relation.Field) bool { return !f.Measured || slices.Contains(named, f.Name) })
	})
}

func sortRows(q *state.Query, s *syntax.Step) {
	for _, order := range s.Order {
		scope.RequireColumn(q.Current().Columns(), order.Name)
	}
	q.Order = s.Order
	q.SortsByWindow = false
}

func topStep(q *state.Query, s *syntax.Step) {
	rows := q.Merger.Flatten(*q.Current())
	per := putFirst(&rows, s.Names)
	top := topOf(&rows, s, per)

	columns := plan.Inputs(top.Types())
	firstKey := len(rows.Window.Bounds())
	firstMeasure := firstKey + len(rows.Fields)
	measures := columns[firstMeasure:][:len(rows.Measures)]
	kept := q.Merger.Reading(&rows, top, columns[:firstKey], columns[firstKey:firstMeasure], measures)
	if per > 0 {
		kept.SortFields()
	}
	if q.Aggregates != nil {
		q.Merged = &kept
		q.Narrowed = true
	} else {
		q.Merger.KeepTimes(&kept, &rows)
		earlier := q.Rows.FixedBy
		q.Restart(kept)
		if earlier.Is("across") {
			q.Rows.FixedBy = earlier
		}
	}
	q.NoteChoice(s)
	q.SortsByWindow = true
	q.Order = nil
	for _, name := range s.Names {
		q.Order = append(q.Order, syntax.Ordering{Name: name})
	}
	q.Order = append(q.Order, s.Order...)
}

// topOf ranks the rows within each window, and each value of their first per fields.
func topOf(rows *relation.Rows, s *syntax.Step, per int) *plan.Top {
	bounds := rows.Window.Bounds()
	columns := slices.Concat(bounds, rows.Keys(), rows.MeasureValues())
	shown := rows.Columns()
	ranked := shown[scope.RequireColumn(shown, s.Order[0].Name)]
	by := ranked.Value
	if ranked.SpellsNumbers() {
		by = plan.Apply{Function: plan.Unspell, Of: by}
		columns = append(columns, by)
	}
	top := &plan.Top{From: rows.Feed(columns), Partition: len(bounds) + per, N: s.Count}
	top.Formats = make([]plan.Format, len(columns))
	for i, f := range rows.Fields {
		top.Formats[len(bounds)+i] = f.Format()
	}
	top.By = plan.SortKey{Column: plan.IndexOf(columns, by), Descending: s.Order[0].Descending}
	return top
}

// putFirst moves the fields that some columns show to the front, and counts them.
func putFirst(rows *relation.Rows, names []*syntax.Term) (count int) {
	shown := rows.Columns()
	rows.Fields = slices.Clone(rows.Fields)
	for _, name := range names {
		at := relation.FieldIndex(rows.Fields, shown[scope.RequireColumn(shown, name)].Name)
		switch {
		case at < 0:
			name.Word.Fail("per takes roles, labels and levels of time; windows are apart already, and a measure needs by first")
		case at >= count:
			f := rows.Fields[at]
			rows.Fields = slices.Insert(slices.Delete(rows.Fields, at, at+1), count, f)
			count++
		}
	}
	return count
}

func parseTop(p *syntax.Parser, s *syntax.Step) {
	s.Count = p.Count("the number of rows")
	p.Expect("by")
	s.Order = []syntax.Ordering{parseOrdering(p, true)}
	if p.Accept("per") {
		s.Names = syntax.CommaSeparated(p, p.Name)
	}
}

func parseSort(p *syntax.Parser, s *syntax.Step) {
	p.Expect("by")
	s.Order = syntax.CommaSeparated(p, func() syntax.Ordering { return parseOrdering(p, false) })
}

func parseOrdering(p *syntax.Parser, descending bool) syntax.Ordering {
	name := p.Name()
	if p.At("(") {
		name.Word.Fail("rows are ordered by a column's name; name this in an earlier step, as in aggregate calls = count()")
	}
	if p.At("asc") || p.At("desc") {
		descending = p.Next().Is("desc")
	}
	return syntax.Ordering{Name: name, Descending: descending}
}
