package erasing

import (
	"context"
	"maps"
	"slices"
	"sync"
)

// Readers knows which reads of the log are under way. The zero value is ready, and safe for concurrent use.
type Readers struct {
	mu   sync.Mutex
	ends map[chan struct{}]bool
}

// Begin notes a read.
func (r *Readers) Begin() (end func()) {
	ended := make(chan struct{})
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ends == nil {
		r.ends = map[chan struct{}]bool{}
	}
	r.ends[ended] = true
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.ends, ended)
		close(ended)
	}
}

// await returns once those that have begun so far have ended.
func (r *Readers) await(ctx context.Context) error {
	r.mu.Lock()
	ends := slices.Collect(maps.Keys(r.ends))
	r.mu.Unlock()
	for _, ended := range ends {
		select {
		case <-ended:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}
