package cuboid

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// Cuboid is a group that is fed straight from records.
type Cuboid struct {
	Spec *plan.Group
	*cells.Group
	// readers holds, for each edge type or dimension, the programs that lead from its batches to the group.
	readers map[string][]*expr.Program
	// To is where those programs end, except during a repair.
	To batch.Sink
	// SavedCells counts the cells in the checkpoint's pages, outdated ones included.
	SavedCells int
}

// New returns an empty cuboid.
func New(r *exec.Run, spec *plan.Group) *Cuboid { return Over(r, spec, cells.For(r, spec)) }

// Over returns a cuboid that feeds a group which exists already.
func Over(r *exec.Run, spec *plan.Group, g *cells.Group) *Cuboid {
	c := &Cuboid{Spec: spec, Group: g, readers: map[string][]*expr.Program{}}
	c.To = c.Add
	for _, feed := range spec.Feeds {
		p := expr.Compile(r, feed.Steps, feed.Columns, &c.Omitted, func(b *graphoid.Batch) error { return c.To(b) })
		for _, source := range feed.From.(*plan.Scan).Sources {
			if r.EdgesOnly && r.Schema.Edge(source.Name) == nil {
				continue
			}
			c.readers[source.Name] = append(c.readers[source.Name], expr.Compile(r, nil, source.Columns, nil, p.Push))
		}
	}
	return c
}

// read drops the rows of a view that has failed, so that a scan which it shares with others goes on.
func (c *Cuboid) read(source string, b *graphoid.Batch) error {
	if c.Run.Fault() != nil {
		return nil
	}
	if c.readers[source] != nil {
		b = notBefore(c.Run.Coverage.Start(source), c.Run.Schema.Edge(source), b)
	}
	for _, reader := range c.readers[source] {
		err := reader.Push(b)
		if err != nil && c.Run.Fault() == nil {
			return err
		}
	}
	return nil
}

// ReadInto returns a sink that hands a source's batches to each of the cuboids.
func ReadInto(cuboids []*Cuboid, source string) batch.Sink {
	return func(b *graphoid.Batch) error {
		for _, c := range cuboids {
			if err := c.read(source, b); err != nil {
				return err
			}
		}
		return nil
	}
}

// ReadersOf picks the cuboids that read a source.
func ReadersOf(cuboids []*Cuboid, source string) []*Cuboid {
	var readers []*Cuboid
	for _, c := range cuboids {
		if c.readers[source] != nil {
			readers = append(readers, c)
		}
	}
	return readers
}

// SourceNames lists all that a cuboid can read: the dimensions, then the edge types.
func SourceNames(schema *graphoid.Schema) []string {
	var names []string
	for _, dimension := range schema.Dimensions {
		names = append(names, dimension.Name)
	}
	for _, edge := range schema.Edges {
		names = append(names, edge.Name)
	}
	return names
}

// TimeTestOf lets through the edges that any of the cuboids' filters might.
func TimeTestOf(schema *graphoid.Schema, cuboids []*Cuboid) expr.TimeTest {
	var tests []expr.TimeTest
	for _, c := range cuboids {
		for _, feed := range c.Spec.Feeds {
			tests = append(tests, expr.TimeTestOf(schema, feed, 0))
		}
	}
	return expr.AnyOverlaps(tests)
}

// notBefore returns the rows of a batch of edges that begin, or still last, at a time or later.
func notBefore(seconds int64, edge *graphoid.EdgeType, b *graphoid.Batch) *graphoid.Batch {
	if seconds == exec.Unbounded || edge == nil || edge.Time == "" {
		return b
	}
	begins := b.Columns[edge.TimeColumn()].Instants
	ends := b.Columns[edge.EndColumn()].Instants
	rows := make([]int32, 0, b.Len)
	for row := range b.Len {
		stillLasts := edge.ValidUntil != "" && ends[row] == graphoid.NoTime
		if stillLasts || max(begins[row].Seconds, ends[row].Seconds) >= seconds {
			rows = append(rows, int32(row))
		}
	}
	if len(rows) == b.Len {
		return b
	}
	return b.Select(rows)
}

// CorrectInto is readInto for changes to what was counted before, which stop at the horizon.
func CorrectInto(cuboids []*Cuboid, edge *graphoid.EdgeType) batch.Sink {
	return func(b *graphoid.Batch) error {
		for _, c := range ReadersOf(cuboids, edge.Name) {
			coverage := c.Run.Coverage
			counted := notBefore(coverage.Start(edge.Name), edge, b)
			open := notBefore(coverage.Frozen.Seconds(edge.Name), edge, counted)
			if open.Len < counted.Len {
				coverage.Miss(edge.Name)
			}
			if err := c.read(edge.Name, open); err != nil {
				return err
			}
		}
		return nil
	}
}

// ReachesBeyond reports whether some corrections are to edges that a view counts, and that are before its horizon.
func ReachesBeyond(coverage *exec.Coverage, edge *graphoid.EdgeType, b *graphoid.Batch) bool {
	counted := notBefore(coverage.Start(edge.Name), edge, b)
	return notBefore(coverage.Frozen.Seconds(edge.Name), edge, counted).Len < counted.Len
}
