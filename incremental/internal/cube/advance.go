package cube

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Edges is a batch of one edge type.
type Edges struct {
	Type  string
	Batch *graphoid.Batch
}

// advance moves views that share a position to a later one. Ingest, backfill and recovery all go through it.
type advance struct {
	ctx      context.Context
	log      cuboid.Log
	views    []*View
	from, to exec.Position
	was, now exec.Members
	// epoch, if not nil, holds the edges that would else be read from the log.
	epoch *Epoch
}

func (a *advance) run() error {
	var cuboids []*cuboid.Cuboid
	for _, v := range a.views {
		v.run.Ctx, cuboids = a.ctx, append(cuboids, v.cuboids...)
	}
	for _, phase := range []func([]*cuboid.Cuboid) error{a.revise, a.restate, a.add, a.repair} {
		if err := phase(cuboids); err != nil {
			return err
		}
	}
	for _, v := range a.views {
		v.position = a.to
	}
	return nil
}

func (a *advance) repair(cuboids []*cuboid.Cuboid) error {
	_, err := cuboid.Repairer{Run: a.views[0].run, Log: a.log, At: a.to}.Repair(cuboids)
	return err
}

func (a *advance) schema() *graphoid.Schema { return a.views[0].run.Schema }

func (a *advance) climbBy(members exec.Members) {
	for _, v := range a.views {
		v.run.Members = members
	}
}

// revise takes out the edges that were replaced or deleted, as they were counted.
func (a *advance) revise(cuboids []*cuboid.Cuboid) error {
	switch {
	case a.epoch != nil:
		return a.apply(a.epoch.Revised, true)
	case a.from.Through == 0 || a.from.AsOf == a.to.AsOf:
		return nil
	}
	return a.scan(cuboids, cuboid.Selection{Through: a.from.Through, AsOf: a.to.AsOf, RevisedSince: a.from.AsOf})
}

func (a *advance) add(cuboids []*cuboid.Cuboid) error {
	a.climbBy(a.now)
	if a.epoch != nil {
		return a.apply(a.epoch.Added, false)
	}
	return a.scan(cuboids, cuboid.Selection{After: a.from.Through, Through: a.to.Through, AsOf: a.to.AsOf})
}

func (a *advance) scan(cuboids []*cuboid.Cuboid, selection cuboid.Selection) error {
	for _, edge := range a.schema().Edges {
		if readers := cuboid.ReadersOf(cuboids, edge.Name); readers != nil {
			selection.Edge, selection.Overlaps = edge.Name, cuboid.TimeTestOf(a.schema(), readers)
			if err := a.log.Scan(a.ctx, selection, a.into(readers, edge.Name, selection.RevisedSince != 0)); err != nil {
				return err
			}
		}
	}
	return nil
}

// into leads edges to cuboids. A keyed edge from beyond a horizon that is not checked may well be a correction,
// so it is taken for one.
func (a *advance) into(cuboids []*cuboid.Cuboid, edge string, revised bool) batch.Sink {
	edgeType := a.schema().Edge(edge)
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
	read, correct := cuboid.ReadInto(checked, edge), cuboid.CorrectInto(unchecked, edgeType)
	return func(b *graphoid.Batch) error {
		if err := read(b); err != nil {
			return err
		}
		return correct(b)
	}
}

// apply gives each view all the batches in turn, which keeps its cells in the cache.
func (a *advance) apply(edges []Edges, revised bool) error {
	if len(edges) == 0 {
		return nil
	}
	var work errgroup.Group
	work.SetLimit(runtime.GOMAXPROCS(0))
	for _, v := range a.views {
		work.Go(func() error {
			for _, e := range edges {
				if err := a.into(v.cuboids, e.Type, revised)(e.Batch); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return work.Wait()
}

// restate moves what was counted under a member's old record to where its new one puts it.
func (a *advance) restate(cuboids []*cuboid.Cuboid) error {
	mentions, affected := map[string][]graphoid.Symbol{}, map[string][]*cuboid.Cuboid{}
	for _, dimension := range a.schema().Dimensions {
		was, now := a.was[dimension.Name], a.now[dimension.Name]
		if was == now {
			continue
		}
		changed := now.ChangedSince(was)
		if err := a.restateMembers(dimension, changed, cuboid.ReadersOf(cuboids, dimension.Name)); err != nil {
			return err
		}
		for _, edge := range a.schema().Edges {
			for _, c := range cuboid.ReadersOf(cuboids, edge.Name) {
				moved, frozen := c.MovedMembers(dimension, changed, was, now, c.Run.Coverage.Frozen[edge.Name])
				if frozen {
					c.Run.Coverage.Miss(edge.Name)
				}
				if mentions[edge.Name] = append(mentions[edge.Name], moved...); moved != nil && !slices.Contains(affected[edge.Name], c) {
					affected[edge.Name] = append(affected[edge.Name], c)
				}
			}
		}
	}
	for edge, readers := range affected {
		if a.from.Through == 0 {
			break
		}
		selection := cuboid.Selection{
			Edge: edge, Through: a.from.Through, AsOf: a.to.AsOf,
			Mentions: batch.SortSymbols(mentions[edge]), Overlaps: cuboid.TimeTestOf(a.schema(), readers),
		}
		correct := cuboid.CorrectInto(readers, a.schema().Edge(edge))
		err := cuboid.ScanMentioning(a.ctx, a.log, selection, func(b *graphoid.Batch) error {
			// Adding first spares a cell that stays the same from losing its extremes in between.
			a.climbBy(a.now)
			if err := correct(b); err != nil {
				return err
			}
			a.climbBy(a.was)
			return correct(batch.Negated(b))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// restateMembers serves the cuboids whose source is the dimension itself.
func (a *advance) restateMembers(dimension *graphoid.Dimension, changed []graphoid.Symbol, readers []*cuboid.Cuboid) error {
	if readers == nil {
		return nil
	}
	a.climbBy(a.now)
	if err := cuboid.EmitMembers(dimension, a.now[dimension.Name], changed, 1, cuboid.ReadInto(readers, dimension.Name)); err != nil {
		return err
	}
	a.climbBy(a.was)
	return cuboid.EmitMembers(dimension, a.was[dimension.Name], changed, -1, cuboid.ReadInto(readers, dimension.Name))
}
