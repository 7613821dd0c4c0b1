package graph

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// matchWriter writes a row for each match, and each choice among the rows behind its named edges.
type matchWriter struct {
	*found
	m       *measuring
	out     *batch.Emitter
	columns []graphoid.Vector
	name    graphoid.Symbol
	// unset are the columns that only other patterns fill. Chosen has each edge's row, or -1.
	unset  []int
	chosen []int32
}

func (m *measuring) newMatchWriter(f *found, out *batch.Emitter) *matchWriter {
	w := &matchWriter{
		found:   f,
		m:       m,
		out:     out,
		columns: out.Columns[m.spec.Partition:],
		chosen:  make([]int32, len(f.Edges)),
	}
	filled := map[int]bool{}
	if f.Name != "" {
		w.name = m.run.Dict.Intern(f.Name)
		filled[0] = true
	}
	for _, node := range f.Nodes {
		filled[node.Column] = true
	}
	for _, e := range f.Edges {
		for _, column := range append([]int{e.HopsColumn}, e.Columns...) {
			filled[column] = true
		}
	}
	for column := range w.columns {
		if !filled[column] {
			w.unset = append(w.unset, column)
		}
	}
	return w
}

func (w *matchWriter) writeAll(weight int64) {
	for _, run := range w.runs {
		for ; len(run) > 0 && w.out.Err == nil; run = run[w.width:] {
			w.choose(run[:w.width], 0, weight)
		}
	}
}

func (w *matchWriter) choose(match []uint32, edge int, weight int64) {
	for ; edge < len(w.Edges); edge++ {
		behind := w.rowsBehind(edge, match)
		w.chosen[edge] = -1
		if behind == nil {
			continue
		}
		for _, entry := range behind {
			w.chosen[edge] = entry.row
			w.choose(match, edge+1, weight*w.relations[w.Edges[edge].Relation].rows.Weights[entry.row])
		}
		return
	}
	w.write(match)
	w.out.EndRow(weight)
}

func (w *matchWriter) writeAbsent(column int) {
	if w.m.spec.Matches[column].Kind == plan.SetKind {
		w.columns[column].EndSet()
	} else {
		w.columns[column].Numbers = append(w.columns[column].Numbers, graphoid.Number{})
	}
}

func (w *matchWriter) write(match []uint32) {
	if w.Name != "" {
		w.columns[0].Symbols = append(w.columns[0].Symbols, w.name)
		w.columns[0].EndSet()
	}
	for i := range w.Nodes {
		column := w.Nodes[i].Column
		switch {
		case column == plan.NoColumn:
		case match[i] == topology.Unplaced:
			w.writeAbsent(column)
		default:
			w.m.appendNodes(&w.columns[column], match[i])
		}
	}
	for i := range w.Edges {
		e := &w.Edges[i]
		column := e.HopsColumn
		if column != plan.NoColumn && match[w.slots[i]] == topology.Unplaced {
			w.writeAbsent(column)
		} else if column != plan.NoColumn {
			w.columns[column].Numbers = append(w.columns[column].Numbers, graphoid.Int(int64(match[w.slots[i]])))
		}
		for j, column := range e.Columns {
			if w.chosen[i] < 0 {
				w.writeAbsent(column)
			} else {
				w.columns[column].AppendRows(&w.relations[e.Relation].rows.Columns[2+j], w.chosen[i:i+1])
			}
		}
	}
	for _, column := range w.unset {
		w.writeAbsent(column)
	}
}
