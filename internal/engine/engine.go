package engine

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/erasing"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/rejects"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/sinks"
)

// Options are what the engine is given besides the cube file.
type Options struct {
	Log *slog.Logger
	// Publish, if set, runs for as long as a view is live, and returns when ctx ends.
	Publish func(ctx context.Context, view string, feed sinks.Feed, refresh time.Duration) error
	// Paused leaves the sources unread, so that the views hold just what is stored.
	Paused bool
	// CheckpointEvery is the least time between two checkpoints of a view. Zero means 2 seconds.
	CheckpointEvery time.Duration

	// Tests set these.
	faults         store.Faults
	firstKeys      int64
	compactEagerly bool
	scanRows       int
	sweepEvery     time.Duration
	// shard is set by [OpenShard].
	shard *Shard
}

// Engine is an open cube. It is safe for concurrent use.
type Engine struct {
	env   *shared.Env
	cube  *config.Cube
	store *store.Store
	live  *incremental.Cube

	sources   *sources.Set
	retention *retention.Policy
	rejects   *rejects.Manager
	views     *registry.Registry
	erasures  *erasing.Manager
	queries   queryLog
	compactor compactor
	sweeper   sweeper
	// reading has the queries that are under way.
	reading erasing.Readers
	// tidying is held while the log is cut, thinned, indexed or rewritten.
	tidying sync.Mutex

	// applying is locked by the loop while the views are ahead of the sources' positions.
	applying sync.RWMutex
	// applied is replaced by the loop after each epoch.
	applied atomic.Pointer[applied]

	// workers are the readers, the loop and the upkeep. The views' goroutines outlast them.
	workers sync.WaitGroup
	// abandon ends the lifetime, and with it even the work that a clean stop waits for.
	lifetime context.Context
	abandon  context.CancelFunc
}

var errClosed = errors.New("the server is shutting down")

// Open recovers the store, brings the checkpointed views up to its last epoch, and starts
// reading. Queries can be asked once it returns. The context bounds only the recovery.
func Open(ctx context.Context, cube *config.Cube, options Options) (*Engine, error) {
	if err := CheckViews(cube); err != nil {
		return nil, err
	}
	declared, err := sources.Declare(cube, options.Log)
	if err != nil {
		return nil, err
	}
	env := &shared.Env{Cube: cube, Log: options.Log, Paused: options.Paused}
	defer env.Trace("recovery")()
	env.Store, err = store.OpenWith(cube.Data, env.Log, traceCommits(env, options.faults))
	if err != nil {
		return nil, err
	}
	if shard := options.shard; shard != nil {
		env.Shard, env.Shards = shard.index, cube.Cluster.Shards
		shard.Opened = env.Store.Track()
	}
	lifetime, abandon := context.WithCancel(context.Background())
	env.Running, env.Stop = context.WithCancelCause(lifetime)
	e := &Engine{env: env, cube: cube, store: env.Store, lifetime: lifetime, abandon: abandon}
	e.sweeper = sweeper{running: make(chan struct{}, 1), every: options.sweepEvery, merged: map[*incremental.View]bool{}}
	if err := e.recover(ctx, lifetime, declared, options); err != nil {
		if e.sources != nil {
			e.sources.Close()
		}
		abandon()
		return nil, errors.Join(err, e.store.Close())
	}
	e.start()
	return e, nil
}

func (e *Engine) start() {
	e.openErasures()
	e.views.Start()
	e.workers.Go(func() { e.env.Stop(e.loop()) })
	e.workers.Go(func() { e.env.Stop(e.upkeep()) })
	e.workers.Go(func() { e.env.Stop(e.compact()) })
	e.workers.Go(func() { e.env.Stop(e.erasures.Run()) })
	if e.env.Paused {
		return
	}
	// A crash may have come before the horizons moved, and finished sources would never wake the loop.
	e.sources.Wake()
	e.workers.Go(e.sources.PollEnds)
	e.workers.Go(func() { e.env.Stop(e.keepSweeping()) })
	e.workers.Go(func() {
		e.rejects.RetryWhereNothingPassed()
		e.sources.Read(e.warnOfNesting)
	})
}

// Done is closed when the engine has stopped taking in records: on a fault, which Close then returns, or on Close.
func (e *Engine) Done() <-chan struct{} { return e.env.Running.Done() }

// Stop ends reading, and with it every call that waits for the loop. Close must follow.
func (e *Engine) Stop() { e.env.Stop(errClosed) }

// Close stops reading, lets every view reach the last epoch, publishes and checkpoints the views, and closes the store.
// Calls of other methods must have returned.
func (e *Engine) Close() error { return e.closeAfter(func() {}) }

func (e *Engine) closeAfter(last func()) error {
	// The log holds everything, so giving up on a long restatement only makes the next start longer.
	const grace = 10 * time.Second
	defer time.AfterFunc(grace, e.abandon).Stop()
	e.Stop()
	e.workers.Wait()
	e.sweeper.awaitEnd()
	e.sources.Close()
	// A fault in a view that is behind comes up again at its checkpoint.
	_ = e.live.AwaitViews(context.Background())
	e.views.Stop(errClosed)
	fault := context.Cause(e.env.Running)
	if errors.Is(fault, errClosed) {
		fault = e.views.CheckpointAll()
	}
	if fault == nil {
		fault = e.snapshotAtStop(e.lifetime)
	}
	e.abandon()
	if fault == nil {
		last()
	}
	return errors.Join(fault, e.store.Close())
}

// upkeep does what can lag behind the log.
func (e *Engine) upkeep() error {
	tidy := time.Tick(min(e.views.CheckpointPause(0), time.Second))
	collect := time.Tick(time.Minute)
	audit := time.After(time.Minute)
	var freeExpired <-chan time.Time
	if e.cube.Retention > 0 {
		freeExpired = time.After(time.Second)
	}
	for {
		var err error
		select {
		case <-e.env.Running.Done():
			return nil
		case <-tidy:
			err = e.tidy()
		case <-audit:
			began := time.Now()
			err = e.store.Audit(e.env.Running)
			audit = time.After(max(time.Minute, 100*time.Since(began)))
		case <-freeExpired:
			began := time.Now()
			err = e.freeExpired()
			freeExpired = time.After(max(time.Second, 20*time.Since(began)))
		case <-collect:
			err = e.store.CollectGarbage(e.env.Running)
		}
		// What failed for lack of disk space is tried again.
		if err != nil && !errors.Is(err, ErrDiskFull) {
			return err
		}
	}
}

// freeExpired gives back the disk of what retention has deleted, which Badger by itself would notice only much later.
func (e *Engine) freeExpired() error {
	if !e.store.HasMuchToSettle() {
		return nil
	}
	if err := e.store.SettleDeletes(); err != nil {
		return err
	}
	return e.store.CollectGarbage(e.env.Running)
}

// tidy extends the index and cuts the log. While the disk is nearly full it only frees space.
func (e *Engine) tidy() error {
	e.tidying.Lock()
	defer e.tidying.Unlock()
	full := e.DiskStatus().Paused
	if !full {
		if err := e.store.IndexNodes(e.env.Running); err != nil {
			return err
		}
	}
	if !e.env.Paused {
		if err := e.retention.Expire(e.views); err != nil {
			return err
		}
		if err := e.store.DeleteReplacedTexts(); err != nil {
			return err
		}
	}
	if !full {
		return nil
	}
	// Deletes would else free their space only with later writes, which the pause holds up.
	if err := e.store.SettleDeletes(); err != nil {
		return err
	}
	return e.store.CollectGarbage(e.env.Running)
}
