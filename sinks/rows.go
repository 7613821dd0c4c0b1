package sinks

import (
	"io"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/export"
)

// Format is a way to print rows or events. docs/exports.md describes each.
type Format string

// The formats. Events come in the first three only.
const (
	// FormatTable aligns columns for a terminal, and rounds long fractions.
	FormatTable Format = "table"
	// FormatJSON prints one object a line.
	FormatJSON Format = "json"
	// FormatCSV prints a header, then one record a row.
	FormatCSV Format = "csv"
	// FormatParquet writes a Parquet file, which is not text.
	FormatParquet Format = "parquet"
	// FormatGraphML prints a graph as XML.
	FormatGraphML Format = "graphml"
	// FormatDOT prints a graph for Graphviz.
	FormatDOT Format = "dot"
	// FormatHIF prints a hypergraph in the Hypergraph Interchange Format.
	FormatHIF Format = "hif"
)

// Check says why a result cannot be written in this format, if so. It reads no row.
func (f Format) Check(result *graphoid.Result) error { return export.Check(string(f), result) }

// WriteRows prints a result, each row as often as it has copies. It does not use Len, and writes nothing
// unless [Format.Check] passes. Table, json and csv range over the rows once, in bounded memory.
// The others range twice at most, and those for graphs remember the nodes.
func WriteRows(w io.Writer, format Format, result *graphoid.Result) error {
	return export.WriteRows(w, string(format), result)
}

// EventWriter prints the events of Watch, one a line. Output is flushed at every mark and reset.
type EventWriter struct{ inner *export.EventWriter }

// NewEventWriter fails only on a format other than table, json and csv.
func NewEventWriter(w io.Writer, format Format) (*EventWriter, error) {
	inner, err := export.NewEventWriter(w, string(format))
	if err != nil {
		return nil, err
	}
	return &EventWriter{inner}, nil
}

// Write prints one event.
func (w *EventWriter) Write(event Event) error { return w.inner.Write(event.printed()) }

// Flush writes out the rows that still wait for their mark.
func (w *EventWriter) Flush() error { return w.inner.Flush() }
