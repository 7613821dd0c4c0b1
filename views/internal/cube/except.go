package cube

import (
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "except",
		Parse:   (*syntax.Parser).Subquery,
		Compile: except,
		Example: "(Sms | by Phone.id | aggregate count())",
		Hints:   map[string]string{"minus difference": "to take rows away, write except (QUERY)"},
	})
}

// except keeps the rows that agree with none of another query's, on the columns that across would join by.
func except(q *state.Query, s *syntax.Step) {
	other := q.Subquery(s.Other)
	right := other.Merger.Flatten(*other.Current())
	requireSameWindows(s, q.Windows, other.Windows)
	q.Warnings.Add(*other.Warnings...)
	rows := q.Current()
	blocked := relation.Gate{Windowed: rows.Window != nil && right.Window != nil, Blocks: true}
	blocked.ByEnd = blocked.Windowed && q.Windows.Growing != other.Windows.Growing
	var columns []plan.Expr
	if blocked.ByEnd {
		columns = []plan.Expr{right.Window.End}
	} else if blocked.Windowed {
		columns = right.Window.Bounds()
	}
	for _, f := range rows.Fields {
		at := relation.FieldIndex(right.Fields, f.Name)
		if at >= 0 && !f.Measured && !right.Fields[at].Measured {
			requireSameKind(s.Word, f, right.Fields[at])
			blocked.Keys = append(blocked.Keys, f.Value())
			columns = append(columns, right.Fields[at].Value())
		}
	}
	mine, theirs := timeOnlyIn(rows, &right), timeOnlyIn(&right, rows)
	if mine != "" && theirs != "" {
		s.Word.Fail("time is at %s on the left and at %s on the right; bring both to one level, or slice Time on the right",
			mine, theirs)
	}
	if columns == nil {
		s.Word.Fail("the two sides of except share no column, so any row there would drop all rows here; " +
			"give both the same roles and levels")
	}
	blocked.Rows = right.Feed(columns)
	rows.AddGate(blocked)
	if q.Aggregates != nil {
		q.Narrowed = true
	}
	q.NoteChoice(s)
}

// timeOnlyIn names a level of time that the first rows have and the others lack, if there is one.
func timeOnlyIn(rows, others *relation.Rows) string {
	for _, f := range rows.Fields {
		if f.IsTime() && !others.HasField(f.Name) {
			return f.Name
		}
	}
	return ""
}
