package sources

// A compacted topic keeps a tombstone for delete.retention.ms, and a reader that is further behind never sees it.
// Such a reader meets offsets that are missing from the log. But so does one that has only missed an overwritten
// record. So the two signs together only make a partition unverified, until its keys are compared with Kafka's.

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// forUnknownTime is an exposure longer than any topic keeps its tombstones.
const forUnknownTime = math.MaxInt64

// readInTime reports whether every tombstone was still there when its offset was read.
func readInTime(c source.Compaction, f store.Freshness) bool {
	return f.ExposedMillis < c.KeptMillis && (f.KeptMillis == 0 || f.ExposedMillis < f.KeptMillis)
}

// tombstoneWatch is a source's state for this file. The set's lock guards it, gate aside.
type tombstoneWatch struct {
	// deletable is set for a topic of members or of keyed edges. No other source is watched.
	deletable bool
	// began is before the reader's first fetch.
	began time.Time
	// comparing is set while the stored keys are compared with Kafka's.
	comparing bool
	// legacyVerified is set once the positions that were stored without a freshness have been verified.
	legacyVerified bool
	// refreshed waits for the loop to store it.
	refreshed map[int32]store.Freshness
	// gate is read-locked for each chunk that is delivered, so locking it holds the reader up.
	gate sync.RWMutex
}

// unverified reports whether a partition may have missed a tombstone. It needs the lock.
func (s *Source) unverified(p Partition) bool {
	// A release that did not watch tombstones may have read past missing offsets.
	unaccounted := p.Next - p.Records - p.Rejected - p.Skipped
	legacy := !s.legacyVerified && p.Freshness.AtMillis == 0 && p.Records > 0 && unaccounted > 0
	return s.deletable && !p.Gone && (p.Freshness.ExposedMillis > 0 || legacy)
}

// noteFreshness takes a partition that has yet to count the chunk's records. It needs the lock.
func (s *Source) noteFreshness(p *Partition, chunk *ingest.Chunk) {
	if !s.deletable {
		return
	}
	if p.Records == 0 && GoodRecords(chunk) > 0 {
		// A key that is fetched now has no tombstone that compaction has already seen.
		p.Freshness.AtMillis = max(p.Freshness.AtMillis, s.began.UnixMilli())
	}
	if chunk.Compacted && p.Records+int64(GoodRecords(chunk)) > 0 {
		exposed := time.Now().UnixMilli() - p.Freshness.AtMillis
		if exposed < 0 {
			exposed = forUnknownTime // The clock has gone back.
		}
		p.Freshness.ExposedMillis = max(p.Freshness.ExposedMillis, exposed, 1)
	}
	if p.verifyAt == nil && s.unverified(*p) {
		p.verifyAt = new(chunk.End)
	}
}

