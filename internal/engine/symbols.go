package engine

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/store"
)

// leastFreed is the fewest symbols that a sweep frees unasked. So a small cube keeps all, and its exact warnings.
const leastFreed = 16384

// sweeper is the state of the sweeps, which free the symbols that nothing names.
type sweeper struct {
	// running is held by the one sweep that runs.
	running chan struct{}
	// every, if set, has sweeps come so often, and free however little. Tests set it.
	every time.Duration

	mu sync.Mutex
	// merged are the views of a cluster that use this shard's dictionary.
	merged map[*incremental.View]bool
}

// sweep is the outcome of one.
type sweep struct {
	// left counts the symbols after it.
	freed, left int
	// work leaves out the time that it waited.
	work time.Duration
}

// ReclaimSymbols frees each symbol that no stored record, member or cell names, and deletes its text from the store.
// It runs beside ingest, and waits for the queries and snapshots that are under way. It checkpoints every view.
func (e *Engine) ReclaimSymbols(ctx context.Context) error {
	running, cancel := context.WithCancelCause(e.env.Running)
	defer cancel(nil)
	ignore := context.AfterFunc(ctx, func() { cancel(context.Cause(ctx)) })
	defer ignore()
	_, err := e.sweep(running, 0)
	return err
}

// keepSweeping sweeps when there may be something to free, in a share of the time that follows what the last one freed.
func (e *Engine) keepSweeping() error {
	ctx, table := e.env.Running, e.store.Dictionary().Table
	var last sweep
	var lastCut incremental.Horizons
	var lastEpoch uint64
	for ended := time.Now(); shared.Sleep(ctx, e.sweeper.pause()) == nil; {
		cut, epoch := e.retention.LogStart(), e.sources.Snapshot().Epoch
		least := max(leastFreed, table.Len()/16)
		idle, wasCut := time.Since(ended), !maps.Equal(cut, lastCut)
		due := wasCut && idle >= last.pause(table.Len()) || epoch != lastEpoch && idle >= max(time.Minute, 200*last.work)
		if e.sweeper.every > 0 {
			least = 1
		} else if !due || table.Len() < least {
			continue
		}
		done, err := e.sweep(ctx, least)
		switch {
		case err == nil:
			last, lastCut, lastEpoch = done, cut, epoch
		case ctx.Err() != nil:
		case errors.Is(err, ErrDiskFull), errors.Is(err, store.ErrDamaged), errors.Is(err, incremental.ErrDamagedPage):
			// Nothing that it could not read has lost a symbol. Whoever needs those bytes reports the remedy.
			e.env.Log.Warn("cannot free the names that are no longer used; retrying later", "cause", err)
			last, lastCut = sweep{}, cut
		default:
			return err
		}
		ended = time.Now()
	}
	return nil
}

// awaitEnd returns once no sweep runs.
func (s *sweeper) awaitEnd() {
	s.running <- struct{}{}
	<-s.running
}

func (s *sweeper) pause() time.Duration {
	if s.every > 0 {
		return s.every
	}
	return time.Second
}

// pause is the least time until the next sweep. It is long while nothing goes and little comes.
func (s sweep) pause(symbols int) time.Duration {
	if s.freed == 0 && symbols < s.left+s.left/8 {
		return 50 * s.work
	}
	return 4 * s.work
}

// sweep frees nothing unless it finds at least so many symbols.
//
// A symbol moves only downstream: from being interned to the log and the members, from there to the views, and from
// all of these to queries. So the marks go the same way, and wait at each step for the leases of what is in between.
func (e *Engine) sweep(ctx context.Context, least int) (done sweep, err error) {
	select {
	case e.sweeper.running <- struct{}{}:
	case <-ctx.Done():
		return done, context.Cause(ctx)
	}
	defer func() { <-e.sweeper.running }()
	if ctx.Err() != nil {
		return done, context.Cause(ctx)
	}
	defer e.env.Trace("sweep")()
	table := e.store.Dictionary().Table
	marks, end := table.BeginSweep()
	defer end()

	// A chunk has its reader's lease, and then the queue's.
	if err := cmp.Or(table.AwaitLeases(ctx), table.AwaitLeases(ctx)); err != nil {
		return done, err
	}
	began := time.Now()
	state := e.applied.Load()
	err = e.markRecords(ctx, marks, state.members)
	done.work = time.Since(began)
	if err == nil {
		err = table.AwaitLeases(ctx)
	}
	if err != nil {
		return done, err
	}
	took, err := e.markViews(ctx, marks, state)
	if err == nil {
		err = cmp.Or(table.AwaitLeases(ctx), context.Cause(ctx))
	}
	if err != nil {
		return done, err
	}
	began = time.Now()
	done.freed, err = e.store.FreeUnmarked(ctx, least)
	done.left = table.Len()
	done.work += took + time.Since(began)
	return done, err
}

func (e *Engine) markRecords(ctx context.Context, marks *store.Marks, members incremental.Members) error {
	for _, dimension := range members {
		for symbol := range dimension.Symbols() {
			marks.Add(symbol)
		}
	}
	return e.store.MarkRecords(ctx, marks)
}

func (e *Engine) markViews(ctx context.Context, marks *store.Marks, state *applied) (time.Duration, error) {
	// A view that is behind climbs by earlier members.
	if err := e.live.AwaitViews(ctx); err != nil {
		return 0, err
	}
	took, err := e.views.MarkSymbols(ctx, marks, state.members)
	if err != nil {
		return took, err
	}
	began := time.Now()
	for _, view := range e.sweeper.mergedViews() {
		if err := view.MarkSymbols(ctx, marks, state.members); err != nil {
			return took, err
		}
	}
	// An earlier snapshot of the members has unmarked symbols. Only a checkpoint that is behind would read them.
	if !e.views.CheckpointedAsOf(state.epoch) {
		err = e.store.DropMemberSnapshots(state.epoch)
	}
	return took + time.Since(began), err
}

func (s *sweeper) mergedViews() []*incremental.View {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.merged))
}

// keep has sweeps mark a merged view until release.
func (s *sweeper) keep(view *incremental.View) (release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.merged[view] = true
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.merged, view)
	}
}
