package sink

import (
	"context"
	"iter"

	"github.com/graphcube/graphcube/graphoid"
)

// Sink keeps something equal to one view. Its methods are called by one goroutine at a time, Snapshot first.
//
// When Progress has returned, the sink holds exactly the rows given since the last Snapshot, with the latest value of
// each key. Between two marks it may show part of a change. After an error it must not be called again.
type Sink interface {
	// Snapshot starts the view again from no rows, and voids the changes that have had no mark.
	Snapshot(ctx context.Context, shape Shape) error
	// Changes gives whole new values of rows. A row of 0 copies deletes its key, which the sink may never have had.
	// The rows are ranged over at most once, before the call returns, and each may reuse the memory of the last.
	Changes(ctx context.Context, rows iter.Seq[graphoid.Row]) error
	// Progress says that the rows so far add up to the view at an epoch.
	Progress(ctx context.Context, mark Mark) error
}

// Shape describes a view's rows from one snapshot to the next.
type Shape struct {
	Columns []graphoid.Column
	// Unmerged is set where a row can have several copies. Every column is then part of the key.
	Unmerged bool
}

// Mark is a progress mark. Its JSON form is part of the wire format.
type Mark struct {
	Epoch uint64 `json:"epoch"`
	// Closed is the end of the latest closed window in RFC 3339, or empty.
	Closed string `json:"closed,omitempty"`
	// Warnings is the view's whole current list.
	Warnings []string `json:"warnings,omitempty"`
}

// Send gives a sink a result's rows, and then its mark. Rows that broke off get no mark, nor does a partial result.
func Send(ctx context.Context, to Sink, result *graphoid.Result) error {
	if err := to.Changes(ctx, result.Rows); err != nil {
		return err
	}
	if result.Err != nil {
		if err := result.Err(); err != nil {
			return err
		}
	}
	if result.Partial {
		return nil
	}
	return to.Progress(ctx, Mark{Epoch: result.Epoch, Closed: result.ClosedThrough, Warnings: result.Warnings})
}
