package incremental

import (
	"encoding/binary"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Columns are packed into bytes so that equal rows have equal bytes. Checkpoints hold this form.
//
//	set      count of symbols (uvarint), then 4 bytes each
//	time     seconds (8 bytes), nanoseconds (uvarint)
//	number   0 if missing; 1, length (uvarint) and text if wide; else scale+2 (uvarint) and 8 bytes

func appendRow(packed []byte, types []plan.Type, columns []graphoid.Vector, row int) []byte {
	for i, t := range types {
		switch column := &columns[i]; t.Kind {
		case plan.SetKind:
			packed = appendSet(packed, column.Set(row))
		case plan.TimeKind:
			packed = binary.LittleEndian.AppendUint64(packed, uint64(column.Instants[row].Seconds))
			packed = binary.AppendUvarint(packed, uint64(column.Instants[row].Nanos))
		default:
			packed = appendNumber(packed, column.Numbers[row])
		}
	}
	return packed
}

func appendSet(packed []byte, set []graphoid.Symbol) []byte {
	packed = binary.AppendUvarint(packed, uint64(len(set)))
	for _, symbol := range set {
		packed = binary.LittleEndian.AppendUint32(packed, uint32(symbol))
	}
	return packed
}

func appendNumber(packed []byte, n graphoid.Number) []byte {
	if n.Missing() {
		return append(packed, 0)
	}
	if coefficient, scale, ok := n.Reduced().Parts(); ok {
		return binary.LittleEndian.AppendUint64(binary.AppendUvarint(packed, uint64(scale)+2), uint64(coefficient))
	}
	text := n.String()
	return append(binary.AppendUvarint(append(packed, 1), uint64(len(text))), text...)
}

// unpacker reads packed values off the front of its bytes.
type unpacker []byte

func (u *unpacker) take(n int) []byte {
	whole := *u
	*u = whole[n:]
	return whole[:n]
}

func (u *unpacker) uvarint() uint64 {
	value, n := binary.Uvarint(*u)
	u.take(max(n, 1))
	return value
}

func (u *unpacker) varint() int64 {
	value, n := binary.Varint(*u)
	u.take(max(n, 1))
	return value
}

func (u *unpacker) set(symbols []graphoid.Symbol) []graphoid.Symbol {
	for range u.uvarint() {
		symbols = append(symbols, graphoid.Symbol(binary.LittleEndian.Uint32(u.take(4))))
	}
	return symbols
}

func (u *unpacker) instant() graphoid.Instant {
	return graphoid.Instant{Seconds: int64(binary.LittleEndian.Uint64(u.take(8))), Nanos: int32(u.uvarint())}
}

func (u *unpacker) number() (n graphoid.Number) {
	switch form := u.uvarint(); form {
	case 0:
	case 1:
		if err := n.UnmarshalText(u.take(int(u.uvarint()))); err != nil {
			panic(err) // appendNumber wrote it.
		}
	default:
		n = graphoid.Decimal(int64(binary.LittleEndian.Uint64(u.take(8))), int32(form-2))
	}
	return n
}

// unpackRow appends a packed row to the first columns.
func unpackRow(columns []graphoid.Vector, types []plan.Type, packed unpacker) {
	for i, t := range types {
		switch column := &columns[i]; t.Kind {
		case plan.SetKind:
			column.Symbols = packed.set(column.Symbols)
			column.EndSet()
		case plan.TimeKind:
			column.Instants = append(column.Instants, packed.instant())
		default:
			column.Numbers = append(column.Numbers, packed.number())
		}
	}
}

// absentRow packs a row of empty sets, NoTime and missing numbers.
func absentRow(types []plan.Type) []byte {
	absent := graphoid.Vector{Offsets: []uint32{0, 0}, Instants: []graphoid.Instant{graphoid.NoTime}, Numbers: make([]graphoid.Number, 1)}
	var packed []byte
	for i := range types {
		packed = appendRow(packed, types[i:i+1], []graphoid.Vector{absent}, 0)
	}
	return packed
}

func newVector(t plan.Type) graphoid.Vector {
	if t.Kind == plan.SetKind {
		return graphoid.Vector{Offsets: []uint32{0}}
	}
	return graphoid.Vector{}
}

func newBatch(types []plan.Type) *graphoid.Batch {
	batch := &graphoid.Batch{Columns: make([]graphoid.Vector, len(types))}
	for i, t := range types {
		batch.Columns[i] = newVector(t)
	}
	return batch
}

// emitter gathers rows into batches for a sink. After an error it drops them, and close returns it.
type emitter struct {
	*graphoid.Batch
	to  sink
	err error
}

func newEmitter(types []plan.Type, to sink) *emitter { return &emitter{Batch: newBatch(types), to: to} }

// endRow closes the row whose values were just appended to the columns.
func (e *emitter) endRow(weight int64) {
	e.Weights = append(e.Weights, weight)
	if e.Len++; e.Len == batchRows {
		_ = e.close()
	}
}

func (e *emitter) close() error {
	if e.Len > 0 && e.err == nil {
		e.err = e.to(e.Batch)
	}
	e.Len, e.Weights = 0, e.Weights[:0]
	for i := range e.Columns {
		e.Columns[i].Reset()
	}
	return e.err
}
