package cellstore

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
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
	moved       bool
	lastChanges LastChanges
	stopFlow    context.CancelCauseFunc
	flowBytes   atomic.Int64

	// flowLock is a lock that a waiter can give up on. It guards what follows.
	flowLock chan struct{}
	flow     *op.Flow
	flowRun  *exec.Run
	flowAt   exec.Snapshot
	fault    error
	// lostChanges is set from when the flow is dropped until the publisher has been told.
	lostChanges bool
}

// ErrMoved is the answer of a store whose cells have moved to another since the caller picked it.
var ErrMoved = errors.New("the view's cells have moved")

// NewMemory returns the store that every view starts with.
func NewMemory(v *View) *Memory {
	ctx, stop := context.WithCancelCause(v.Account.Ctx)
	run := v.Run.Fork(ctx, nil).Hold(v.Account)
	run.Live = true
	return &Memory{view: v, flowLock: make(chan struct{}, 1), flowRun: run, stopFlow: stop}
}

// Add takes rows into a cuboid's group.
func (m *Memory) Add(cuboid int, b *graphoid.Batch) error { return m.view.Cuboids[cuboid].Add(b) }

// Changes takes the result's changed cells, and presents them as rows.
func (m *Memory) Changes(ctx context.Context) (*graphoid.Result, error) {
	m.lastChanges.Drop()
	result, run, err := m.present(ctx, m.takeChanges, (*present.Presenter).Changes)
	if err == nil {
		m.lastChanges.Keep(result, run)
	}
	return result, err
}

// Snapshot presents all rows in order.
func (m *Memory) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	takeAll := func(result *cells.Group, copies *exec.Run) (*cells.Rows, error) {
		result.NoteSnapshot()
		return copyAll(result, copies)
	}
	result, run, err := m.present(ctx, takeAll, (*present.Presenter).Sorted)
	if err == nil {
		run.CloseWith(ctx)
	}
	return result, err
}

// Rows copies all the result's cells.
func (m *Memory) Rows(ctx context.Context, _ *plan.Query) (*cells.Rows, exec.Snapshot, error) {
	copies := m.view.NewCopy(ctx)
	defer copies.CloseWith(ctx)
	return m.read(ctx, copyAll, copies)
}

// taker copies what it wants from the result's group, which stands still meanwhile.
type taker func(result *cells.Group, copies *exec.Run) (*cells.Rows, error)

// present also returns the run that counts the result's memory.
func (m *Memory) present(
	ctx context.Context, take taker, finish func(*present.Presenter) *graphoid.Result,
) (*graphoid.Result, *exec.Run, error) {
	// Rows that were taken as changes must not be lost, so ctx has no say once they are.
	run := m.view.NewCopy(m.view.Account.Ctx)
	rows, at, err := m.read(ctx, take, run)
	if err != nil {
		run.Close()
		return nil, nil, err
	}
	copiedBytes := int(run.Bytes())
	run.Members = at.Members
	presenter := present.New(run, m.view.Query, rows.Len)
	err = rows.Emit(presenter.Add)
	if err == nil {
		err = run.Take(-copiedBytes)
	}
	if err != nil {
		run.Close()
		return nil, nil, err
	}
	return at.Apply(finish(presenter), run.Schema.Zone), run, nil
}

// read brings the result's group up to date, and takes from it.
func (m *Memory) read(ctx context.Context, take taker, copies *exec.Run) (*cells.Rows, exec.Snapshot, error) {
	if m.view.Query.Result.IsCuboid() {
		return m.readCuboid(ctx, take, copies)
	}
	var rows *cells.Rows
	at, err := m.ReadFlow(ctx, func(flow *op.Flow) (err error) {
		rows, err = take(flow.Result(), copies)
		return err
	})
	return rows, at, err
}

// ReadFlow brings the flow up to date, and lets it stand still while it is read. The view must have one.
func (m *Memory) ReadFlow(ctx context.Context, read func(*op.Flow) error) (exec.Snapshot, error) {
	if err := m.lockAndRefresh(ctx); err != nil {
		return exec.Snapshot{}, err
	}
	defer m.unlockFlow()
	return m.flowAt, read(m.flow)
}

// readCuboid serves a view without a flow, whose one cuboid is its result.
func (m *Memory) readCuboid(ctx context.Context, take taker, copies *exec.Run) (*cells.Rows, exec.Snapshot, error) {
	v := m.view
	v.Cube.Mu.Lock()
	defer v.Cube.Mu.Unlock()
	if err := m.readable(ctx); err != nil {
		return nil, exec.Snapshot{}, err
	}
	rows, err := take(v.Cuboids[0].Group, copies)
	return rows, v.Now(), err
}

// readable waits while the view is halfway. It needs the cube's lock.
func (m *Memory) readable(ctx context.Context) error {
	err := m.view.AwaitWhole(ctx, 0)
	if m.moved {
		return ErrMoved
	}
	return err
}

