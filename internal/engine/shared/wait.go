package shared

import (
	"context"
	"sync"
	"time"
)

// changes is a condition variable that can be waited for in a select.
type changes struct {
	mu sync.Mutex
	// next is closed at the next change. It is nil while nobody waits.
	next chan struct{}
	// stall says why the loop is waiting for disk space, while it is.
	stall error
}

func (c *changes) subscribe() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.next == nil {
		c.next = make(chan struct{})
	}
	return c.next
}

// Broadcast makes all who wait test their conditions again. Call it after the change.
func (e *Env) Broadcast() {
	e.changes.mu.Lock()
	defer e.changes.mu.Unlock()
	if e.changes.next != nil {
		close(e.changes.next)
		e.changes.next = nil
	}
}

// Stall says why the loop is waiting for disk space, or is nil.
func (e *Env) Stall() error {
	e.changes.mu.Lock()
	defer e.changes.mu.Unlock()
	return e.changes.stall
}

func (e *Env) setStall(cause error) {
	e.changes.mu.Lock()
	e.changes.stall = cause
	e.changes.mu.Unlock()
	e.Broadcast()
}

// Await returns once done is true or fails, ctx ends, or the engine stops.
// It is for a user's call, so it also fails while the disk is full.
func (e *Env) Await(ctx context.Context, done func() (bool, error)) error {
	return e.wait(ctx, func() (bool, error) {
		// Read first, so that a stall which began after the awaited epoch cannot hide that epoch.
		stall := e.Stall()
		finished, err := done()
		if finished || err != nil {
			return finished, err
		}
		return false, stall
	})
}

// Until is [Env.Await] for the engine's own work, which outlasts a full disk. It fails if ctx has ended.
func (e *Env) Until(ctx context.Context, done func() bool) error {
	return e.wait(ctx, func() (bool, error) { return done(), context.Cause(ctx) })
}

func (e *Env) wait(ctx context.Context, done func() (bool, error)) error {
	for {
		// Subscribing comes before the test, so that no change between the two is missed.
		changed := e.changes.subscribe()
		finished, err := done()
		if finished || err != nil {
			return err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-e.Running.Done():
			return context.Cause(e.Running)
		}
	}
}

// Sleep fails if ctx ends first.
func Sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
