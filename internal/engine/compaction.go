package engine

// A compacted topic keeps a tombstone for delete.retention.ms, and a reader that is further behind never sees it.
// Such a reader meets offsets that are missing from the log. But so does one that has only missed an overwritten
// record, so the two signs together merely put a partition in doubt. Comparing its keys with Kafka's settles that.

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// forUnknownTime is an exposure that no topic's settings excuse.
const forUnknownTime = math.MaxInt64

// excuses reports whether every tombstone was still there when its offset was read.
func excuses(c source.Compaction, f store.Freshness) bool {
	return f.ExposedMillis < c.KeptMillis && (f.KeptMillis == 0 || f.ExposedMillis < f.KeptMillis)
}

// tombstoneWatch is a source's part in all this. The engine's mu guards it, gate aside.
type tombstoneWatch struct {
	// deletable is set for a topic of members or of keyed edges. No other source is watched.
	deletable bool
	// began is before the reader's first fetch.
	began time.Time
	// comparing is set while the stored keys are compared with Kafka's.
	comparing bool
	// inheritedSettled is set once it is known what to make of positions that were stored without a freshness.
	inheritedSettled bool
	// refreshed waits for the loop to store it.
	refreshed map[int32]store.Freshness
	// gate is shared by the reader's chunks. Whoever holds it alone can bring the source to rest.
	gate sync.RWMutex
}

// inherited reports whether a release that did not watch tombstones may have read past missing offsets. It needs mu.
func (s *sourceState) inherited(p partition) bool {
	unaccounted := p.Next - p.Records - p.Rejected - p.Skipped
	return !s.inheritedSettled && p.Freshness.AtMillis == 0 && p.Records > 0 && unaccounted > 0
}

// inDoubt reports whether a partition may have missed a tombstone. It needs mu.
func (s *sourceState) inDoubt(p partition) bool {
	return s.deletable && !p.Gone && (p.Freshness.ExposedMillis > 0 || s.inherited(p))
}

// noteFreshness takes a partition that has yet to count the chunk's records. It needs mu.
func (s *sourceState) noteFreshness(p *partition, chunk *ingest.Chunk) {
	if !s.deletable {
		return
	}
	if p.Records == 0 && goodRecords(chunk) > 0 {
		// A key that is fetched now has no tombstone that compaction has already seen.
		p.Freshness.AtMillis = max(p.Freshness.AtMillis, s.began.UnixMilli())
	}
	if chunk.Compacted && p.Records+int64(goodRecords(chunk)) > 0 {
		exposed := time.Now().UnixMilli() - p.Freshness.AtMillis
		if exposed < 0 {
			exposed = forUnknownTime // The clock has gone back.
		}
		p.Freshness.ExposedMillis = max(p.Freshness.ExposedMillis, exposed, 1)
	}
	if p.settleAt == nil && s.inDoubt(*p) {
		p.settleAt = new(chunk.End)
	}
}

