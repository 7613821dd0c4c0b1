package store

import (
	"context"
	"maps"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/incremental"
)

// forgottenKeys says which keyed records the index has let go of. They go in their order of arrival,
// since a later record may be all that keeps a stored one from counting again.
type forgottenKeys struct {
	// Before is the first epoch that is remembered whole.
	Before uint64 `json:"before"`
	// Survivors rise. They are the earlier records that still held then and had not expired,
	// such as an edge that lasts or is dated far ahead. No other earlier row counts.
	Survivors []location `json:"survivors,omitempty"`
}

func (f forgottenKeys) has(at location) bool {
	if at.epoch() >= f.Before {
		return false
	}
	_, survives := slices.BinarySearch(f.Survivors, at)
	return !survives
}

func (f forgottenKeys) survivorsIn(chunk location) []location {
	first, _ := slices.BinarySearch(f.Survivors, chunk)
	end, _ := slices.BinarySearch(f.Survivors, chunk+1<<rowBits)
	return f.Survivors[first:end]
}

func (f forgottenKeys) hasWhole(chunk location) bool {
	return chunk.epoch() < f.Before && len(f.survivorsIn(chunk)) == 0
}

// ForgetKeys lets go of the keys of a type's edges that ended before a time, and were logged up to an epoch.
// It follows [Store.Expire], on the same goroutine.
func (s *Store) ForgetKeys(ctx context.Context, edge string, seconds int64, through uint64) error {
	index, sources := s.keys[edge], s.sourcesOf(edge)
	if index == nil {
		return nil
	}
	before, err := s.expiredStretch(ctx, sources, seconds, through)
	if err != nil {
		return err
	}
	s.resolving.Lock()
	defer s.resolving.Unlock()
	was := uint64(1)
	for _, bound := range sources {
		was = max(was, bound.forgotten.Before)
	}
	before = index.forgettableBefore(max(before, was))
	if before < was {
		return nil
	}
	bySource := map[*source]forgottenKeys{}
	for _, bound := range sources {
		forgotten := forgottenKeys{Before: before}
		err := s.eachStanding(ctx, bound, seconds, before-1, func(segment standing) {
			forgotten.Survivors = append(forgotten.Survivors, segment.unexpired...)
		})
		if err != nil {
			return err
		}
		bySource[bound] = forgotten
	}
	if err := s.saveForgotten(index, before, bySource); err != nil {
		return err
	}
	return s.sweepForgotten(sources)
}

// expiredStretch returns the epoch before which nearly all edges have expired.
// A few that have not are passed, and many stop it, since each costs a place among the survivors.
func (s *Store) expiredStretch(ctx context.Context, sources []*source, seconds int64, through uint64) (uint64, error) {
	const survivorCost = 15
	gains := map[uint64]int{}
	for _, bound := range sources {
		for at, edges := range bound.expired {
			gains[at.epoch()] += edges
		}
		err := s.eachStanding(ctx, bound, seconds, through, func(segment standing) {
			gains[segment.at.epoch()] += segment.expired - survivorCost*(len(segment.unexpired)+segment.replaced)
		})
		if err != nil {
			return 0, err
		}
	}
	gain, best, before := 0, 0, uint64(0)
	for _, epoch := range slices.Sorted(maps.Keys(gains)) {
		gain += gains[epoch]
		if gain >= best {
			best, before = gain, epoch+1
		}
	}
	return before, nil
}

// standing sorts out a segment's rows as of an epoch, by a time.
type standing struct {
	at location
	// expired and unexpired are the rows that count.
	expired   int
	unexpired []location
	// replaced no longer count, but begin after the time, so earlier epochs should still show them.
	replaced int
}

// eachStanding visits a source's segments up to an epoch, and reads only those that begin before the time.
func (s *Store) eachStanding(ctx context.Context, bound *source, seconds int64, through uint64, visit func(standing)) error {
	reader, logged := newSegmentReader(bound), []locationRange{{0, locate(through+1, 0)}}
	return s.eachSegment(ctx, bound, logged, func(segment summary, item *badger.Item) error {
		old := segment.earliest < seconds
		if old {
			if err := reader.read(segment, item); err != nil {
				return err
			}
		}
		found := standing{at: segment.at}
		counting := s.choose(bound, segment.at, segment.rows, incremental.Selection{AsOf: through})
		for row := range segment.rows {
			at := segment.at + location(row)
			switch counts := counting.has(int32(row)); {
			case counts && old && lastCovered(bound.edge, reader.batch, row) < seconds:
				found.expired++
			case counts:
				found.unexpired = append(found.unexpired, at)
			case bound.forgotten.has(at):
			case !old || reader.batch.Columns[bound.edge.TimeColumn()].Instants[row].Seconds >= seconds:
				found.replaced++
			}
		}
		visit(found)
		return nil
	})
}

// saveForgotten is the one step that counts. What it leaves without use is swept afterwards. It needs resolving.
func (s *Store) saveForgotten(index *keyIndex, before uint64, bySource map[*source]forgottenKeys) error {
	all := forgottenKeys{Before: before}
	err := s.write(WriteCut, func(txn *transaction) error {
		for bound, forgotten := range bySource {
			all.Survivors = append(all.Survivors, forgotten.Survivors...)
			if err := setJSON(txn, sourceKey(forgottenKind, bound.ID, 0), forgotten); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	slices.Sort(all.Survivors)
	s.mu.Lock()
	defer s.mu.Unlock()
	index.forget(all)
	for bound, forgotten := range bySource {
		bound.forget(forgotten)
	}
	return nil
}

// forget leaves a source as a restart would find it.
func (s *source) forget(forgotten forgottenKeys) {
	s.forgotten = forgotten
	maps.DeleteFunc(s.expired, func(at location, _ int) bool { return forgotten.hasWhole(at) })
	for at, flips := range s.flips {
		if at.epoch() >= forgotten.Before {
			continue
		}
		// A scan may be reading the old list.
		s.flips[at] = slices.DeleteFunc(slices.Clone(flips), func(f flip) bool {
			return f.epoch < forgotten.Before || forgotten.has(at+location(f.row))
		})
		if len(s.flips[at]) == 0 {
			delete(s.flips, at)
		}
	}
}

func (s *Store) sweepForgotten(sources []*source) error {
	for _, bound := range sources {
		useless := func(key []byte) bool { return bound.forgotten.hasWhole(location(numberIn(key, 0))) }
		// Segments go first, as each needs its keys.
		for _, kind := range []byte{edgesKind, edgeKeysKind, retriedKind} {
			if err := s.sweep(sourceKey(kind, bound.ID), useless); err != nil {
				return err
			}
		}
	}
	return nil
}
