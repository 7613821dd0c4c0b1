package cellstore

import (
	"context"
	"errors"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/incremental/internal/present"
	"github.com/graphcube/graphcube/internal/plan"
)

// Memory is the [Store] that keeps cells in the cuboids' own groups. Add notes each cell that it changes.
// A read pushes those changes through the flow, whose last group notes its own, and Changes presents these.
type Memory struct {
	view *View
	// moved is guarded by the cube's lock.
	moved bool

	// flowLock is a lock that a waiter can give up on. It guards what follows.
	flowLock chan struct{}
	flow     *op.Flow
	flowAt   exec.Snapshot
	fault    error
}

// ErrMoved is the answer of a store whose cells have moved to another since the caller picked it.
var ErrMoved = errors.New("the view's cells have moved")

// NewMemory returns the store that every view starts with.
func NewMemory(v *View) *Memory { return &Memory{view: v, flowLock: make(chan struct{}, 1)} }

// Add takes rows into a cuboid's group.
func (m *Memory) Add(cuboid int, b *graphoid.Batch) error { return m.view.Cuboids[cuboid].Add(b) }

// Changes takes the result's changed cells, and presents them as rows.
func (m *Memory) Changes(ctx context.Context) (*graphoid.Result, error) {
	takeChanges := func(result *cells.Group) *cells.Rows {
		rows := &cells.Rows{}
		_ = result.EmitUpserts(rows.Keep) // Keep does not fail.
		return rows
	}
	return m.present(ctx, takeChanges, (*present.Presenter).Changes)
}

// Snapshot presents all rows in order.
func (m *Memory) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	takeAll := func(result *cells.Group) *cells.Rows {
		result.NoteSnapshot()
		return cells.Copy(result)
	}
	return m.present(ctx, takeAll, (*present.Presenter).Sorted)
}

// Rows copies all the result's cells.
func (m *Memory) Rows(ctx context.Context, _ *plan.Query) (*cells.Rows, exec.Snapshot, error) {
	return m.read(ctx, cells.Copy)
}

// taker copies what it wants from the result's group, which stands still meanwhile.
type taker func(result *cells.Group) *cells.Rows

func (m *Memory) present(
	ctx context.Context, take taker, finish func(*present.Presenter) *graphoid.Result,
) (*graphoid.Result, error) {
	rows, at, err := m.read(ctx, take)
	if err != nil {
		return nil, err
	}
	// Rows that were taken as changes must not be lost, so ctx has no say from here on.
	run := m.view.Run.Fork(m.view.Cube.Lifetime, at.Members)
	presenter := present.New(run, m.view.Query, rows.Len)
	if err := rows.Emit(presenter.Add); err != nil {
		return nil, err
	}
	return at.Apply(finish(presenter), run.Schema.Zone), nil
}

// read brings the result's group up to date, and takes from it.
func (m *Memory) read(ctx context.Context, take taker) (*cells.Rows, exec.Snapshot, error) {
	if m.view.Query.Result.IsCuboid() {
		return m.readCuboid(take)
	}
	var rows *cells.Rows
	at, err := m.ReadFlow(ctx, func(flow *op.Flow) error {
		rows = take(flow.Result())
		return nil
	})
	return rows, at, err
}

// ReadFlow brings the flow up to date, and lets it stand still while it is read. The view must have one.
func (m *Memory) ReadFlow(ctx context.Context, read func(*op.Flow) error) (exec.Snapshot, error) {
	if err := m.lockAndRefresh(ctx); err != nil {
		return exec.Snapshot{}, err
	}
	defer m.unlockFlow()
	if m.fault != nil {
		return exec.Snapshot{}, m.fault
	}
	return m.flowAt, read(m.flow)
}

// readCuboid serves a view without a flow, whose one cuboid is its result.
func (m *Memory) readCuboid(take taker) (*cells.Rows, exec.Snapshot, error) {
	v := m.view
	v.Cube.Mu.Lock()
	defer v.Cube.Mu.Unlock()
	if err := m.readable(); err != nil {
		return nil, exec.Snapshot{}, err
	}
	return take(v.Cuboids[0].Group), v.Now(), nil
}

// readable needs the cube's lock.
func (m *Memory) readable() error {
	if m.moved {
		return ErrMoved
	}
	return m.view.Cube.Fault
}

