package codec

import (
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Summary is what a segment's key says about it, so that a scan can skip it unread.
type Summary struct {
	At   Location
	Rows int
	// Earliest and Latest bound the edges' times, and LastCovered the times that they last through, in seconds.
	Earliest, Latest, LastCovered int64
	GreatestSymbol                graphoid.Symbol
}

// Summarize describes a batch. Its rows that delete a key have no time.
func Summarize(at Location, edge *graphoid.EdgeType, b *graphoid.Batch, keys []graphoid.EdgeKey) Summary {
	s := Summary{At: at, Rows: b.Len, Earliest: math.MaxInt64, Latest: math.MinInt64, LastCovered: math.MinInt64}
	for row, t := range b.Columns[edge.TimeColumn()].Instants {
		if keys != nil && keys[row].Deleted {
			continue
		}
		s.Earliest, s.Latest = min(s.Earliest, t.Seconds), max(s.Latest, t.Seconds)
		s.LastCovered = max(s.LastCovered, LastCovered(edge, b, row))
	}
	for i := range edge.TimeColumn() {
		if symbols := b.Columns[i].Symbols; len(symbols) > 0 {
			s.GreatestSymbol = max(s.GreatestSymbol, slices.Max(symbols))
		}
	}
	return s
}

// LastCovered is the time that an edge lasts through, in seconds. One without a time or an end lasts for ever.
func LastCovered(edge *graphoid.EdgeType, b *graphoid.Batch, row int) int64 {
	begin, end := b.Columns[edge.TimeColumn()].Instants[row], b.Columns[edge.EndColumn()].Instants[row]
	if begin == graphoid.NoTime || edge.ValidUntil != "" && end == graphoid.NoTime {
		return math.MaxInt64
	}
	return max(begin.Seconds, end.Seconds)
}

// Key returns the segment's key.
func (s Summary) Key(source uint32) []byte {
	return SourceKey(EdgesKind, source, uint64(s.At), uint64(s.Earliest), uint64(s.Latest), uint64(s.LastCovered),
		uint64(s.Rows)<<32|uint64(s.GreatestSymbol))
}

// SummaryIn reads a segment's key.
func SummaryIn(key []byte) Summary {
	return Summary{
		At:             LocationIn(key),
		Earliest:       int64(NumberIn(key, 1)),
		Latest:         int64(NumberIn(key, 2)),
		LastCovered:    int64(NumberIn(key, 3)),
		Rows:           int(NumberIn(key, 4) >> 32),
		GreatestSymbol: graphoid.Symbol(NumberIn(key, 4)),
	}
}

// MostEdges is 0 for a segment of deletes alone.
func (s Summary) MostEdges() int {
	if s.Earliest > s.Latest {
		return 0
	}
	return s.Rows
}

// Overlaps asks a scan's test about the segment's times. A segment of deletes alone has none.
func (s Summary) Overlaps(test func(earliest, latest graphoid.Instant) bool) bool {
	return test == nil || s.Earliest <= s.Latest &&
		test(graphoid.Instant{Seconds: s.Earliest}, graphoid.Instant{Seconds: s.Latest, Nanos: 999_999_999})
}
