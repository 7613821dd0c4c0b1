package cluster

import (
	"context"
	"errors"
	"maps"
	"math"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/store"
)

// heldShard is a shard that runs on this node.
type heldShard struct {
	node      *Node
	index     int
	lease     *lease
	snapshots *snapshots
	shard     *engine.Shard
	// running ends before the shard is closed. Those who use it hold users for reading.
	running context.Context
	users   sync.RWMutex
	// serving is set once the shard has all that any former owner has shown.
	serving atomic.Bool
	// keeping orders the changes to the shard's views.
	keeping sync.Mutex

	mu     sync.Mutex
	merged map[string]*mergedView
}

var (
	errLeaving    = errors.New("is moving to another node")
	errCatchingUp = errors.New("is catching up after a move")
)

// hold takes a shard, and runs it until it is no longer wanted here, is lost, or fails.
func (n *Node) hold(wanted context.Context, index int) (err error) {
	l, err := n.acquire(wanted, index)
	if err != nil {
		return err
	}
	renewing, stopRenewing := context.WithCancel(context.Background())
	var renewer sync.WaitGroup
	renewer.Go(func() { l.renew(renewing, wanted) })
	saved := false
	defer func() {
		stopRenewing()
		renewer.Wait()
		l.release(saved)
	}()

	running, stop := context.WithCancelCause(l.held)
	defer stop(nil)
	defer context.AfterFunc(wanted, func() { stop(away(index, errLeaving)) })()
	h := &heldShard{
		node:      n,
		index:     index,
		lease:     l,
		snapshots: &snapshots{lease: l, dir: n.dirOf(index)},
		running:   running,
	}
	if err := h.open(); err != nil {
		return err
	}
	err = h.run(stop)
	fault := h.shard.CloseAfter(func() {
		// Process managers commonly allow 30 s. Without this snapshot the next owner only has more to read again.
		const patience = 15 * time.Second
		last, cancel := context.WithTimeout(l.held, patience)
		defer cancel()
		failed := h.snapshots.save(last)
		saved = failed == nil && h.serving.Load()
		if failed != nil && l.held.Err() == nil {
			n.Log.Warn("a shard leaves without its last snapshot", "shard", index, "cause", failed)
		}
	})
	if fault != nil {
		return fatal{fault}
	}
	n.Log.Info("let go of a shard", "shard", index)
	return err
}

func (h *heldShard) open() (err error) {
	n, dir := h.node, h.snapshots.dir
	wasHere := !outdated(dir, h.lease.record().Snapshot)
	if err := h.snapshots.restore(h.running); err != nil {
		return err
	}
	h.shard, err = engine.OpenShard(h.running, n.cube, h.index, dir, n.views.Load().shared(), n.Log.With("shard", h.index))
	switch {
	case err == nil:
		h.snapshots.follow(h.shard)
		return nil
	case h.running.Err() != nil:
		return context.Cause(h.running)
	case errors.Is(err, store.ErrDamaged) && wasHere && h.lease.record().Snapshot != nil:
		n.Log.Error("a shard's folder is damaged, so its snapshot takes its place; check the disk", "shard", h.index)
		return errors.Join(err, os.RemoveAll(dir))
	}
	return fatal{err}
}

// run returns once nothing uses the shard any more.
func (h *heldShard) run(stop context.CancelCauseFunc) error {
	n := h.node
	unsubscribe, err := n.calls.serve(h.index, h.answer)
	if err != nil {
		return err
	}
	n.mu.Lock()
	n.open[h.index] = h
	n.mu.Unlock()

	var workers sync.WaitGroup
	workers.Go(func() { h.snapshots.keepSaving(h.running) })
	workers.Go(func() {
		for {
			views, err := h.keepViews()
			if err != nil && !errors.Is(err, engine.ErrDiskFull) {
				stop(err)
			}
			if !await(h.running, views.outdated) {
				return
			}
		}
	})
	workers.Go(func() {
		if h.catchUp() != nil {
			return
		}
		if h.index == 0 {
			workers.Go(h.auditKeys)
		}
		workers.Go(h.shareWatermarks)
		h.mergeViews()
	})
	select {
	case <-h.running.Done():
	case <-h.shard.Done():
		stop(away(h.index, errLeaving))
	}

	n.mu.Lock()
	delete(n.open, h.index)
	n.mu.Unlock()
	unsubscribe()
	h.shard.Stop()
	workers.Wait()
	h.users.Lock()
	defer h.users.Unlock()
	return context.Cause(h.running)
}

// catchUp reads until the shard has all that its former owner showed, so that no total steps back. That is up to the
// bound, or to where the topics ended once that owner's lease had run out.
func (h *heldShard) catchUp() error {
	enter := func(state string) error {
		return retryWhileAway(h.running, forever,
			func() error { return h.lease.update(h.running, func(r *record) { r.State = state }) })
	}
	err := enter(stateCatchingUp)
	sleep(h.running, time.Until(h.lease.formerExpiry))
	if err == nil {
		err = h.shard.AwaitOffsets(h.running, h.lease.record().Bound)
	}
	if err == nil {
		err = enter(stateServing)
	}
	if err == nil {
		h.serving.Store(true)
		h.node.Log.Info("serving a shard", "shard", h.index, "records", h.shard.Progress().Records)
	}
	return err
}

// shareWatermarks passes them through the shards' records, which every node reads anyway.
func (h *heldShard) shareWatermarks() {
	n := h.node
	for running := true; running; running = sleep(h.running, min(n.term()/3, time.Second)) {
		own, told := h.shard.Watermarks(), h.lease.record().Watermarks
		if told == nil || !maps.Equal(own, told) {
			_ = h.lease.update(h.running, func(r *record) { r.Watermarks = own }) // The next pass tries again.
		}
		others := make([]engine.Watermarks, n.settings.Shards)
		n.mu.Lock()
		for shard, seen := range n.seen {
			if seen.State == stateServing && time.Since(seen.changed) <= n.term() {
				others[shard] = seen.Watermarks
			}
		}
		n.mu.Unlock()
		h.shard.SetPeerWatermarks(slices.Delete(others, h.index, h.index+1))
	}
}

const forever = time.Duration(math.MaxInt64)

// keepViews gives the shard the views that the node knows of, and returns them.
func (h *heldShard) keepViews() (*viewSet, error) {
	h.keeping.Lock()
	defer h.keeping.Unlock()
	views := h.node.views.Load()
	return views, h.shard.KeepViews(views.shared())
}

// use runs work unless the shard is closing, and ends it when that begins.
func (h *heldShard) use(ctx context.Context, work func(context.Context) error) error {
	h.users.RLock()
	defer h.users.RUnlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(h.running, cancel)()
	err := h.running.Err()
	if err == nil {
		err = work(ctx)
	}
	if err != nil && h.running.Err() != nil {
		return away(h.index, errLeaving)
	}
	return err
}
