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
	columns := rows.Columns()
	names := relation.ColumnNames(columns)
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			lastMention(q, name).Fail("two columns are named %q; drop one, or give the field or aggregate another name", name)
		}
	}
	query := &plan.Query{
		Result: rows.From.(*plan.Group), Columns: columns, Order: sortKeys(q, columns),
		Windows: q.Windows.Sizes, Warnings: *q.Warnings,
	}
	if !rows.Unique {
		query.Copies = rows.Steps[0].(plan.Repeat).Count
	}
	return query
}

// sortKeys has the order that the query asks for, and every key column to break ties.
func sortKeys(q *state.Query, columns []plan.Column) []plan.SortKey {
	var byWindow, asked, byRest []plan.SortKey
	for i, column := range columns {
		if relation.IsWindowBound(column.Name) {
			byWindow = append(byWindow, plan.SortKey{Column: i})
		} else if column.Key {
			isNumber := column.Value.Type() == plan.NumberType || column.SpellsNumbers()
			// This is also how top breaks ties.
			byRest = append(byRest, plan.SortKey{Column: i, NullsFirst: !isNumber})
		}
	}
	for _, order := range q.Order {
		at := scope.ColumnIndex(columns, order.Name)
		if at >= 0 { // A later step may have dropped the column.
			asked = append(asked, plan.SortKey{Column: at, Descending: order.Descending})
		}
	}
	if q.SortsByWindow {
		return slices.Concat(byWindow, asked, byRest)
	}
	return slices.Concat(asked, byWindow, byRest)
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
