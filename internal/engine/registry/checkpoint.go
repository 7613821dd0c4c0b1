package registry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/store"
)

// keepCheckpointed tidies and checkpoints a live view until ctx ends.
func (r *Registry) keepCheckpointed(ctx context.Context, v *View) error {
	var took time.Duration
	last := time.Now()
	for v.pause(ctx, r.CheckpointPause(took)) == nil {
		err := r.Tidy(ctx, v)
		if err == nil && r.checkpointDue(v, last) {
			last = time.Now()
			err = r.Checkpoint(v)
			took = time.Since(last)
		}
		if err != nil && !errors.Is(err, store.ErrDiskFull) {
			return err
		}
	}
	return nil
}

// CheckpointPause keeps checkpoints to a small share of the time, however large a view is.
func (r *Registry) CheckpointPause(lastTook time.Duration) time.Duration {
	const shortest, longest = 2 * time.Second, 30 * time.Second
	if r.config.CheckpointEvery > 0 {
		return r.config.CheckpointEvery
	}
	return min(max(shortest, 10*lastTook), longest)
}

// checkpointDue spares a paged view frequent checkpoints of a trickle, since each adds a tiny page to every bucket.
func (r *Registry) checkpointDue(v *View, last time.Time) bool {
	const worthwhileBytes, longest = 4 << 20, 30 * time.Second
	stats := v.Cells.Stats()
	if !stats.Paged || r.config.CheckpointEvery > 0 {
		return true
	}
	return stats.JournalBytes >= worthwhileBytes || time.Since(last) >= longest
}

// CheckpointAll comes after [Registry.Stop]. A view that it cannot store for lack of time or space is no fault,
// since the log has its edges.
func (r *Registry) CheckpointAll() error {
	for _, v := range r.All() {
		if r.StateOf(v) != Live {
			continue
		}
		err := r.Checkpoint(v)
		if err != nil && v.tooLarge() == nil && !errors.Is(err, context.Canceled) && !errors.Is(err, store.ErrDiskFull) {
			return err
		}
	}
	return nil
}

// CheckpointedAsOf reports whether no checkpoint goes by the members of an earlier epoch.
func (r *Registry) CheckpointedAsOf(epoch uint64) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return !slices.ContainsFunc(r.views, func(v *View) bool { return v.saved.AsOf > 0 && v.saved.AsOf < epoch })
}

// Checkpoint may use the space that a pause keeps free, since retention waits for checkpoints.
// It belongs to the view's goroutine.
func (r *Registry) Checkpoint(v *View) error {
	if err := r.saveTaken(v); err != nil {
		return err
	}
	stats := v.Cells.Stats()
	if stats.Position == v.saved && !stats.Refolded {
		return nil
	}
	return r.takeCheckpoint(v)
}

// takeCheckpoint needs the one before to be stored.
func (r *Registry) takeCheckpoint(v *View) error {
	checkpoint, err := v.Cells.Checkpoint()
	if err != nil {
		return err
	}
	v.unsaved = &checkpoint
	return r.saveTaken(v)
}

func (r *Registry) saveTaken(v *View) error {
	if v.unsaved == nil {
		return nil
	}
	defer r.env.Trace("checkpoint")()
	if err := r.env.Store.SaveCheckpoint(v.ID, v.Name, *v.unsaved); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	v.saved, v.unsaved = v.unsaved.Position, nil
	return nil
}

// Tidy folds a paged view's journals. It belongs to the view's goroutine.
func (r *Registry) Tidy(ctx context.Context, v *View) error {
	err := r.saveTaken(v)
	if err != nil || r.env.DiskStatus().Paused {
		return err
	}
	err = v.Cells.Tidy(ctx)
	if !errors.Is(err, incremental.ErrDamagedPage) {
		return err
	}
	if _, _, cut := r.config.Retention.FirstCut(v.Types); cut {
		return fmt.Errorf("%w, and retention has cut the log, so %w. "+
			"Or give the view another name, which lets go of its earlier rows", err, store.ErrDamaged)
	}
	err = fmt.Errorf("%w; check the disk and start again, which builds the view anew from the log", err)
	return errors.Join(err, r.env.Store.DeleteCheckpoints(func(id store.ViewID) bool { return id == v.ID }))
}

// newCells returns a view's cells before it has counted anything.
func (r *Registry) newCells(v *View) *incremental.View {
	cells := r.live.NewView(v.Name, v.query)
	if !r.env.InCluster() {
		cells.PageTo(viewPages{r.env.Store.Pages(v.ID), r.env.Running, v})
	}
	return cells
}

type viewPages struct {
	incremental.Pages
	running context.Context
	view    *View
}

// Read tells a page that went with its view from one that is damaged.
func (p viewPages) Read(number uint64, buffer []byte) ([]byte, error) {
	page, err := p.Pages.Read(number, buffer)
	switch {
	case err != nil && p.view.retired.Load():
		return nil, fmt.Errorf("%w: %s was dropped or replaced while it was read; ask again", ErrConflict, p.view.Name)
	case errors.Is(err, store.ErrDamaged):
		return nil, incremental.ErrDamagedPage
	}
	return page, err
}

// Write waits for disk space, since an epoch cannot be left half applied.
func (p viewPages) Write(first uint64, pages [][]byte) error {
	for {
		err := p.Pages.Write(first, pages)
		if !errors.Is(err, store.ErrDiskFull) || shared.Sleep(p.running, shared.DiskPoll) != nil {
			return err
		}
	}
}
