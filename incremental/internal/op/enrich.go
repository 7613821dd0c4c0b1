package op

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// enrich adds each node's measures to the rows that mention it.
// When they change, it restates those rows.
type enrich struct {
	run      *exec.Run
	spec     *plan.Enrich
	rowTypes []plan.Type
	// values is keyed by partition and node. Each cell has one row, so its sums are that row's numbers.
	values *cells.Group
	// rows holds each partition's, in a live view.
	rows map[string]*mentions
	// straightTo, if set, takes rows as they come, since all values have come before.
	straightTo batch.Sink
	pending    [2][]*graphoid.Batch
	// charged counts the pending batches.
	charged exec.Gauge
	out     *graphoid.Batch
}

func newEnrich(r *exec.Run, spec *plan.Enrich) *enrich {
	sums := slices.Repeat([]plan.Fold{{Kind: plan.Sum}}, 2*spec.Measures())
	return &enrich{
		run: r, spec: spec, rowTypes: spec.Rows.Types(), rows: map[string]*mentions{}, out: batch.New(spec.Types()),
		values: cells.New(r, spec.Values.Types()[:spec.Partition+1], sums),
	}
}

func (e *enrich) Input(i int) batch.Sink {
	return func(b *graphoid.Batch) error {
		switch {
		case i == 0 && !e.run.Live:
			return e.values.Add(b)
		case i == 1 && e.straightTo != nil:
			return e.emit(b, e.straightTo)
		}
		e.pending[i] = append(e.pending[i], batch.Clone(b))
		e.charged.Add(e.run, batch.Bytes(b))
		return e.run.Check()
	}
}

func (e *enrich) Flush(to batch.Sink) error {
	restated := e.remeasuredRows()
	for _, rows := range restated {
		if err := rows(func(b *graphoid.Batch) error { return e.emit(batch.Negated(b), to) }); err != nil {
			return err
		}
	}
	for _, b := range e.pending[0] {
		if err := e.values.Add(b); err != nil {
			return err
		}
	}
	e.values.Compact()
	for _, rows := range restated {
		if err := rows(func(b *graphoid.Batch) error { return e.emit(b, to) }); err != nil {
			return err
		}
	}
	for _, b := range e.pending[1] {
		if err := e.keep(b); err != nil {
			return err
		}
		if err := e.emit(b, to); err != nil {
			return err
		}
	}
	e.pending = [2][]*graphoid.Batch{}
	e.charged.Set(e.run, 0)
	return nil
}

// remeasuredRows returns, for each partition, what yields the kept rows that mention a node with pending values.
func (e *enrich) remeasuredRows() (restated []func(to batch.Sink) error) {
	nodes := map[*mentions][]graphoid.Symbol{}
	for _, b := range e.pending[0] {
		_ = batch.ByPartition(b, e.rowTypes[:e.spec.Partition], func(key string, values *graphoid.Batch) error {
			if rows := e.rows[key]; rows != nil {
				for row := range values.Len {
					nodes[rows] = append(nodes[rows], values.Columns[e.spec.Partition].Set(row)...)
				}
			}
			return nil // So it cannot fail.
		})
	}
	for rows, remeasured := range nodes {
		restated = append(restated, rows.of(remeasured))
	}
	return restated
}

func (e *enrich) keep(b *graphoid.Batch) error {
	if !e.run.Live {
		return nil
	}
	return batch.ByPartition(b, e.rowTypes[:e.spec.Partition], func(key string, rows *graphoid.Batch) error {
		if e.rows[key] == nil {
			e.rows[key] = newMentions(e.run, e.spec)
		}
		err := e.rows[key].add(rows)
		if e.rows[key].rows.Live == 0 {
			e.rows[key].release()
			delete(e.rows, key)
		}
		return err
	})
}

func (e *enrich) emit(b *graphoid.Batch, to batch.Sink) error {
	first, measures := e.spec.Partition, e.spec.Measures()
	columns := slices.Concat(b.Columns, e.out.Columns[len(b.Columns):])
	out := graphoid.Batch{Len: b.Len, Weights: b.Weights, Columns: columns}
	for role := range e.spec.Roles {
		nodes := &e.out.Columns[first+role]
		numbers := e.out.Columns[len(b.Columns)+role*measures:][:measures]
		nodes.Reset()
		for i := range numbers {
			numbers[i].Numbers = batch.Sized(numbers[i].Numbers, b.Len)
			clear(numbers[i].Numbers)
		}
		width := e.rowTypes[first+role].Width
		found := e.lookUp(b, first+role)
		for row := range b.Len {
			for set := b.Columns[first+role].Set(row); len(set) > 0; set = set[width:] {
				c := found[0]
				found = found[1:]
				nodes.Symbols = append(nodes.Symbols, set[:width]...)
				for i := range measures {
					// A node is not in the graph if all its hyperedges were too large for it.
					level := int64(graphoid.Unknown)
					if c != nil {
						level = c.Accumulator(2 * i).Word()
						numbers[i].Numbers[row] = e.values.Wide.Load(c.Accumulator(2*i + 1))
					}
					nodes.Symbols = append(nodes.Symbols, graphoid.Symbol(level))
				}
			}
			nodes.EndSet()
		}
		out.Columns[first+role] = *nodes
		copy(out.Columns[len(b.Columns)+role*measures:], numbers)
	}
	return to(&out)
}

// lookUp returns the cell of each node in a column, or nil where there is none.
func (e *enrich) lookUp(b *graphoid.Batch, column int) []cells.Cell {
	g, width := e.values, e.rowTypes[column].Width
	g.Packed = g.Packed[:0]
	g.Ends = append(g.Ends[:0], 0)
	for row := range b.Len {
		for set := b.Columns[column].Set(row); len(set) > 0; set = set[width:] {
			g.Packed = batch.AppendSet(batch.AppendRow(g.Packed, e.rowTypes[:e.spec.Partition], b.Columns, row), set[:width])
			g.Ends = append(g.Ends, len(g.Packed))
		}
	}
	g.HashKeys()
	return g.FindAll()
}

func (e *enrich) Release() { e.values.Release() }

func (*enrich) Warnings() exec.Warnings { return nil }
