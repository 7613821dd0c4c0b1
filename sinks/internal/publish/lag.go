package publish

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// changeClock notes when a feed changes, also while its publisher is held up.
type changeClock struct {
	// changed passes on the feed's signal.
	changed chan struct{}

	mu sync.Mutex
	// The times of the oldest change that the feed still holds, and of the oldest on its way to NATS. Zero means none.
	held, taken time.Time
}

// newChangeClock counts the view's first message as a change.
func newChangeClock() *changeClock {
	return &changeClock{changed: make(chan struct{}, 1), held: time.Now()}
}

func (c *changeClock) listen(ctx context.Context, feed Feed) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-feed.Changed():
		}
		c.mu.Lock()
		c.held = cmp.Or(c.held, time.Now())
		c.mu.Unlock()
		wire.Signal(c.changed)
	}
}

func (c *changeClock) taking() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.taken = cmp.Or(c.taken, c.held)
	c.held = time.Time{}
}

func (c *changeClock) stored() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.taken = time.Time{}
}

func (c *changeClock) lag() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if oldest := cmp.Or(c.taken, c.held); !oldest.IsZero() {
		return time.Since(oldest)
	}
	return 0
}
