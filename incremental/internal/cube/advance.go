package cube

import (
	"cmp"
	"context"
	"maps"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Epoch is described by its public twin, incremental.Epoch.
type Epoch struct {
	Number         uint64
	Members        exec.Members
	Added, Revised []Edges
	Closed         map[*View]graphoid.Instant
	Cutoffs        map[*View]graphoid.Instant
	Stray          []string
	Frozen         exec.Horizons
}

// Edges is a batch of one edge type.
type Edges struct {
	Type  string
	Batch *graphoid.Batch
}

// Advance applies the next epoch, which must already be in the log, to every attached view that is not behind.
// After an error the cube answers nothing more.
//
// Each edge runs through a cuboid's feeds into the view's cell store, which notes the cells that change.
// The view's publisher is then signalled, and takes them as rows with [View.Changes].
func (c *Cube) Advance(epoch Epoch) error {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	if c.shared.Fault == nil {
		c.shared.Fault = c.count(&epoch)
	}
	c.epoch = epoch.Number
	c.members = epoch.Members
	c.marks = marksOf(&epoch)
	for _, v := range c.views {
		if v.lag == nil {
			v.NoteStray(epoch.Stray)
			c.shared.Fault = cmp.Or(c.shared.Fault, v.passTime(c.marks))
		}
		// A view that is behind is signalled too. Its publisher then waits for the round to end, and so sees every round.
		v.signal()
	}
	c.pace(&epoch)
	return c.shared.Fault
}

// count takes an epoch into the cells of the attached views, and keeps those within the budget.
func (c *Cube) count(epoch *Epoch) error {
	for _, l := range c.lags {
		l.noteStrays(epoch)
	}
	views := slices.DeleteFunc(slices.Collect(maps.Values(c.views)), func(v *View) bool {
		return v.hasEnded() || v.lag != nil
	})
	if len(views) > 0 {
		a := c.newAdvance(c.shared.Lifetime, views)
		a.from = positionAt(c.epoch)
		a.to = positionAt(epoch.Number)
		a.was = c.members
		a.now = epoch.Members
		a.epoch = epoch
		if err := c.runEpoch(a); err != nil {
			return err
		}
	}
	return c.balance()
}

// runEpoch is like [advance.run], but the views that must read the log do so apart from the others,
// and may fall behind.
func (c *Cube) runEpoch(a *advance) error {
	moves, err := a.begin()
	if err != nil {
		return err
	}
	var moving, repairing []*View
	for _, v := range a.views {
		switch {
		case slices.ContainsFunc(v.state.Cuboids, moves.Concern):
			moving = append(moving, v)
		case slices.ContainsFunc(v.state.Cuboids, (*cuboid.Cuboid).NeedsRepair):
			repairing = append(repairing, v)
		default:
			v.state.Position = a.to
		}
	}
	if moving != nil {
		err = c.finishBeside(a.of(moving), moves)
	}
	if repairing != nil && err == nil {
		err = c.finishBeside(a.of(repairing), nil)
	}
	return err
}

// CatchUp reads the log into views that are not attached, beside ingest.
func (c *Cube) CatchUp(ctx context.Context, views []*View, to exec.Position, members exec.Members) error {
	views = slices.DeleteFunc(slices.Clone(views), (*View).hasEnded)
	if len(views) == 0 {
		return nil
	}
	a := c.newAdvance(ctx, views)
	a.from = views[0].state.Position
	a.to = to
	a.was = views[0].state.Run.Members
	a.now = members
	return a.run()
}

// advance moves views that share a position to a later one. Ingest, backfill and recovery all go through it.
type advance struct {
	ctx      context.Context
	schema   *graphoid.Schema
	log      cuboid.Log
	views    []*View
	cuboids  []*cuboid.Cuboid
	from, to exec.Position
	was, now exec.Members
	// epoch, if not nil, holds the edges that would else be read from the log.
	epoch *Epoch
}

func (c *Cube) newAdvance(ctx context.Context, views []*View) *advance {
	a := &advance{ctx: ctx, schema: c.schema, log: c.shared.Log, views: views}
	for _, v := range views {
		v.state.Run.Ctx = ctx
		a.cuboids = append(a.cuboids, v.state.Cuboids...)
	}
	return a
}

// of returns the same advance for some of its views.
func (a *advance) of(views []*View) *advance {
	part := *a
	part.views = views
	part.cuboids = nil
	for _, v := range views {
		part.cuboids = append(part.cuboids, v.state.Cuboids...)
	}
	return &part
}

func (a *advance) run() error {
	moves, err := a.begin()
	if err != nil {
		return err
	}
	return a.finish(moves)
}

// begin retracts and adds the epochs' own edges, so it costs by their number. It returns the earlier edges to restate.
func (a *advance) begin() (cuboid.Moves, error) {
	if err := a.revise(); err != nil {
		return nil, err
	}
	moves, err := a.restatement().Plan(a.schema, a.cuboids)
	if err != nil {
		return nil, err
	}
	return moves, a.add()
}

// finish restates those edges and repairs lost extremes, which may take a scan of the whole log.
func (a *advance) finish(moves cuboid.Moves) error {
	if err := a.restatement().Apply(a.ctx, a.schema, a.log, moves); err != nil {
		return err
	}
	a.climbBy(a.now)
	if err := a.repair(); err != nil {
		return err
	}
	for _, v := range a.views {
		v.state.Position = a.to
	}
	return nil
}

// revise takes out the edges that were replaced or deleted, as they were counted.
func (a *advance) revise() error {
	switch {
	case a.epoch != nil:
		return a.apply(a.epoch.Revised, true)
	case a.from.Through == 0 || a.from.AsOf == a.to.AsOf:
		return nil
	}
	return a.scan(cuboid.Selection{Through: a.from.Through, AsOf: a.to.AsOf, RevisedSince: a.from.AsOf})
}

// restatement moves what was counted under a member's old record to where its new one puts it.
func (a *advance) restatement() cuboid.Restatement {
	return cuboid.Restatement{
		Was: a.was, Now: a.now, ClimbBy: a.climbBy,
		Counted: exec.Position{Through: a.from.Through, AsOf: a.to.AsOf},
	}
}

// add counts the new edges, under the new members.
func (a *advance) add() error {
	a.climbBy(a.now)
	if a.epoch != nil {
		return a.apply(a.epoch.Added, false)
	}
	return a.scan(cuboid.Selection{After: a.from.Through, Through: a.to.Through, AsOf: a.to.AsOf})
}

// repair looks in the log for each min or max that the retractions have lost.
func (a *advance) repair() error {
	_, err := cuboid.Repairer{Run: a.views[0].state.Run, Log: a.log, At: a.to}.Repair(a.cuboids)
	return err
}

func (a *advance) climbBy(members exec.Members) {
	for _, v := range a.views {
		v.state.Run.Members = members
	}
}

// apply works on the views in parallel. Each takes all the batches in turn, which keeps its cells in the cache.
func (a *advance) apply(edges []Edges, revised bool) error {
	if len(edges) == 0 {
		return nil
	}
	into := func(v *View) error {
		for _, e := range edges {
			sink := a.into(v.state.Cuboids, e.Type, revised)
			if err := sink(e.Batch); err != nil {
				return err
			}
		}
		return nil
	}
	// A goroutine costs more than a few edges do.
	const fewEdges = 64
	isSmall := len(edges) == 1 && edges[0].Batch.Len <= fewEdges
	var work errgroup.Group
	work.SetLimit(runtime.GOMAXPROCS(0))
	for _, v := range a.views {
		if !isSmall {
			work.Go(func() error { return into(v) })
		} else if err := into(v); err != nil {
			return err
		}
	}
	return work.Wait()
}

// scan reads each edge type once, for all the cuboids that need it.
func (a *advance) scan(selection cuboid.Selection) error {
	for _, edge := range a.schema.Edges {
		readers := cuboid.ReadersOf(a.cuboids, edge.Name)
		if readers == nil {
			continue
		}
		selection.Edge = edge.Name
		selection.Overlaps = cuboid.TimeTestOf(a.schema, readers)
		sink := a.into(readers, edge.Name, selection.RevisedSince != 0)
		if err := a.log.Scan(a.ctx, selection, sink); err != nil {
			return err
		}
	}
	return nil
}

// into leads edges to cuboids. A keyed edge from beyond a horizon that is not checked may well be a correction,
// so it is taken for one.
func (a *advance) into(cuboids []*cuboid.Cuboid, edge string, revised bool) batch.Sink {
	edgeType := a.schema.Edge(edge)
	if revised {
		return cuboid.CorrectInto(cuboids, edgeType)
	}
	var checked, unchecked []*cuboid.Cuboid
	for _, c := range cuboids {
		if edgeType.Key == "" || c.Run.Coverage.Frozen[edge].Checked {
			checked = append(checked, c)
		} else {
			unchecked = append(unchecked, c)
		}
	}
	read := cuboid.ReadInto(checked, edge)
	correct := cuboid.CorrectInto(unchecked, edgeType)
	return func(b *graphoid.Batch) error {
		if err := read(b); err != nil {
			return err
		}
		return correct(b)
	}
}

// passTime gives a view an epoch's horizons, cutoff and closed mark. It needs the cube's lock.
func (v *View) passTime(to marks) error {
	if v.hasEnded() {
		return nil
	}
	err := v.freeze(to.frozen)
	if cutoff, ok := to.cutoffs[v]; ok {
		v.SetCutoff(cutoff)
	}
	if closed, ok := to.closed[v]; ok {
		v.state.Closed = closed
	}
	return err
}
