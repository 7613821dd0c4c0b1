package store

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// summary is what a segment's key says about it, so that a scan can skip it unread.
type summary struct {
	at   location
	rows int
	// earliest and latest bound the edges' times, and lastCovered the times that they last through, in seconds.
	earliest, latest, lastCovered int64
	greatestSymbol                graphoid.Symbol
}

func summarize(at location, edge *graphoid.EdgeType, b *graphoid.Batch, keys []graphoid.EdgeKey) summary {
	s := summary{at: at, rows: b.Len, earliest: math.MaxInt64, latest: math.MinInt64, lastCovered: math.MinInt64}
	for row, t := range b.Columns[edge.TimeColumn()].Instants {
		if keys != nil && keys[row].Deleted {
			continue
		}
		s.earliest, s.latest = min(s.earliest, t.Seconds), max(s.latest, t.Seconds)
		s.lastCovered = max(s.lastCovered, lastCovered(edge, b, row))
	}
	for i := range edge.TimeColumn() {
		if symbols := b.Columns[i].Symbols; len(symbols) > 0 {
			s.greatestSymbol = max(s.greatestSymbol, slices.Max(symbols))
		}
	}
	return s
}

// lastCovered is the time that an edge lasts through, in seconds. One without a time or an end lasts for ever.
func lastCovered(edge *graphoid.EdgeType, b *graphoid.Batch, row int) int64 {
	begin, end := b.Columns[edge.TimeColumn()].Instants[row], b.Columns[edge.EndColumn()].Instants[row]
	if begin == graphoid.NoTime || edge.ValidUntil != "" && end == graphoid.NoTime {
		return math.MaxInt64
	}
	return max(begin.Seconds, end.Seconds)
}

func (s summary) key(source uint32) []byte {
	return sourceKey(edgesKind, source, uint64(s.at), uint64(s.earliest), uint64(s.latest), uint64(s.lastCovered),
		uint64(s.rows)<<32|uint64(s.greatestSymbol))
}

func summaryIn(key []byte) summary {
	return summary{
		at: location(numberIn(key, 0)), earliest: int64(numberIn(key, 1)), latest: int64(numberIn(key, 2)),
		lastCovered: int64(numberIn(key, 3)), rows: int(numberIn(key, 4) >> 32), greatestSymbol: graphoid.Symbol(numberIn(key, 4)),
	}
}

// mostEdges is 0 for a segment of deletes alone.
func (s summary) mostEdges() int {
	if s.earliest > s.latest {
		return 0
	}
	return s.rows
}

// overlaps asks a scan's test about the segment's times. A segment of deletes alone has none.
func (s summary) overlaps(test func(earliest, latest graphoid.Instant) bool) bool {
	return test == nil || s.earliest <= s.latest &&
		test(graphoid.Instant{Seconds: s.earliest}, graphoid.Instant{Seconds: s.latest, Nanos: 999_999_999})
}

// The form of a stored number: missing, wide, or its scale plus firstScaleForm.
const (
	missingForm = iota
	wideForm
	firstScaleForm
)

// segmentCodec converts between a batch and a segment: its columns, one after another, each behind its length.
type segmentCodec struct{ first, second []int64 }

func (c *segmentCodec) encode(edge *graphoid.EdgeType, b *graphoid.Batch) []byte {
	out := make([]byte, 0, 16*b.Len+64)
	for i := range b.Columns {
		start, column := len(out), &b.Columns[i]
		out, c.first, c.second = append(out, 0, 0, 0, 0), c.first[:0], c.second[:0]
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

func (c *segmentCodec) splitNumbers(numbers []graphoid.Number) (wide []byte) {
	for _, n := range numbers {
		coefficient, scale, ok := n.Parts()
		form := int64(scale) + firstScaleForm
		if n.Missing() {
			form = missingForm
		} else if !ok {
			form, wide = wideForm, appendText(wide, n.String())
		}
		c.first, c.second = append(c.first, form), append(c.second, coefficient)
	}
	return wide
}

// decode fills a batch, reusing its memory. Places says which stored column each of the batch's is.
func (c *segmentCodec) decode(b *graphoid.Batch, edge *graphoid.EdgeType, segment []byte, rows int, places []int) error {
	var stored [][]byte
	for r := (reader{data: segment}); len(r.data) >= 4; {
		stored = append(stored, r.take(uint64(binary.LittleEndian.Uint32(r.take(4)))))
	}
	if slices.Max(places) >= len(stored) {
		return errValue
	}
	b.Len, b.Weights = rows, nil
	for i, place := range places {
		r, column := reader{data: stored[place]}, &b.Columns[i]
		c.first = r.ints(c.first, rows)
		switch {
		case i < edge.TimeColumn():
			c.decodeSets(column, &r)
		case i <= edge.EndColumn():
			c.second, column.Instants = r.ints(c.second, rows), slices.Grow(column.Instants[:0], rows)[:rows]
			if r.err != nil {
				break
			}
			for row, seconds := range c.first {
				column.Instants[row] = graphoid.Instant{Seconds: seconds, Nanos: int32(c.second[row])}
			}
		default:
			c.decodeNumbers(column, &r)
		}
		if r.err != nil {
			return r.err
		}
	}
	return nil
}

func (c *segmentCodec) decodeSets(column *graphoid.Vector, r *reader) {
	column.Offsets = slices.Grow(column.Offsets[:1], len(c.first))[:len(c.first)+1]
	total := 0
	for row, size := range c.first {
		if size < 0 || size > math.MaxInt32-int64(total) {
			r.err = errValue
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

func (c *segmentCodec) decodeNumbers(column *graphoid.Vector, r *reader) {
	rows := len(c.first)
	c.second, column.Numbers = r.ints(c.second, rows), slices.Grow(column.Numbers[:0], rows)[:rows]
	for row, form := range c.first {
		if r.err != nil || form < 0 || form > math.MaxInt32 {
			r.err = errValue
			return
		}
		switch form {
		case missingForm:
			column.Numbers[row] = graphoid.Number{}
		case wideForm:
			if column.Numbers[row].UnmarshalText(r.text()) != nil {
				r.err = errValue
			}
		default:
			column.Numbers[row] = graphoid.Decimal(c.second[row], int32(form-firstScaleForm))
		}
	}
}
