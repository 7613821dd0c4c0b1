package registry

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
)

// State is where a view is in its life.
type State string

// A view that has failed does not fit the cube file, or the memory.
const (
	Backfilling State = "backfilling"
	Live        State = "live"
	Failed      State = "failed"
)

// View is a registered view. One goroutine backfills it, and then checkpoints it.
// Once that has started, no exported field changes but Pending.
type View struct {
	store.Definition
	ID    store.ViewID
	Cells *incremental.View
	// Types are those that its event time comes from: its edge types, or its dimensions if it reads no edges.
	Types []string

	// query is nil in a view that does not compile.
	query *plan.Query
	// readPages reads the checkpoint that there was at the start, if any.
	readPages func(yield func(page []byte) error) error
	// unsaved is a checkpoint that was taken and is not stored yet. Later ones build on it.
	unsaved *incremental.Checkpoint
	// retired is set before the stored cells are deleted.
	retired atomic.Bool
	// following is held, in a shard, by the one who takes the view's changes.
	following sync.Mutex
	// stop ends the goroutine, and abort only its work on the cells.
	stop, abort context.CancelCauseFunc
	done        chan struct{}
	chores      chan chore

	// The registry's lock guards Pending and the rest.
	state State
	fault error
	stats incremental.Stats
	// countedRows and totalRows show how far a backfill is.
	countedRows, totalRows int64
	// saved is the position of the stored checkpoint. The view's goroutine alone writes it, and reads it without the lock.
	saved incremental.Position
	// follower ends the latest call of Follow.
	follower context.CancelCauseFunc
}

// Restored reports whether the view began from a checkpoint.
func (v *View) Restored() bool { return v.readPages != nil }

func (v *View) key() string { return hex.EncodeToString(v.ID[:]) }

func (r *Registry) newView(definition store.Definition, query *plan.Query) *View {
	v := &View{Definition: definition, state: Backfilling, query: query, ID: r.ViewID(definition, query)}
	v.chores = make(chan chore)
	v.Types = slices.DeleteFunc(query.Sources(), func(name string) bool { return r.env.Cube.Schema.Edge(name) == nil })
	if len(v.Types) == 0 {
		v.Types = query.Sources()
	}
	return v
}

// Start runs the goroutine of each view.
func (r *Registry) Start() {
	defer r.beginChange()()
	for _, v := range r.All() {
		r.start(v)
	}
}

// Stop ends the views' goroutines, which publish what is left, and waits for them.
func (r *Registry) Stop(cause error) {
	end := r.beginChange()
	all := r.All()
	for _, v := range all {
		v.stop(cause)
	}
	end()
	for _, v := range all {
		<-v.done
	}
}

func (r *Registry) start(v *View) {
	ctx, stop := context.WithCancelCause(context.Background())
	v.stop, v.done = stop, make(chan struct{})
	working, abort := context.WithCancelCause(ctx)
	v.abort = abort
	go func() {
		defer close(v.done)
		err := r.run(ctx, working, v)
		// A view that is dropped while it is behind ends just before ctx does.
		if err != nil && ctx.Err() == nil && !errors.Is(err, context.Canceled) {
			r.env.Stop(fmt.Errorf("the view %s: %w", v.Name, err))
		}
	}()
}

// run goes on publishing a view that has failed, which is how its subscribers are told.
func (r *Registry) run(ctx, working context.Context, v *View) error {
	if v.query == nil {
		return nil
	}
	var publishing sync.WaitGroup
	defer publishing.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer v.closeIfRetired()
	publish := sync.OnceFunc(func() { publishing.Go(func() { r.publish(ctx, v) }) })
	if r.StateOf(v) != Failed {
		err := r.keep(working, v, publish)
		if v.tooLarge() == nil || v.Retired() {
			return err
		}
		if err := r.fail(ctx, v); err != nil {
			return err
		}
	}
	if !v.Pending {
		publish()
	}
	_ = v.pause(ctx, math.MaxInt64) // It ends with ctx.
	return nil
}

