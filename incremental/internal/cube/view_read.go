package cube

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

// cellsOf returns a cuboid's cells, or those that a query which reads them as a node can need. It needs the cube's lock.
func (v *View) cellsOf(ctx context.Context, index int, reader *plan.Query, as plan.Node) *cells.Rows {
	if v.paged != nil {
		return v.paged.cells(ctx, index, reader, as)
	}
	return cells.Copy(v.cuboids[index].Group)
}

// errPaged is what reading the cells in memory gives, once they have left it.
var errPaged = errors.New("the view is paged")

// refresh brings the flow to the cuboids' epoch. It needs the turn.
func (v *View) refresh() error {
	inputs := map[string]*cells.Rows{}
	v.cube.mu.Lock()
	if v.paged != nil {
		v.cube.mu.Unlock()
		v.flow = nil
		return errPaged
	}
	now, err := v.snapshot(), v.cube.fault
	for _, c := range v.cuboids {
		if name := c.Spec.String(); v.flow == nil {
			inputs[name] = cells.Copy(c.Group)
			c.Tracked |= cells.ChangedFlag
		} else {
			inputs[name] = &cells.Rows{}
			_ = c.Flush(inputs[name].Keep) // keep does not fail.
		}
	}
	v.cube.mu.Unlock()

	if v.flow == nil {
		r := v.cube.newRun(v.cube.lifetime, now.Members)
		r.Live, r.CutsWindows = true, v.cutsWindows
		v.flow = op.NewFlow(r, v.query.Result, op.IsLeaf)
	}
	v.flow.Run.Coverage = &now.Coverage
	if err == nil {
		err = v.flow.SetMembers(now.Members)
	}
	if err == nil {
		err = v.flow.Flush(inputs)
	}
	warnings := v.flow.Tally().Texts()
	now.Warnings = append(now.Warnings, warnings...)
	v.shown = now
	v.noteWorkedOut(now.Position.AsOf, warnings)
	return err
}

// read brings the result group up to date, and lets take copy from it while it stands still.
// A refresh that has begun runs to its end even if ctx does, since half of one would spoil the flow.
func (v *View) read(ctx context.Context, take func(*cells.Group) *cells.Rows) (*cells.Rows, exec.Snapshot, error) {
	if v.query.Result.IsCuboid() {
		v.cube.mu.Lock()
		defer v.cube.mu.Unlock()
		if v.cube.fault != nil {
			return nil, exec.Snapshot{}, v.cube.fault
		}
		if v.paged != nil {
			return nil, exec.Snapshot{}, errPaged
		}
		return take(v.cuboids[0].Group), v.snapshot(), nil
	}
	select {
	case v.flowLock <- struct{}{}:
	case <-ctx.Done():
		return nil, exec.Snapshot{}, context.Cause(ctx)
	}
	refreshed := make(chan struct{})
	go func() {
		if v.fault == nil {
			v.fault = v.refresh()
		}
		select {
		case refreshed <- struct{}{}:
		case <-ctx.Done():
			<-v.flowLock
		}
	}()
	select {
	case <-refreshed:
	case <-ctx.Done():
		return nil, exec.Snapshot{}, context.Cause(ctx)
	}
	defer func() { <-v.flowLock }()
	if v.fault != nil {
		return nil, exec.Snapshot{}, v.fault
	}
	return take(v.flow.Result()), v.shown, nil
}

// readAll returns the view's rows, or those that a query over them can need.
func (v *View) readAll(ctx context.Context, reader *plan.Query) (*cells.Rows, exec.Snapshot, error) {
	rows, at, err := v.read(ctx, cells.Copy)
	if !errors.Is(err, errPaged) {
		return rows, at, err
	}
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	return v.paged.result(ctx, reader), v.snapshot(), v.cube.fault
}

func (v *View) presentPaged(present func(*paged) (*graphoid.Result, error)) (*graphoid.Result, error) {
	v.cube.mu.Lock()
	p, err := v.paged, v.cube.fault
	v.cube.mu.Unlock()
	if err != nil {
		return nil, err
	}
	return present(p)
}

func (v *View) present(ctx context.Context, take func(*cells.Group) *cells.Rows, finish func(*present.Presenter) *graphoid.Result) (*graphoid.Result, error) {
	rows, at, err := v.read(ctx, take)
	if err != nil {
		return nil, err
	}
	v.told = true
	// Rows that were taken as changes must not be lost, so ctx has no say from here on.
	p := present.New(v.cube.newRun(v.cube.lifetime, at.Members), v.query, rows.Len)
	if err := rows.Emit(p.Add); err != nil {
		return nil, err
	}
	return at.Apply(finish(p), v.cube.schema.Zone), nil
}

// Snapshot returns all the rows. The next [View.Changes] covers what differs from them.
// Those of a paged view are as of the last Changes, and are in order only within each shard.
func (v *View) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	result, err := v.present(ctx, func(g *cells.Group) *cells.Rows {
		g.NoteSnapshot()
		return cells.Copy(g)
	}, (*present.Presenter).Sorted)
	if !errors.Is(err, errPaged) {
		return result, err
	}
	return v.presentPaged(func(p *paged) (*graphoid.Result, error) { return p.snapshot(), nil })
}

// Changes returns the rows that have changed since its last call, or since the first Snapshot.
// The two serve one caller, who starts again with a Snapshot after an error.
func (v *View) Changes(ctx context.Context) (*graphoid.Result, error) {
	result, err := v.present(ctx, func(g *cells.Group) *cells.Rows {
		c := &cells.Rows{}
		_ = g.EmitUpserts(c.Keep) // keep does not fail.
		return c
	}, (*present.Presenter).Changes)
	if !errors.Is(err, errPaged) {
		return result, err
	}
	if v.told {
		// What had changed in memory and was not taken is no longer known.
		v.told = false
		return nil, graphoid.ErrStartAgain
	}
	return v.presentPaged((*paged).changes)
}
