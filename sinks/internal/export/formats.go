package export

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"iter"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/suggest"
)

const outputBufferBytes = 64 << 10

type format struct {
	name        string
	contentType string
	binary      bool
	// check, if set, says why the format cannot hold a result.
	check func(name string, result *graphoid.Result) error
	rows  func(*bufio.Writer, *graphoid.Result) error
	// event is set on the formats that have a line for each row.
	event func(*EventWriter, Event) error
}

var formats = []format{
	{name: "table", contentType: "text/plain; charset=utf-8", rows: writeTableRows, event: (*EventWriter).writeTable},
	{name: "json", contentType: "application/x-ndjson", rows: writeJSONRows, event: (*EventWriter).writeJSON},
	{name: "csv", contentType: "text/csv; charset=utf-8", rows: writeCSVRows, event: (*EventWriter).writeCSV},
	{name: "parquet", contentType: "application/vnd.apache.parquet", binary: true, check: hasColumns, rows: writeParquet},
	{name: "graphml", contentType: "application/graphml+xml", check: hasNodes, rows: writeGraphML},
	{name: "dot", contentType: "text/vnd.graphviz; charset=utf-8", check: hasNodes, rows: writeDOT},
	{name: "hif", contentType: "application/json", check: hasNodes, rows: writeHIF},
}

// The server and the commands read the table through package sink.
func init() {
	for _, f := range formats {
		sink.RegisterFormat(sink.Format{Name: f.name, ContentType: f.contentType, Binary: f.binary, Events: f.event != nil})
	}
}

func find(name string, forEvents bool) (*format, error) {
	for i, f := range formats {
		if f.name == name && (f.event != nil || !forEvents) {
			return &formats[i], nil
		}
	}
	return nil, fmt.Errorf("there is no format %q; %s", name, suggest.Remedy(name, "formats", sink.FormatNames(forEvents)))
}

// Check says why a result cannot be written in a format, if so. It reads no row.
func Check(name string, result *graphoid.Result) error {
	_, err := findFor(name, result)
	return err
}

func findFor(name string, result *graphoid.Result) (*format, error) {
	f, err := find(name, false)
	if err != nil || f.check == nil {
		return f, err
	}
	if len(result.Types) != len(result.Columns) {
		return nil, fmt.Errorf("%s needs the columns' types, which only a query's rows have; "+
			"query the view, or use json or csv", name)
	}
	return f, f.check(name, result)
}

func hasColumns(name string, result *graphoid.Result) error {
	if len(result.Columns) > 0 {
		return nil
	}
	return fmt.Errorf("%s needs a column, and these rows have none; add one, as in aggregate count()", name)
}

func hasNodes(name string, result *graphoid.Result) error {
	for _, t := range result.Types {
		if t.Kind == graphoid.RoleColumn {
			return nil
		}
	}
	return fmt.Errorf("%s is for graphs, and these rows hold no nodes; "+
		"keep a role in the query, or use parquet, csv or json", name)
}

// WriteRows prints a result, each row as often as it has copies. It writes nothing unless [Check] passes.
func WriteRows(w io.Writer, name string, result *graphoid.Result) error {
	f, err := findFor(name, result)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, outputBufferBytes)
	err = f.rows(out, result)
	if result.Err != nil {
		err = cmp.Or(err, result.Err())
	}
	if err != nil {
		return err
	}
	return out.Flush()
}

func writeCopies(out *bufio.Writer, line []byte, copies int64) error {
	for range copies {
		if _, err := out.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// eachCopy yields each row as often as it has copies, numbered from 1.
func eachCopy(result *graphoid.Result) iter.Seq2[int64, []json.RawMessage] {
	return func(yield func(int64, []json.RawMessage) bool) {
		number := int64(0)
		for row := range result.Rows {
			for range row.Copies {
				number++
				if !yield(number, row.Cells) {
					return
				}
			}
		}
	}
}

// appendAll appends texts one after another.
func appendAll(data []byte, texts ...string) []byte {
	for _, text := range texts {
		data = append(data, text...)
	}
	return data
}
