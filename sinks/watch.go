package sinks

import (
	"context"
	"errors"
	"iter"
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/subscribe"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// ErrUnknownView matches the error of Watch when the server has no such view, or has dropped it.
var ErrUnknownView = wire.ErrUnknownView

var errStopped = errors.New("the caller stopped watching")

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
		err := subscribe.Follow(ctx, conn, view, subscribe.Options(options), &eventSink{yield: yield})
		if err != nil && !errors.Is(err, errStopped) {
			yield(Event{}, err)
		}
	}
}

// eventSink yields each call of a sink as events. It does not copy the rows.
type eventSink struct {
	yield func(Event, error) bool
	shape *sink.Shape
	// closed is that of the last mark since the snapshot.
	closed string
}

func (s *eventSink) Snapshot(_ context.Context, shape sink.Shape) error {
	isFirst := s.shape == nil
	s.shape = &shape
	s.closed = ""
	if isFirst {
		return nil
	}
	return s.emit(Event{Op: OpReset})
}

func (s *eventSink) Changes(ctx context.Context, rows iter.Seq[graphoid.Row]) error {
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return err
		}
		event := Event{Op: OpUpsert, Row: row}
		if row.Copies == 0 {
			event.Op = OpDelete
		}
		if err := s.emit(event); err != nil {
			return err
		}
	}
	return nil
}

func (s *eventSink) Progress(_ context.Context, mark sink.Mark) error {
	closes := mark.Closed != "" && mark.Closed != s.closed
	s.closed = mark.Closed
	event := Event{Op: OpProgress, Epoch: mark.Epoch, ClosedThrough: mark.Closed, Warnings: mark.Warnings}
	if err := s.emit(event); err != nil || !closes {
		return err
	}
	event.Op = OpClosed
	return s.emit(event)
}

func (s *eventSink) emit(event Event) error {
	event.Columns, event.Unmerged = s.shape.Columns, s.shape.Unmerged
	if !s.yield(event, nil) {
		return errStopped
	}
	return nil
}
