package cube

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// A query is never older than the epoch in which it was asked. It waits for a view that is behind only if it needs it.

// awaitLatest returns once the view has the epoch that is the latest now.
func (v *View) awaitLatest(ctx context.Context) error {
	v.cube.shared.Mu.Lock()
	defer v.cube.shared.Mu.Unlock()
	if v.lag == nil {
		return nil
	}
	return v.state.AwaitWhole(ctx, v.cube.epoch)
}

// isAt reports whether the view's cells are those of an epoch. It needs the cube's lock.
func (v *View) isAt(epoch uint64) bool { return !v.state.Halfway && v.state.Position.AsOf == epoch }

// latticeAt is lattice for the views that are at an epoch, whose members those are.
func (c *Cube) latticeAt(named string, epoch uint64, members exec.Members) *views.Lattice {
	lattice := c.lattice(named)
	lattice.Members = members
	isElsewhere := func(held views.Cuboid) bool { return !c.views[held.View].isAt(epoch) }
	lattice.Cuboids = slices.DeleteFunc(lattice.Cuboids, isElsewhere)
	return lattice
}

// awaitEpochFor returns an epoch that all the views which a query needs are at, and its members.
// It needs the cube's lock, and lets go of it while it waits.
func (c *Cube) awaitEpochFor(ctx context.Context, r request) (uint64, exec.Members, error) {
	asked := c.epoch
	for len(c.lags) > 0 && c.shared.Fault == nil {
		needed, err := c.viewsNeeded(r)
		if err != nil {
			return 0, nil, err
		}
		if needed == nil {
			break
		}
		first := needed[0].state
		isElsewhere := func(v *View) bool { return !v.isAt(first.Position.AsOf) }
		isReady := func() bool { return first.Position.AsOf >= asked && !slices.ContainsFunc(needed, isElsewhere) }
		isGone := func(v *View) bool { return v.state.Fault() != nil || c.views[v.state.Name] != v }
		err = c.shared.Await(ctx, func() bool { return isReady() || slices.ContainsFunc(needed, isGone) })
		if !slices.ContainsFunc(needed, isGone) {
			return first.Position.AsOf, first.Run.Members, err
		}
	}
	return c.epoch, c.members, nil
}

// viewsNeeded lists the views that a query reads, unless it can do as well without those that are behind.
// The log is no such way, since it is slower, and retention may have cut it.
func (c *Cube) viewsNeeded(r request) (needed []*View, _ error) {
	named := c.views[r.named]
	if _, hasCutoff := c.cutoffs[named]; hasCutoff && named.lag != nil && !named.hasEnded() {
		return []*View{named}, nil
	}
	if r.fromLog {
		return nil, nil
	}
	query, err := r.compile(c.latticeAt(r.named, c.epoch, c.members))
	if err != nil || len(c.viewsRead(query)) == len(op.Leaves(query.Result, op.IsLeaf)) {
		return nil, err
	}
	query, err = r.compile(c.lattice(r.named))
	if err != nil {
		return nil, err
	}
	return c.viewsRead(query), nil
}

// viewsRead has the view of each stored cuboid in a plan.
func (c *Cube) viewsRead(query *plan.Query) (read []*View) {
	for _, leaf := range op.Leaves(query.Result, op.IsLeaf) {
		if stored, ok := leaf.(*plan.Stored); ok {
			read = append(read, c.views[stored.View])
		}
	}
	return read
}
