package recordlog

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Range holds the chunks from First on, and before End.
type Range struct{ First, End codec.Location }

// Everything holds all chunks.
var Everything = []Range{{0, math.MaxUint64}}

// Epochs holds the chunks of the epochs above after, up to through.
func Epochs(after, through uint64) Range {
	return Range{codec.Locate(after+1, 0), codec.Locate(through+1, 0)}
}

// Only holds just the chunks that a map has as its keys.
func Only[T any](chunks map[codec.Location]T) []Range {
	ranges := make([]Range, len(chunks))
	for i, at := range slices.Sorted(maps.Keys(chunks)) {
		ranges[i] = Range{at, at + 1}
	}
	return ranges
}

func (r Range) span(kind byte, id uint32) kv.Span {
	return kv.Span{From: codec.SourceKey(kind, id, uint64(r.First)), To: codec.SourceKey(kind, id, uint64(r.End))}
}

// Segment is a stored chunk of edges that has yet to be read. It does not outlive its visit.
type Segment struct {
	codec.Summary
	item kv.Item
}

// EachSegment visits the source's segments in rising ranges. The visitor may return [kv.SkipRest].
func (s *Source) EachSegment(ctx context.Context, ranges []Range, visit func(Segment) error) error {
	spans := make([]kv.Span, len(ranges))
	for i, r := range ranges {
		spans[i] = r.span(codec.EdgesKind, s.ID)
	}
	return s.db.EachIn(s.Prefix(codec.EdgesKind), spans, func(item kv.Item) error {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		return visit(Segment{codec.SummaryIn(item.Key()), item})
	})
}

// Reader decodes one segment of a source after another into the same batch.
type Reader struct {
	Batch    *graphoid.Batch
	source   *Source
	segments codec.SegmentCodec
	value    []byte
}

// NewReader returns a reader of the source's segments.
func (s *Source) NewReader() *Reader { return &Reader{Batch: s.Edge.NewBatch(), source: s} }

// Read puts all rows of a segment into the batch, also those that no longer count.
func (r *Reader) Read(segment Segment) (err error) {
	if r.value, err = segment.item.Value(r.value); err != nil {
		return err
	}
	return r.decode(segment.Summary)
}

func (r *Reader) decode(segment codec.Summary) error {
	return r.segments.Decode(r.Batch, r.source.Edge, r.value, segment.Rows, r.source.PlacesAt(segment.At.Epoch()))
}
