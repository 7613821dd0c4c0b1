package keyindex

import (
	"context"
	"math"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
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
	recordlog.Chunk
	Limits []Limit
	// Retry is set for records that were rejected once. A delete that is known may then be their own.
	Retry bool
}

// holder is the record that holds for a key.
type holder struct {
	candidate
	origin      graphoid.Origin
	lastCovered int64
}

// JudgeLateness gives a verdict on each row of chunks of one edge type, as if those in time were stored one by one.
// It belongs to the goroutine that commits.
func (x *Index) JudgeLateness(ctx context.Context, edge string, chunks []LimitedChunk) ([][]Lateness, error) {
	verdicts, err := x.judgeLateness(ctx, edge, chunks)
	return verdicts, x.explain(err)
}

func (x *Index) judgeLateness(ctx context.Context, edge string, chunks []LimitedChunk) (_ [][]Lateness, err error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	j := judge{index: x, table: x.tables[edge], horizon: math.MinInt64, holders: map[keyDigest]holder{}}
	digests := make([][]keyDigest, len(chunks))
	for i, chunk := range chunks {
		if digests[i], err = x.recall(j.table, chunk.Keys); err != nil {
			return nil, err
		}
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
	index *Index
	table *table
	// horizon is the latest of all limits.
	horizon int64
	// holders has the keys that are stored, deleted or late. Most records have none of those, and need no judging.
	holders map[keyDigest]holder
}

func (j *judge) gather(chunk LimitedChunk, digests []keyDigest) {
	edge := j.index.log.Sources()[chunk.Source].Edge
	for row, digest := range digests {
		winner := j.table.winner(digest)
		if winner.at != 0 {
			origin := j.table.origins[winner.origin()]
			j.holders[digest] = holder{candidate: winner, origin: origin, lastCovered: math.MaxInt64}
			continue
		}
		corrects := chunk.Keys[row].Deleted || chunk.Limits[row].Corrects
		if corrects || codec.LastCovered(edge, chunk.Edges, row) < j.horizon {
			j.holders[digest] = holder{}
		}
	}
}

// readTimes looks up when the holders ended, in the segments that reach back before the horizon.
func (j *judge) readTimes(ctx context.Context) error {
	wanted := map[*recordlog.Source]map[codec.Location][]keyDigest{}
	for digest, h := range j.holders {
		if h.at == 0 || h.deletes() {
			continue
		}
		s := j.index.log.Sources()[h.origin.Rank]
		chunk := h.at.Chunk()
		if j.index.hasExpired(s, chunk) {
			h.lastCovered = math.MinInt64
			j.holders[digest] = h
			continue
		}
		if wanted[s] == nil {
			wanted[s] = map[codec.Location][]keyDigest{}
		}
		wanted[s][chunk] = append(wanted[s][chunk], digest)
	}
	for s, segments := range wanted {
		reader := s.NewReader()
		err := s.EachSegment(ctx, recordlog.Only(segments), func(segment recordlog.Segment) error {
			if segment.Earliest >= j.horizon {
				return nil
			}
			if err := reader.Read(segment); err != nil {
				return err
			}
			for _, digest := range segments[segment.At] {
				h := j.holders[digest]
				h.lastCovered = codec.LastCovered(s.Edge, reader.Batch, int(h.at.Row()))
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
	s := j.index.log.Sources()[chunk.Source]
	origin := graphoid.Origin{Rank: s.Rank, Partition: chunk.Partition}
	verdicts := make([]Lateness, len(digests))
	for row, digest := range digests {
		was, judged := j.holders[digest]
		if !judged {
			continue
		}
		record := holder{
			candidate:   newCandidate(math.MaxUint64, &chunk.Keys[row], 0),
			origin:      origin,
			lastCovered: codec.LastCovered(s.Edge, chunk.Edges, row),
		}
		verdicts[row] = latenessOf(record, was, chunk.Limits[row], chunk.Retry)
		stored := verdicts[row] == InTime || verdicts[row] == MayDeleteFrozen && !chunk.Retry
		wins := was.at == 0 || was.origin == origin || origin.Beats(record.timestamp, was.origin, was.timestamp)
		if stored && wins {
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
