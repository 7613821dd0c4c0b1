package graphoid

import "slices"

// Batch holds weighted rows, column by column.
type Batch struct {
	Len int
	// Weights counts each row's copies; a negative weight retracts. Nil means one of each.
	Weights []int64
	Columns []Vector
}

// Weight returns the number of copies of a row.
func (b *Batch) Weight(row int) int64 {
	if b.Weights == nil {
		return 1
	}
	return b.Weights[row]
}

// Vector is one column of a batch. It holds sets, instants or numbers.
type Vector struct {
	// Offsets starts with 0 and has one more entry for each row: row i holds
	// Symbols[Offsets[i]:Offsets[i+1]], in any order and without repeats.
	Offsets  []uint32
	Symbols  []Symbol
	Instants []Instant
	Numbers  []Number
}

// Set returns the symbols of a row.
func (v *Vector) Set(row int) []Symbol { return v.Symbols[v.Offsets[row]:v.Offsets[row+1]] }

// EndSet closes a row over the symbols appended since the last one.
func (v *Vector) EndSet() { v.Offsets = append(v.Offsets, uint32(len(v.Symbols))) }

// Reset empties the vector and keeps its memory.
func (v *Vector) Reset() {
	if v.Offsets != nil {
		v.Offsets = v.Offsets[:1]
	}
	v.Symbols = v.Symbols[:0]
	v.Instants = v.Instants[:0]
	v.Numbers = v.Numbers[:0]
}

// AppendRows copies the given rows of another vector of the same kind.
func (v *Vector) AppendRows(from *Vector, rows []int32) {
	switch {
	case from.Offsets != nil:
		if v.Offsets == nil {
			v.Offsets = []uint32{0}
		}
		v.Offsets = slices.Grow(v.Offsets, len(rows))
		v.Symbols = slices.Grow(v.Symbols, len(rows))
		for _, row := range rows {
			v.Symbols = append(v.Symbols, from.Set(int(row))...)
			v.EndSet()
		}
	case len(from.Instants) > 0:
		v.Instants = slices.Grow(v.Instants, len(rows))
		for _, row := range rows {
			v.Instants = append(v.Instants, from.Instants[row])
		}
	default:
		v.Numbers = slices.Grow(v.Numbers, len(rows))
		for _, row := range rows {
			v.Numbers = append(v.Numbers, from.Numbers[row])
		}
	}
}

// Select returns a new batch of the given rows.
func (b *Batch) Select(rows []int32) *Batch {
	selected := &Batch{Len: len(rows), Columns: make([]Vector, len(b.Columns))}
	for i := range b.Columns {
		selected.Columns[i].AppendRows(&b.Columns[i], rows)
	}
	if b.Weights != nil {
		selected.Weights = slices.Grow(selected.Weights, len(rows))
		for _, row := range rows {
			selected.Weights = append(selected.Weights, b.Weights[row])
		}
	}
	return selected
}

// EdgeKey goes with a row of a keyed edge type.
type EdgeKey struct {
	Key string
	// Deleted marks a record that removes the key. Its row is blank.
	Deleted bool
	// StampMillis is the Kafka timestamp, and 0 in a file.
	StampMillis int64
}

// Reject is a record that could not be read.
type Reject struct {
	// Place is where it stood, such as "calls.csv:12" or "calls partition 3 offset 70".
	Place string
	// Cause says what is wrong and how to put it right.
	Cause string
	// Record holds the bytes, or a tombstone's key. If Partial is set, they are cut short or are not one record.
	Record  []byte
	Partial bool
	// GoodBefore counts the good records before it in its chunk.
	GoodBefore int
	// Header describes the table that a row is of. It is empty for JSON.
	Header string

	// The rest is Kafka's.
	Partition           int32
	Offset, StampMillis int64
	Key                 []byte
	KafkaHeaders        []KafkaHeader
	Tombstone           bool
}

// KafkaHeader is a named value that goes with a Kafka record.
type KafkaHeader struct {
	Name  string
	Value []byte
}