// keep makes a view live and checkpoints it, until it is stopped or runs out of memory.
func (r *Registry) keep(working context.Context, v *View, publish func()) error {
	ignore := context.AfterFunc(v.Cells.Context(), func() {
		if cause := v.tooLarge(); cause != nil {
			v.abort(cause)
		}
	})
	defer ignore()
	defer func() {
		if cause := context.Cause(working); errors.Is(cause, incremental.ErrViewTooLarge) {
			v.Cells.Close(cause)
		}
	}()
	if r.StateOf(v) == Backfilling {
		if err := r.backfill(working, v); err != nil {
			return err
		}
		if err := r.goLive(working, v); err != nil {
			return err
		}
	}
	publish()
	return r.keepCheckpointed(working, v)
}

func (r *Registry) publish(ctx context.Context, v *View) {
	if r.config.Publish == nil {
		return
	}
	if err := r.config.Publish(ctx, v.Name, v.Cells, Refresh(v.Definition, v.query)); err != nil {
		r.env.Log.Error("cannot publish a view", "view", v.Name, "cause", err)
	}
}

// closeIfRetired ends a refresh that the publisher, and so the one who drops the view, would else wait for.
func (v *View) closeIfRetired() {
	if v.Retired() {
		v.Cells.Close(fmt.Errorf("%w: %s was dropped or replaced while it was read; ask again", ErrConflict, v.Name))
	}
}

// Refresh is the least time between two publications of a view.
func Refresh(v store.Definition, query *plan.Query) time.Duration {
	switch {
	case v.RefreshMillis > 0:
		return time.Duration(v.RefreshMillis) * time.Millisecond
	case query.MeasuresGraphs():
		return time.Second
	}
	return 20 * time.Millisecond
}

// backfill reads the log into a view a stride at a time, beside ingest, until it is close to the loop's epoch.
func (r *Registry) backfill(ctx context.Context, v *View) error {
	// Ingest waits while the view joins it, so get close first, but do not chase it for ever.
	const strideRows, maxChases, closeEnough = 1 << 20, 5, 50 * time.Millisecond
	defer r.env.Trace("backfill")()
	position, lastSaved := v.saved, time.Now()
	_, counted, err := r.env.Store.Stride(ctx, v.Types, 0, position.Through, math.MaxInt64)
	if err != nil {
		return err
	}
	for chases := 0; chases < maxChases; {
		r.noteBackfill(v, counted)
		r.applyCutoff(v)
		began := time.Now()
		head, members := r.live.Head()
		through, rows, err := r.env.Store.Stride(ctx, v.Types, position.Through, head, strideRows)
		if err != nil {
			return err
		}
		position = incremental.Position{Through: through, AsOf: head}
		counted += rows
		if err := r.live.CatchUp(ctx, []*incremental.View{v.Cells}, position, members); err != nil {
			return err
		}
		if through == head && chases == 0 {
			if err := r.tryRows(ctx, v); err != nil {
				return err
			}
		}
		v.doWaitingChore(ctx)
		if through == head {
			chases++
			if time.Since(began) < closeEnough {
				break
			}
		}
		if time.Since(lastSaved) < r.CheckpointPause(0) {
			continue
		}
		err = r.Tidy(ctx, v)
		if err == nil {
			err = r.Checkpoint(v)
		}
		if err != nil && !errors.Is(err, store.ErrDiskFull) {
			return err
		}
		lastSaved = time.Now()
	}
	// Once it has taken over, its predecessor's checkpoint is of no use, so it needs its own first.
	return r.checkpointOnceThereIsSpace(ctx, v)
}

func (r *Registry) checkpointOnceThereIsSpace(ctx context.Context, v *View) error {
	for warned := false; ; warned = true {
		err := r.Checkpoint(v)
		if !errors.Is(err, store.ErrDiskFull) {
			return err
		}
		if !warned {
			r.env.Log.Warn("a backfill waits for room", "view", v.Name, "cause", err)
		}
		if err := shared.Sleep(ctx, shared.DiskPoll); err != nil {
			return err
		}
	}
}

func (r *Registry) noteBackfill(v *View, counted int64) {
	total := int64(0)
	for name, records := range r.config.Sources.Snapshot().Records() {
		if slices.Contains(v.Types, name) && r.env.Cube.Schema.Edge(name) != nil {
			total += records
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	v.countedRows, v.totalRows = counted, total
}
