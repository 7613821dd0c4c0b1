package op

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
)

// top keeps each partition's rows in order, and yields what changes among the first N.
type top struct {
	run        *exec.Run
	spec       *plan.Top
	types      []plan.Type
	partitions map[string]*ranking
	touched    []*ranking
	sets       [2][]graphoid.Symbol
	charged    exec.Gauge
}

type ranking struct {
	key string
	// rows are packed with the column to rank by in front, and with their sets arranged for comparing.
	rows      aggregate.Bag[[]byte]
	shown     map[string]int64
	isTouched bool
}

// rankingBytes is a partition without rows, and rowBytes is what a row takes beside its own bytes.
const rankingBytes, rowBytes = 400, 56

func newTop(r *exec.Run, spec *plan.Top) *top {
	return &top{run: r, spec: spec, types: spec.Types(), partitions: map[string]*ranking{}}
}

func (t *top) collator(column int) batch.Collator {
	return batch.Collator{Dict: t.run.Dict, Types: t.spec.Formats[column].Types, Width: t.types[column].Width}
}

// compareNext compares the values of a column at the front of two packed rows, and steps past them.
func (t *top) compareNext(column int, a, b *batch.Unpacker) (order int, aIsNull, bIsNull bool) {
	switch t.types[column].Kind {
	case plan.NumberKind:
		x, y := a.Number(), b.Number()
		return x.Compare(y), x.Missing(), y.Missing()
	case plan.TimeKind:
		x, y := a.Instant(), b.Instant()
		return x.Compare(y), x == graphoid.NoTime, y == graphoid.NoTime
	}
	t.sets[0], t.sets[1] = a.Set(t.sets[0][:0]), b.Set(t.sets[1][:0])
	return t.collator(column).CompareSets(t.sets[0], t.sets[1]), len(t.sets[0]) == 0, len(t.sets[1]) == 0
}

func (t *top) compare(a, b []byte) int {
	x, y := batch.Unpacker(a), batch.Unpacker(b)
	order, aIsNull, bIsNull := t.compareNext(t.spec.By.Column, &x, &y)
	order = batch.Directed(order, t.spec.By, aIsNull, bIsNull)
	for column := 0; order == 0 && column < len(t.types); column++ {
		order, _, _ = t.compareNext(column, &x, &y)
	}
	return order
}

func (t *top) Input(int) batch.Sink {
	by := t.spec.By.Column
	var key, packed []byte
	return func(b *graphoid.Batch) error {
		b = batch.Clone(b)
		for row := range b.Len {
			for column, columnType := range t.types {
				if columnType.Kind == plan.SetKind && !t.spec.Formats[column].Sequence {
					t.collator(column).Arrange(b.Columns[column].Set(row))
				}
			}
			key = batch.AppendRow(key[:0], t.types[:t.spec.Partition], b.Columns, row)
			packed = batch.AppendRow(batch.AppendRow(packed[:0], t.types[by:by+1], b.Columns[by:], row), t.types, b.Columns, row)
			rows := &t.touch(key).rows
			// Where nothing is ever retracted, a row past the first N is out for good.
			if !t.run.Live && rows.Total >= t.spec.N && t.compare(packed, rows.Last().Item) >= 0 {
				continue
			}
			before := rows.Distinct
			rows.Add(slices.Clone(packed), b.Weight(row), t.compare)
			for !t.run.Live && rows.Total-rows.Last().Copies >= t.spec.N {
				rows.Add(rows.Last().Item, -rows.Last().Copies, t.compare)
			}
			t.charged.Add(t.run, (rows.Distinct-before)*(rowBytes+len(packed)))
		}
		return t.run.Check()
	}
}

func (t *top) touch(key []byte) *ranking {
	r := t.partitions[string(key)]
	if r == nil {
		r = &ranking{key: string(key)}
		t.partitions[r.key] = r
		t.charged.Add(t.run, rankingBytes)
	}
	if !r.isTouched {
		r.isTouched = true
		t.touched = append(t.touched, r)
	}
	return r
}

func (t *top) Flush(to batch.Sink) error {
	out := batch.NewEmitter(t.types, to)
	for _, r := range t.touched {
		shown, free := map[string]int64{}, t.spec.N
		for row, copies := range r.rows.All() {
			if free == 0 {
				break
			}
			copies = min(copies, free)
			shown[string(row)] = copies
			t.charged.Add(t.run, len(row))
			free -= copies
			t.emit(out, row, copies-r.shown[string(row)])
		}
		for row, copies := range r.shown {
			t.charged.Add(t.run, -len(row))
			if shown[row] == 0 {
				t.emit(out, []byte(row), -copies)
			}
		}
		r.shown = shown
		r.isTouched = false
		if len(shown) == 0 {
			delete(t.partitions, r.key)
			t.charged.Add(t.run, -rankingBytes)
		}
	}
	t.touched = nil
	return out.Close()
}

func (t *top) emit(out *batch.Emitter, packed batch.Unpacker, weight int64) {
	if weight == 0 {
		return
	}
	same := packed
	t.compareNext(t.spec.By.Column, &packed, &same)
	batch.UnpackRow(out.Columns, t.types, packed)
	for column, columnType := range t.types {
		if columnType.Kind == plan.SetKind && !t.spec.Formats[column].Sequence {
			batch.SortSet(out.Columns[column].Set(out.Len), columnType.Width)
		}
	}
	out.EndRow(weight)
}

func (t *top) Release() { t.charged.Set(t.run, 0) }

func (*top) Warnings() exec.Warnings { return nil }
