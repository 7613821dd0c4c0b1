package follow

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks"
)

// calls is a sink that notes how it is called.
type calls []string

func (c *calls) note(format string, value any) error {
	*c = append(*c, fmt.Sprintf(format, value))
	return nil
}

func (c *calls) Snapshot(_ context.Context, shape sink.Shape) error {
	return c.note("snapshot of %d columns", len(shape.Columns))
}

func (c *calls) Changes(_ context.Context, rows iter.Seq[graphoid.Row]) error {
	return c.note("%d rows", len(slices.Collect(rows)))
}

func (c *calls) Progress(_ context.Context, mark sink.Mark) error {
	return c.note("epoch %d", mark.Epoch)
}

func TestEventsReachASinkInBoundedBatches(t *testing.T) {
	before := sinktest.Result("n*").Columns
	after := sinktest.Result("n* m").Columns
	large := sinks.Event{Op: sinks.OpUpsert, Columns: before, Row: sinktest.Row(strings.Repeat("1", batchBytes/2), 1)}
	script := []sinks.Event{
		large, large, large,
		{Op: sinks.OpProgress, Columns: before, Epoch: 1},
		{Op: sinks.OpClosed, Columns: before, Epoch: 1},
		large,
		{Op: sinks.OpReset, Columns: after},
		{Op: sinks.OpProgress, Columns: after, Epoch: 2},
	}
	var got calls
	err := Into(t.Context(), &got, func(yield func(sinks.Event, error) bool) {
		for _, event := range script {
			if !yield(event, nil) {
				return
			}
		}
		yield(sinks.Event{}, sinks.ErrUnknownView)
	})
	must.Fail(t, err, "unknown view")
	want := []string{"snapshot of 1 columns", "2 rows", "1 rows", "epoch 1", "snapshot of 2 columns", "0 rows", "epoch 2"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
