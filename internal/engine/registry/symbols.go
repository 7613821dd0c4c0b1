package registry

import (
	"context"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store"
)

// MarkSymbols marks those of every view, in memory and in the store. The caller has marked the records and the members,
// which is all that a view defined from now on starts from. It returns the time spent on other than waiting.
func (r *Registry) MarkSymbols(
	ctx context.Context, marks *store.Marks, members incremental.Members,
) (time.Duration, error) {
	// A view that has left the list runs on until its change ends.
	if r.changing.Acquire(ctx, 1) != nil {
		return 0, context.Cause(ctx)
	}
	views := r.All()
	r.changing.Release(1)

	var marked []store.ViewID
	var took time.Duration
	for _, v := range views {
		outcome, err := r.markView(ctx, v, marks, members)
		if err != nil {
			return 0, err
		}
		took += outcome.took
		if outcome.marked {
			marked = append(marked, v.ID)
		}
	}
	began := time.Now()
	err := r.env.Store.MarkCheckpoints(ctx, marks, marked)
	return took + time.Since(began), err
}

type markOutcome struct {
	// marked is not set for a view that has failed or gone, and so will store no more checkpoints.
	marked bool
	took   time.Duration
}

func (r *Registry) markView(
	ctx context.Context, v *View, marks *store.Marks, members incremental.Members,
) (markOutcome, error) {
	for {
		var outcome markOutcome
		ending := false
		err := v.ask(ctx, func(ctx context.Context) error {
			if r.StateOf(v) == Failed {
				return nil
			}
			began := time.Now()
			err := r.markAndCheckpoint(ctx, v, marks, members)
			outcome = markOutcome{marked: err == nil, took: time.Since(began)}
			ending = ctx.Err() != nil || v.Cells.Context().Err() != nil
			if ending {
				return nil
			}
			return err
		})
		if err != nil {
			return markOutcome{}, err
		}
		if !ending {
			return outcome, nil
		}
	}
}

// markAndCheckpoint leaves no stored cell that has rows and an unmarked symbol. It belongs to the view's goroutine.
func (r *Registry) markAndCheckpoint(
	ctx context.Context, v *View, marks *store.Marks, members incremental.Members,
) error {
	if err := r.saveTaken(v); err != nil {
		return err
	}
	if err := v.Cells.MarkSymbols(ctx, marks, members); err != nil {
		return err
	}
	return r.takeCheckpoint(v)
}
