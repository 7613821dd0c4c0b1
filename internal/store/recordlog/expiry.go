package recordlog

import (
	"context"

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
	sources := l.SourcesOf(edge)
	oldestKept := codec.Locate(through+1, 0)
	for _, s := range sources {
		var expired []codec.Summary
		err := l.db.Sweep(s.Prefix(codec.EdgesKind), func(key []byte) bool {
			segment := codec.SummaryIn(key)
			if segment.LastCovered >= seconds || segment.At.Epoch() > through {
				oldestKept = min(oldestKept, segment.At)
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
	}
	for _, s := range sources {
		if err := s.expireBlocks(oldestKept); err != nil {
			return err
		}
	}
	return nil
}

// expireBlocks keeps the last block whatever its age, since the index goes on from there.
func (s *Source) expireBlocks(oldestKept codec.Location) error {
	blocks, _ := s.nodes.get()
	gone := 0
	for gone < len(blocks)-1 && blocks[gone].Bounds[blockRuns] <= oldestKept {
		gone++
	}
	if gone == 0 {
		return nil
	}
	s.nodes.set(blocks[gone:])
	first := blocks[gone].Number
	err := s.db.Sweep(s.Prefix(codec.BlockKind), func(key []byte) bool { return codec.NumberIn(key, 0) < first })
	if err != nil {
		return err
	}
	return s.db.Sweep(s.Prefix(codec.NodesKind), func(key []byte) bool { return codec.NumberIn(key, 1) < first })
}