// lockAndRefresh returns with the flow's lock held, unless it fails. If ctx ends first,
// a refresh that has begun runs to its end, since half of one would spoil the flow.
func (m *Memory) lockAndRefresh(ctx context.Context) error {
	select {
	case m.flowLock <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	refreshed := make(chan error)
	go func() {
		select {
		case refreshed <- m.refresh():
		case <-ctx.Done():
			m.unlockFlow()
		}
	}()
	select {
	case err := <-refreshed:
		if err != nil {
			m.unlockFlow()
		}
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

func (m *Memory) unlockFlow() { <-m.flowLock }

// refresh carries the cuboids' changes through the flow. It needs the flow's lock.
func (m *Memory) refresh() error {
	v, run := m.view, m.flowRun
	if m.fault != nil {
		return m.fault
	}
	copies := v.NewCopy(run.Ctx)
	defer func() {
		if copies.IsBooked() {
			copies.Close()
		}
	}()
	inputs, now, err := m.takeInputs(copies)
	if err != nil {
		return err
	}
	if m.flow == nil {
		run.Members = now.Members
		run.CutsWindows = v.CutsWindows
		run.Record()
		m.flow = op.NewFlow(run, v.Query.Result, op.IsLeaf)
	}
	err = m.flow.MoveTo(now)
	if err == nil {
		err = m.flow.Flush(inputs)
	}
	if err == nil {
		err = run.Check()
	}
	if err != nil {
		// A search may tell only that it was cancelled, and not why.
		m.fault = cmp.Or(context.Cause(run.Ctx), err)
		m.flow = nil
		run.Close()
		return m.fault
	}
	warnings := m.flow.Tally().Texts()
	now.Warnings = append(now.Warnings, warnings...)
	m.flowAt = now
	m.flowBytes.Store(run.Bytes())
	v.NoteRows(now.Position.AsOf, warnings)
	return nil
}

// takeInputs copies what the flow has not seen of each cuboid, by its signature: at first all cells, later the changes.
// After an error nothing is lost.
func (m *Memory) takeInputs(copies *exec.Run) (map[string]*cells.Rows, exec.Snapshot, error) {
	v := m.view
	v.Cube.Mu.Lock()
	defer v.Cube.Mu.Unlock()
	if err := m.readable(copies.Ctx); err != nil {
		return nil, exec.Snapshot{}, err
	}
	if m.flow == nil {
		return m.takeAllInputs(copies)
	}
	inputs := map[string]*cells.Rows{}
	for _, c := range v.Cuboids {
		rows := &cells.Rows{}
		_ = c.Flush(rows.Keep)        // Keep does not fail.
		_ = copies.Take(rows.Bytes()) // The changes are taken, so they must go on.
		inputs[c.Spec.String()] = rows
	}
	return inputs, v.Now(), nil
}

func (m *Memory) takeAllInputs(copies *exec.Run) (map[string]*cells.Rows, exec.Snapshot, error) {
	for _, c := range m.view.Cuboids {
		if err := copies.Take(c.CopyBytes()); err != nil {
			return nil, exec.Snapshot{}, err
		}
	}
	inputs := map[string]*cells.Rows{}
	for _, c := range m.view.Cuboids {
		inputs[c.Spec.String()] = cells.Copy(c.Group)
		c.Tracked |= cells.ChangedFlag
	}
	return inputs, m.view.Now(), nil
}

// FlowBytes is the size of the flow after its last refresh.
func (m *Memory) FlowBytes() int64 { return m.flowBytes.Load() }

// StopFlow ends a refresh, and refuses later ones, since the cells are about to move. Any goroutine may call it.
func (m *Memory) StopFlow() { m.stopFlow(ErrMoved) }

// Moved says that the cells are no longer kept here. It needs the cube's lock.
func (m *Memory) Moved() {
	m.moved = true
	m.StopFlow()
	m.flowRun.Close()
	for _, c := range m.view.Cuboids {
		c.Empty()
	}
	_ = m.view.Run.Book() // A view that has failed is emptied too.
	// The publisher knows this store until it next reads.
	go func() {
		m.flowLock <- struct{}{}
		defer m.unlockFlow()
		m.flow = nil
	}()
}

// Evict drops the cells as retractions would, so the next changes show it.
func (m *Memory) Evict(cutoff int64) {
	for _, c := range m.view.Cuboids {
		c.DropExpired(c.Spec, cutoff)
	}
}

// Scan copies all a cuboid's cells.
func (m *Memory) Scan(ctx context.Context, cuboid int, _ *plan.Query, _ plan.Node) *cells.Rows {
	copies := m.view.NewCopy(ctx)
	defer copies.CloseWith(ctx)
	rows, err := copyAll(m.view.Cuboids[cuboid].Group, copies)
	if err != nil {
		return &cells.Rows{Stream: func(batch.Sink) error { return err }}
	}
	return rows
}

// Checkpoint takes the cells that are unsaved.
func (m *Memory) Checkpoint() (Checkpoint, error) {
	m.view.Cube.Mu.Lock()
	defer m.view.Cube.Mu.Unlock()
	if err := m.readable(context.Background()); err != nil {
		return Checkpoint{}, err
	}
	return m.view.Checkpoint()
}

// Size counts the cells exactly.
func (m *Memory) Size() Size {
	_ = m.view.Run.Book() // Only the figure is wanted.
	size := Size{Bytes: int(m.view.Account.Bytes())}
	for _, c := range m.view.Cuboids {
		size.Cells += c.Live
	}
	limit := m.view.Cube.Budget.Bytes
	if limit > 0 && m.view.ResidentBytes()+m.FlowBytes() > limit/2 {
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
