package subscribe

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// Replica is a copy of a view that shows only whole changes. Its zero value is ready, and safe for concurrent use.
type Replica struct {
	mu    sync.Mutex
	rows  map[string]*replicaRow
	shape sink.Shape
	mark  sink.Mark
	// Changes wait for their progress mark, so that half a change is never seen.
	staged []graphoid.Row
	reset  bool
	result *graphoid.Result // built on demand
}

type replicaRow struct {
	graphoid.Row
	// order holds the texts in each key cell.
	order [][]string
}

// Reset makes the next commit start from no rows.
func (r *Replica) Reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.staged = nil
	r.reset = true
}

// Stage keeps a row for the next commit.
func (r *Replica) Stage(row graphoid.Row) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.staged = append(r.staged, row)
}

// Commit applies the staged rows.
func (r *Replica) Commit(shape sink.Shape, mark sink.Mark) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.rows == nil || r.reset {
		r.rows = make(map[string]*replicaRow, len(r.staged))
	}
	for _, row := range r.staged {
		key := rowKey(shape.Columns, row)
		if row.Copies == 0 {
			delete(r.rows, key)
		} else if old := r.rows[key]; old != nil {
			r.rows[key] = &replicaRow{Row: row, order: old.order}
		} else {
			r.rows[key] = &replicaRow{Row: row, order: keyTexts(shape.Columns, row.Cells)}
		}
	}
	r.shape, r.mark = shape, mark
	r.staged = nil
	r.reset = false
	r.result = nil
}

// Result returns the view as of the latest progress mark, in the order of its keys,
// or nil before the first. Later events do not change it.
func (r *Replica) Result() *graphoid.Result {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.result != nil || r.rows == nil {
		return r.result
	}
	rows := slices.AppendSeq(make([]*replicaRow, 0, len(r.rows)), maps.Values(r.rows))
	sort := sync.OnceFunc(func() { slices.SortFunc(rows, compareRows) })
	r.result = &graphoid.Result{
		Columns:       r.shape.Columns,
		Unmerged:      r.shape.Unmerged,
		Epoch:         r.mark.Epoch,
		ClosedThrough: r.mark.Closed,
		Warnings:      r.mark.Warnings,
		Len:           len(rows),
		Rows: func(yield func(graphoid.Row) bool) {
			sort()
			for _, row := range rows {
				if !yield(row.Row) {
					return
				}
			}
		},
	}
	return r.result
}

func keyTexts(columns []graphoid.Column, cells []json.RawMessage) [][]string {
	var texts [][]string
	for i, column := range columns {
		if column.Key {
			texts = append(texts, cell.Parse(cells[i]).AppendTexts(nil))
		}
	}
	return texts
}

func compareRows(a, b *replicaRow) int {
	for i := range a.order {
		if order := slices.CompareFunc(a.order[i], b.order[i], graphoid.CompareText); order != 0 {
			return order
		}
	}
	return slices.CompareFunc(a.Cells, b.Cells, func(x, y json.RawMessage) int { return bytes.Compare(x, y) })
}
