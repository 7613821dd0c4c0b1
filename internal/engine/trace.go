package engine

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/shared"
	"github.com/graphcube/graphcube/internal/store"
)

func traceCommits(env *shared.Env, faults store.Faults) store.Faults {
	if shared.Tracing && faults.Intercept == nil {
		faults.Intercept = func(kind store.Write, commit func() error) error {
			if kind == store.WriteEpoch {
				defer env.Trace("commit")()
			}
			return commit()
		}
	}
	return faults
}

// tracedLog is the log as the views read it.
type tracedLog struct{ env *shared.Env }

// Scan takes a search for some nodes' edges, or for revised ones, to be a restatement.
func (l tracedLog) Scan(ctx context.Context, selection incremental.Selection, yield func(*graphoid.Batch) error) error {
	if selection.Mentions != nil || selection.RevisedSince != 0 {
		defer l.env.Trace("restatement")()
	}
	return l.env.Store.Scan(ctx, selection, yield)
}
