package config

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// Cube is a checked cube file, with its defaults filled in. Lists keep the file's order.
type Cube struct {
	Path    string
	Schema  *graphoid.Schema
	Sources []ingest.Source
	Views   []View
	// Data is the folder of the store. Like the sources' files, it is resolved against the cube file's folder.
	Data  string
	Kafka ingest.Kafka
	// DeadLetters is the topic that bad records are copied to, or empty.
	DeadLetters string
	NATS        NATS
	// HTTP is the address to listen on.
	HTTP   string
	Access Access
	Limits Limits
	// Retention is how far back in event time the log reaches. Zero keeps everything.
	Retention time.Duration
	// Cluster is nil on one machine.
	Cluster *Cluster
}

// View is a named query. The query's text is not checked here.
type View struct {
	Name, Query string
	// Refresh, Lateness and Retention are 0 when the file leaves them out.
	Refresh, Lateness, Retention time.Duration
	// Topic is the compacted topic that the view is written to, or empty.
	Topic string
	// Place is the file and line of the query.
	Place string
}

// Limits bounds what the server takes of its machine.
type Limits struct {
	QueryTime        time.Duration
	QueryMemoryBytes int64
	// ViewMemoryBytes is what all views together may hold before they are paged.
	ViewMemoryBytes int64
	// FreeDiskBytes is the free space below which nothing more is stored.
	FreeDiskBytes int64
	// RejectBytes is how much is kept of each source's bad records.
	RejectBytes int64
}

// Load reads and checks a cube file.
func Load(path string) (*Cube, error) {
	text, err := readAtMost(path, maxFileBytes+1)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; give the path of a cube file, such as cube.yaml", path, err)
	}
	return Parse(text, path)
}

// readAtMost leaves the path out of its error.
func readAtMost(path string, limit int64) (_ []byte, err error) {
	defer func() {
		if failure, ok := errors.AsType[*fs.PathError](err); ok {
			err = failure.Err
		}
	}()
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, limit))
	return text, errors.Join(err, file.Close())
}

// Parse checks the text of a cube file that stands at path. Its error has one
// line for each problem, in the form "file:line:column: cause; remedy".
func Parse(text []byte, path string) (*Cube, error) {
	r := &reader{cube: &Cube{Path: path, Schema: &graphoid.Schema{}}, declared: names{}, report: report{path: path}}
	root := parseYAML(text, &r.report)
	if root != nil {
		r.readCube(root)
	}
	if err := r.err(); err != nil {
		return nil, err
	}
	return r.cube, nil
}

// reader fills a cube from the file's values. It carries on after a problem, to find the others.
type reader struct {
	report
	cube *Cube
	// declared holds the dimensions, edge types and views, which a query can all start from.
	declared names
}

func (r *reader) readCube(root *value) {
	top := r.options(root, "the cube file", "dimensions", "edges", "sources", "views", "timezone", "data", "kafka", "nats",
		"http", "tokens", "limits", "retention", "dead_letters", "cluster")
	for _, dimension := range r.entries(top["dimensions"], "dimensions") {
		r.readDimension(dimension)
	}
	if len(r.cube.Schema.Dimensions) == 0 && len(r.problems) == 0 {
		r.fail(root.place, "the cube has no dimension; declare a node type, as in dimensions: {Phone: {}}")
	}
	if len(r.cube.Schema.Dimensions) > 0 {
		// With no dimension, every role and source would only repeat that fault.
		for _, edge := range r.entries(top["edges"], "edges") {
			r.readEdge(edge)
		}
		r.readSources(top["sources"])
	}
	r.readDeadLetters(top["dead_letters"])
	for _, view := range r.entries(top["views"], "views") {
		r.readView(view)
	}
	r.readSettings(top)
	r.cube.Retention = r.positiveDuration(top["retention"], "retention", 0)
}

func (r *reader) readView(declaration entry) {
	view := View{Name: r.declare(r.declared, declaration.key, "view")}
	query, what := declaration.value, fmt.Sprintf("view %q", view.Name)
	if query.kind == mapping {
		options := r.options(query, what, "query", "refresh", "lateness", "retention", "topic")
		view.Topic = r.viewTopic(options["topic"])
		view.Retention = r.positiveDuration(options["retention"], "retention", 0)
		view.Refresh = r.positiveDuration(options["refresh"], "refresh", 0)
		view.Lateness, _ = r.duration(options["lateness"], "lateness")
		query = options["query"]
		if query == nil {
			r.fail(declaration.key.place, "%s has no query; add one, as in query: Call | aggregate count()", what)
			return
		}
	}
	view.Query = r.text(query, "the query of "+what)
	view.Place = fmt.Sprintf("%s:%d", r.path, query.line)
	r.cube.Views = append(r.cube.Views, view)
}

// resolve reads a path as relative to the cube file.
func (r *reader) resolve(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(filepath.Dir(r.path), path)
}
