package engine

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// recover rebuilds what lives in memory. It writes nothing until it knows that the stored data can serve the cube file.
func (e *Engine) recover(ctx, lifetime context.Context, declared []store.Source) error {
	binding, err := e.store.Bind(e.cube.Schema, declared)
	if err != nil {
		return err
	}
	e.head = e.store.Head()
	if e.cut, err = e.store.Cut(); err != nil {
		return err
	}
	if err := e.loadSources(); err != nil {
		return err
	}
	if err := e.defineViews(); err != nil {
		return err
	}
	if err := e.loadSpellings(); err != nil {
		return err
	}
	epochs := []uint64{e.head.Epoch}
	for _, v := range e.views {
		if v.fault != nil {
			continue
		}
		if v.saved, v.readPages, err = e.store.Checkpoint(v.id); err != nil {
			return err
		}
		if v.readPages != nil {
			epochs = append(epochs, v.saved.AsOf)
		}
	}
	if err := e.checkHistoryKept(); err != nil {
		return err
	}
	members, err := e.loadMembers(epochs)
	if err != nil {
		return err
	}

	if err := binding.Apply(slices.Min(epochs)); err != nil {
		return err
	}
	for _, notice := range binding.Notices {
		e.log.Warn(notice)
	}
	e.warnOfTwins()
	err = e.store.DeleteCheckpoints(func(id store.ViewID) bool {
		return !slices.ContainsFunc(e.views, func(v *view) bool { return v.id == id })
	})
	if err == nil {
		err = e.store.SaveDefinitions(e.definitions)
	}
	if err == nil {
		err = e.storeReplacedMembers(ctx, members)
	}
	if err == nil {
		err = e.joinTwins(members)
	}
	if err != nil {
		return err
	}
	e.live = incremental.NewCube(lifetime, e.cube.Schema, e.store.Dictionary(), tracedLog{e}, e.head.Epoch, members[e.head.Epoch])
	if share := e.options.share; share != nil && share.index > 0 {
		e.live.LeaveMembersOut()
	}
	e.live.LimitViews(e.cube.Limits.ViewMemoryBytes)
	e.live.ResumeHorizons(e.cut, e.head.Horizons)
	return e.restoreViews(ctx, members)
}

// storeReplacedMembers reads the files of members that have changed before the views catch up,
// so that they go from the old members to the new in one step, and restate only what differs.
func (e *Engine) storeReplacedMembers(ctx context.Context, members map[uint64]incremental.Members) error {
	before := e.head.Epoch
	for _, s := range e.sources {
		if s.finished() || !e.store.Replaces(s.index) {
			continue
		}
		emit := func(chunk *ingest.Chunk) error {
			arrivals := []arrival{{source: s, chunk: chunk}}
			commit, moved := planCommit(arrivals)
			commit.Closed, commit.Cutoffs, commit.Horizons = e.head.Closed, e.head.Cutoffs, e.head.Horizons
			commit.KeyedRetention, commit.RejectCap = e.head.KeyedRetention, e.rejectCap()
			_, err := e.store.Commit(commit)
			e.noteTallies()
			e.logRejects(arrivals)
			s.partitions[0], e.head = moved[partitionKey{s, 0}], e.store.Head()
			return err
		}
		err := s.reader.Read(ctx, source.Reading{Dictionary: e.store.Dictionary(), From: s.positions(), Emit: emit})
		if err != nil {
			return err
		}
	}
	if e.head.Epoch == before {
		return nil
	}
	latest, err := e.loadMembers([]uint64{e.head.Epoch})
	maps.Copy(members, latest)
	return err
}

// loadMembers replays the members' records, and keeps a snapshot at each of the epochs.
func (e *Engine) loadMembers(epochs []uint64) (map[uint64]incremental.Members, error) {
	snapshots, members, reached := map[uint64]incremental.Members{}, incremental.NoMembers(e.cube.Schema), uint64(0)
	for _, epoch := range slices.Compact(slices.Sorted(slices.Values(epochs))) {
		if e.store.MembersReplaced(reached, epoch) || e.twinsJoin(reached, epoch) {
			members, reached = e.noMembersAt(epoch), 0
		}
		for i, source := range e.cube.Sources {
			if members[source.Into] == nil {
				continue
			}
			gatherer := memberGatherer{members: members[source.Into]}
			err := e.store.Members(i, reached, epoch, func(run graphoid.MemberRun) error {
				if err := ingest.RereadMembers(source, e.cube.Schema, e.store.Dictionary(), run.Records); err != nil {
					return fmt.Errorf("%w. Nothing was changed; undo that change to the cube file, or read the sources again with "+
						"`graphcube replay rebuild --kafka --into DIR`, which sets such records aside", err)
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

// restoreCells loads a view's checkpoint. If that is damaged, it leaves the view to be built again from a log that is whole.
func (e *Engine) restoreCells(v *view, members incremental.Members) error {
	err := v.cells.Restore(v.saved, members, v.readPages)
	if err == nil {
		v.cells.NoteStray(e.store.StrayAfter(v.saved.AsOf))
		return nil
	}
	for _, edge := range v.sources {
		if horizon, cut := e.cut[edge]; cut {
			return fmt.Errorf("the checkpoint of the view %s cannot be read, and the log holds %s only from %s on, so %w. "+
				"Or give the view another name in the cube file, which lets go of its earlier rows", v.Name, edge, e.timeText(horizon.Seconds), store.ErrDamaged)
		}
	}
	e.log.Warn("a view's checkpoint is damaged, so it is built again from the log; check the disk", "view", v.Name)
	v.cells, v.saved, v.readPages = e.newCells(v), incremental.Position{}, nil
	return nil
}

// restoreViews makes live the views that were, and all views of an empty log. The others are left to backfill.
func (e *Engine) restoreViews(ctx context.Context, members map[uint64]incremental.Members) error {
	atEpoch := map[uint64][]*view{}
	for _, v := range e.views {
		if v.fault != nil {
			continue
		}
		v.cells = e.newCells(v)
		if v.readPages != nil {
			if err := e.restoreCells(v, members[v.saved.AsOf]); err != nil {
				return err
			}
		}
		if err := e.dropOrphans(v); err != nil {
			return err
		}
		e.applyCutoff(v)
		if v.cells.Refillable() {
			v.cells, v.saved, v.readPages = e.newCells(v), incremental.Position{}, nil
		}
		if !v.Pending && (e.head.Epoch == 0 || v.readPages != nil && v.saved.Through == v.saved.AsOf) {
			atEpoch[v.saved.AsOf] = append(atEpoch[v.saved.AsOf], v)
		}
	}
	for _, views := range atEpoch {
		var cells []*incremental.View
		for _, v := range views {
			cells = append(cells, v.cells)
		}
		if err := e.live.CatchUp(ctx, cells, incremental.Position{Through: e.head.Epoch, AsOf: e.head.Epoch}, members[e.head.Epoch]); err != nil {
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
