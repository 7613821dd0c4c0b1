package registry

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store"
)

// A view that does not fit in memory fails alone. That is stored, so a start does not try it again to no end.

// tooLarge returns the error of a view that has run out of memory, or nil.
func (v *View) tooLarge() error {
	if v.Cells == nil {
		return nil
	}
	cause := context.Cause(v.Cells.Context())
	if errors.Is(cause, incremental.ErrViewTooLarge) {
		return cause
	}
	return nil
}

// conditionsOf digests what decides a view's size beside its records. A failure holds while they stay the same.
func (r *Registry) conditionsOf(v *View) string {
	text := fmt.Sprint(v.query.Result, " ", v.RetentionMillis, " ", r.env.Cube.Limits.ViewMemoryBytes)
	return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:32]
}

// storedFailure is the error of an earlier run.
type storedFailure string

func (f storedFailure) Error() string { return string(f) }
func (storedFailure) Unwrap() error   { return incremental.ErrViewTooLarge }

// standingFailure is that of an earlier run under the same conditions, or empty.
func (r *Registry) standingFailure(v *View) (storedFailure, error) {
	failure, err := r.env.Store.Failure(v.ID)
	if err != nil || failure.Conditions != r.conditionsOf(v) {
		return "", err
	}
	return storedFailure(failure.Error), nil
}

// restoreFailure gives a view that has failed under the same conditions cells that say so. It reports whether it has.
func (r *Registry) restoreFailure(ctx context.Context, v *View) (bool, error) {
	failure, err := r.standingFailure(v)
	if failure == "" {
		return false, err
	}
	v.Cells = r.live.NewView(v.Name, v.query)
	v.Cells.Close(failure)
	return true, r.markFailed(ctx, v)
}

// Fail ends a shard's view for memory that it needs elsewhere, as if it had run out itself.
func (r *Registry) Fail(name string, cause error) {
	defer r.beginChange()()
	v, _ := r.Named(name)
	if v != nil && v.abort != nil {
		v.abort(cause)
	}
}

// fail belongs to the view's goroutine. A failure that cannot be stored only costs the next start another try.
func (r *Registry) fail(ctx context.Context, v *View) error {
	cause := v.tooLarge()
	v.Cells.Close(cause)
	v.unsaved = nil
	debug.FreeOSMemory()
	err := r.dropRebuildable(v)
	if err == nil {
		err = r.env.Store.SaveFailure(v.ID, v.Name, store.Failure{Conditions: r.conditionsOf(v), Error: cause.Error()})
	}
	if err != nil && !errors.Is(err, store.ErrDiskFull) {
		return err
	}
	// Whoever stops this view holds the lock and waits for it, so the wait for the lock must end with ctx.
	if r.changing.Acquire(ctx, 1) != nil {
		return context.Cause(ctx)
	}
	defer r.changing.Release(1)
	return r.markFailed(ctx, v)
}

// dropRebuildable deletes a failed view's stored cells, unless they may have, or come to have, what the log does not.
func (r *Registry) dropRebuildable(v *View) error {
	_, _, isCut := r.config.Retention.FirstCut(v.Types)
	hasBeenLive := !v.Pending && (r.StateOf(v) == Live || v.Restored())
	if hasBeenLive && v.saved.Through > 0 && (isCut || r.env.Cube.Retention > 0) {
		return nil
	}
	err := r.env.Store.DeleteCheckpoints(func(id store.ViewID) bool { return id == v.ID })
	if err == nil {
		r.mu.Lock()
		defer r.mu.Unlock()
		v.saved = incremental.Position{}
	}
	return err
}

// markFailed is part of a change. The cube keeps the view's name, to answer the queries that start from it.
func (r *Registry) markFailed(ctx context.Context, v *View) error {
	if !v.Pending {
		if err := r.attach(ctx, v); err != nil {
			return err
		}
	}
	r.env.Log.Error("a view has failed, and the others go on", "view", v.Name, "cause", v.tooLarge())
	r.mu.Lock()
	v.state = Failed
	v.fault = v.tooLarge()
	r.mu.Unlock()
	r.env.Broadcast()
	return nil
}

// holdsLog reports whether a failed view's stored cells need the log from their position on. It needs the lock.
func (v *View) holdsLog() bool { return v.state == Failed && v.saved.Through > 0 }

// FaultOf tells why a view has failed, or is nil.
func (r *Registry) FaultOf(v *View) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return v.fault
}

// tryRows works out a new view's rows once before it takes its name, so that one which cannot fit replaces nothing.
// A shard has no rows of its own, and those of a paged view are worked out only as they change.
func (r *Registry) tryRows(ctx context.Context, v *View) error {
	if r.env.InCluster() || v.query.Result.IsCuboid() || v.Cells.Stats().Paged {
		return nil
	}
	_, _ = v.Cells.Changes(ctx) // Any other fault is for its readers.
	return v.tooLarge()
}
