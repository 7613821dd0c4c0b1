package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"golang.org/x/term"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks"
)

type cubeFlag struct {
	Cube string `short:"c" default:"cube.yaml" placeholder:"FILE" help:"The cube file (default: cube.yaml)."`
}

type serverFlag struct {
	Server string `placeholder:"URL" help:"The server (default: $GRAPHCUBE_SERVER, or http://127.0.0.1:8642)."`
	credentialFlags
}

func (f serverFlag) client() server.Client {
	return server.Client{
		URL:         cmp.Or(f.Server, os.Getenv("GRAPHCUBE_SERVER"), "http://127.0.0.1:8642"),
		Credentials: sync.OnceValues(f.load),
	}
}

// reportFlag is the formatFlag of the commands whose answer is more than one list.
type reportFlag struct {
	Format sinks.Format `enum:"table,json" default:"table" help:"table or json."`
}

type formatFlag struct {
	Format sinks.Format `enum:"${event_formats}" default:"table" help:"table, json or csv."`
}

// exportFlag is the formatFlag of the commands that print a query's rows.
type exportFlag struct {
	Format sinks.Format `enum:"${row_formats}" default:"table" help:"table, json, csv or parquet, or for a graph graphml, dot or hif."`
}

func (f exportFlag) checkOutput(out io.Writer) error {
	format, _ := sink.LookupFormat(string(f.Format))
	file, isFile := out.(*os.File)
	if format.Binary && isFile && term.IsTerminal(int(file.Fd())) {
		return errors.New("a Parquet file is not text, and standard output is a terminal; add > rows.parquet")
	}
	return nil
}

// listing is a small result that a command puts together itself.
type listing struct {
	columns []string
	rows    []graphoid.Row
}

func cell[T any](value T) json.RawMessage {
	encoded, _ := json.Marshal(value) // Cells are texts, numbers and lists of them.
	return encoded
}

func (l *listing) add(cells ...json.RawMessage) {
	l.rows = append(l.rows, graphoid.Row{Cells: cells, Copies: 1})
}

func (l *listing) write(out io.Writer, format sinks.Format) error {
	return sinks.WriteRows(out, format, &graphoid.Result{Columns: columnsOf(l.columns...), Rows: slices.Values(l.rows)})
}

func columnsOf(names ...string) (columns []graphoid.Column) {
	for _, name := range names {
		columns = append(columns, graphoid.Column{Name: name})
	}
	return columns
}

// writeJSON prints each value on a line of its own.
func writeJSON[T any](out io.Writer, values ...T) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	for _, value := range values {
		if err := encoder.Encode(value); err != nil {
			return err
		}
	}
	return nil
}
