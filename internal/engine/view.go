package engine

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
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/store"
)

const (
	stateBackfilling = "backfilling"
	stateLive        = "live"
	stateFailed      = "failed"
)

// view is a registered view. One goroutine backfills it, and then checkpoints it.
type view struct {
	// The engine's mu guards Pending, state, fault, the count of rows, and writes to saved.
	store.Definition
	state string
	fault error
	// countedRows and totalRows show how far a backfill is.
	countedRows, totalRows int64

	// query is nil in a view that does not compile.
	query   *plan.Query
	sources []string
	id      store.ViewID
	cells   *incremental.View
	// saved is the position of the stored checkpoint, and readPages what there was of one at the start.
	saved     incremental.Position
	readPages func(yield func(page []byte) error) error

	// unsaved is a checkpoint that was taken and is not stored yet. Later ones build on it.
	unsaved *incremental.Checkpoint

	// retired is set before the stored cells are deleted.
	retired atomic.Bool

	// In a shard, following is held by the one who takes the view's changes. The engine's mu guards follower, which ends the latest.
	following sync.Mutex
	follower  context.CancelCauseFunc

	stop context.CancelCauseFunc
	done chan struct{}
}

func (v *view) key() string { return hex.EncodeToString(v.id[:]) }

func (e *Engine) newView(definition store.Definition, query *plan.Query) *view {
	v := &view{Definition: definition, state: stateBackfilling, query: query, sources: query.Sources()}
	// Members say what time it is only where there are no edges to.
	if edges := slices.DeleteFunc(query.Sources(), func(name string) bool { return e.cube.Schema.Edge(name) == nil }); len(edges) > 0 {
		v.sources = edges
	}
	v.id = e.viewID(definition, query)
	return v
}

func (e *Engine) allViews() []*view {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.views)
}

func (e *Engine) stateOf(v *view) string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return v.state
}

func (e *Engine) start(v *view) {
	ctx, stop := context.WithCancelCause(context.Background())
	v.stop, v.done = stop, make(chan struct{})
	go func() {
		defer close(v.done)
		if err := e.keep(ctx, v); ctx.Err() == nil && err != nil {
			e.stop(fmt.Errorf("the view %s: %w", v.Name, err))
		}
	}()
}

func (e *Engine) keep(ctx context.Context, v *view) error {
	switch e.stateOf(v) {
	case stateFailed:
		return nil
	case stateBackfilling:
		if err := e.backfill(ctx, v); err != nil {
			return err
		}
	}
	var publishing sync.WaitGroup
	defer publishing.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if e.options.Publish != nil {
		publishing.Go(func() {
			if err := e.options.Publish(ctx, v.Name, &pacedFeed{View: v.cells, engine: e}, Refresh(v.Definition, v.query)); err != nil {
				e.log.Error("cannot publish a view", "view", v.Name, "cause", err)
			}
		})
	}
	for took, last := time.Duration(0), time.Now(); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(e.checkpointPause(took)):
		}
		err := e.tidyView(ctx, v)
		if err == nil && e.checkpointDue(v, last) {
			last = time.Now()
			err = e.checkpoint(v)
			took = time.Since(last)
		}
		if err != nil && !errors.Is(err, ErrNoRoom) {
			return err
		}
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

// checkpointPause keeps checkpoints to a small share of the time, however large a view is.
func (e *Engine) checkpointPause(lastTook time.Duration) time.Duration {
	const longest = 30 * time.Second
	if e.options.CheckpointEvery > 0 {
		return e.options.CheckpointEvery
	}
	return min(max(2*time.Second, 10*lastTook), longest)
}

// checkpoint may use the room that a pause keeps free, since retention waits for checkpoints.
func (e *Engine) checkpoint(v *view) error {
	if err := e.saveTaken(v); err != nil {
		return err
	}
	if stats := v.cells.Stats(); stats.Position == v.saved && !stats.Refolded {
		return nil
	}
	checkpoint, err := v.cells.Checkpoint()
	if err != nil {
		return err
	}
	v.unsaved = &checkpoint
	return e.saveTaken(v)
}

func (e *Engine) saveTaken(v *view) error {
	if v.unsaved == nil {
		return nil
	}
	defer e.trace("checkpoint")()
	if err := e.store.SaveCheckpoint(v.id, v.Name, *v.unsaved); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	v.saved, v.unsaved = v.unsaved.Position, nil
	return nil
}

func (e *Engine) checkpointOnceThereIsRoom(ctx context.Context, v *view) error {
	for warned := false; ; warned = true {
		err := e.checkpoint(v)
		if !errors.Is(err, ErrNoRoom) {
			return err
		}
		if !warned {
			e.log.Warn("a backfill waits for room", "view", v.Name, "cause", err)
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(roomPoll):
		}
	}
}

// backfill reads the log into a view a stride at a time, beside ingest, and then makes it live.
func (e *Engine) backfill(ctx context.Context, v *view) error {
	const strideRows, chases, closeEnough = 1 << 20, 5, 50 * time.Millisecond
	defer e.trace("backfill")()
	position, lastSaved := v.saved, time.Now()
	_, counted, err := e.store.Stride(ctx, v.sources, 0, position.Through, math.MaxInt64)
	for chased := 0; err == nil && chased < chases; {
		e.noteBackfill(v, counted)
		e.applyCutoff(v)
		began := time.Now()
		head, members := e.live.Head()
		through, rows, err := e.store.Stride(ctx, v.sources, position.Through, head, strideRows)
		if err != nil {
			return err
		}
		position, counted = incremental.Position{Through: through, AsOf: head}, counted+rows
		if err := e.live.CatchUp(ctx, []*incremental.View{v.cells}, position, members); err != nil {
			return err
		}
		// Ingest waits while the view joins it, so get close first, but do not chase it for ever.
		if through == head {
			if chased++; time.Since(began) < closeEnough {
				break
			}
		}
		if time.Since(lastSaved) >= e.checkpointPause(0) {
			if err := e.tidyAndCheckpoint(ctx, v); err != nil && !errors.Is(err, ErrNoRoom) {
				return err
			}
			lastSaved = time.Now()
		}
	}
	// Once it has taken over, its predecessor's checkpoint is of no use, so it needs its own first.
	if err == nil {
		err = e.checkpointOnceThereIsRoom(ctx, v)
	}
	if err != nil {
		return err
	}
	return e.goLive(ctx, v)
}

func (e *Engine) noteBackfill(v *view, counted int64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	v.countedRows, v.totalRows = counted, 0
	for _, s := range e.sources {
		if !s.members && slices.Contains(v.sources, s.Into) {
			for _, p := range s.partitions {
				v.totalRows += p.Records
			}
		}
	}
}
