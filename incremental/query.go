package incremental

import (
	"context"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// QueryOptions bound and steer an ad-hoc query.
type QueryOptions struct {
	// MemoryBytes bounds the query's working memory. 0 means no bound.
	MemoryBytes int64
	// FromLog keeps the planner from using views.
	FromLog bool
	// Cutoffs are those of the views with a retention of their own that are not attached yet.
	Cutoffs map[string]graphoid.Instant
}

// Reading is one thing that a query was answered from.
type Reading struct {
	// View is empty where records were read.
	View string `json:"view,omitempty"`
	// Source is the edge type or dimension that was read.
	Source string `json:"source,omitempty"`
	// Rows counts the view's cells, or the records that could not be skipped.
	Rows int `json:"rows"`
}

// Query answers at one epoch, from the smallest views that give the exact answer and else from
// the log. Ingest waits only while the views' cells are copied.
func (c *Cube) Query(
	ctx context.Context, catalog views.Catalog, text string, options QueryOptions,
) (*graphoid.Result, []Reading, error) {
	inner := cube.QueryOptions{Limit: limitOf(options.MemoryBytes), FromLog: options.FromLog, Cutoffs: options.Cutoffs}
	return answer(c.inner.Query(ctx, catalog, text, inner))
}

func answer(result *graphoid.Result, readings []exec.Reading, err error) (*graphoid.Result, []Reading, error) {
	if refused, ok := errors.AsType[*exec.NoRoomError](err); ok {
		err = noRoomError{refused}
	}
	return result, convert(readings, func(r exec.Reading) Reading { return Reading(r) }), err
}

// MemoryLimitError ends a query that needs more memory than it is allowed.
type MemoryLimitError struct{ LimitBytes int64 }

func (e *MemoryLimitError) Error() string {
	return fmt.Sprintf("the query needs more than its %.4g MiB of memory; group by coarser levels, dice it first, "+
		"or raise limits.query_memory in the cube file", float64(e.LimitBytes)/(1<<20))
}

// noRoomError is a [MemoryLimitError] in other words.
type noRoomError struct{ *exec.NoRoomError }

func (e noRoomError) Unwrap() error { return &MemoryLimitError{e.SpareBytes} }

func limitOf(bytes int64) exec.Limit { return exec.Limit{Bytes: bytes, Err: &MemoryLimitError{bytes}} }

// ErrTooMuchWork is wrapped by the error of a query whose pattern is past the limits of a search.
var ErrTooMuchWork = exec.ErrTooMuchWork

// SourceOf returns the name that a query starts with.
func SourceOf(query string) string { return cube.SourceOf(query) }

// Lattice lists the views' cuboids for the planner.
func (c *Cube) Lattice() *views.Lattice { return c.inner.Lattice() }

// Measure finds out from the log what a view of this query would hold: its cuboids, and their bytes.
// It gives up with a [*MemoryLimitError] past maxBytes.
func (c *Cube) Measure(ctx context.Context, query *plan.Query, maxBytes int64) ([]views.Cuboid, int64, error) {
	return c.inner.Measure(ctx, query, limitOf(maxBytes))
}

// Past is what it takes to work out rows from the log alone, at any epoch.
type Past struct {
	// Log stands in for the cube's own, so that the caller can watch it being read.
	Log Log
	// MembersAt reads the members of an epoch afresh. It is called once, before the log is read.
	MembersAt func(epoch uint64) (Members, error)
}

func (p Past) inner() cube.Past {
	membersAt := func(epoch uint64) (exec.Members, error) { return p.MembersAt(epoch) }
	return cube.Past{Log: innerLog{p.Log}, MembersAt: membersAt}
}

// QueryAt answers from the log as it stood at an epoch, without the help of any view.
func (c *Cube) QueryAt(
	ctx context.Context, past Past, epoch uint64, catalog views.Catalog, text string, memoryBytes int64,
) (*graphoid.Result, error) {
	return c.inner.QueryAt(ctx, past.inner(), epoch, catalog, text, limitOf(memoryBytes))
}

// Audit sets a view's rows beside those that the log gives at the same epoch.
type Audit struct {
	// Both are nil if the log can vouch for none of the rows.
	Held, Recomputed *graphoid.Result
	// Beyond is NoTime unless the view counts edges that the log no longer has as they were counted.
	// Those lie before it.
	Beyond graphoid.Instant
	// From is NoTime unless both results leave out the windows or periods before it, for that reason.
	From graphoid.Instant
}

// Audit works beside ingest, on a view that is attached. It leaves what [View.Changes] will return as it is.
func (v *View) Audit(ctx context.Context, past Past) (Audit, error) {
	audit, err := v.inner.Audit(ctx, past.inner())
	return Audit(audit), err
}
