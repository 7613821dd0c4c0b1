package engine

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/rejects"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store"
)

// epochScanRows is how many logged edges an epoch takes into views again, counted once for each view.
const epochScanRows = 1 << 17

// decision is what a start has found out before it writes.
type decision struct {
	binding *store.Binding
	members *memberLoad
	// oldestEpoch is the earliest that a checkpoint needs.
	oldestEpoch uint64
}

// decide refuses a cube file that the store cannot serve. It writes nothing.
func (e *Engine) decide(declared []store.Source, options Options) (d decision, err error) {
	d.binding, err = e.store.Bind(e.cube.Schema, declared)
	if err != nil {
		return d, err
	}
	if err := e.openParts(options); err != nil {
		return d, err
	}
	epochs, err := e.views.FindCheckpoints()
	if err != nil {
		return d, err
	}
	if err := e.views.CheckHistoryKept(); err != nil {
		return d, err
	}
	epochs = append(epochs, e.store.Head().Epoch)
	d.members, d.oldestEpoch = newMemberLoad(), slices.Min(epochs)
	return d, e.loadMembers(d.members, epochs...)
}

// recover rebuilds what lives in memory.
func (e *Engine) recover(ctx, lifetime context.Context, declared []store.Source, options Options) error {
	decided, err := e.decide(declared, options)
	if err != nil {
		return err
	}
	binding, members := decided.binding, decided.members
	e.store.LimitKeys(e.cube.Limits.ViewMemoryBytes / 4)
	if err := binding.Apply(decided.oldestEpoch); err != nil {
		return err
	}
	for _, notice := range binding.Notices {
		e.env.Log.Warn(notice)
	}
	e.warnOfTwins()
	if err := e.views.Prune(); err != nil {
		return err
	}
	if err := e.updateMembers(ctx, members); err != nil {
		return err
	}
	if err := e.pruneMemberSnapshots(); err != nil {
		return err
	}
	latest := members.at[e.store.Head().Epoch]
	e.applied.Store(&applied{epoch: e.store.Head().Epoch, members: latest, memberRecords: members.replayed})
	e.compactor = compactor{eager: options.compactEagerly, covered: map[string]int64{}}
	e.live = e.newCube(lifetime, latest)
	e.live.LimitViews(e.cube.Limits.ViewMemoryBytes)
	e.live.EnforceLimit(e.cube.Limits.QueryMemoryBytes)
	// A shard's cells go out with the offsets of its last epoch, so there no view may be behind.
	if !e.env.InCluster() {
		e.live.RestateBeside(cmp.Or(options.scanRows, epochScanRows), e.env.Stop)
	}
	return e.views.Restore(ctx, e.live, members.at)
}

func (e *Engine) openParts(options Options) (err error) {
	e.retention, err = retention.Open(e.env, options.firstKeys)
	if err != nil {
		return err
	}
	e.sources, err = sources.Open(e.env)
	if err != nil {
		return err
	}
	e.rejects = rejects.New(e.env, e.sources, e.retention)
	config := registry.Config{Retention: e.retention, Sources: e.sources, CheckpointEvery: options.CheckpointEvery}
	if options.shard != nil {
		config.Shared = options.shard.firstViews
	}
	if options.Publish != nil {
		config.Publish = func(ctx context.Context, name string, cells *incremental.View, refresh time.Duration) error {
			return options.Publish(ctx, name, &pacedFeed{View: cells, sources: e.sources}, refresh)
		}
	}
	e.views, err = registry.Open(e.env, config)
	return err
}

// newCube returns one without views, at the store's last epoch. The loop must not be running.
func (e *Engine) newCube(lifetime context.Context, members incremental.Members) *incremental.Cube {
	head := e.store.Head()
	cube := incremental.NewCube(lifetime, e.cube.Schema, e.store.Dictionary(), tracedLog{e.env}, head.Epoch, members)
	if e.env.Shard > 0 {
		cube.LeaveMembersOut()
	}
	cube.ResumeHorizons(e.retention.LogStart(), head.Horizons)
	return cube
}

// updateMembers stores what has happened to the members since the last run, and adds their new snapshot.
// It comes before the views catch up, so that those go from the old members to the new in one step.
func (e *Engine) updateMembers(ctx context.Context, members *memberLoad) error {
	err := e.sources.ReadReplaced(ctx, e.commitAtStart)
	if err != nil {
		return err
	}
	// The spellings of a key become one member in an empty epoch of their own.
	epoch := e.store.Head().Epoch
	if e.twinsJoin(epoch, epoch+1) {
		if err := e.commitAtStart(e.sources.Plan(nil)); err != nil {
			return err
		}
		epoch++
	}
	if members.at[epoch] != nil {
		return nil
	}
	return e.loadMembers(members, epoch)
}

// commitAtStart stores an epoch that the views will read from the log.
func (e *Engine) commitAtStart(read *sources.Plan) error {
	commit := e.commitAt(e.store.Head())
	commit.Chunks, commit.Positions = read.Chunks, read.Positions
	_, err := e.store.Commit(commit)
	if err == nil {
		e.tellParts(read)
	}
	return err
}

// warnOfTwins names what the store goes on counting apart.
func (e *Engine) warnOfTwins() {
	warn := func(table spelling.Table, what string) {
		twins := table.Twins()
		if twins == nil {
			return
		}
		e.env.Log.Warn("an earlier release stored "+what+" in several spellings, which count apart; "+
			"to merge them, read the sources again with `graphcube replay rebuild --kafka --into DIR`",
			"texts", len(twins), "first", fmt.Sprintf("%+q", twins[0]))
	}
	stored := e.store.Dictionary().Spellings
	warn(stored.Texts, "nodes, levels or labels")
	for _, edge := range slices.Sorted(maps.Keys(stored.EdgeKeys)) {
		warn(stored.EdgeKeys[edge], "keys of "+edge)
	}
}
