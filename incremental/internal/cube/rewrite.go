package cube

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
)

// Rewrite is described by its public twin, incremental.View.Rewrite.
func (v *View) Rewrite(ctx context.Context, epoch uint64) (ready bool, _ error) {
	if taken := v.takenEpoch.Load(); taken != nil && *taken < epoch {
		return false, nil
	}
	return withStore(ctx, v, func(store cellstore.Store) (bool, error) {
		err := store.Rewrite(ctx)
		return err == nil, err
	})
}

// noteTaken takes a result that the next changes will build on.
func (v *View) noteTaken(result *graphoid.Result) {
	if !result.Partial {
		v.takenEpoch.Store(new(result.Epoch))
	}
}
