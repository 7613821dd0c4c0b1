package sinks

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
)

// ErrUnknownView matches the error of Watch when the server has no such view, or has dropped it.
var ErrUnknownView = errors.New("unknown view")

var errStopped = errors.New("the caller stopped watching")

const omittedWarning = "rows too large for a NATS message were left out; raise max_payload in NATS, or query the view"

// WatchOptions adjusts Watch. The zero value is ready to use.
type WatchOptions struct {
	// Prefix is that of the server's NATS settings. Empty means DefaultPrefix.
	Prefix string
	// Log, if set, hears why the client waits or starts again, and the view's warnings.
	Log *slog.Logger
	// BacklogBytes is about the most memory kept for changes that the caller has yet to take.
	// Zero means 128 MiB.
	BacklogBytes int
}

// Watch yields a view's rows, then its changes, until ctx ends. It waits for NATS and for the server,
// and after a gap or a restart yields a reset and a new snapshot. While the caller is behind, changes
// of the same row are merged. An error is final: an unknown view, a bad name or a closed connection.
func Watch(ctx context.Context, conn *nats.Conn, view string, options WatchOptions) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		names, prefixErr := newNamespace(options.Prefix)
		token, nameErr := viewToken(view)
		if err := cmp.Or(prefixErr, nameErr); err != nil {
			yield(Event{}, err)
			return
		}
		log := orDiscard(options.Log).With("view", view)
		w := &watcher{
			conn:         conn,
			subject:      names.snapshots() + token,
			backlogBytes: cmp.Or(max(options.BacklogBytes, 0), 128<<20),
			log:          log,
			outage:       &outageLog{log: log, down: "waiting for the view", up: "following the view"},
			yield:        yield,
		}
		if err := w.watch(ctx); err != nil {
			yield(Event{}, err)
		}
	}
}

// watcher turns messages into events, on the caller's goroutine.
type watcher struct {
	conn         *nats.Conn
	subject      string
	backlogBytes int
	log          *slog.Logger
	outage       *outageLog
	yield        func(Event, error) bool

	head    *head // of the latest snapshot
	omitted bool  // since that snapshot began
	fresh   bool  // until that snapshot's mark is out
	marked  progress
}

func (w *watcher) watch(ctx context.Context) error {
	var retry backoff
	for {
		began := time.Now()
		err := w.follow(ctx)
		if ctx.Err() != nil || errors.Is(err, errStopped) {
			return nil
		}
		if errors.Is(err, ErrUnknownView) || errors.Is(err, nats.ErrConnectionClosed) {
			return err
		}
		w.outage.report(err)
		if time.Since(began) > maxBackoff {
			retry = backoff{}
		}
		if !retry.wait(ctx) {
			return nil
		}
	}
}

// follow yields one snapshot and the changes after it, and returns what broke them off.
func (w *watcher) follow(ctx context.Context) error {
	var background sync.WaitGroup
	defer background.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	pager := &pager{conn: w.conn, pages: make(chan batch)}
	first, err := pager.open(ctx, w.subject, w.outage)
	if err != nil {
		return err
	}
	// The changes are read from now on. Left until the snapshot is through, they could be gone
	// from the stream, and a large, busy view would never get past its snapshot.
	changes := newBacklog(first.Head.Columns, w.backlogBytes)
	background.Go(func() { changes.end(newTail(w.conn, first.Head, changes, w.outage).follow(ctx)) })
	background.Go(func() { pager.read(ctx, first) })

	w.outage.end()
	if err := w.begin(first.Head); err != nil {
		return err
	}
	for page := range pager.pages {
		if err := w.emitBatch(ctx, page); err != nil {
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
		if err := w.emitBatch(ctx, next); err != nil {
			return err
		}
	}
}

func (w *watcher) begin(next *head) error {
	previous := w.head
	w.head, w.omitted, w.fresh = next, false, true
	if previous == nil {
		return nil
	}
	if !slices.Equal(previous.Columns, next.Columns) {
		w.marked = progress{}
	}
	return w.emit(Event{Op: OpReset})
}

func (w *watcher) emitBatch(ctx context.Context, b batch) error {
	for _, row := range b.rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.emitRow(row); err != nil {
			return err
		}
	}
	w.omitted = w.omitted || b.omitted
	if b.progress == nil {
		return nil
	}
	return w.emitMark(*b.progress)
}

func (w *watcher) emitRow(row graphoid.Row) error {
	if row.Copies == 0 {
		// In a snapshot, a delete only stands for an omitted row.
		if w.fresh {
			return nil
		}
		return w.emit(Event{Op: OpDelete, Row: row})
	}
	return w.emit(Event{Op: OpUpsert, Row: row})
}

func (w *watcher) emitMark(mark progress) error {
	// A window stays closed across a restart. Epochs that go back mean another store, and a new start.
	if mark.Closed != "" && mark.Epoch >= w.marked.Epoch && isBefore(mark.Closed, w.marked.Closed) {
		mark.Closed = w.marked.Closed
	}
	if w.omitted {
		mark.Warnings = append(mark.Warnings, omittedWarning)
	}
	for _, warning := range mark.Warnings {
		if !slices.Contains(w.marked.Warnings, warning) {
			w.log.Warn(visible(warning))
		}
	}
	closes := mark.Closed != "" && (w.fresh || mark.Closed != w.marked.Closed)
	w.marked, w.fresh = mark, false

	event := Event{Op: OpProgress, Epoch: mark.Epoch, ClosedThrough: mark.Closed, Warnings: mark.Warnings}
	if err := w.emit(event); err != nil || !closes {
		return err
	}
	event.Op = OpClosed
	return w.emit(event)
}

func (w *watcher) emit(event Event) error {
	event.Columns, event.Unmerged = w.head.Columns, w.head.Unmerged
	if !w.yield(event, nil) {
		return errStopped
	}
	return nil
}

// isBefore compares instants, since the text of one can change its offset from UTC.
func isBefore(a, b string) bool {
	first, errA := time.Parse(time.RFC3339, a)
	second, errB := time.Parse(time.RFC3339, b)
	return errA == nil && errB == nil && first.Before(second)
}