// dueToVerify lists the unverified partitions, once all are read as far as they went when they became so.
// So a long backlog is compared once. It needs the lock.
func (s *Source) dueToVerify() (numbers []int32) {
	for number, p := range s.partitions {
		if !s.unverified(p) {
			continue
		}
		if p.verifyAt == nil || p.Next < *p.verifyAt {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// watchTombstones verifies partitions beside the reader, until ctx ends or it has halted the source.
func (set *Set) watchTombstones(ctx context.Context, s *Source, halt context.CancelCauseFunc) {
	warned := false
	for set.until(ctx, func() bool { return s.dueToVerify() != nil }) == nil {
		policy, err := s.broker.Compaction(ctx)
		if err == nil {
			err = set.whileDrained(ctx, s, func() error {
				err := set.verify(ctx, s, policy)
				// No chunk may pass between the comparison and the halt.
				if isHalt(err) {
					halt(err)
				}
				return err
			})
		}
		if err != nil && ctx.Err() == nil && !warned {
			set.env.Log.Warn("cannot tell whether deletes were missed; retrying", "source", s.Name, "cause", err)
		}
		warned = err != nil
		if warned && shared.Sleep(ctx, time.Second) != nil {
			return
		}
	}
}

// whileDrained runs work while none of the source's chunks is on its way to the store.
func (set *Set) whileDrained(ctx context.Context, s *Source, work func() error) error {
	s.gate.Lock()
	defer s.gate.Unlock()
	if err := set.drain(ctx, s); err != nil {
		return err
	}
	return work()
}

// verify clears the partitions that are due, or returns a [missedDeletes]. The source must be drained.
func (set *Set) verify(ctx context.Context, s *Source, policy source.Compaction) error {
	set.mu.Lock()
	due, partitions := s.dueToVerify(), s.partitions
	set.mu.Unlock()
	held, err := s.broker.Held(ctx)
	if err != nil || due == nil {
		return err
	}
	var suspects []int32
	anyExpired := false
	for _, number := range due {
		freshness := partitions[number].Freshness
		expired := held[number].From > 0 && (policy.Expires || !policy.Known)
		// If only the counts show missing offsets, retention or transactions are the likelier cause.
		suspect := policy.Compacts && !expired
		if freshness.ExposedMillis > 0 {
			suspect = !readInTime(policy, freshness)
		}
		if suspect {
			suspects = append(suspects, number)
			anyExpired = anyExpired || expired
		}
	}
	if suspects != nil {
		vanished, err := set.vanishedKeys(ctx, s, suspects)
		if err != nil {
			return err
		}
		if vanished.Count() > 0 {
			return &missedDeletes{topic: s.Name, keys: vanished, expired: anyExpired}
		}
	}
	set.change(func() {
		s.legacyVerified = true
		s.update(func(number int32, p *Partition) {
			if slices.Contains(due, number) {
				p.verifyAt = nil
			}
		})
	})
	due = slices.DeleteFunc(due, func(number int32) bool {
		return partitions[number].Freshness.ExposedMillis == 0 && !slices.Contains(suspects, number)
	})
	return set.storeFreshness(s, due, verified)
}

// verified is a freshness without exposure.
// One that was never known becomes one of long ago, so that it no longer counts as legacy.
func verified(p Partition) store.Freshness {
	return store.Freshness{AtMillis: max(p.Freshness.AtMillis, 1), KeptMillis: p.Freshness.KeptMillis}
}

// storeFreshness returns once the partitions' new freshness is stored. The source must be drained.
func (set *Set) storeFreshness(s *Source, numbers []int32, fresh func(Partition) store.Freshness) error {
	if len(numbers) == 0 {
		return nil
	}
	set.mu.Lock()
	s.refreshed = map[int32]store.Freshness{}
	for _, number := range numbers {
		s.refreshed[number] = fresh(s.partitions[number])
	}
	set.mu.Unlock()
	set.Wake()
	return set.until(context.Background(), func() bool {
		for number, freshness := range s.refreshed {
			if s.partitions[number].Freshness != freshness {
				return false
			}
		}
		s.refreshed = nil
		return true
	})
}

// addFreshness adds the positions that storeFreshness waits for. It needs the lock.
func (plan *Plan) addFreshness(s *Source) {
	for number, freshness := range s.refreshed {
		p, _ := plan.partition(s, number)
		if p.Freshness != freshness {
			p.Freshness, p.verifyAt = freshness, nil
			plan.store(s, p)
		}
	}
}

// keepFresh notes at times that a compacted topic is read to its end, so that a short stop needs no comparison.
func (set *Set) keepFresh(ctx context.Context, s *Source) {
	const shortestPause, longestPause = 10 * time.Second, time.Hour
	// A stop may then last for most of the time that tombstones are kept.
	const marksPerRetention = 8
	for {
		policy, err := s.broker.Compaction(ctx)
		if err == nil && policy.Compacts {
			err = set.markFresh(ctx, s, policy)
		}
		pause := longestPause
		if err != nil {
			pause = shortestPause
		} else if policy.Compacts {
			millis := min(policy.KeptMillis/marksPerRetention, longestPause.Milliseconds())
			pause = max(time.Duration(millis)*time.Millisecond, shortestPause)
		}
		if shared.Sleep(ctx, pause) != nil {
			return
		}
	}
}

// markFresh waits until the source has read all that the topic holds now, and stores that moment.
func (set *Set) markFresh(ctx context.Context, s *Source, policy source.Compaction) error {
	fresh := store.Freshness{AtMillis: time.Now().UnixMilli(), KeptMillis: policy.KeptMillis}
	ends, err := s.reader.Ends(ctx)
	if err != nil {
		return err
	}
	err = set.until(ctx, func() bool { return s.hasRead(ends) })
	if err != nil {
		return err
	}
	return set.whileDrained(ctx, s, func() error {
		return set.storeFreshness(s, slices.Collect(maps.Keys(ends)), func(p Partition) store.Freshness {
			if s.unverified(p) {
				return p.Freshness
			}
			return fresh
		})
	})
}
