package registry

import (
	"context"
	"time"
)

// chore is work for a view's goroutine.
type chore struct {
	run  func(context.Context) error
	done chan error
}

func (c chore) do(ctx context.Context) {
	err := c.run(ctx)
	if ctx.Err() != nil {
		err = nil // The view was dropped, which is no fault of the one who asked.
	}
	c.done <- err
}

// ask has the view's goroutine do some work between two checkpoints, unless it ends first.
func (v *View) ask(ctx context.Context, run func(context.Context) error) error {
	c := chore{run, make(chan error, 1)}
	select {
	case v.chores <- c:
	case <-v.done:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	select {
	case err := <-c.done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// pause does the chores that come meanwhile. It fails if ctx ends first.
func (v *View) pause(ctx context.Context, length time.Duration) error {
	end := time.After(length)
	for {
		select {
		case c := <-v.chores:
			c.do(ctx)
		case <-end:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (v *View) doWaitingChore(ctx context.Context) {
	select {
	case c := <-v.chores:
		c.do(ctx)
	default:
	}
}
