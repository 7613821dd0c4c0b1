package follow

import (
	"context"
	"iter"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks"
)

// batchBytes is about how much of the rows' cells one call of Changes gets.
const batchBytes = 128 << 10

// Into returns the first error of the events or of the sink, or nil when the events end.
func Into(ctx context.Context, to sink.Sink, events iter.Seq2[sinks.Event, error]) error {
	b := batcher{to: to}
	for event, err := range events {
		if err == nil {
			err = b.take(ctx, &event)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// batcher gathers the rows of events, so that the sink is called once for many.
type batcher struct {
	to    sink.Sink
	begun bool
	rows  []graphoid.Row
	bytes int
}

func (b *batcher) take(ctx context.Context, event *sinks.Event) error {
	// No reset comes before the first snapshot.
	if !b.begun || event.Op == sinks.OpReset {
		*b = batcher{to: b.to, begun: true}
		if err := b.to.Snapshot(ctx, sink.Shape{Columns: event.Columns, Unmerged: event.Unmerged}); err != nil {
			return err
		}
	}
	switch event.Op {
	case sinks.OpUpsert, sinks.OpDelete:
		b.rows = append(b.rows, event.Row)
		for _, cell := range event.Row.Cells {
			b.bytes += len(cell)
		}
		if b.bytes >= batchBytes {
			return b.flush(ctx)
		}
	case sinks.OpProgress:
		if err := b.flush(ctx); err != nil {
			return err
		}
		return b.to.Progress(ctx, sink.Mark{Epoch: event.Epoch, Closed: event.ClosedThrough, Warnings: event.Warnings})
	}
	return nil
}

func (b *batcher) flush(ctx context.Context) error {
	err := b.to.Changes(ctx, slices.Values(b.rows))
	clear(b.rows)
	b.rows = b.rows[:0]
	b.bytes = 0
	return err
}
