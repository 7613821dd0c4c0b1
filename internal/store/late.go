package store

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/graphoid"
)

// Lateness says why retention keeps a keyed record from being applied.
type Lateness uint8

const (
	// InTime is a record that can be applied.
	InTime Lateness = iota
	// CorrectsFrozen replaces or deletes an edge that ended before the horizon.
	CorrectsFrozen
	// MayRepeat ended before the horizon, and its key may be one that has been forgotten.
	MayRepeat
	// MayDeleteFrozen deletes a key that may have been forgotten.
	MayDeleteFrozen
)

// Limit is what one keyed record is judged by.
type Limit struct {
	// Horizon is in Unix seconds.
	Horizon int64
	// Forgetting is set if keys from before the horizon may be gone.
	Forgetting bool
	// Corrects is set for a record that has been seen to correct a frozen edge, whose key may be gone by now.
	Corrects bool
}

// LimitedChunk is a chunk of keyed edges, with a limit for each row.
type LimitedChunk struct {
	Chunk
	Limits []Limit
	// Retry is set for records that were rejected once. A delete that is known may then be their own.
	Retry bool
}

// holder is the record that holds for a key.
type holder struct {
	claim
	origin      graphoid.Origin
	lastCovered int64
}

// JudgeLateness gives a verdict on each row of chunks of one edge type, as if those in time were stored one by one.
// It belongs to the goroutine that commits.
func (s *Store) JudgeLateness(ctx context.Context, edge string, chunks []LimitedChunk) ([][]Lateness, error) {
	s.resolving.Lock()
	defer s.resolving.Unlock()
	j := judge{store: s, index: s.keys[edge], horizon: math.MinInt64, holders: map[keyDigest]holder{}}
	digests := make([][]keyDigest, len(chunks))
	for i, chunk := range chunks {
		digests[i] = j.index.digests(chunk.Keys)
		for _, limit := range chunk.Limits {
			j.horizon = max(j.horizon, limit.Horizon)
		}
	}
	for i, chunk := range chunks {
		j.gather(chunk, digests[i])
	}
	if err := j.readTimes(ctx); err != nil {
		return nil, err
	}
	verdicts := make([][]Lateness, len(chunks))
	for i, chunk := range chunks {
		verdicts[i] = j.decide(chunk, digests[i])
	}
	return verdicts, nil
}

type judge struct {
	store *Store
	index *keyIndex
	// horizon is the latest of all limits.
	horizon int64
	// holders has the keys that are stored, deleted or late. Most records have none of those, and need no judging.
	holders map[keyDigest]holder
}

func (j *judge) gather(chunk LimitedChunk, digests []keyDigest) {
	edge := j.store.sources[chunk.Source].edge
	for row, digest := range digests {
		winner := j.index.winner(digest)
		switch {
		case winner.at != 0:
			j.holders[digest] = holder{claim: winner, origin: j.index.origins[winner.origin()], lastCovered: math.MaxInt64}
		case chunk.Keys[row].Deleted || chunk.Limits[row].Corrects || lastCovered(edge, chunk.Edges, row) < j.horizon:
			j.holders[digest] = holder{}
		}
	}
}

// readTimes looks up when the holders ended, in the segments that reach back before the horizon.
func (j *judge) readTimes(ctx context.Context) error {
	wanted := map[*source]map[location][]keyDigest{}
	for digest, h := range j.holders {
		if h.at == 0 || h.deletes() {
			continue
		}
		bound, chunk := j.store.sources[h.origin.Rank], h.at.chunk()
		if bound.hasExpired(chunk) {
			h.lastCovered = math.MinInt64
			j.holders[digest] = h
			continue
		}
		if wanted[bound] == nil {
			wanted[bound] = map[location][]keyDigest{}
		}
		wanted[bound][chunk] = append(wanted[bound][chunk], digest)
	}
	for bound, segments := range wanted {
		reader, ranges := newSegmentReader(bound), singleSegments(slices.Sorted(maps.Keys(segments)))
		err := j.store.eachSegment(ctx, bound, ranges, func(segment summary, item *badger.Item) error {
			if segment.earliest >= j.horizon {
				return nil
			}
			if err := reader.read(segment, item); err != nil {
				return err
			}
			for _, digest := range segments[segment.at] {
				h := j.holders[digest]
				h.lastCovered = lastCovered(bound.edge, reader.batch, int(h.at.row()))
				j.holders[digest] = h
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (j *judge) decide(chunk LimitedChunk, digests []keyDigest) []Lateness {
	bound := j.store.sources[chunk.Source]
	origin := graphoid.Origin{Rank: bound.rank, Partition: chunk.Partition}
	verdicts := make([]Lateness, len(digests))
	for row, digest := range digests {
		was, judged := j.holders[digest]
		if !judged {
			continue
		}
		key := chunk.Keys[row]
		record := holder{
			claim:       claim{at: math.MaxUint64, stampMillis: storedStamp(key.StampMillis), tag: uint32(flag(key.Deleted))},
			origin:      origin,
			lastCovered: lastCovered(bound.edge, chunk.Edges, row),
		}
		verdicts[row] = latenessOf(record, was, chunk.Limits[row], chunk.Retry)
		stored := verdicts[row] == InTime || verdicts[row] == MayDeleteFrozen && !chunk.Retry
		if stored && (was.at == 0 || was.origin == origin || origin.Beats(record.stampMillis, was.origin, was.stampMillis)) {
			j.holders[digest] = record
		}
	}
	return verdicts
}

func latenessOf(record, was holder, limit Limit, retry bool) Lateness {
	known := was.at != 0
	late := !record.deletes() && record.lastCovered < limit.Horizon
	switch {
	case known && !was.deletes() && was.lastCovered >= limit.Horizon:
		return InTime
	case known && !was.deletes(), !known && limit.Corrects:
		return CorrectsFrozen
	case !limit.Forgetting:
		return InTime
	case late:
		return MayRepeat
	case record.deletes() && (!known || retry):
		return MayDeleteFrozen
	}
	return InTime
}
