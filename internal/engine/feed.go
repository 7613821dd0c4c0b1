package engine

import (
	"context"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/engine/sources"
)

// pacedFeed lets ingest go first. While that has a backlog, a change that comes in parts takes a tenth of a core.
type pacedFeed struct {
	*incremental.View
	sources *sources.Set
	// delay is how long the next part waits, if the backlog lasts.
	delay time.Duration
}

func (f *pacedFeed) Changes(ctx context.Context) (*graphoid.Result, error) {
	const delayPerWork, step = 9, 20 * time.Millisecond
	for f.delay > 0 && f.sources.Backlogged() && shared.Sleep(ctx, step) == nil {
		f.delay -= step
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	began := time.Now()
	result, err := f.View.Changes(ctx)
	f.delay = 0
	if err == nil && result.Partial {
		f.delay = delayPerWork * time.Since(began)
	}
	return result, err
}
