package sinks

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
)

// Replica is a subscriber's copy of a view. Its zero value is ready, and safe for concurrent use.
type Replica struct {
	mu   sync.Mutex
	rows map[string]*replicaRow
	mark Event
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

// Apply takes the next event of Watch, and reports whether it was a progress mark.
func (r *Replica) Apply(event Event) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch event.Op {
	case OpUpsert, OpDelete:
		r.staged = append(r.staged, event.Row)
	case OpReset:
		r.staged, r.reset = nil, true
	case OpProgress:
		r.commit(event)
	case OpClosed:
	}
	return event.Op == OpProgress
}

func (r *Replica) commit(mark Event) {
	if r.rows == nil || r.reset {
		r.rows = make(map[string]*replicaRow, len(r.staged))
	}
	for _, row := range r.staged {
		key := rowKey(mark.Columns, row)
		if row.Copies == 0 {
			delete(r.rows, key)
		} else if old := r.rows[key]; old != nil {
			r.rows[key] = &replicaRow{Row: row, order: old.order}
		} else {
			r.rows[key] = &replicaRow{Row: row, order: keyTexts(mark.Columns, row.Cells)}
		}
	}
	r.mark, r.staged, r.reset, r.result = mark, nil, false, nil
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
		Columns:       r.mark.Columns,
		Unmerged:      r.mark.Unmerged,
		Epoch:         r.mark.Epoch,
		ClosedThrough: r.mark.ClosedThrough,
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
			texts = append(texts, parseCell(cells[i]).appendTexts(nil))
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
