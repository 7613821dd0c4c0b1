package sinks

import (
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
)

// Op is the kind of an event.
type Op string

// The kinds of event.
const (
	// OpUpsert gives the whole new value of a row.
	OpUpsert Op = "upsert"
	// OpDelete removes a row, which the subscriber may never have had.
	OpDelete Op = "delete"
	// OpProgress says that the events so far add up to the view at an epoch.
	OpProgress Op = "progress"
	// OpClosed says that the windows up to ClosedThrough are complete, but for late records.
	OpClosed Op = "closed"
	// OpReset discards all rows. A new snapshot follows, which may have other columns.
	OpReset Op = "reset"
)

// Event is one step in following a view. It may be kept, but its slices must not be changed.
type Event struct {
	Op Op
	// Columns and Unmerged describe the view, on every event. On a reset they describe what follows.
	Columns  []graphoid.Column
	Unmerged bool
	// Row is set on upserts and deletes. In a delete, the cells outside the key are null.
	Row graphoid.Row
	// Epoch, ClosedThrough and Warnings are set on progress and closed marks.
	Epoch         uint64
	ClosedThrough string
	Warnings      []string
}

// MarshalJSON gives the line that `graphcube watch --format json` prints.
func (e Event) MarshalJSON() ([]byte, error) {
	return e.appendJSON(nil, newObjectEncoder(e.Columns)), nil
}

func (e *Event) appendJSON(line []byte, object objectEncoder) []byte {
	line = append(append(append(line, `{"op":"`...), e.Op...), '"')
	switch e.Op {
	case OpUpsert:
		line = object.appendKey(append(line, `,"key":`...), e.Row.Cells)
		line = object.appendRow(append(line, `,"row":`...), e.Row.Cells)
		if e.Unmerged {
			line = strconv.AppendInt(append(line, `,"copies":`...), e.Row.Copies, 10)
		}
	case OpDelete:
		line = object.appendKey(append(line, `,"key":`...), e.Row.Cells)
	case OpProgress:
		line = strconv.AppendUint(append(line, `,"epoch":`...), e.Epoch, 10)
	case OpClosed:
		line = appendJSONString(append(line, `,"window_end":`...), e.ClosedThrough)
	case OpReset:
	}
	return append(line, '}')
}

// rowKey is equal for two rows exactly when their key cells are.
func rowKey(columns []graphoid.Column, row graphoid.Row) string {
	var buffer [128]byte
	key := buffer[:0]
	for i, column := range columns {
		if column.Key {
			key = append(append(key, row.Cells[i]...), ',')
		}
	}
	return string(key)
}
