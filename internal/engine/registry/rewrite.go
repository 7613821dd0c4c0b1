package registry

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/graphcube/graphcube/internal/engine/shared"
)

// Rewrite returns once every view is stored as of an epoch or later, with nothing left of its cells before that.
// It tells doing what it is at. A view that is defined meanwhile needs nothing, since it never had those cells.
func (r *Registry) Rewrite(ctx context.Context, epoch uint64, doing func(string)) error {
	var rewrites []*rewrite
	for _, v := range r.All() {
		rewrites = append(rewrites, &rewrite{view: v, epoch: epoch})
	}
	for pause := time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		for _, w := range rewrites {
			if err := r.advanceRewrite(ctx, w, doing); err != nil {
				return err
			}
		}
		rewrites = slices.DeleteFunc(rewrites, func(w *rewrite) bool { return w.done })
		if len(rewrites) == 0 {
			break
		}
		if err := shared.Sleep(ctx, pause); err != nil {
			return err
		}
	}
	// A view that has left the list may still be having its checkpoint deleted.
	r.beginChange()()
	return nil
}

type rewrite struct {
	view  *View
	epoch uint64
	// Once the cells are stored afresh, oldPages lists the journals from before. Readers may hold them for a while.
	stored   bool
	oldPages []uint64
	done     bool
}

func (r *Registry) advanceRewrite(ctx context.Context, w *rewrite, doing func(string)) error {
	v := w.view
	r.mu.Lock()
	state, holdsLog, listed := v.state, v.holdsLog(), slices.Contains(r.views, v)
	r.mu.Unlock()
	switch {
	case !listed, state == Failed && !holdsLog:
		w.done = true
		return nil
	case state == Failed:
		return fmt.Errorf("%w: the view %s has failed, and its stored cells cannot be corrected; "+
			"drop it, or put right what made it fail", ErrConflict, v.Name)
	case state == Backfilling:
		doing("waiting for the backfill of the view " + v.Name)
		return nil
	case w.stored:
		doing("waiting for those who read the earlier rows of the view " + v.Name)
	default:
		doing("publishing the changes of the view " + v.Name + ", and storing it afresh")
	}
	return v.ask(ctx, func(ctx context.Context) error {
		// A view that fails meanwhile is dealt with in the next round.
		if r.StateOf(v) != Live {
			return nil
		}
		err := r.rewriteCells(ctx, w)
		if v.Cells.Context().Err() != nil {
			return nil
		}
		return err
	})
}

// rewriteCells belongs to the view's goroutine.
func (r *Registry) rewriteCells(ctx context.Context, w *rewrite) (err error) {
	v, pages := w.view, r.env.Store.Pages(w.view.ID)
	if !w.stored {
		// The checkpoint puts all of the journals into pages.
		if err := r.Checkpoint(v); err != nil || v.saved.AsOf < w.epoch {
			return err
		}
		if w.oldPages, err = pages.Numbers(); err != nil {
			return err
		}
		ready, err := v.Cells.Rewrite(ctx, w.epoch)
		if !ready && err == nil && r.config.Publish == nil {
			// Nobody else takes the changes since its rows were tried. A fault is for its readers.
			_, _ = v.Cells.Changes(ctx)
		}
		if !ready {
			return err
		}
		if err := r.takeCheckpoint(v); err != nil {
			return err
		}
		w.stored = true
	}
	if err := r.Tidy(ctx, v); err != nil {
		return err
	}
	// Pages are numbered in the order of writing.
	left, err := pages.Numbers()
	w.done = err == nil && (left == nil || w.oldPages == nil || slices.Min(left) > slices.Max(w.oldPages))
	return err
}