// lockAndRefresh returns with the flow's lock held, unless ctx ends first.
// A refresh that has begun then runs to its end, since half of one would spoil the flow.
func (m *Memory) lockAndRefresh(ctx context.Context) error {
	select {
	case m.flowLock <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	refreshed := make(chan struct{})
	go func() {
		if m.fault == nil {
			m.fault = m.refresh()
		}
		select {
		case refreshed <- struct{}{}:
		case <-ctx.Done():
			m.unlockFlow()
		}
	}()
	select {
	case <-refreshed:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (m *Memory) unlockFlow() { <-m.flowLock }

// refresh carries the cuboids' changes through the flow. It needs the flow's lock.
func (m *Memory) refresh() error {
	v := m.view
	inputs, now, err := m.takeInputs()
	if err != nil {
		return err
	}
	if m.flow == nil {
		run := v.Run.Fork(v.Cube.Lifetime, now.Members)
		run.Live = true
		run.CutsWindows = v.CutsWindows
		m.flow = op.NewFlow(run, v.Query.Result, op.IsLeaf)
	}
	err = m.flow.MoveTo(now)
	if err == nil {
		err = m.flow.Flush(inputs)
	}
	warnings := m.flow.Tally().Texts()
	now.Warnings = append(now.Warnings, warnings...)
	m.flowAt = now
	v.NoteRows(now.Position.AsOf, warnings)
	return err
}

// takeInputs copies what the flow has not seen of each cuboid, by its signature: at first all cells, later the changes.
func (m *Memory) takeInputs() (map[string]*cells.Rows, exec.Snapshot, error) {
	v := m.view
	v.Cube.Mu.Lock()
	defer v.Cube.Mu.Unlock()
	if err := m.readable(); err != nil {
		return nil, exec.Snapshot{}, err
	}
	inputs := map[string]*cells.Rows{}
	for _, c := range v.Cuboids {
		rows := &cells.Rows{}
		if m.flow == nil {
			rows = cells.Copy(c.Group)
			c.Tracked |= cells.ChangedFlag
		} else {
			_ = c.Flush(rows.Keep) // Keep does not fail.
		}
		inputs[c.Spec.String()] = rows
	}
	return inputs, v.Now(), nil
}

// Moved says that another store has the cells from now on. It needs the cube's lock.
func (m *Memory) Moved() {
	m.moved = true
	for _, c := range m.view.Cuboids {
		c.Empty()
	}
}

// Evict drops the cells as retractions would, so the next changes show it.
func (m *Memory) Evict(cutoff int64) {
	for _, c := range m.view.Cuboids {
		c.DropExpired(c.Spec, cutoff)
	}
}

// Scan copies all a cuboid's cells.
func (m *Memory) Scan(_ context.Context, cuboid int, _ *plan.Query, _ plan.Node) *cells.Rows {
	return cells.Copy(m.view.Cuboids[cuboid].Group)
}

// Checkpoint takes the cells that are unsaved.
func (m *Memory) Checkpoint() (Checkpoint, error) {
	m.view.Cube.Mu.Lock()
	defer m.view.Cube.Mu.Unlock()
	if err := m.readable(); err != nil {
		return Checkpoint{}, err
	}
	return m.view.Checkpoint()
}

// Size counts exactly.
func (m *Memory) Size() Size {
	size := Size{Bytes: int(m.view.ResidentBytes())}
	for _, c := range m.view.Cuboids {
		size.Cells += c.Live
	}
	limit := m.view.Cube.Budget.Bytes
	if limit > 0 && int64(size.Bytes) > limit/2 {
		size.Warning = "the view takes over half of limits.view_memory and cannot be paged; " +
			"give it a retention, coarser levels or a tumbling window, or raise the limit"
	}
	return size
}

// Count is exact.
func (m *Memory) Count(cuboid int) int { return m.view.Cuboids[cuboid].Live }

// Paged is false.
func (*Memory) Paged() bool { return false }

// Settle has nothing to do, since each epoch repairs the extremes that it loses.
func (*Memory) Settle() error { return nil }

// Tidy has nothing to do, since groups compact themselves.
func (*Memory) Tidy(context.Context) error { return nil }
