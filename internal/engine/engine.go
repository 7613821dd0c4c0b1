// Package engine ties sources, the store and the views together. One loop commits what the
// sources have read as an epoch, then applies it; all else works beside that loop.
package engine

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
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

	faults store.Faults
	// firstKeys, if set, stands for defaultFirstKeys.
	firstKeys int64
	// share is set in a [Shard].
	share *share
}

// Engine is an open cube. It is safe for concurrent use.
type Engine struct {
	cube    *config.Cube
	options Options
	log     *slog.Logger
	store   *store.Store
	live    *incremental.Cube
	kafka   *ingest.Client
	// edgeKafka is another client only in a shard, where it sees just that one's partitions.
	edgeKafka *ingest.Client

	// running ends when the engine is to stop, with the fault as its cause if there was one.
	running context.Context
	stop    context.CancelCauseFunc
	// abandon ends even the work that a clean stop waits for.
	abandon context.CancelFunc
	// workers are the readers, the loop and the upkeep. The views' goroutines outlast them.
	workers  sync.WaitGroup
	arrivals chan arrival
	// triedHorizons belongs to the loop.
	triedHorizons map[string]int64

	room room

	// administering orders changes to the views.
	administering channelLock
	// amending orders retries and drops of bad records.
	amending channelLock
	// applying is held while the views are ahead of the sources' positions.
	applying sync.Mutex

	// mu guards what follows. It is never held across I/O or the cube's own lock.
	mu sync.Mutex
	// news is closed and replaced whenever any of it changes.
	news    chan struct{}
	sources []*sourceState
	// head is that of the last applied epoch, and cut where the log is whole from.
	head        store.Head
	cut         incremental.Horizons
	views       []*view
	definitions []store.Definition
	asked       map[string]int
	counters    Counters
	// stalled says why the loop is waiting for room, while it is.
	stalled error
	// amendment waits for the loop, which sets it to nil when it is done.
	amendment *amendment
	// starting lasts until the retries of a start are done.
	starting bool
	// letterTrouble is why the dead-letter topic could not be written.
	letterTrouble error
}

// channelLock is a lock that can also be waited for in a select.
type channelLock chan struct{}

func (l channelLock) Lock()   { l <- struct{}{} }
func (l channelLock) Unlock() { <-l }

var errClosed = errors.New("the server is shutting down")

// Open recovers the store, brings the checkpointed views up to its last epoch, and starts
// reading. Queries can be asked once it returns. The context bounds only the recovery.
func Open(ctx context.Context, cube *config.Cube, options Options) (_ *Engine, err error) {
	if err := CheckViews(cube); err != nil {
		return nil, err
	}
	declared, err := declareSources(cube, options.Log)
	if err != nil {
		return nil, err
	}
	e := &Engine{
		cube: cube, options: options, log: options.Log,
		arrivals: make(chan arrival, queuedChunks), news: make(chan struct{}), asked: map[string]int{},
		administering: make(channelLock, 1), amending: make(channelLock, 1), starting: !options.Paused, triedHorizons: map[string]int64{},
	}
	defer e.trace("recovery")()
	if e.store, err = e.openStore(); err != nil {
		return nil, err
	}
	if options.share != nil {
		options.share.opened = e.store.Track()
	}
	lifetime, abandon := context.WithCancel(context.Background())
	e.running, e.stop = context.WithCancelCause(lifetime)
	e.abandon = abandon
	e.kafka = ingest.NewClient(cube.Kafka, e.log)
	e.edgeKafka = e.kafka
	if share := options.share; share != nil {
		e.edgeKafka = e.kafka.Only(func(partition int32) bool { return int(partition)%share.count == share.index })
	}
	if err := e.recover(ctx, lifetime, declared); err != nil {
		e.kafka.Close()
		e.edgeKafka.Close()
		abandon()
		return nil, errors.Join(err, e.store.Close())
	}
	e.administering.Lock()
	for _, v := range e.views {
		e.start(v)
	}
	e.administering.Unlock()
	e.workers.Go(func() { e.stop(e.loop()) })
	if !options.Paused {
		// With only finished files nothing else would wake the loop, and a crash may have come before it moved the horizons.
		e.nudge()
		e.workers.Go(e.readSources)
		e.workers.Go(e.watchEnds)
	}
	e.workers.Go(func() { e.stop(e.upkeep()) })
	return e, nil
}

