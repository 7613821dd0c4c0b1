package cluster

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/incremental"
)

// A view fails for lack of memory in one of its shards, or in its owner's merger. Each shard stores its own failure,
// and the owner's shard that of the merger. The owner goes on asking a failed shard, which may come back with more.

// awaitOutOfMemory returns when the merger has run out of memory, or ctx ends.
func (m *mergedView) awaitOutOfMemory(ctx context.Context) {
	merged := m.merger.View()
	await(ctx, merged.Context().Done())
	cause := context.Cause(merged.Context())
	if errors.Is(cause, incremental.ErrViewTooLarge) {
		merged.Close(cause)
		m.host.shard.FailView(m.sharedName(), cause)
		m.noteFailed()
	}
}

// awaitPublishable waits for every shard. A view that has failed is published without, to tell its subscribers so.
func (m *mergedView) awaitPublishable(ctx context.Context) bool {
	if m.Pending {
		return await(ctx, m.whole)
	}
	select {
	case <-m.whole:
	case <-m.failed.Done():
	}
	return ctx.Err() == nil
}

// fault is why the view has no rows to show, or nil.
func (m *mergedView) fault() error {
	if cause := context.Cause(m.merger.View().Context()); errors.Is(cause, incremental.ErrViewTooLarge) {
		return cause
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	var unheard error
	for i, s := range m.shards {
		if errors.Is(s.trouble, incremental.ErrViewTooLarge) {
			return fmt.Errorf("in shard %d %w", i, s.trouble)
		}
		if !s.heard {
			unheard = away(i, errors.New("has not sent its cells yet"))
		}
	}
	return unheard
}
