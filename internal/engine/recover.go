package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

// recover rebuilds what lives in memory. It writes nothing until it knows that the stored data can serve the cube file.
func (e *Engine) recover(ctx, lifetime context.Context, declared []store.Source) error {
	binding, err := e.store.Bind(e.cube.Schema, declared)
	if err != nil {
		return err
	}
	head := e.store.Head()
	e.epoch, e.closed = head.Epoch, head.Closed
	if err := e.loadSources(); err != nil {
		return err
	}
	if err := e.defineViews(); err != nil {
		return err
	}
	epochs := []uint64{head.Epoch}
	for _, v := range e.views {
		if v.fault != nil {
			continue
		}
		if v.saved, v.readPages, err = e.store.Checkpoint(v.id); err != nil {
			return err
		}
		epochs = append(epochs, v.saved.AsOf)
	}
	members, err := e.loadMembers(epochs)
	if err != nil {
		return err
	}

	if err := binding.Apply(); err != nil {
		return err
	}
	for _, notice := range binding.Notices {
		e.log.Warn(notice)
	}
	err = e.store.DeleteCheckpoints(func(id store.ViewID) bool {
		return !slices.ContainsFunc(e.views, func(v *view) bool { return v.id == id })
	})
	if err == nil {
		err = e.store.SaveDefinitions(e.definitions)
	}
	if err != nil {
		return err
	}
	e.live = incremental.NewCube(lifetime, e.cube.Schema, e.store.Dictionary(), e.store, head.Epoch, members[head.Epoch])
	return e.restoreViews(ctx, members)
}

// loadMembers replays the members' records, and keeps a snapshot at each of the epochs.
func (e *Engine) loadMembers(epochs []uint64) (map[uint64]incremental.Members, error) {
	snapshots, members, reached := map[uint64]incremental.Members{}, incremental.NoMembers(e.cube.Schema), uint64(0)
	for _, epoch := range slices.Compact(slices.Sorted(slices.Values(epochs))) {
		for i, source := range e.cube.Sources {
			if members[source.Into] == nil {
				continue
			}
			gatherer := memberGatherer{members: members[source.Into]}
			err := e.store.Members(i, reached, epoch, func(run graphoid.MemberRun) error {
				if err := ingest.RereadMembers(source, e.cube.Schema, e.store.Dictionary(), run.Records); err != nil {
					return fmt.Errorf("%w. Nothing was changed; undo that change to the cube file, or set data to a new folder", err)
				}
				gatherer.add(run)
				return nil
			})
			if err != nil {
				return nil, err
			}
			members[source.Into] = gatherer.finish()
		}
		snapshots[epoch], reached = maps.Clone(members), epoch
	}
	return snapshots, nil
}

// memberGatherer applies many runs at a time, since each new snapshot copies the pages that it touches.
type memberGatherer struct {
	members *graphoid.Members
	runs    []graphoid.MemberRun
	records int
}

func (g *memberGatherer) add(run graphoid.MemberRun) {
	g.runs, g.records = append(g.runs, run), g.records+len(run.Records)
	if g.records >= 1<<16 {
		g.finish()
	}
}

func (g *memberGatherer) finish() *graphoid.Members {
	if g.runs != nil {
		g.members, g.runs, g.records = g.members.With(g.runs...), nil, 0
	}
	return g.members
}

// restoreViews makes live the views that were, and all views of an empty log. The others are left to backfill.
func (e *Engine) restoreViews(ctx context.Context, members map[uint64]incremental.Members) error {
	atEpoch := map[uint64][]*view{}
	for _, v := range e.views {
		if v.fault != nil {
			continue
		}
		v.cells = e.live.NewView(v.Name, v.query)
		if v.readPages != nil {
			if err := v.cells.Restore(v.saved, members[v.saved.AsOf], v.readPages); err != nil {
				return fmt.Errorf("the checkpoint of the view %s: %w", v.Name, err)
			}
		}
		if !v.Pending && (e.epoch == 0 || v.readPages != nil && v.saved.Through == v.saved.AsOf) {
			atEpoch[v.saved.AsOf] = append(atEpoch[v.saved.AsOf], v)
		}
	}
	for _, views := range atEpoch {
		var cells []*incremental.View
		for _, v := range views {
			cells = append(cells, v.cells)
		}
		if err := e.live.CatchUp(ctx, cells, incremental.Position{Through: e.epoch, AsOf: e.epoch}, members[e.epoch]); err != nil {
			return err
		}
		for _, v := range views {
			if err := e.live.Attach(ctx, v.cells, e.closedOf(v)); err != nil {
				return err
			}
			v.state = stateLive
		}
	}
	return nil
}