// Done is closed when the engine has stopped taking in records: on a fault, which Close then returns, or on Close.
func (e *Engine) Done() <-chan struct{} { return e.running.Done() }

// Stop ends reading, and with it every call that waits for the loop. Close must follow.
func (e *Engine) Stop() { e.stop(errClosed) }

// Close stops reading, lets the epoch in hand finish, publishes and checkpoints the views, and closes the store.
// Calls of other methods must have returned.
func (e *Engine) Close() error { return e.closeAfter(func() {}) }

func (e *Engine) closeAfter(last func()) error {
	// The log holds everything, so giving up on a long restatement only makes the next start longer.
	const grace = 10 * time.Second
	defer time.AfterFunc(grace, e.abandon).Stop()
	e.Stop()
	e.workers.Wait()
	e.kafka.Close()
	e.edgeKafka.Close()

	e.administering.Lock()
	views := e.allViews()
	for _, v := range views {
		v.stop(errClosed)
	}
	e.administering.Unlock()
	fault := context.Cause(e.running)
	if errors.Is(fault, errClosed) {
		fault = nil
	}
	for _, v := range views {
		<-v.done
		if fault == nil && e.stateOf(v) == stateLive {
			if err := e.checkpoint(v); !errors.Is(err, context.Canceled) && !errors.Is(err, ErrNoRoom) {
				fault = err
			}
		}
	}
	if e.abandon(); fault == nil {
		last()
	}
	return errors.Join(fault, e.store.Close())
}

// upkeep does what can lag behind the log.
func (e *Engine) upkeep() error {
	index, collect := time.NewTicker(min(e.checkpointPause(0), time.Second)), time.NewTicker(time.Minute)
	defer index.Stop()
	defer collect.Stop()
	expiry, audit := &expirer{Engine: e}, time.After(time.Minute)
	for {
		var err error
		select {
		case <-e.running.Done():
			return nil
		case <-index.C:
			err = e.tidy(expiry)
		case <-audit:
			began := time.Now()
			err = e.store.Audit(e.running)
			audit = time.After(max(time.Minute, 100*time.Since(began)))
		case <-collect.C:
			err = e.store.CollectGarbage(e.running)
		}
		// What found no room is tried again.
		if err != nil && !errors.Is(err, ErrNoRoom) {
			return err
		}
	}
}

// tidy extends the index and cuts the log. While the disk is nearly full it only gives room back.
func (e *Engine) tidy(expiry *expirer) (err error) {
	full := e.DiskStatus().Paused
	if !full {
		err = e.store.IndexNodes(e.running)
	}
	if err == nil && !e.options.Paused {
		err = expiry.step()
	}
	if err == nil && full {
		err = e.reclaim()
	}
	return err
}

// announce wakes those who wait. It needs mu.
func (e *Engine) announce() {
	close(e.news)
	e.news = make(chan struct{})
}

// awaitNews is await for those who also wait out a full disk.
func (e *Engine) awaitNews(ctx context.Context, done func() bool) error {
	defer context.AfterFunc(ctx, func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		e.announce()
	})()
	return e.await(e.running, func() (bool, error) { return done(), context.Cause(ctx) })
}

// await returns once done, which runs under mu, is true or fails.
// Only the engine's own work waits out a full disk; a caller is told of it.
func (e *Engine) await(ctx context.Context, done func() (bool, error)) error {
	for {
		e.mu.Lock()
		finished, err := done()
		if !finished && err == nil && ctx != e.running {
			err = e.stalled
		}
		news := e.news
		e.mu.Unlock()
		if finished || err != nil {
			return err
		}
		select {
		case <-news:
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-e.running.Done():
			return context.Cause(e.running)
		}
	}
}
