package sinktest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

// Result takes column names, keys with a star, and rows of cells between bars.
// As in a stream, a row can be read only once.
func Result(columns string, rows ...string) *graphoid.Result {
	result := &graphoid.Result{}
	for column := range strings.FieldsSeq(columns) {
		name, key := strings.CutSuffix(column, "*")
		result.Columns = append(result.Columns, graphoid.Column{Name: name, Key: key})
	}
	result.Rows = func(yield func(graphoid.Row) bool) {
		for len(rows) > 0 && yield(Row(rows[0], 1)) {
			rows = rows[1:]
		}
	}
	return result
}

// Row takes cells between bars.
func Row(cells string, copies int64) graphoid.Row {
	row := graphoid.Row{Copies: copies}
	for cell := range strings.SplitSeq(cells, "|") {
		row.Cells = append(row.Cells, json.RawMessage(cell))
	}
	return row
}

// Clone gives a row memory of its own.
func Clone(row graphoid.Row) graphoid.Row {
	row.Cells = slices.Clone(row.Cells)
	for i, cell := range row.Cells {
		row.Cells[i] = bytes.Clone(cell)
	}
	return row
}

// Customers is a view of five aggregates for each of 60,000 customers.
func Customers() *graphoid.Result {
	rows := make([]graphoid.Row, 60_000)
	for i := range rows {
		rows[i] = Row(fmt.Sprintf(`"customer-%d"|%d|%d|3|598|%v`, i, i%90, i*7, float64(i)/7), 1)
	}
	result := Result("caller* count sum_duration min_duration max_duration avg_duration")
	result.Len, result.Rows = len(rows), slices.Values(rows)
	return result
}
