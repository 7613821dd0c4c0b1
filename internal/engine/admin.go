package engine

import (
	"context"
	"io"
	"log/slog"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// CheckData refuses a data directory of another format, and touches nothing. Call it before anything else writes there.
func CheckData(cube *config.Cube) error { return store.CheckFormat(cube.Data) }

// CopyLog fills a draft with the log in a backup, to be opened under a cube file.
// The notices say what could not be carried over.
func CopyLog(
	ctx context.Context, draft *store.Draft, backup io.Reader,
	cube *config.Cube, log *slog.Logger, progress func(float64),
) (notices []string, err error) {
	declared, err := sources.Declare(cube, log)
	if err != nil {
		return nil, err
	}
	return draft.CopyLog(ctx, backup, cube.Schema, declared, log, progress)
}

// CatchUp returns once all that the sources hold now is stored and in the views, those that backfill or are behind
// included.
// It gives up if Kafka stays out of reach for longer than patience.
func (e *Engine) CatchUp(ctx context.Context, patience time.Duration) error {
	if !e.env.Paused {
		if err := e.sources.AwaitEnds(ctx, patience, e.sources.All...); err != nil {
			return err
		}
	}
	if err := e.views.AwaitBackfills(ctx); err != nil {
		return err
	}
	return e.live.AwaitViews(ctx)
}

// Load is [sources.Set.Load]. A later start goes on from the end of each span.
func (e *Engine) Load(
	ctx context.Context, spans map[int]map[int32]ingest.Span, progress func(source string, done float64),
) error {
	return e.sources.Load(ctx, spans, progress)
}

// ResumeSource lets the halted sources of a name go on. It returns once their new positions are stored.
func (e *Engine) ResumeSource(ctx context.Context, request Resume) ([]Restart, error) {
	return e.sources.Resume(ctx, request)
}

// ViewNames lists the views, those still backfilling included.
func (e *Engine) ViewNames() []string { return e.views.Names() }

// AddView registers a view and starts its backfill.
func (e *Engine) AddView(name, query string, options ViewOptions) error {
	return e.views.Define(name, query, options, false)
}

// ReplaceView starts the backfill of a view's successor, which takes over once it is ready.
func (e *Engine) ReplaceView(name, query string, options ViewOptions) error {
	return e.views.Define(name, query, options, true)
}

// DropView removes a view, with its successor if one is on its way.
func (e *Engine) DropView(name string) error { return e.views.Remove(name, false) }

// CancelBackfill gives up a backfill. A view that was being replaced stays as it is, and a new one is dropped.
func (e *Engine) CancelBackfill(name string) error { return e.views.Remove(name, true) }

// Rejects yields those of each source, or of the sources of a name, oldest first, until yield returns false.
func (e *Engine) Rejects(name string, yield func(Reject) bool) error {
	return e.rejects.List(name, yield)
}

// Reject returns one.
func (e *Engine) Reject(id string) (Reject, error) { return e.rejects.Get(id) }

// RetryRejects reads rejects again. It returns once those that pass are stored and in the views.
func (e *Engine) RetryRejects(ctx context.Context, request Retry) (Retried, error) {
	return e.rejects.Retry(ctx, request)
}

// DropRejects forgets rejects, and returns how many.
func (e *Engine) DropRejects(ctx context.Context, choice RejectChoice) (dropped int64, err error) {
	return e.rejects.Drop(ctx, choice)
}
