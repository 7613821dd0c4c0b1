package subscribe

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/cell"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

const defaultBacklogBytes = 128 << 20

// Options has the fields of the public sinks.WatchOptions, which describes them.
type Options struct {
	Prefix       string
	Log          *slog.Logger
	BacklogBytes int
}

// Follow gives a view to a sink until ctx ends, and then returns nil. The rows have memory of their own.
// It waits out every failure but an unknown view, a bad name, a closed connection and an error of the sink.
func Follow(ctx context.Context, conn *nats.Conn, view string, options Options, to sink.Sink) error {
	names, prefixErr := wire.NewNamespace(options.Prefix)
	token, nameErr := wire.ViewToken(view)
	if err := cmp.Or(prefixErr, nameErr); err != nil {
		return err
	}
	log := wire.OrDiscard(options.Log).With("view", view)
	f := &follower{
		conn:         conn,
		subject:      names.Snapshots() + token,
		backlogBytes: cmp.Or(max(options.BacklogBytes, 0), defaultBacklogBytes),
		log:          log,
		outage:       &wire.OutageLog{Log: log, Down: "waiting for the view", Up: "following the view"},
		sink:         to,
	}
	var retry wire.Backoff
	for {
		began := time.Now()
		err := f.follow(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if f.sinkErr != nil || errors.Is(err, wire.ErrUnknownView) || errors.Is(err, nats.ErrConnectionClosed) {
			return err
		}
		f.outage.Report(err)
		if time.Since(began) > wire.MaxBackoff {
			retry = wire.Backoff{}
		}
		if !retry.Wait(ctx) {
			return nil
		}
	}
}

// follower turns messages into calls of a sink, on the caller's goroutine.
type follower struct {
	conn         *nats.Conn
	subject      string
	backlogBytes int
	log          *slog.Logger
	outage       *wire.OutageLog
	sink         sink.Sink
	sinkErr      error

	columns    []graphoid.Column // of the latest snapshot
	omitted    bool              // since that snapshot began
	inSnapshot bool              // until that snapshot's mark is out
	marked     sink.Mark
}

// follow gives one snapshot and the changes after it, and returns what broke them off.
func (f *follower) follow(ctx context.Context) error {
	var background sync.WaitGroup
	defer background.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	pager := &pager{conn: f.conn, pages: make(chan batch)}
	first, err := pager.open(ctx, f.subject, f.outage)
	if err != nil {
		return err
	}
	// The changes are read from now on. Left until the snapshot is through, they could be gone
	// from the stream, and a large, busy view would never get past its snapshot.
	changes := newBacklog(first.Head.Columns, f.backlogBytes)
	background.Go(func() { changes.end(newTail(f.conn, first.Head, changes, f.outage).follow(ctx)) })
	background.Go(func() {
		defer close(pager.pages)
		pager.err = pager.read(ctx, first)
	})

	f.outage.End()
	if err := f.begin(ctx, first.Head); err != nil {
		return err
	}
	for page := range pager.pages {
		if err := f.deliver(ctx, page); err != nil {
			return err
		}
	}
	if pager.err != nil {
		return pager.err
	}
	for {
		next, err := changes.take()
		if err != nil {
			return err
		}
		if err := f.deliver(ctx, next); err != nil {
			return err
		}
	}
}

func (f *follower) begin(ctx context.Context, head *wire.Head) error {
	if !slices.Equal(f.columns, head.Columns) {
		f.marked = sink.Mark{}
	}
	f.columns = head.Columns
	f.omitted = false
	f.inSnapshot = true
	f.sinkErr = f.sink.Snapshot(ctx, sink.Shape{Columns: head.Columns, Unmerged: head.Unmerged})
	return f.sinkErr
}

func (f *follower) deliver(ctx context.Context, b batch) error {
	if f.inSnapshot {
		// In a snapshot, a delete only stands for an omitted row.
		b.rows = slices.DeleteFunc(b.rows, func(row graphoid.Row) bool { return row.Copies == 0 })
	}
	f.omitted = f.omitted || b.omitted
	f.sinkErr = f.sink.Changes(ctx, slices.Values(b.rows))
	if f.sinkErr == nil && b.progress != nil {
		f.reach(*b.progress)
		f.sinkErr = f.sink.Progress(ctx, f.marked)
	}
	return f.sinkErr
}

// reach notes the next mark, with what only the subscriber knows, and logs its new warnings.
func (f *follower) reach(mark sink.Mark) {
	// A window stays closed across a restart. Epochs that go back mean another store, and a new start.
	if mark.Epoch >= f.marked.Epoch && isBefore(mark.Closed, f.marked.Closed) {
		mark.Closed = f.marked.Closed
	}
	if f.omitted {
		mark.Warnings = append(mark.Warnings, wire.OmittedWarning)
	}
	for _, warning := range mark.Warnings {
		if !slices.Contains(f.marked.Warnings, warning) {
			f.log.Warn(cell.Visible(warning))
		}
	}
	f.marked = mark
	f.inSnapshot = false
}

// isBefore compares instants, since the text of one can change its offset from UTC.
func isBefore(a, b string) bool {
	if a == "" {
		return false
	}
	first, errA := time.Parse(time.RFC3339, a)
	second, errB := time.Parse(time.RFC3339, b)
	return errA == nil && errB == nil && first.Before(second)
}
