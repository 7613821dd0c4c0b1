package incremental

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/intern"
	"github.com/graphcube/graphcube/internal/plan"
)

// View is a query whose rows are kept up to date.
// Until it is attached to its cube, it belongs to the goroutine that made it.
type View struct{ inner *cube.View }

// NewView returns a view that has counted nothing yet.
func (c *Cube) NewView(name string, query *plan.Query) *View {
	return &View{c.inner.NewView(name, query)}
}

// Changed receives when there may be something new for [View.Changes].
func (v *View) Changed() <-chan struct{} { return v.inner.Changed() }

// Snapshot returns all the rows. The next [View.Changes] covers what differs from them.
// Those of a paged view are as of the last Changes, and are in order only within each bucket.
// Their pages are kept until ctx ends, so end it once the rows have been read, and not before.
func (v *View) Snapshot(ctx context.Context) (*graphoid.Result, error) { return v.inner.Snapshot(ctx) }

// Changes returns the rows that have changed since its last call, or since the first Snapshot.
// The two serve one caller, who starts again with a Snapshot after an error.
func (v *View) Changes(ctx context.Context) (*graphoid.Result, error) { return v.inner.Changes(ctx) }

// ErrViewTooLarge is wrapped by the error of a view that has failed for lack of memory. See [Cube.EnforceLimit].
var ErrViewTooLarge = exec.ErrViewTooLarge

// Context ends when the view fails or is closed, with that as its cause, or when the cube's lifetime does.
// A view that has failed counts no more epochs, and gives that cause to its readers and to queries that start from it.
func (v *View) Context() context.Context { return v.inner.Context() }

// Close ends a view with a cause, unless it has failed already, and lets go of its memory.
// It stops a refresh that is under way, and does not wait for it. What the view has stored stays as it is.
func (v *View) Close(cause error) { v.inner.Close(cause) }

// MarkSymbols serves a server's sweep of the dictionary, and belongs to whoever checkpoints the view. It marks what
// the view holds and its next checkpoint can, less what the members have, which the caller has marked.
func (v *View) MarkSymbols(ctx context.Context, marks *intern.Marks[graphoid.Symbol], members Members) error {
	return v.inner.MarkSymbols(ctx, exec.Marks{Marks: marks, Members: members})
}

// Position says what a view has counted: the edges logged up to epoch Through,
// as corrected and climbed by what was known at epoch AsOf. In a live view the two are equal.
type Position struct{ Through, AsOf uint64 }

// Stats describes a view's size and progress.
type Stats struct {
	Position Position
	// RowsEpoch is the epoch that the rows were last worked out for.
	RowsEpoch uint64
	// Cells are those of the cuboids, and in a paged view the most that there can be.
	// Bytes is all the view's memory: cells, flow, graphs, and the copies that its readers have.
	Cells, Bytes int
	Paged        bool
	// Behind is set while the view is short of the cube's epoch, and catches up beside ingest.
	Behind bool
	// JournalBytes is what a paged view's next checkpoint would write.
	JournalBytes int
	// Refolded is set when a checkpoint would free pages, even at the same position.
	Refolded bool
	Warnings []string
}

// Stats never waits for the view's flow.
func (v *View) Stats() Stats {
	s := v.inner.Stats()
	return Stats{
		Position: Position(s.Position), RowsEpoch: s.RowsEpoch, Cells: s.Cells, Bytes: s.Bytes,
		Paged: s.Paged, Behind: s.Behind, JournalBytes: s.JournalBytes, Refolded: s.Refolded, Warnings: s.Warnings,
	}
}

// CheckRetention says why a view of this query cannot have a retention of its own, if it cannot.
func CheckRetention(schema *graphoid.Schema, query *plan.Query) error {
	return cube.CheckRetention(schema, query)
}

// SetCutoff drops the windows or periods that end by a time. It is for a view that is not
// attached yet, and whose query has passed [CheckRetention]. Later cutoffs come with the epochs.
func (v *View) SetCutoff(cutoff graphoid.Instant) { v.inner.SetCutoff(cutoff) }

// Refillable reports whether a view that is not attached yet has dropped rows that its retention now keeps,
// while the log still has all that the view does. Building it again then only gains.
func (v *View) Refillable() bool { return v.inner.Refillable() }

// NoteStray tells a view that is not attached of corrections to edges that the log does not have, by their types.
func (v *View) NoteStray(edges []string) { v.inner.NoteStray(edges) }
