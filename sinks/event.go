package sinks

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/export"
	"github.com/graphcube/graphcube/sinks/internal/subscribe"
)

// Op is the kind of an event.
type Op string

// The kinds of event.
const (
	// OpUpsert gives the whole new value of a row.
	OpUpsert Op = "upsert"
	// OpDelete removes a row, which the subscriber may never have had.
	OpDelete Op = "delete"
	// OpProgress says that the events so far add up to the view at an epoch.
	OpProgress Op = "progress"
	// OpClosed says that the windows up to ClosedThrough are complete, but for late records.
	OpClosed Op = "closed"
	// OpReset discards all rows. A new snapshot follows, which may have other columns.
	OpReset Op = "reset"
)

// Event is one step in following a view. It may be kept, but its slices must not be changed.
type Event struct {
	Op Op
	// Columns and Unmerged describe the view, on every event. On a reset they describe what follows.
	Columns  []graphoid.Column
	Unmerged bool
	// Row is set on upserts and deletes. In a delete, the cells outside the key are null.
	Row graphoid.Row
	// Epoch, ClosedThrough and Warnings are set on progress and closed marks.
	Epoch         uint64
	ClosedThrough string
	Warnings      []string
}

// MarshalJSON gives the line that `graphcube watch --format json` prints.
func (e Event) MarshalJSON() ([]byte, error) { return export.EventJSON(e.printed()), nil }

func (e *Event) printed() export.Event {
	return export.Event{
		Op:    string(e.Op),
		Shape: sink.Shape{Columns: e.Columns, Unmerged: e.Unmerged},
		Row:   e.Row,
		Mark:  sink.Mark{Epoch: e.Epoch, Closed: e.ClosedThrough},
	}
}

// Replica is a subscriber's copy of a view. Its zero value is ready, and safe for concurrent use.
type Replica struct{ inner subscribe.Replica }

// Apply takes the next event of Watch, and reports whether it was a progress mark.
func (r *Replica) Apply(event Event) bool {
	switch event.Op {
	case OpUpsert, OpDelete:
		r.inner.Stage(event.Row)
	case OpReset:
		r.inner.Reset()
	case OpProgress:
		r.inner.Commit(
			sink.Shape{Columns: event.Columns, Unmerged: event.Unmerged},
			sink.Mark{Epoch: event.Epoch, Closed: event.ClosedThrough, Warnings: event.Warnings},
		)
	}
	return event.Op == OpProgress
}

// Result returns the view as of the latest progress mark, in the order of its keys,
// or nil before the first. Later events do not change it.
func (r *Replica) Result() *graphoid.Result { return r.inner.Result() }
