package kafkaconn

import (
	"context"
	"time"
)

// Backoff doubles a delay up to a limit.
type Backoff struct{ delay time.Duration }

// Next returns the next delay.
func (b *Backoff) Next() time.Duration {
	const shortest, longest = 25 * time.Millisecond, 2 * time.Second
	b.delay = min(max(2*b.delay, shortest), longest)
	return b.delay
}

// Sleep reports false if the context ends first.
func Sleep(ctx context.Context, delay time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(delay):
		return true
	}
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
