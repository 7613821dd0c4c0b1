package store

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
)

// flip is an epoch in which a row stopped counting, or began to again.
// The log itself is never changed, so it can be read as of any epoch.
type flip struct {
	row   int32
	epoch uint64
}

// addKeys indexes a chunk's keys, and notes in touched each source's segments that it changed. It needs mu.
func (s *Store) addKeys(bound *source, partition int32, at location, keys []graphoid.EdgeKey, touched map[*source]map[location]bool) {
	index := s.keys[bound.Into]
	strayDelete := index.add(graphoid.Origin{Rank: bound.rank, Partition: partition}, at, keys, func(rank int32, row location) {
		owner := s.sources[rank]
		if owner.expired[row.chunk()] {
			index.lastStray = at.epoch()
			return
		}
		owner.flips[row.chunk()] = append(owner.flips[row.chunk()], flip{row.row(), at.epoch()})
		if touched == nil || row.epoch() == at.epoch() {
			return
		}
		if touched[owner] == nil {
			touched[owner] = map[location]bool{}
		}
		touched[owner][row.chunk()] = true
	})
	if strayDelete {
		index.lastStray = at.epoch()
	}
}

// StrayAfter names the edge types that have had, since an epoch, a correction to an edge that is not in the log.
func (s *Store) StrayAfter(epoch uint64) (edges []string) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for edge, index := range s.keys {
		if index.lastStray > epoch {
			edges = append(edges, edge)
		}
	}
	return edges
}

// loadKeys replays the stored keys in their order of arrival.
func (s *Store) loadKeys() error {
	type page struct {
		bound *source
		at    location
	}
	var pages []page
	s.keys = map[string]*keyIndex{}
	for _, bound := range s.sources {
		if bound.edge == nil || bound.edge.Key == "" {
			continue
		}
		s.keys[bound.Into] = newKeyIndex()
		err := s.each(sourceKey(edgeKeysKind, bound.ID), nil, nil, func(item *badger.Item) error {
			at := location(numberIn(item.Key(), 0))
			pages, bound.expired[at] = append(pages, page{bound, at}), true
			return nil
		})
		if err == nil {
			err = s.eachSegment(context.Background(), bound, everything, func(segment summary, _ *badger.Item) error {
				delete(bound.expired, segment.at)
				return nil
			})
		}
		if err != nil {
			return err
		}
	}
	slices.SortFunc(pages, func(a, b page) int { return cmp.Compare(a.at, b.at) })
	var value []byte
	var keys []graphoid.EdgeKey
	respelled := map[string]bool{}
	err := s.db.View(func(txn *badger.Txn) error {
		for _, p := range pages {
			item, err := txn.Get(sourceKey(edgeKeysKind, p.bound.ID, uint64(p.at)))
			if err == nil {
				value, err = valueOf(item, value)
			}
			var partition int32
			if err == nil {
				partition, keys, err = decodeKeys(value, keys[:0])
			}
			if err != nil {
				return err
			}
			s.addKeys(p.bound, partition, p.at, keys, nil)
			if !allCanonical(keys) {
				respelled[p.bound.Into] = true
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return s.loadKeySpellings(respelled)
}

// resolve works out which edges a committed epoch adds, and which earlier ones it revises.
func (s *Store) resolve(number uint64, chunks []Chunk) (incremental.Epoch, error) {
	s.resolving.Lock()
	defer s.resolving.Unlock()
	epoch, touched := incremental.Epoch{Number: number}, map[*source]map[location]bool{}
	for i, chunk := range chunks {
		if chunk.Keys != nil {
			s.mu.Lock()
			s.addKeys(s.sources[chunk.Source], chunk.Partition, locate(number, i), chunk.Keys, touched)
			s.mu.Unlock()
		}
	}
	for i, chunk := range chunks {
		if bound := s.sources[chunk.Source]; chunk.Edges != nil {
			live := s.choose(bound, locate(number, i), chunk.Edges.Len, incremental.Selection{AsOf: number}).from(chunk.Edges)
			epoch.Added = append(epoch.Added, incremental.Edges{Type: bound.Into, Batch: live})
		}
	}
	epoch.Stray = s.StrayAfter(number - 1)
	for bound, segments := range touched {
		selection := incremental.Selection{AsOf: number, RevisedSince: number - 1}
		err := s.scanRanges(context.Background(), bound, singleSegments(slices.Sorted(maps.Keys(segments))), selection, func(b *graphoid.Batch) error {
			epoch.Revised = append(epoch.Revised, incremental.Edges{Type: bound.Into, Batch: b})
			return nil
		})
		if err != nil {
			return epoch, err
		}
	}
	return epoch, nil
}

// choice is the rows of a segment that a scan wants. The zero value wants all.
type choice struct {
	some    bool
	rows    []int32
	weights []int64
}

func (c choice) none() bool { return c.some && len(c.rows) == 0 }

// from returns the batch itself, or a new one with the chosen rows.
func (c choice) from(b *graphoid.Batch) *graphoid.Batch {
	if !c.some {
		return b
	}
	chosen := b.Select(c.rows)
	chosen.Weights = c.weights
	return chosen
}

func (s *Store) choose(bound *source, at location, rows int, selection incremental.Selection) choice {
	s.mu.RLock()
	flips := bound.flips[at]
	s.mu.RUnlock()
	if len(flips) == 0 {
		return choice{some: selection.RevisedSince != 0}
	}
	wasOut, isOut := make([]bool, rows), make([]bool, rows)
	for _, f := range flips {
		wasOut[f.row] = wasOut[f.row] != (f.epoch <= selection.RevisedSince)
		isOut[f.row] = isOut[f.row] != (f.epoch <= selection.AsOf)
	}
	chosen := choice{some: true}
	for row, out := range isOut {
		switch {
		case selection.RevisedSince == 0 && !out:
			chosen.rows = append(chosen.rows, int32(row))
		case selection.RevisedSince != 0 && out != wasOut[row]:
			chosen.rows, chosen.weights = append(chosen.rows, int32(row)), append(chosen.weights, 1-2*int64(flag(out)))
		}
	}
	return chosen
}
