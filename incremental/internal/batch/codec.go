package batch

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Columns are packed into bytes so that equal rows have equal bytes. Checkpoints hold this form.
//
//	set      count of symbols (uvarint), then 4 bytes each
//	time     seconds (8 bytes), nanoseconds (uvarint)
//	number   0 if missing; 1, length (uvarint) and text if wide; else scale+2 (uvarint) and 8 bytes
//	value    a number whose coefficient is a varint

// AppendRow packs one row of the first columns.
func AppendRow(packed []byte, types []plan.Type, columns []graphoid.Vector, row int) []byte {
	for i, t := range types {
		column := &columns[i]
		switch t.Kind {
		case plan.SetKind:
			packed = AppendSet(packed, column.Set(row))
		case plan.TimeKind:
			packed = AppendInstant(packed, column.Instants[row])
		default:
			packed = appendNumber(packed, column.Numbers[row])
		}
	}
	return packed
}

// AppendInstant packs a time.
func AppendInstant(packed []byte, t graphoid.Instant) []byte {
	return binary.AppendUvarint(binary.LittleEndian.AppendUint64(packed, uint64(t.Seconds)), uint64(t.Nanos))
}

// AppendSet packs a set of symbols.
func AppendSet(packed []byte, set []graphoid.Symbol) []byte {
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
		packed = binary.AppendUvarint(packed, uint64(scale)+firstScaleTag)
		return binary.LittleEndian.AppendUint64(packed, uint64(coefficient))
	}
	return appendWide(packed, n)
}

func appendWide(packed []byte, n graphoid.Number) []byte {
	text := n.String()
	return append(binary.AppendUvarint(append(packed, 1), uint64(len(text))), text...)
}

// AppendValue packs a number that is part of no key. It is shorter, and equal numbers may differ in it.
func AppendValue(packed []byte, n graphoid.Number) []byte {
	if n.Missing() {
		return append(packed, 0)
	}
	if coefficient, scale, ok := n.Parts(); ok {
		return binary.AppendVarint(binary.AppendUvarint(packed, uint64(scale)+firstScaleTag), coefficient)
	}
	return appendWide(packed, n)
}

// Unpacker reads packed values off the front of its bytes.
type Unpacker []byte

// Take returns the next n bytes, which are not copied.
func (u *Unpacker) Take(n int) []byte {
	whole := *u
	*u = whole[n:]
	return whole[:n]
}

// Uvarint reads an unsigned varint.
func (u *Unpacker) Uvarint() uint64 {
	first := (*u)[0]
	if first < 0x80 {
		*u = (*u)[1:]
		return uint64(first)
	}
	value, n := binary.Uvarint(*u)
	u.Take(max(n, 1))
	return value
}

// Varint reads a signed varint.
func (u *Unpacker) Varint() int64 {
	folded := u.Uvarint()
	return int64(folded>>1) ^ -int64(folded&1)
}

// Set appends the symbols of a packed set.
func (u *Unpacker) Set(symbols []graphoid.Symbol) []graphoid.Symbol {
	for range u.Uvarint() {
		symbols = append(symbols, graphoid.Symbol(binary.LittleEndian.Uint32(u.Take(4))))
	}
	return symbols
}

// Instant reads a time.
func (u *Unpacker) Instant() graphoid.Instant {
	return graphoid.Instant{Seconds: int64(binary.LittleEndian.Uint64(u.Take(8))), Nanos: int32(u.Uvarint())}
}

// Number reads a number in a key's form.
func (u *Unpacker) Number() (n graphoid.Number) {
	form := u.Uvarint()
	switch form {
	case 0:
	case 1:
		if err := n.UnmarshalText(u.Take(int(u.Uvarint()))); err != nil {
			panic(err) // appendNumber wrote it.
		}
	default:
		n = graphoid.Decimal(int64(binary.LittleEndian.Uint64(u.Take(8))), scaleOf(form))
	}
	return n
}

// scaleOf takes a huge scale for damage: no arithmetic here gives one, and it would take hours to align.
func scaleOf(form uint64) int32 {
	if form > 1<<17 {
		panic("a number's scale is out of range")
	}
	return int32(form - firstScaleTag)
}

// Value reads what AppendValue wrote.
func (u *Unpacker) Value() graphoid.Number {
	if (*u)[0] < firstScaleTag {
		return u.Number()
	}
	scale := scaleOf(u.Uvarint())
	return graphoid.Decimal(u.Varint(), scale)
}

// UnpackRow appends a packed row to the first columns.
func UnpackRow(columns []graphoid.Vector, types []plan.Type, packed Unpacker) {
	for i, t := range types {
		column := &columns[i]
		switch t.Kind {
		case plan.SetKind:
			column.Symbols = packed.Set(column.Symbols)
			column.EndSet()
		case plan.TimeKind:
			column.Instants = append(column.Instants, packed.Instant())
		default:
			column.Numbers = append(column.Numbers, packed.Number())
		}
	}
}

// AbsentRow packs a row of empty sets, NoTime and missing numbers.
func AbsentRow(types []plan.Type) []byte {
	absent := graphoid.Vector{
		Offsets:  []uint32{0, 0},
		Instants: []graphoid.Instant{graphoid.NoTime},
		Numbers:  make([]graphoid.Number, 1),
	}
	var packed []byte
	for i := range types {
		packed = AppendRow(packed, types[i:i+1], []graphoid.Vector{absent}, 0)
	}
	return packed
}

// firstScaleTag is the first byte of a number of scale 0. The bytes below it mark missing and wide numbers.
const firstScaleTag = 2

// PageBytes is the size at which a page of a checkpoint or a journal is full.
const PageBytes = 1 << 20

// ErrDamagedPage is wrapped by the error for a page that cannot be what was written.
var ErrDamagedPage = errors.New("a stored page of the view is damaged")

// AppendText packs bytes after their length.
func AppendText(to, text []byte) []byte {
	return append(binary.AppendUvarint(to, uint64(len(text))), text...)
}

// Text reads what AppendText wrote, without a copy.
func (u *Unpacker) Text() []byte { return u.Take(int(u.Uvarint())) }

// CatchDamage is deferred, and turns a panic into an error that wraps damaged. Packed bytes are checksummed,
// so an Unpacker trusts them, and running off the end is how damage shows.
func CatchDamage(err *error, damaged error) {
	if fault := recover(); fault != nil {
		*err = fmt.Errorf("%w: %v", damaged, fault)
	}
}
