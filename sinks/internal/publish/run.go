package publish

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// run is an unbroken, numbered series of messages about one view. One goroutine owns it, and alone calls the feed.
type run struct {
	view      *publication
	sender    *sender
	snapshots *snapshots

	marked   *sink.Mark // the last mark sent
	markedAt time.Time
	heldMark *sink.Mark // a newer mark that follows no change, and waits for Limits.IdleProgress

	round        round
	pacer        pacer
	nextChanges  time.Time
	nextSnapshot time.Time
}

// round is the sending of one change, which the feed may give as several partial results.
type round struct {
	open    bool // more results are to come
	rows    int
	elapsed time.Duration
}

func newRun(view *publication) *run {
	return &run{view: view, sender: newSender(view)}
}

// publish lasts until stop is closed or the run fails. The end of ctx cuts off its last messages.
func (r *run) publish(ctx context.Context, stop <-chan struct{}) error {
	r.snapshots = newSnapshots(ctx, r.view)
	defer r.snapshots.close()
	r.view.serve(r.snapshots)

	// The first message tells an earlier run's subscribers to start again, so it waits for a feed that works.
	if err := r.sendChanges(ctx); err != nil {
		return err
	}
	// Heartbeats have a goroutine of their own, since a call of the feed may take long.
	beating, stopBeating := context.WithCancel(ctx)
	var heart sync.WaitGroup
	heart.Go(func() { r.sender.beat(beating, ctx) })
	err := r.loop(ctx, stop)
	stopBeating()
	heart.Wait()
	return cmp.Or(err, r.sender.send(ctx, part{progress: r.heldMark}, true))
}

// loop notes that the view has changed, or that a snapshot is wanted, and acts on each once its pause is over.
func (r *run) loop(ctx context.Context, stop <-chan struct{}) error {
	changed, wanted := false, false
	for {
		var err error
		select {
		case <-stop:
			return r.sendLast(ctx)
		case <-unless(changed, r.view.changes.changed):
			changed = true
		case <-wire.When(changed || r.round.open, r.nextChanges):
			// A round covers only what changed before it began.
			if !r.round.open {
				changed = false
			}
			err = r.sendChanges(ctx)
		case <-unless(wanted, r.snapshots.wanted):
			wanted = true
		case <-wire.When(wanted, r.nextSnapshot):
			wanted = false
			err = r.takeSnapshot(ctx)
		case <-wire.When(r.heldMark != nil, r.markedAt.Add(r.view.limits.IdleProgress)):
			err = r.sendPart(ctx, part{progress: r.heldMark})
		}
		if err != nil {
			return err
		}
	}
}

func unless(received bool, signal <-chan struct{}) <-chan struct{} {
	if received {
		return nil
	}
	return signal
}

// sendChanges sends the feed's next result. If that ends the round, it sets the time of the next.
func (r *run) sendChanges(ctx context.Context) error {
	began := time.Now()
	if !r.round.open {
		r.view.changes.taking()
	}
	result, err := r.view.feed.Changes(ctx)
	if err != nil {
		return fmt.Errorf("read the view's changes: %w", err)
	}
	output := r.view.packer(func(content part) error { return r.sendIfNews(ctx, content) })
	err = output.pack(ctx, result)
	r.round.open = result.Partial
	r.round.elapsed += time.Since(began)
	if err != nil || r.round.open {
		return err
	}
	r.view.changes.stored()
	now := time.Now()
	pause := r.pacer.pause(now, r.round.elapsed, r.round.rows)
	r.nextChanges = now.Add(max(r.view.refresh-r.round.elapsed, pause))
	r.round = round{}
	return nil
}

// sendIfNews drops a part that says nothing, and holds back a mark that says only that the epoch has moved.
func (r *run) sendIfNews(ctx context.Context, content part) error {
	rows := content.count + content.omitted
	r.round.rows += rows
	switch {
	case content.progress == nil && rows == 0:
		return nil
	case r.round.rows == 0 && r.saysOnlyEpoch(content.progress):
		if content.progress.Epoch != r.marked.Epoch {
			r.heldMark = content.progress
		}
		return nil
	}
	return r.sendPart(ctx, content)
}

func (r *run) saysOnlyEpoch(mark *sink.Mark) bool {
	return r.marked != nil && mark.Closed == r.marked.Closed && slices.Equal(mark.Warnings, r.marked.Warnings)
}

func (r *run) sendPart(ctx context.Context, content part) error {
	r.heldMark = nil
	if content.progress != nil {
		r.marked = content.progress
		r.markedAt = time.Now()
	}
	return r.sender.send(ctx, content, false)
}

// sendLast ends the round under way, if there is one, and then sends what has come since it began.
func (r *run) sendLast(ctx context.Context) error {
	if err := r.finishRound(ctx); err != nil {
		return err
	}
	if err := r.sendChanges(ctx); err != nil {
		return err
	}
	return r.finishRound(ctx)
}

func (r *run) finishRound(ctx context.Context) error {
	for r.round.open {
		if err := r.sendChanges(ctx); err != nil {
			return err
		}
	}
	return nil
}

// takeSnapshot gives one snapshot to all the readers that wait.
func (r *run) takeSnapshot(ctx context.Context) error {
	// A held mark is older than the snapshot, so it goes first. Even an empty message is of use:
	// it shows that the stream is there, and where it ends.
	if err := r.sendPart(ctx, part{progress: r.heldMark}); err != nil {
		return err
	}
	readers := r.snapshots.waiting()
	if len(readers) == 0 {
		return nil
	}
	began := time.Now()
	result, err := r.view.feed.Snapshot(whileReading(ctx, readers))
	taken := &snapshot{result: result, err: err}
	if err == nil {
		taken.head = r.sender.head(result)
	}
	r.snapshots.deliver(readers, taken)
	r.nextSnapshot = time.Now().Add(pauseFor(time.Since(began), 0))
	return nil
}
