package export

import (
	"bufio"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// The kinds of event, as they are printed.
const (
	opUpsert   = "upsert"
	opDelete   = "delete"
	opProgress = "progress"
	opClosed   = "closed"
	opReset    = "reset"
)

// Event is what is printed of the public sinks.Event.
type Event struct {
	Op string
	sink.Shape
	Row graphoid.Row
	sink.Mark
}

// EventJSON gives an event's line in the JSON format, without the line end.
func EventJSON(event Event) []byte {
	return appendEvent(nil, event, newObjectEncoder(event.Columns))
}

func appendEvent(line []byte, event Event, object objectEncoder) []byte {
	line = appendAll(line, `{"op":"`, event.Op, `"`)
	switch event.Op {
	case opUpsert:
		line = object.appendKey(append(line, `,"key":`...), event.Row.Cells)
		line = object.appendRow(append(line, `,"row":`...), event.Row.Cells)
		if event.Unmerged {
			line = strconv.AppendInt(append(line, `,"copies":`...), event.Row.Copies, 10)
		}
	case opDelete:
		line = object.appendKey(append(line, `,"key":`...), event.Row.Cells)
	case opProgress:
		line = strconv.AppendUint(append(line, `,"epoch":`...), event.Epoch, 10)
	case opClosed:
		line = cell.AppendString(append(line, `,"window_end":`...), event.Closed)
	}
	return append(line, '}')
}

// EventWriter prints events, one a line. Output is flushed at every mark and reset.
type EventWriter struct {
	out    *bufio.Writer
	format *format

	begun    bool
	columns  []graphoid.Column
	unmerged bool
	object   objectEncoder
	records  *csv.Writer
	table    *table
}

// NewEventWriter fails only on a format that has no events.
func NewEventWriter(w io.Writer, name string) (*EventWriter, error) {
	f, err := find(name, true)
	if err != nil {
		return nil, err
	}
	out := bufio.NewWriterSize(w, outputBufferBytes)
	return &EventWriter{out: out, format: f, records: csv.NewWriter(out)}, nil
}

// Write prints one event.
func (w *EventWriter) Write(event Event) error {
	err := w.format.event(w, event)
	if err != nil || event.Op == opUpsert || event.Op == opDelete {
		return err
	}
	return w.Flush()
}

// Flush writes out the rows that still wait for their mark.
func (w *EventWriter) Flush() error {
	if w.table != nil {
		if err := w.table.start(); err != nil {
			return err
		}
		// The next change is held back too, so that its rows line up with one another.
		w.table.started = false
	}
	w.records.Flush()
	return cmp.Or(w.records.Error(), w.out.Flush())
}

// reshape takes on an event's columns, and reports whether they are new.
func (w *EventWriter) reshape(event Event) bool {
	if w.begun && w.unmerged == event.Unmerged && slices.Equal(w.columns, event.Columns) {
		return false
	}
	w.begun = true
	w.columns, w.unmerged = event.Columns, event.Unmerged
	return true
}

// header is the op, the view's columns and, if it is unmerged, the copies.
func header(event Event) []graphoid.Column {
	columns := append([]graphoid.Column{{Name: "op", Key: true}}, event.Columns...)
	if event.Unmerged {
		columns = append(columns, graphoid.Column{Name: "copies"})
	}
	return columns
}

func (w *EventWriter) writeJSON(event Event) error {
	if w.reshape(event) {
		w.object = newObjectEncoder(event.Columns)
	}
	line := appendEvent(w.out.AvailableBuffer(), event, w.object)
	_, err := w.out.Write(append(line, '\n'))
	return err
}

// writeCSV gives every record the same fields. The last, mark, holds an epoch or a window's end.
func (w *EventWriter) writeCSV(event Event) error {
	if event.Op != opReset && w.reshape(event) {
		names := append(csvHeader(header(event)), "mark")
		if err := w.records.Write(names); err != nil {
			return err
		}
	}
	size := 1 + len(w.columns) + 1
	if w.unmerged {
		size++
	}
	fields := make([]string, size)
	fields[0] = event.Op
	switch event.Op {
	case opUpsert, opDelete:
		for i, raw := range event.Row.Cells {
			fields[1+i] = csvField(raw)
		}
		if w.unmerged {
			fields[size-2] = strconv.FormatInt(event.Row.Copies, 10)
		}
	case opProgress:
		fields[size-1] = strconv.FormatUint(event.Epoch, 10)
	case opClosed:
		fields[size-1] = keepAsText(event.Closed)
	}
	return w.records.Write(fields)
}

// writeTable leaves out progress marks, which would drown the changes.
func (w *EventWriter) writeTable(event Event) error {
	if w.table == nil {
		w.table = newTable(w.out, header(event))
	}
	switch event.Op {
	case opUpsert, opDelete:
		return w.table.add(eventCells(event), 1)
	case opClosed:
		return w.writeNote(opClosed + columnGap + cell.Visible(event.Closed))
	case opReset:
		err := w.writeNote(opReset)
		w.table = nil
		return err
	}
	return nil
}

func (w *EventWriter) writeNote(note string) error {
	if err := w.table.start(); err != nil {
		return err
	}
	_, err := fmt.Fprintln(w.out, note)
	return err
}

func eventCells(event Event) []cell.Cell {
	cells := appendCells([]cell.Cell{{Kind: cell.Text, Text: event.Op}}, event.Row.Cells)
	for i, column := range event.Columns {
		if event.Op == opDelete && !column.Key {
			cells[1+i] = cell.Cell{Kind: cell.Text}
		}
	}
	if event.Unmerged {
		cells = append(cells, cell.Cell{Kind: cell.Number, Text: strconv.FormatInt(event.Row.Copies, 10)})
	}
	return cells
}
