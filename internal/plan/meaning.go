package plan

import (
	"fmt"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

// Meaning spells out a query's cuboids by the names of the columns that they read, where a signature has the numbers
// of all columns. So it stays the same when an edge type gains one that they do not read. It is never stored.
func (q *Query) Meaning(schema *graphoid.Schema) string {
	var text strings.Builder
	for _, cuboid := range q.Cuboids() {
		fmt.Fprintln(&text, cuboid.Keys, list(cuboid.Folds, Fold.signature), cuboid.Total)
		for _, feed := range cuboid.Feeds {
			for _, source := range feed.From.(*Scan).Sources {
				fmt.Fprintln(&text, source.Name, feed.meaningFor(source, schema.Edge(source.Name)))
			}
		}
	}
	return text.String()
}

func (f *Feed) meaningFor(source ScanSource, edge *graphoid.EdgeType) string {
	named := func(e Expr) Expr {
		return replaceInputs(e, func(scanned Input) Expr {
			return replaceInputs(source.Columns[scanned.Index], func(column Input) Expr {
				return Kernel{Name: columnName(edge, column.Index), Gives: column.Of}
			})
		})
	}
	steps := list(f.Steps, func(s Step) string { return s.Rewrite(named).String() })
	return steps + list(f.Columns, func(e Expr) string { return named(e).String() })
}

func replaceInputs(expr Expr, replace func(Input) Expr) Expr {
	if input, ok := expr.(Input); ok {
		return replace(input)
	}
	return WithArguments(expr, func(argument Expr) Expr { return replaceInputs(argument, replace) })
}

// columnName takes a nil edge type for a dimension.
func columnName(edge *graphoid.EdgeType, column int) string {
	switch {
	case edge == nil:
		return fmt.Sprint("member ", column)
	case column < len(edge.Roles):
		return "role " + edge.Roles[column].Name
	case column < edge.TimeColumn():
		return "label " + edge.Labels[column-edge.LabelColumn(0)].Name
	case column <= edge.EndColumn():
		return fmt.Sprint("time ", column-edge.TimeColumn())
	}
	return "measure " + edge.Measures[column-edge.MeasureColumn(0)]
}
