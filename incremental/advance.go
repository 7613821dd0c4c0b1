package incremental

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Position says what a view has counted: the edges logged up to epoch Through,
// as corrected and climbed by what was known at epoch AsOf. In a live view the two are equal.
type Position struct{ Through, AsOf uint64 }

// Edges is a batch of one edge type.
type Edges struct {
	Type  string
	Batch *graphoid.Batch
}

// advance moves views that share a position to a later one. Ingest, backfill and recovery all go through it.
type advance struct {
	ctx      context.Context
	log      Log
	views    []*View
	from, to Position
	was, now Members
	// epoch, if not nil, holds the edges that would else be read from the log.
	epoch *Epoch
}

func (a *advance) run() error {
	var cuboids []*cuboid
	for _, v := range a.views {
		v.run.ctx, cuboids = a.ctx, append(cuboids, v.cuboids...)
	}
	for _, phase := range []func([]*cuboid) error{a.revise, a.restate, a.add, a.repair} {
		if err := phase(cuboids); err != nil {
			return err
		}
	}
	for _, v := range a.views {
		v.position = a.to
	}
	return nil
}

func (a *advance) repair(cuboids []*cuboid) error {
	_, err := repairer{a.views[0].run, a.log, a.to}.repair(cuboids)
	return err
}

func (a *advance) schema() *graphoid.Schema { return a.views[0].run.schema }

func (a *advance) climbBy(members Members) {
	for _, v := range a.views {
		v.run.members = members
	}
}

// revise takes out the edges that were replaced or deleted, as they were counted.
func (a *advance) revise(cuboids []*cuboid) error {
	switch {
	case a.epoch != nil:
		return a.apply(a.epoch.Revised, true)
	case a.from.Through == 0 || a.from.AsOf == a.to.AsOf:
		return nil
	}
	return a.scan(cuboids, Selection{Through: a.from.Through, AsOf: a.to.AsOf, RevisedSince: a.from.AsOf})
}

func (a *advance) add(cuboids []*cuboid) error {
	a.climbBy(a.now)
	if a.epoch != nil {
		return a.apply(a.epoch.Added, false)
	}
	return a.scan(cuboids, Selection{After: a.from.Through, Through: a.to.Through, AsOf: a.to.AsOf})
}

func (a *advance) scan(cuboids []*cuboid, selection Selection) error {
	for _, edge := range a.schema().Edges {
		if readers := readersOf(cuboids, edge.Name); readers != nil {
			selection.Edge, selection.Overlaps = edge.Name, timeTestOf(a.schema(), readers)
			if err := a.log.Scan(a.ctx, selection, a.into(readers, edge.Name, selection.RevisedSince != 0)); err != nil {
				return err
			}
		}
	}
	return nil
}

// into leads edges to cuboids. A keyed edge from beyond a horizon that is not checked may well be a correction,
// so it is taken for one.
func (a *advance) into(cuboids []*cuboid, edge string, revised bool) sink {
	edgeType := a.schema().Edge(edge)
	if revised {
		return correctInto(cuboids, edgeType)
	}
	var checked, unchecked []*cuboid
	for _, c := range cuboids {
		if edgeType.Key == "" || c.run.coverage.Frozen[edge].Checked {
			checked = append(checked, c)
		} else {
			unchecked = append(unchecked, c)
		}
	}
	read, correct := readInto(checked, edge), correctInto(unchecked, edgeType)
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
func (a *advance) restate(cuboids []*cuboid) error {
	mentions, climbers := map[string][]graphoid.Symbol{}, map[string][]*cuboid{}
	for _, dimension := range a.schema().Dimensions {
		was, now := a.was[dimension.Name], a.now[dimension.Name]
		if was == now {
			continue
		}
		changed := now.ChangedSince(was)
		if err := a.restateMembers(dimension, changed, readersOf(cuboids, dimension.Name)); err != nil {
			return err
		}
		for _, edge := range a.schema().Edges {
			for _, c := range readersOf(cuboids, edge.Name) {
				moved, frozen := c.movedMembers(dimension, changed, was, now, c.run.coverage.Frozen[edge.Name])
				if frozen {
					c.run.coverage.miss(edge.Name)
				}
				if mentions[edge.Name] = append(mentions[edge.Name], moved...); moved != nil && !slices.Contains(climbers[edge.Name], c) {
					climbers[edge.Name] = append(climbers[edge.Name], c)
				}
			}
		}
	}
	for edge, readers := range climbers {
		if a.from.Through == 0 {
			break
		}
		selection := Selection{
			Edge: edge, Through: a.from.Through, AsOf: a.to.AsOf,
			Mentions: sortSymbols(mentions[edge]), Overlaps: timeTestOf(a.schema(), readers),
		}
		correct := correctInto(readers, a.schema().Edge(edge))
		err := scanMentioning(a.ctx, a.log, selection, func(b *graphoid.Batch) error {
			// Adding first spares a cell that stays the same from losing its extremes in between.
			a.climbBy(a.now)
			if err := correct(b); err != nil {
				return err
			}
			a.climbBy(a.was)
			return correct(negated(b))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// restateMembers serves the cuboids whose source is the dimension itself.
func (a *advance) restateMembers(dimension *graphoid.Dimension, changed []graphoid.Symbol, readers []*cuboid) error {
	if readers == nil {
		return nil
	}
	a.climbBy(a.now)
	if err := emitMembers(dimension, a.now[dimension.Name], changed, 1, readInto(readers, dimension.Name)); err != nil {
		return err
	}
	a.climbBy(a.was)
	return emitMembers(dimension, a.was[dimension.Name], changed, -1, readInto(readers, dimension.Name))
}

// movedMembers picks the changed members that differ in something that the cuboid reads.
// It also reports whether such a change can concern edges from before a horizon.
func (c *cuboid) movedMembers(dimension *graphoid.Dimension, changed []graphoid.Symbol, was, now *graphoid.Members, horizon Horizon) (moved []graphoid.Symbol, frozen bool) {
	var levels []plan.Level
	for _, feed := range c.spec.Feeds {
		levels = append(levels, feed.LevelsRead(dimension)...)
	}
	alike := func(a, b *graphoid.Version) bool {
		return !slices.ContainsFunc(levels, func(level plan.Level) bool {
			if level.Derived != nil && level.Derived.Measure >= 0 {
				return a.Measure(level.Derived.Measure).Compare(b.Measure(level.Derived.Measure)) != 0
			}
			return a.Level(level.Base) != b.Level(level.Base)
		})
	}
	for _, key := range changed {
		earliest := graphoid.Forever
		for _, version := range slices.Concat(was.Versions(key), now.Versions(key)) {
			if version.From.Compare(earliest) < 0 && !alike(was.At(key, version.From), now.At(key, version.From)) {
				earliest = version.From
			}
		}
		if earliest == graphoid.Forever {
			continue
		}
		moved = append(moved, key)
		frozen = frozen || earliest.Seconds < horizon.Seconds && key <= horizon.GreatestSymbol
	}
	return moved, frozen
}
