// Package sinktest is the contract test that every [sink.Sink] passes.
package sinktest

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// Open makes an empty sink. The function held gives what it shows its readers after a mark, and the mark's epoch.
type Open func(t *testing.T) (s sink.Sink, held func() (rows []graphoid.Row, epoch uint64))

// Run holds a kind of sink to the contract. After each mark, it must show the same as a plain map.
func Run(t *testing.T, open Open) {
	for name, script := range scripts {
		t.Run(name, func(t *testing.T) {
			d := &driver{t: t}
			d.sink, d.held = open(t)
			d.snapshot("city* calls", false)
			script(d)
		})
	}
}

var scripts = map[string]func(*driver){
	"an empty view has marks": func(d *driver) {
		d.progress()
		d.changes()
		d.progress()
	},
	"a change replaces and deletes by key": func(d *driver) {
		d.changes(Row(`"Salta"|1`, 1), Row(`"Jujuy"|2`, 1), Row(`["a,b",{"x":"\"]"}]|null`, 1))
		d.progress()
		d.changes(Row(`"Salta"|3`, 1), Row(`"Jujuy"|2`, 0))
		d.progress()
	},
	"a delete may name a row that never was": func(d *driver) {
		d.progress()
		d.changes(Row(`"Salta"|null`, 0))
		d.progress()
	},
	"a snapshot's rows may change before its mark": func(d *driver) {
		d.changes(Row(`"Salta"|1`, 1), Row(`"Jujuy"|1`, 1))
		d.changes(Row(`"Salta"|2`, 1), Row(`"Jujuy"|null`, 0))
		d.progress()
	},
	"the last value before a mark holds": func(d *driver) {
		d.progress()
		d.changes(Row(`"Salta"|1`, 1), Row(`"Jujuy"|1`, 1))
		d.changes(Row(`"Salta"|2`, 1), Row(`"Jujuy"|null`, 0))
		d.progress()
	},
	"a snapshot voids all before it": func(d *driver) {
		d.changes(Row(`"Salta"|1`, 1))
		d.progress()
		d.changes(Row(`"Jujuy"|1`, 1))
		d.snapshot("city* calls", false)
		d.changes(Row(`"Tandil"|1`, 1))
		d.progress()
	},
	"a snapshot may bring other columns, and copies": func(d *driver) {
		d.changes(Row(`"Salta"|1`, 1))
		d.progress()
		d.snapshot("city* day* duration*", true)
		d.changes(Row(`"Salta"|"Mon"|7`, 2), Row(`"Salta"|"Mon"|8`, 1))
		d.progress()
		d.changes(Row(`"Salta"|"Mon"|7`, 3), Row(`"Salta"|"Mon"|8`, 0))
		d.progress()
	},
	"a change may be large": func(d *driver) {
		for _, copies := range []int64{1, 0} {
			rows := make([]graphoid.Row, 3000)
			for i := range rows {
				rows[i] = Row(fmt.Sprintf(`"city %d"|%d`, i, i), copies)
			}
			d.changes(rows...)
			d.progress()
		}
	},
}

// driver gives the same calls to a sink and to a map.
type driver struct {
	t     *testing.T
	sink  sink.Sink
	held  func() ([]graphoid.Row, uint64)
	shape sink.Shape
	want  map[string]string
	epoch uint64
}

func (d *driver) snapshot(columns string, unmerged bool) {
	d.shape = sink.Shape{Columns: Result(columns).Columns, Unmerged: unmerged}
	d.want = map[string]string{}
	must.Do(d.t, d.sink.Snapshot(d.t.Context(), d.shape))
}

// changes wipes each row once it has been given, as a source that reuses memory would.
func (d *driver) changes(rows ...graphoid.Row) {
	for _, row := range rows {
		key := ""
		for i, column := range d.shape.Columns {
			if column.Key {
				key += string(row.Cells[i]) + "|"
			}
		}
		if row.Copies == 0 {
			delete(d.want, key)
		} else {
			d.want[key] = describe(row)
		}
	}
	must.Do(d.t, d.sink.Changes(d.t.Context(), func(yield func(graphoid.Row) bool) {
		for _, row := range rows {
			if !yield(row) {
				return
			}
			for _, cell := range row.Cells {
				clear(cell)
			}
		}
	}))
}

func (d *driver) progress() {
	d.t.Helper()
	d.epoch++
	must.Do(d.t, d.sink.Progress(d.t.Context(), sink.Mark{Epoch: d.epoch}))
	rows, epoch := d.held()
	var got []string
	for _, row := range rows {
		got = append(got, describe(row))
	}
	slices.Sort(got)
	want := slices.Sorted(maps.Values(d.want))
	if epoch != d.epoch || !slices.Equal(got, want) {
		d.t.Fatalf("at epoch %d the sink holds %.999s, want epoch %d and %.999s",
			epoch, fmt.Sprint(got), d.epoch, fmt.Sprint(want))
	}
}

func describe(row graphoid.Row) string { return fmt.Sprintf("%s x%d", row.Cells, row.Copies) }
