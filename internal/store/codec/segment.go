package codec

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// The form of a stored number: missing, wide, or its scale plus firstScaleForm.
const (
	missingForm = iota
	wideForm
	firstScaleForm
)

// SegmentCodec converts between a batch and a segment: its columns, one after another, each behind its length.
type SegmentCodec struct{ first, second []int64 }

// Encode returns the segment of a batch.
func (c *SegmentCodec) Encode(edge *graphoid.EdgeType, b *graphoid.Batch) []byte {
	out := make([]byte, 0, 16*b.Len+64)
	for i := range b.Columns {
		column := &b.Columns[i]
		start := len(out)
		out = append(out, 0, 0, 0, 0)
		c.first, c.second = c.first[:0], c.second[:0]
		var wide []byte
		switch {
		case i < edge.TimeColumn():
			for row := range b.Len {
				c.first = append(c.first, int64(column.Offsets[row+1]-column.Offsets[row]))
			}
			for _, symbol := range column.Symbols {
				c.second = append(c.second, int64(symbol))
			}
		case i <= edge.EndColumn():
			for _, t := range column.Instants {
				c.first, c.second = append(c.first, t.Seconds), append(c.second, int64(t.Nanos))
			}
		default:
			wide = c.splitNumbers(column.Numbers)
		}
		out = append(appendInts(appendInts(out, c.first), c.second), wide...)
		binary.LittleEndian.PutUint32(out[start:], uint32(len(out)-start-4))
	}
	return out
}

func (c *SegmentCodec) splitNumbers(numbers []graphoid.Number) (wide []byte) {
	for _, n := range numbers {
		coefficient, scale, ok := n.Parts()
		form := int64(scale) + firstScaleForm
		if n.Missing() {
			form = missingForm
		} else if !ok {
			form = wideForm
			wide = AppendText(wide, n.String())
		}
		c.first, c.second = append(c.first, form), append(c.second, coefficient)
	}
	return wide
}

// Decode fills a batch, reusing its memory. Places says which stored column each of the batch's is.
// One with a negative place is missing in every row.
func (c *SegmentCodec) Decode(
	b *graphoid.Batch, edge *graphoid.EdgeType, segment []byte, rows int, places []int,
) error {
	var stored [][]byte
	columns := Reader{Data: segment}
	for len(columns.Data) >= 4 {
		length := binary.LittleEndian.Uint32(columns.take(4))
		stored = append(stored, columns.take(uint64(length)))
	}
	if slices.Max(places) >= len(stored) {
		return ErrValue
	}
	b.Len, b.Weights = rows, nil
	for i, place := range places {
		column := &b.Columns[i]
		if place < 0 {
			fillMissing(column, edge, i, rows)
			continue
		}
		r := Reader{Data: stored[place]}
		c.first = r.ints(c.first, rows)
		switch {
		case i < edge.TimeColumn():
			c.decodeSets(column, &r)
		case i <= edge.EndColumn():
			c.second = r.ints(c.second, rows)
			column.Instants = slices.Grow(column.Instants[:0], rows)[:rows]
			if r.Err != nil {
				break
			}
			for row, seconds := range c.first {
				column.Instants[row] = graphoid.Instant{Seconds: seconds, Nanos: int32(c.second[row])}
			}
		default:
			c.decodeNumbers(column, &r)
		}
		if r.Err != nil {
			return r.Err
		}
	}
	return nil
}

// EachSymbols visits the symbols of each of a segment's first columns, which must be roles or labels.
func (c *SegmentCodec) EachSymbols(segment []byte, rows, columns int, visit func([]graphoid.Symbol)) error {
	stored := Reader{Data: segment}
	column := graphoid.Vector{Offsets: []uint32{0}}
	for range columns {
		if len(stored.Data) < 4 {
			return ErrValue
		}
		length := binary.LittleEndian.Uint32(stored.take(4))
		r := Reader{Data: stored.take(uint64(length))}
		c.first = r.ints(c.first, rows)
		c.decodeSets(&column, &r)
		if r.Err != nil {
			return r.Err
		}
		visit(column.Symbols)
	}
	return stored.Err
}

// fillMissing gives a role, a label or a measure what a record without its field has.
func fillMissing(column *graphoid.Vector, edge *graphoid.EdgeType, index, rows int) {
	column.Reset()
	for range rows {
		switch {
		case index < len(edge.Roles):
			column.EndSet()
		case index < edge.TimeColumn():
			column.Symbols = append(column.Symbols, graphoid.Unknown)
			column.EndSet()
		default:
			column.Numbers = append(column.Numbers, graphoid.Number{})
		}
	}
}

func (c *SegmentCodec) decodeSets(column *graphoid.Vector, r *Reader) {
	column.Offsets = slices.Grow(column.Offsets[:1], len(c.first))[:len(c.first)+1]
	total := 0
	for row, size := range c.first {
		if size < 0 || size > math.MaxInt32-int64(total) {
			r.Err = ErrValue
			return
		}
		total += int(size)
		column.Offsets[row+1] = uint32(total)
	}
	c.second = r.ints(c.second, total)
	column.Symbols = slices.Grow(column.Symbols[:0], len(c.second))[:len(c.second)]
	for i, symbol := range c.second {
		column.Symbols[i] = graphoid.Symbol(symbol)
	}
}

func (c *SegmentCodec) decodeNumbers(column *graphoid.Vector, r *Reader) {
	rows := len(c.first)
	c.second = r.ints(c.second, rows)
	column.Numbers = slices.Grow(column.Numbers[:0], rows)[:rows]
	for row, form := range c.first {
		if r.Err != nil || form < 0 || form > math.MaxInt32 {
			r.Err = ErrValue
			return
		}
		switch form {
		case missingForm:
			column.Numbers[row] = graphoid.Number{}
		case wideForm:
			if err := column.Numbers[row].UnmarshalText(r.Text()); err != nil {
				r.Err = ErrValue
			}
		default:
			column.Numbers[row] = graphoid.Decimal(c.second[row], int32(form-firstScaleForm))
		}
	}
}
