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

// revised holds, by source, the earlier segments that an epoch has flipped rows of.
type revised map[*source]map[location]bool

// flipperOf notes an epoch's flips among the edges of a type. Touched may be nil. The flipper needs mu.
func (s *Store) flipperOf(edge string, epoch uint64, touched revised) flipper {
	return func(rank int32, row location) {
		owner := s.sources[rank]
		if owner.hasExpired(row.chunk()) {
			s.keys[edge].lastStray = epoch
			return
		}
		owner.flips[row.chunk()] = append(owner.flips[row.chunk()], flip{row.row(), epoch})
		if touched == nil || row.epoch() == epoch {
			return
		}
		if touched[owner] == nil {
			touched[owner] = map[location]bool{}
		}
		touched[owner][row.chunk()] = true
	}
}

// addKeys indexes keys that follow one another from a location on. It needs mu.
func (s *Store) addKeys(bound *source, partition int32, at location, keys []graphoid.EdgeKey, touched revised) {
	index, origin := s.keys[bound.Into], graphoid.Origin{Rank: bound.rank, Partition: partition}
	unknownDelete := index.add(origin, at, keys, s.flipperOf(bound.Into, at.epoch(), touched))
	// A checked one has been rejected if it may concern a frozen edge.
	if unknownDelete && index.unchecked {
		index.lastStray = at.epoch()
	}
}

// reach readies the indexes for an epoch. It needs mu.
func (s *Store) reach(epoch uint64, touched revised) {
	if s.head.CheckedFrom == 0 || epoch < s.head.CheckedFrom {
		return
	}
	for edge, index := range s.keys {
		if index.unchecked {
			index.beginChecked(s.flipperOf(edge, s.head.CheckedFrom, touched))
		}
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

// keyPage is the place of one chunk's keys.
type keyPage struct {
	bound *source
	at    location
	// expired is set if the chunk's segment is gone.
	expired bool
}

// loadKeys replays the stored keys in their order of arrival.
func (s *Store) loadKeys() error {
	var pages []keyPage
	s.keys = map[string]*keyIndex{}
	for _, bound := range s.sources {
		if bound.edge == nil || bound.edge.Key == "" {
			continue
		}
		s.keys[bound.Into] = newKeyIndex()
		s.keys[bound.Into].unchecked = true
		own, err := s.keyPagesOf(bound)
		if err != nil {
			return err
		}
		pages = append(pages, own...)
	}
	slices.SortFunc(pages, func(a, b keyPage) int { return cmp.Compare(a.at, b.at) })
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
			if err == nil {
				err = s.replayKeys(p, partition, keys)
			}
			if err != nil {
				return err
			}
			if !allCanonical(keys) {
				respelled[p.bound.Into] = true
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.reach(s.head.Epoch, nil)
	return s.loadKeySpellings(respelled)
}

func (s *Store) keyPagesOf(bound *source) (pages []keyPage, _ error) {
	if err := getJSON(s, sourceKey(forgottenKind, bound.ID, 0), &bound.forgotten); err != nil {
		return nil, err
	}
	stored := map[location]bool{}
	err := s.eachSegment(context.Background(), bound, everything, func(segment summary, _ *badger.Item) error {
		stored[segment.at] = true
		return nil
	})
	if err != nil {
		return nil, err
	}
	err = s.each(sourceKey(edgeKeysKind, bound.ID), nil, nil, func(item *badger.Item) error {
		at := location(numberIn(item.Key(), 0))
		if !bound.forgotten.hasWhole(at) {
			pages = append(pages, keyPage{bound, at, !stored[at]})
		}
		return nil
	})
	return pages, err
}

func (s *Store) replayKeys(p keyPage, partition int32, keys []graphoid.EdgeKey) error {
	if p.expired {
		edges := 0
		for _, key := range keys {
			edges += int(flag(!key.Deleted))
		}
		p.bound.expired[p.at] = edges
	}
	s.reach(p.at.epoch(), nil)
	forgotten := p.bound.forgotten
	if p.at.epoch() >= forgotten.Before {
		s.addKeys(p.bound, partition, p.at, keys, nil)
		return nil
	}
	for _, at := range forgotten.survivorsIn(p.at) {
		if int(at.row()) >= len(keys) {
			return errValue
		}
		s.addKeys(p.bound, partition, at, keys[at.row():][:1], nil)
	}
	return nil
}

// resolve works out which edges a committed epoch adds, and which earlier ones it revises.
func (s *Store) resolve(number uint64, chunks []Chunk) (incremental.Epoch, error) {
	s.resolving.Lock()
	defer s.resolving.Unlock()
	epoch, touched := incremental.Epoch{Number: number}, revised{}
	s.mu.Lock()
	s.reach(number, touched)
	s.mu.Unlock()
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

func (c choice) has(row int32) bool {
	_, chosen := slices.BinarySearch(c.rows, row)
	return chosen || !c.some
}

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
	flips, forgotten := bound.flips[at], bound.forgotten
	s.mu.RUnlock()
	thinned := at.epoch() < forgotten.Before
	if len(flips) == 0 && !thinned {
		return choice{some: selection.RevisedSince != 0}
	}
	isOut := slices.Repeat([]bool{thinned}, rows)
	for _, survivor := range forgotten.survivorsIn(at) {
		isOut[survivor.row()] = false
	}
	wasOut := slices.Clone(isOut)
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
