package compile

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/scope"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// finish puts the rows into a group, where a view can keep them, and describes the columns.
func finish(q *state.Query) *plan.Query {
	rows := q.Merger.Hold(*q.Current())
	query := &plan.Query{Result: rows.From.(*plan.Group), Columns: rows.Columns(), Windows: q.Windows.Sizes, Warnings: *q.Warnings}
	if !rows.Unique {
		query.Copies = rows.Steps[0].(plan.Repeat).Count
	}
	var byWindow, byRest []plan.SortKey
	for i, column := range query.Columns {
		if slices.ContainsFunc(query.Columns[:i], func(other plan.Column) bool { return other.Name == column.Name }) {
			lastMention(q, column.Name).Fail("two columns are named %q; drop one, or give the field or aggregate another name", column.Name)
		}
		if relation.IsWindowBound(column.Name) {
			byWindow = append(byWindow, plan.SortKey{Column: i})
		} else if column.Key {
			// This is also how top breaks ties.
			byRest = append(byRest, plan.SortKey{Column: i, NullsFirst: column.Value.Type() != plan.NumberType})
		}
	}
	var asked []plan.SortKey
	for _, order := range q.Order {
		// A later step may have dropped the column.
		at := scope.ColumnIndex(query.Columns, order.Name)
		if at >= 0 {
			asked = append(asked, plan.SortKey{Column: at, Descending: order.Descending})
		}
	}
	if q.SortsByWindow {
		query.Order = slices.Concat(byWindow, asked, byRest)
	} else {
		query.Order = slices.Concat(asked, byWindow, byRest)
	}
	return query
}

// lastMention finds the last step that names or defines a column.
func lastMention(q *state.Query, column string) syntax.Token {
	found := q.Records.Word
	for _, s := range q.Steps {
		for _, name := range s.Names {
			if name.Word.Is(column) {
				found = name.Word
			}
		}
		for _, a := range s.Assignments {
			if a.Name.Is(column) {
				found = a.Name
			}
		}
	}
	return found
}
