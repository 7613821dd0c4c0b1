package engine

import (
	"context"
	"maps"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine/erasing"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

// The part describes these types.
//
//nolint:revive // One comment serves them all.
type (
	Erasure       = erasing.Request
	ErasureReport = erasing.Report
	ErasureStatus = erasing.Status
)

// ErrErasure is wrapped by the error for an erasure that makes no sense.
var ErrErasure = erasing.ErrRequest

// Erase removes members for good, with every edge that names them. It returns once they are out of every result.
// Their bytes leave the files afterwards, as the status shows.
func (e *Engine) Erase(ctx context.Context, request Erasure) (ErasureReport, error) {
	return e.erasures.Erase(ctx, request)
}

// AwaitErasure returns once no erased record is left in the files, or with what holds that up.
func (e *Engine) AwaitErasure(ctx context.Context) error { return e.erasures.Await(ctx) }

func (e *Engine) openErasures() {
	e.erasures = erasing.New(e.env, erasing.Config{
		Sources: e.sources, Rejects: e.rejects, Views: e.views,
		Queries: &e.reading, Upkeep: &e.tidying, ForgetTexts: e.forgetTexts,
	})
}

// remove runs an epoch of an erasure.
func (e *Engine) remove(read *sources.Plan, removal *store.Removal) error {
	next := e.plan(read, e.store.Head())
	next.commit.Removal = removal
	if removal.Forgotten != nil {
		next.forget(removal.Forgotten)
	}
	return e.run(next)
}

// forget takes the deletes of erased keys out of the members. Their stored snapshots go, so new ones are due.
func (a *applied) forget(keys map[string][]graphoid.Symbol) {
	a.members, a.memberRecords = maps.Clone(a.members), maps.Clone(a.memberRecords)
	for dimension, members := range a.members {
		if keys[dimension] != nil {
			a.members[dimension] = members.Without(keys[dimension])
		}
		a.memberRecords[dimension] += int64(members.Len())
	}
}

func (e *Engine) forgetTexts(ctx context.Context) error {
	// A query that was asked may spell out a key, and suggestions show those.
	e.queries.forget()
	return e.ReclaimSymbols(ctx)
}
