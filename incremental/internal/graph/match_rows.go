package graph

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// matchWriter writes the matches of one pattern.
type matchWriter struct {
	*plan.Pattern
	// slots gives, for each edge, where a match has its length.
	slots   []int
	m       *namedNodes
	out     *batch.Emitter
	columns []graphoid.Vector
	name    graphoid.Symbol
	// unset are the columns that only other patterns fill. Chosen has each edge's row.
	unset  []int
	chosen []chosenRow
}

// chosenRow is one of a relation's rows, from the ends of its link on. Its columns are nil for an edge without one.
type chosenRow struct {
	columns []graphoid.Vector
	row     [1]int32
}

func (m *namedNodes) newMatchWriter(f *plan.Pattern, slots []int, out *batch.Emitter) *matchWriter {
	w := &matchWriter{
		Pattern: f,
		slots:   slots,
		m:       m,
		out:     out,
		columns: out.Columns[m.spec.Partition:],
		chosen:  make([]chosenRow, len(f.Edges)),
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

func (w *matchWriter) writeAbsent(column int) {
	if w.m.spec.Matches[column].Kind == plan.SetKind {
		w.columns[column].EndSet()
	} else {
		w.columns[column].Numbers = append(w.columns[column].Numbers, graphoid.Number{})
	}
}

func (w *matchWriter) write(match []uint32, weight int64) {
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
			if w.chosen[i].columns == nil {
				w.writeAbsent(column)
			} else {
				w.columns[column].AppendRows(&w.chosen[i].columns[2+j], w.chosen[i].row[:])
			}
		}
	}
	for _, column := range w.unset {
		w.writeAbsent(column)
	}
	w.out.EndRow(weight)
}

// writeAll writes a row for each match, and each choice among the rows behind its named edges.
func (f *found) writeAll(nodes *namedNodes, out *batch.Emitter, weight int64) {
	w := nodes.newMatchWriter(&f.Pattern, f.slots, out)
	for _, run := range f.runs {
		for ; len(run) > 0 && out.Err == nil; run = run[f.width:] {
			f.choose(w, run[:f.width], 0, weight)
		}
	}
}

func (f *found) choose(w *matchWriter, match []uint32, edge int, weight int64) {
	for ; edge < len(f.Edges); edge++ {
		behind := f.rowsBehind(edge, match)
		w.chosen[edge] = chosenRow{}
		if behind == nil {
			continue
		}
		rows := f.relations[f.Edges[edge].Relation].rows
		for _, entry := range behind {
			if w.out.Err != nil {
				return
			}
			w.chosen[edge] = chosenRow{rows.Columns, [1]int32{entry.row}}
			f.choose(w, match, edge+1, weight*rows.Weights[entry.row])
		}
		return
	}
	w.write(match, weight)
}
