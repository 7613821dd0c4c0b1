package cube

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// View is a query whose rows are kept up to date.
// Until it is attached to its cube, it belongs to the goroutine that made it.
type View struct {
	cube    *Cube
	state   *cellstore.View
	changed chan struct{}

	// The cube's lock guards these. The pager is nil unless the cells may yet move to pages.
	store cellstore.Store
	pager *pager
	// lag is set while the view is behind the cube's epoch.
	lag *lag
	// onClose, if set, lets go of more memory, under that lock.
	onClose func()

	// published belongs to the publisher. It is the store whose changes the subscribers rely on, if any.
	published cellstore.Store
	// takenEpoch is the one whose changes the publisher has taken in full. It is nil while there is no publisher.
	takenEpoch atomic.Pointer[uint64]
	// merger is set in a view that has its cells from one.
	merger *Merger
}

// NewView returns a view that has counted nothing yet.
func (c *Cube) NewView(name string, query *plan.Query) *View {
	run := c.newRun(c.shared.Lifetime, NoMembers(c.schema))
	start := c.logStart.get()
	run.Coverage = &exec.Coverage{LogStart: start, Frozen: start}
	state := cellstore.NewView(&c.shared, name, query, run)
	state.CutsWindows = query.Windows != nil && CheckRetention(c.schema, query) == nil
	v := &View{cube: c, state: state, store: cellstore.NewMemory(state), changed: make(chan struct{}, 1)}
	for i, held := range state.Cuboids {
		held.To = func(b *graphoid.Batch) error { return v.add(i, b) }
	}
	return v
}

// Changed receives when there may be something new for [View.Changes].
func (v *View) Changed() <-chan struct{} { return v.changed }

func (v *View) signal() {
	select {
	case v.changed <- struct{}{}:
	default:
	}
}

// Stats is described by its public twin, incremental.Stats.
type Stats struct {
	cellstore.Size
	Paged     bool
	Behind    bool
	Position  exec.Position
	RowsEpoch uint64
	Warnings  []string
}

// Stats never waits for the view's flow.
func (v *View) Stats() Stats {
	v.cube.shared.Mu.Lock()
	defer v.cube.shared.Mu.Unlock()
	state, size := v.state, v.store.Size()
	stats := Stats{
		Size: size, Paged: v.store.Paged(), Behind: v.lag != nil, Position: state.Position, RowsEpoch: state.RowsEpoch,
		Warnings: exec.SortedOnce(append(state.Now().Warnings, state.RowsWarnings...)),
	}
	if state.Query.Result.IsCuboid() {
		stats.RowsEpoch = state.Position.AsOf
	}
	if size.Warning != "" && v.pager != nil {
		size.Warning = "the view takes over half of limits.view_memory; at the limit it will be paged, and then lag; " +
			"give it a retention or coarser levels, or raise the limit"
	}
	if size.Warning != "" {
		stats.Warnings = append(stats.Warnings, size.Warning)
	}
	return stats
}

// currentStore also returns the view's fault, or the cube's. It pages a view whose flow has been stopped for that.
func (v *View) currentStore(ctx context.Context) (cellstore.Store, error) {
	v.cube.shared.Mu.Lock()
	defer v.cube.shared.Mu.Unlock()
	if v.state.Account.MustSpill() {
		if err := v.state.AwaitWhole(ctx, 0); err != nil {
			return v.store, err
		}
		err := v.pageIfLarge()
		if !v.hasEnded() {
			v.cube.shared.Fault = err
		}
	}
	return v.store, v.state.Fault()
}

// withStore calls use without the cube's lock, and once more if the cells move to pages meanwhile.
func withStore[T any](ctx context.Context, v *View, use func(cellstore.Store) (T, error)) (result T, err error) {
	release := v.cube.dict.Table.Lease()
	defer release()
	store, err := v.currentStore(ctx)
	if err == nil {
		result, err = use(store)
	}
	if errors.Is(err, cellstore.ErrMoved) {
		return withStore(ctx, v, use)
	}
	return result, err
}

// Snapshot returns all the rows.
func (v *View) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	return withStore(ctx, v, func(store cellstore.Store) (*graphoid.Result, error) {
		result, err := store.Snapshot(ctx)
		if err == nil && v.published == nil {
			v.published = store
			v.noteTaken(result)
		}
		return result, err
	})
}

// Changes returns the rows that have changed since its last call, or since the first Snapshot.
func (v *View) Changes(ctx context.Context) (*graphoid.Result, error) {
	if v.hasEnded() {
		// It is all that still holds the cells.
		v.published = nil
	}
	return withStore(ctx, v, func(store cellstore.Store) (*graphoid.Result, error) {
		if v.published != nil && v.published != store {
			// What had changed in memory and was not taken is no longer known.
			v.published = nil
			v.takenEpoch.Store(nil)
			return nil, graphoid.ErrStartAgain
		}
		result, err := store.Changes(ctx)
		if err == nil {
			v.published = store
			v.noteTaken(result)
		}
		return result, err
	})
}

// rows returns the cells of the view's result, or those that a query over them can need. They hold until ctx ends.
func (v *View) rows(ctx context.Context, reader *plan.Query) (rows *cells.Rows, at exec.Snapshot, err error) {
	rows, err = withStore(ctx, v, func(store cellstore.Store) (*cells.Rows, error) {
		rows, at, err = store.Rows(ctx, reader)
		return rows, err
	})
	return rows, at, err
}

// Checkpoint must be followed by storing what it returns, since the next one builds on it.
func (v *View) Checkpoint() (cellstore.Checkpoint, error) {
	return withStore(context.Background(), v, cellstore.Store.Checkpoint)
}

// Restore fills a new view from its checkpoints' pages, which read yields oldest first.
func (v *View) Restore(
	position exec.Position, members exec.Members, read func(yield func(page []byte) error) error,
) error {
	v.state.Position = position
	v.state.Run.Members = members
	return v.state.Restore(read, v.restorePaged)
}

// Tidy folds some of a paged view's journals into cells, and deletes the pages that are no longer needed.
func (v *View) Tidy(ctx context.Context) error {
	release := v.cube.dict.Table.Lease()
	defer release()
	store, _ := v.currentStore(ctx) // Pages can be freed after the cube's fault too.
	if v.hasEnded() {
		return v.state.Account.Fault()
	}
	return store.Tidy(ctx)
}
