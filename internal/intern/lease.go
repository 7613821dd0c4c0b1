package intern

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// leases are the pieces of work that hold numbers where no sweep can mark them.
type leases struct {
	mu sync.Mutex
	// open has a channel for each, which is closed at its end.
	open map[chan struct{}]bool
}

// Lease never waits. Until release, no sweep frees a number that the caller interns, or reads from what sweeps mark.
func (t *Table[S]) Lease() (release func()) {
	l, ended := &t.leases, make(chan struct{})
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.open == nil {
		l.open = map[chan struct{}]bool{}
	}
	l.open[ended] = true
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		if l.open[ended] {
			delete(l.open, ended)
			close(ended)
		}
	}
}

// AwaitLeases returns once those that are open now have ended.
func (t *Table[S]) AwaitLeases(ctx context.Context) error {
	t.leases.mu.Lock()
	open := slices.Collect(maps.Keys(t.leases.open))
	t.leases.mu.Unlock()
	for _, ended := range open {
		select {
		case <-ended:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}