// doubtsDue lists the partitions in doubt, once all are read as far as they went when it arose.
// So a long backlog is compared once. It needs mu.
func (s *sourceState) doubtsDue() (numbers []int32) {
	for number, p := range s.partitions {
		if !s.inDoubt(p) {
			continue
		}
		if p.settleAt == nil || p.Next < *p.settleAt {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// watchTombstones settles doubts beside the reader, until ctx ends or it has halted the source.
func (e *Engine) watchTombstones(ctx context.Context, s *sourceState, halt context.CancelCauseFunc) {
	const pauseInTrouble = time.Second
	warned := false
	for ctx.Err() == nil && e.awaitNews(ctx, func() bool { return s.doubtsDue() != nil }) == nil {
		policy, err := s.broker.Compaction(ctx)
		if err == nil {
			err = e.atRest(ctx, s, func() error {
				err := e.settleDoubts(ctx, s, policy)
				// No chunk may pass between the comparison and the halt.
				if isHalt(err) {
					halt(err)
				}
				return err
			})
		}
		if err != nil && ctx.Err() == nil && !warned {
			e.log.Warn("cannot tell whether deletes were missed; retrying", "source", s.Name, "cause", err)
		}
		warned = err != nil
		if warned {
			rest(ctx, pauseInTrouble)
		}
	}
}

// atRest runs work while none of the source's chunks is on its way to the store.
func (e *Engine) atRest(ctx context.Context, s *sourceState, work func() error) error {
	s.gate.Lock()
	defer s.gate.Unlock()
	err := e.awaitNews(ctx, func() bool { return s.applied == s.sent.Load() })
	if err != nil {
		return err
	}
	return work()
}

// settleDoubts ends the doubts that are due, or returns a [missedDeletes]. The source must be at rest.
func (e *Engine) settleDoubts(ctx context.Context, s *sourceState, policy source.Compaction) error {
	e.mu.Lock()
	due, partitions := s.doubtsDue(), maps.Clone(s.partitions)
	e.mu.Unlock()
	held, err := s.broker.Held(ctx)
	if err != nil || due == nil {
		return err
	}
	var suspects []int32
	cut := false
	for _, number := range due {
		freshness := partitions[number].Freshness
		cutHere := held[number].From > 0 && (policy.Expires || !policy.Known)
		// Where nothing but the counts speaks of missing offsets, they are more likely retention's or transactions'.
		suspect := policy.Compacts && !cutHere
		if freshness.ExposedMillis > 0 {
			suspect = !excuses(policy, freshness)
		}
		if suspect {
			suspects, cut = append(suspects, number), cut || cutHere
		}
	}
	if suspects != nil {
		vanished, err := e.vanishedKeys(ctx, s, suspects)
		if err != nil {
			return err
		}
		if vanished.Count() > 0 {
			return &missedDeletes{topic: s.Topic, keys: vanished, cut: cut}
		}
	}
	e.mu.Lock()
	s.inheritedSettled = true
	for _, number := range due {
		p := s.partitions[number]
		p.settleAt = nil
		s.partitions[number] = p
	}
	e.announce()
	e.mu.Unlock()
	due = slices.DeleteFunc(due, func(number int32) bool {
		return partitions[number].Freshness.ExposedMillis == 0 && !slices.Contains(suspects, number)
	})
	return e.storeFreshness(s, due, cleared)
}

// cleared ends a doubt. A freshness that was never known becomes one of long ago, so that it is not inherited again.
func cleared(p partition) store.Freshness {
	return store.Freshness{AtMillis: max(p.Freshness.AtMillis, 1), KeptMillis: p.Freshness.KeptMillis}
}

// storeFreshness returns once the partitions' new freshness is stored. The source must be at rest.
func (e *Engine) storeFreshness(s *sourceState, numbers []int32, fresh func(partition) store.Freshness) error {
	if len(numbers) == 0 {
		return nil
	}
	e.mu.Lock()
	s.refreshed = map[int32]store.Freshness{}
	for _, number := range numbers {
		s.refreshed[number] = fresh(s.partitions[number])
	}
	e.mu.Unlock()
	e.nudge()
	return e.await(e.running, func() (bool, error) {
		for number, freshness := range s.refreshed {
			if s.partitions[number].Freshness != freshness {
				return false, nil
			}
		}
		s.refreshed = nil
		return true, nil
	})
}

// planFreshness adds the positions that storeFreshness waits for. It needs mu.
func (s *sourceState) planFreshness(commit *store.Commit, moved map[partitionKey]partition) {
	for number, freshness := range s.refreshed {
		key := partitionKey{s, number}
		p, isMoved := moved[key]
		if !isMoved {
			p = s.partitions[number]
		}
		if p.Freshness != freshness {
			p.Freshness, p.settleAt = freshness, nil
			moved[key], commit.Positions = p, append(commit.Positions, p.Position)
		}
	}
}

// keepFresh notes at times that a compacted topic is read to its end, so that a short stop raises no doubt.
func (e *Engine) keepFresh(ctx context.Context, s *sourceState) {
	const shortestPause, longestPause = 10 * time.Second, time.Hour
	// A stop may then last for most of the time that tombstones are kept.
	const marksPerRetention = 8
	for ctx.Err() == nil {
		policy, err := s.broker.Compaction(ctx)
		if err == nil && policy.Compacts {
			err = e.markFresh(ctx, s, policy)
		}
		pause := longestPause
		if err != nil {
			pause = shortestPause
		} else if policy.Compacts {
			millis := min(policy.KeptMillis/marksPerRetention, longestPause.Milliseconds())
			pause = max(time.Duration(millis)*time.Millisecond, shortestPause)
		}
		rest(ctx, pause)
	}
}

// markFresh waits until the source has read all that the topic holds now, and stores that moment.
func (e *Engine) markFresh(ctx context.Context, s *sourceState, policy source.Compaction) error {
	fresh := store.Freshness{AtMillis: time.Now().UnixMilli(), KeptMillis: policy.KeptMillis}
	ends, err := s.reader.Ends(ctx)
	if err != nil {
		return err
	}
	err = e.awaitNews(ctx, func() bool { return s.hasRead(ends) })
	if err != nil {
		return err
	}
	return e.atRest(ctx, s, func() error {
		return e.storeFreshness(s, slices.Collect(maps.Keys(ends)), func(p partition) store.Freshness {
			if s.inDoubt(p) {
				return p.Freshness
			}
			return fresh
		})
	})
}

// hasRead reports whether each partition is stored up to its end, with no delete in doubt. It needs mu.
func (s *sourceState) hasRead(ends map[int32]int64) bool {
	for number, end := range ends {
		// Ahead of the end is no place to be: the reader is about to halt and say why.
		p, known := s.partitions[number]
		if !known || p.Next < end || p.Next > p.end || s.inDoubt(p) {
			return false
		}
	}
	return true
}

func rest(ctx context.Context, pause time.Duration) {
	select {
	case <-time.After(pause):
	case <-ctx.Done():
	}
}
