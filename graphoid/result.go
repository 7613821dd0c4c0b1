package graphoid

import (
	"encoding/json"
	"iter"
)

// Result is a query's rows, or the rows of a view that changed, as of one epoch.
// It is immutable, and Rows may be ranged over more than once.
type Result struct {
	Columns []Column
	// Unmerged is set where equal rows can repeat. Every column is then part of the key.
	Unmerged bool
	Epoch    uint64
	// ClosedThrough is the end of the latest closed window in RFC 3339, or empty.
	ClosedThrough string
	// Warnings name what the rows leave out, and why.
	Warnings []string
	// Len counts what Rows yields.
	Len int
	// Rows reuses a row's memory for the next one.
	Rows iter.Seq[Row]
}

// Column describes one column of a result.
type Column struct {
	Name string `json:"name"`
	// Key is set on the columns that identify a row: all but the measures.
	Key bool `json:"key"`
}

// Row is one row of a result.
type Row struct {
	// Cells holds each column's value as compact JSON.
	Cells []json.RawMessage
	// Copies is 1, or more in an unmerged result. Among changes, 0 deletes the row,
	// and only its key cells mean anything.
	Copies int64
}
