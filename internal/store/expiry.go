package store

import (
	"context"
	"math"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
)

var everything = []locationRange{{0, math.MaxUint64}}

func (s *Store) sourcesOf(edge string) []*source {
	return slices.DeleteFunc(slices.Clone(s.sources), func(bound *source) bool { return bound.Into != edge })
}

// GreatestSymbolBefore bounds the nodes of the stored edges of a type that begin before a time.
func (s *Store) GreatestSymbolBefore(ctx context.Context, edge string, seconds int64) (greatest graphoid.Symbol, err error) {
	for _, bound := range s.sourcesOf(edge) {
		err = s.eachSegment(ctx, bound, everything, func(segment summary, _ *badger.Item) error {
			if segment.earliest < seconds {
				greatest = max(greatest, segment.greatestSymbol)
			}
			return nil
		})
		if err != nil {
			break
		}
	}
	return greatest, err
}

// Cut returns the horizons from which on the log is whole. A type that has none has lost no edge.
func (s *Store) Cut() (horizons incremental.Horizons, err error) {
	err = getJSON(s, []byte{cutKind}, &horizons)
	return horizons, err
}

// SaveCut must come before [Store.Expire] goes as far.
func (s *Store) SaveCut(horizons incremental.Horizons) error {
	return s.write(WriteCut, func(txn *transaction) error { return setJSON(txn, []byte{cutKind}, horizons) })
}

// Expire deletes the segments of a type, logged up to an epoch, whose edges have all ended before a time.
// It must not run beside [Store.IndexNodes].
func (s *Store) Expire(edge string, seconds int64, through uint64) error {
	s.resolving.Lock()
	defer s.resolving.Unlock()
	oldestKept := locate(through+1, 0)
	for _, bound := range s.sourcesOf(edge) {
		var expired []summary
		err := s.sweep(sourceKey(edgesKind, bound.ID), func(key []byte) bool {
			segment := summaryIn(key)
			if segment.lastCovered >= seconds || segment.at.epoch() > through {
				oldestKept = min(oldestKept, segment.at)
				return false
			}
			expired = append(expired, segment)
			return true
		})
		if err != nil {
			return err
		}
		s.mu.Lock()
		for _, segment := range expired {
			delete(bound.flips, segment.at)
			if s.keys[edge] != nil {
				bound.expired[segment.at] = segment.mostEdges()
			}
		}
		s.mu.Unlock()
	}
	for _, bound := range s.sourcesOf(edge) {
		if err := s.expireBlocks(bound, oldestKept); err != nil {
			return err
		}
	}
	return nil
}

// expireBlocks keeps the last block whatever its age, since the index goes on from there.
func (s *Store) expireBlocks(bound *source, oldestKept location) error {
	blocks, _ := s.blocksOf(bound)
	gone := 0
	for gone < len(blocks)-1 && blocks[gone].Bounds[blockRuns] <= oldestKept {
		gone++
	}
	if gone == 0 {
		return nil
	}
	s.mu.Lock()
	bound.blocks = blocks[gone:]
	s.mu.Unlock()
	first := blocks[gone].Number
	if err := s.sweep(sourceKey(blockKind, bound.ID), func(key []byte) bool { return numberIn(key, 0) < first }); err != nil {
		return err
	}
	return s.sweep(sourceKey(nodesKind, bound.ID), func(key []byte) bool { return numberIn(key, 1) < first })
}
