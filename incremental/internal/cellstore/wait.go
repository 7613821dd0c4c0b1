package cellstore

import (
	"cmp"
	"context"
	"sync"
)

// waiters are those who wait for the same change under the cube's lock.
type waiters struct {
	woken  chan struct{}
	asleep sync.WaitGroup
}

// Await returns once done holds, or ctx ends. It needs the cube's lock, and lets go of it while it waits.
func (s *Shared) Await(ctx context.Context, done func() bool) error {
	return s.await(ctx, nil, done)
}

func (s *Shared) await(ctx context.Context, alsoWakes <-chan struct{}, done func() bool) error {
	for !done() {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if s.waiters == nil {
			s.waiters = &waiters{woken: make(chan struct{})}
		}
		w := s.waiters
		w.asleep.Add(1)
		s.Mu.Unlock()
		select {
		case <-w.woken:
		case <-ctx.Done():
		case <-alsoWakes:
		}
		s.Mu.Lock()
		w.asleep.Done()
	}
	return nil
}

// Wake hands the cube's lock to each who waits, and then takes it back.
// So they see the cells as they are now, however soon the caller goes on to change them.
func (s *Shared) Wake() {
	w := s.waiters
	if w == nil {
		return
	}
	s.waiters = nil
	close(w.woken)
	s.Mu.Unlock()
	w.asleep.Wait()
	s.Mu.Lock()
}

// AwaitWhole returns once the cells are those of one epoch, the given one or a later one, or else with the view's
// fault.
// It needs the cube's lock, and lets go of it while it waits.
func (v *View) AwaitWhole(ctx context.Context, epoch uint64) error {
	life := v.Account.Ctx
	isWhole := func() bool { return !v.Halfway && v.Position.AsOf >= epoch }
	err := v.Cube.await(ctx, life.Done(), func() bool { return isWhole() || v.Fault() != nil || life.Err() != nil })
	if err != nil || isWhole() {
		return cmp.Or(err, v.Fault())
	}
	return cmp.Or(v.Fault(), context.Cause(life))
}
