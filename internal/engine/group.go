package engine

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"
)

const (
	groupCommitEvery = 2 * time.Second
	// groupRefreshEvery renews offsets that have not moved, which Kafka would otherwise let expire.
	groupRefreshEvery = time.Minute
	lastCommitTimeout = 3 * time.Second
)

// topicOffsets gives an offset for each partition of each topic.
type topicOffsets map[string]map[int32]int64

// startGroupCommits copies the stored offsets to the consumer group, beside the loop. Stopping it makes a last commit.
func (e *Engine) startGroupCommits() (stop func()) {
	if e.cube.Kafka.Group == "" || e.options.Paused {
		return func() {}
	}
	ctx, cancel := context.WithCancel(e.running)
	committed, done := topicOffsets{}, make(chan struct{})
	go func() {
		defer close(done)
		commit, refresh := time.NewTicker(groupCommitEvery), time.NewTicker(groupRefreshEvery)
		defer commit.Stop()
		defer refresh.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-refresh.C:
				clear(committed)
			case <-commit.C:
				e.commitToGroup(ctx, committed)
			}
		}
	}()
	return func() {
		cancel()
		<-done
		last, cancelLast := context.WithTimeout(context.Background(), lastCommitTimeout)
		defer cancelLast()
		e.commitToGroup(last, committed)
	}
}

// commitToGroup commits the topics whose offsets differ from those in committed, and updates that.
func (e *Engine) commitToGroup(ctx context.Context, committed topicOffsets) {
	for topic, offsets := range e.storedOffsets() {
		if maps.Equal(offsets, committed[topic]) {
			continue
		}
		first := slices.IndexFunc(e.sources, func(s *sourceState) bool { return s.Topic == topic })
		err := e.sources[first].broker.Commit(ctx, offsets)
		if delete(committed, topic); err == nil {
			committed[topic] = offsets
		} else if errors.Is(ctx.Err(), context.Canceled) {
			return
		}
		news := false
		e.mu.Lock()
		for _, s := range e.sources {
			if s.Topic == topic {
				news, s.groupTrouble = err != nil && s.groupTrouble == nil, err
			}
		}
		e.mu.Unlock()
		if news {
			e.log.Warn("lag tools will show old offsets", "topic", topic, "cause", err)
		}
	}
}

// storedOffsets gives the least offset where several sources read a topic. It leaves
// out a topic that is halted or not yet reached, whose offsets may be those of another.
func (e *Engine) storedOffsets() topicOffsets {
	e.mu.Lock()
	defer e.mu.Unlock()
	stored := topicOffsets{}
	for _, s := range e.sources {
		for number, p := range s.partitions {
			if s.broker == nil || p.end < 0 || !e.speaksFor(s) {
				continue
			}
			if stored[s.Topic] == nil {
				stored[s.Topic] = map[int32]int64{}
			}
			if least, known := stored[s.Topic][number]; !known || p.Next < least {
				stored[s.Topic][number] = p.Next
			}
		}
	}
	for _, s := range e.sources {
		if s.halted != nil {
			delete(stored, s.Topic)
		}
	}
	return stored
}
