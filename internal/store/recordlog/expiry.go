package recordlog

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// GreatestSymbolBefore bounds the nodes of the stored edges of a type that begin before a time.
func (l *Log) GreatestSymbolBefore(ctx context.Context, edge string, seconds int64) (graphoid.Symbol, error) {
	var greatest graphoid.Symbol
	for _, s := range l.SourcesOf(edge) {
		err := s.EachSegment(ctx, Everything, func(segment Segment) error {
			if segment.Earliest < seconds {
				greatest = max(greatest, segment.GreatestSymbol)
			}
			return nil
		})
		if err != nil {
			return greatest, err
		}
	}
	return greatest, nil
}

// Cut returns the log start of each edge type: the time from which its log is whole.
// A type that has none has lost no edge.
func (l *Log) Cut() (incremental.Horizons, error) {
	return kv.GetJSON[incremental.Horizons](l.db, []byte{codec.LogStartKind})
}

// SaveCut stores the log starts. It must come before any segment is deleted up to them.
func (l *Log) SaveCut(starts incremental.Horizons) error {
	return kv.PutJSON(l.db, kv.WriteCut, []byte{codec.LogStartKind}, starts)
}

// DeleteSegments deletes those of a type, logged up to an epoch, whose edges have all ended before a time.
// It tells deleted of each source's. It must not run beside [Log.IndexNodes].
func (l *Log) DeleteSegments(edge string, seconds int64, through uint64, deleted func(*Source, []codec.Summary)) error {
	for _, s := range l.SourcesOf(edge) {
		var expired []codec.Summary
		var kept []codec.Location
		err := l.db.Sweep(s.Prefix(codec.EdgesKind), func(key []byte) bool {
			segment := codec.SummaryIn(key)
			if segment.LastCovered >= seconds || segment.At.Epoch() > through {
				kept = append(kept, segment.At)
				return false
			}
			expired = append(expired, segment)
			return true
		})
		if err != nil {
			return err
		}
		s.revisions.drop(expired)
		deleted(s, expired)
		if err := s.expireBlocks(kept); err != nil {
			return err
		}
	}
	return nil
}

// expireBlocks deletes those that have none of the segments that are kept, which rise. So an edge that never expires
// keeps only its own. The last block stays whatever its age, since the index goes on from there.
func (s *Source) expireBlocks(kept []codec.Location) error {
	blocks, end := s.nodes.get()
	left := slices.DeleteFunc(slices.Clone(blocks), func(b block) bool {
		next, _ := slices.BinarySearch(kept, b.Bounds[0])
		isUsed := next < len(kept) && kept[next] < b.Bounds[blockRuns]
		return !isUsed && b.Bounds[blockRuns] != end
	})
	if len(left) == len(blocks) {
		return nil
	}
	s.nodes.set(left)
	isGone := func(number uint64) bool {
		_, found := findBlock(left, number)
		return !found
	}
	err := s.db.Sweep(s.Prefix(codec.BlockKind), func(key []byte) bool { return isGone(codec.NumberIn(key, 0)) })
	if err != nil {
		return err
	}
	return s.db.Sweep(s.Prefix(codec.NodesKind), func(key []byte) bool { return isGone(codec.NumberIn(key, 1)) })
}
