package batch

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// NewVector returns an empty column.
func NewVector(t plan.Type) graphoid.Vector {
	if t.Kind == plan.SetKind {
		return graphoid.Vector{Offsets: []uint32{0}}
	}
	return graphoid.Vector{}
}

// New returns an empty batch.
func New(types []plan.Type) *graphoid.Batch {
	batch := &graphoid.Batch{Columns: make([]graphoid.Vector, len(types))}
	for i, t := range types {
		batch.Columns[i] = NewVector(t)
	}
	return batch
}

// Reserve gives an empty batch the capacity for so many rows.
func Reserve(b *graphoid.Batch, types []plan.Type, rows int) {
	b.Weights = make([]int64, 0, rows)
	for i, t := range types {
		column := &b.Columns[i]
		switch t.Kind {
		case plan.SetKind:
			column.Offsets = slices.Grow(column.Offsets, rows)
			column.Symbols = make([]graphoid.Symbol, 0, 2*rows*t.Width)
		case plan.TimeKind:
			column.Instants = make([]graphoid.Instant, 0, rows)
		default:
			column.Numbers = make([]graphoid.Number, 0, rows)
		}
	}
}

// ReservedBytes is what [Reserve] takes for each row.
func ReservedBytes(types []plan.Type) int {
	bytes := 8
	for _, t := range types {
		switch t.Kind {
		case plan.SetKind:
			bytes += 4 + 8*t.Width
		case plan.TimeKind:
			bytes += 16
		default:
			bytes += 24
		}
	}
	return bytes
}

// ByPartition calls visit with each partition's key, and its rows of a batch.
func ByPartition(b *graphoid.Batch, types []plan.Type, visit func(key string, rows *graphoid.Batch) error) error {
	if len(types) == 0 {
		return visit("", b)
	}
	var keys []string
	var key []byte
	rows := map[string][]int32{}
	for first := 0; first < b.Len; {
		key = AppendRow(key[:0], types, b.Columns, first)
		name, end := string(key), first+1
		for end < b.Len {
			key = AppendRow(key[:0], types, b.Columns, end)
			if string(key) != name {
				break
			}
			end++
		}
		found := rows[name]
		if found == nil {
			keys = append(keys, name)
		}
		for ; first < end; first++ {
			found = append(found, int32(first))
		}
		rows[name] = found
	}
	for _, name := range keys {
		selected := b
		if len(keys) > 1 {
			selected = b.Select(rows[name])
		}
		if err := visit(name, selected); err != nil {
			return err
		}
	}
	return nil
}

var ones = slices.Repeat([]int64{1}, MaxRows)

// Weights returns each row's weight, also where the batch has none. The caller must not change them.
func Weights(b *graphoid.Batch) []int64 {
	switch {
	case b.Weights != nil:
		return b.Weights
	case b.Len <= len(ones):
		return ones[:b.Len]
	}
	return slices.Repeat(ones[:1], b.Len)
}

// MaxRows is how many rows an operator handles at a time: enough for tight loops, few enough for the cache.
const MaxRows = 4096

// Sink receives batches. It must not keep or change one, as the sender reuses the memory.
type Sink func(*graphoid.Batch) error

// Sized returns a slice of length n, reusing the given one if it can. Its content is arbitrary.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/4)
	}
	return s[:n]
}

// AllRows lists the numbers from 0 to n-1.
func AllRows(n int) []int32 {
	rows := make([]int32, n)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

// Clone returns a copy that shares no memory with the batch.
func Clone(b *graphoid.Batch) *graphoid.Batch { return b.Select(AllRows(b.Len)) }

// Negated returns the retraction of a batch. The two share their columns.
func Negated(b *graphoid.Batch) *graphoid.Batch {
	weights := make([]int64, b.Len)
	for row := range weights {
		weights[row] = -b.Weight(row)
	}
	return &graphoid.Batch{Len: b.Len, Weights: weights, Columns: b.Columns}
}

// Bytes estimates a batch's memory.
func Bytes(b *graphoid.Batch) int {
	bytes := 8 * len(b.Weights)
	for i := range b.Columns {
		column := &b.Columns[i]
		bytes += 4*(len(column.Offsets)+len(column.Symbols)) + 16*len(column.Instants) + 24*len(column.Numbers)
	}
	return bytes
}
