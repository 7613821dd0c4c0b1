package sources

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/engine/shared"
)

// PollEnds asks for the ends of the sources that are not being fetched, so that their lag goes on growing.
// It returns when the engine stops.
func (set *Set) PollEnds() {
	// Asking often would use up a quota on requests.
	const pauseWhenThrottled = 10 * time.Second
	askedAt := map[*Source]time.Time{}
	for shared.Sleep(set.env.Running, time.Second) == nil {
		stalled := set.env.Stall() != nil
		for _, s := range set.All {
			throttled := s.reader.Throttled()
			set.mu.Lock()
			blocked := !s.Finite() && (s.halted != nil || stalled || s.comparing || throttled)
			if !blocked {
				s.polledEnds = nil
			}
			set.mu.Unlock()
			if !blocked || throttled && time.Since(askedAt[s]) < pauseWhenThrottled {
				continue
			}
			askedAt[s] = time.Now()
			ends, err := s.reader.Ends(set.env.Running)
			if err == nil { // Else the last ends stand.
				set.change(func() { s.polledEnds = ends })
			}
		}
	}
}

// StartGroupCommits copies the stored offsets to the consumer group, for lag tools. Stopping it makes a last commit.
func (set *Set) StartGroupCommits() (stop func()) {
	// A refresh renews offsets that have not moved, which Kafka would otherwise let expire.
	const commitEvery, refreshEvery, lastTimeout = 2 * time.Second, time.Minute, 3 * time.Second
	if set.env.Cube.Kafka.Group == "" || set.env.Paused {
		return func() {}
	}
	ctx, cancel := context.WithCancel(set.env.Running)
	committed := Offsets{}
	done := make(chan struct{})
	go func() {
		defer close(done)
		commit, refresh := time.Tick(commitEvery), time.Tick(refreshEvery)
		for {
			select {
			case <-ctx.Done():
				return
			case <-refresh:
				clear(committed)
			case <-commit:
				set.commitToGroup(ctx, committed)
			}
		}
	}()
	return func() {
		cancel()
		<-done
		last, cancelLast := context.WithTimeout(context.Background(), lastTimeout)
		defer cancelLast()
		set.commitToGroup(last, committed)
	}
}

// commitToGroup commits the topics whose offsets differ from those in committed, and updates that.
func (set *Set) commitToGroup(ctx context.Context, committed Offsets) {
	for topic, offsets := range set.groupOffsets() {
		if maps.Equal(offsets, committed[topic]) {
			continue
		}
		readers := slices.DeleteFunc(slices.Clone(set.All), func(s *Source) bool {
			return !s.Brokered() || s.Name != topic
		})
		delete(committed, topic)
		err := readers[0].broker.Commit(ctx, offsets)
		if err == nil {
			committed[topic] = offsets
		} else if errors.Is(ctx.Err(), context.Canceled) {
			return
		}
		set.mu.Lock()
		warned := readers[0].groupFault != nil
		for _, s := range readers {
			s.groupFault = err
		}
		set.mu.Unlock()
		if err != nil && !warned {
			set.env.Log.Warn("lag tools will show old offsets", "topic", topic, "cause", err)
		}
	}
}

// groupOffsets gives the least offset where several sources read a topic. It leaves
// out a topic that is halted or not yet reached, whose offsets may be those of another.
func (set *Set) groupOffsets() Offsets {
	set.mu.Lock()
	defer set.mu.Unlock()
	stored := Offsets{}
	for _, s := range set.All {
		for number, p := range s.partitions {
			if !s.Brokered() || s.Replica || p.End < 0 {
				continue
			}
			if stored[s.Name] == nil {
				stored[s.Name] = map[int32]int64{}
			}
			least, known := stored[s.Name][number]
			if !known || p.Next < least {
				stored[s.Name][number] = p.Next
			}
		}
	}
	for _, s := range set.All {
		if s.Brokered() && s.halted != nil {
			delete(stored, s.Name)
		}
	}
	return stored
}
