package engine

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// compactor keeps what a start reads in proportion to what is kept. It belongs to one goroutine.
type compactor struct {
	// eager is set by tests, to do everything at the first chance.
	eager bool
	// covered gives, for each dimension, its count of records in [applied] at its stored snapshot.
	covered map[string]int64
	// waiting is to be stored once no checkpoint needs earlier members.
	waiting   *applied
	notBefore time.Time
	// released is the last epoch that retention was seen to have released.
	released uint64
}

// compact runs until the engine stops.
func (e *Engine) compact() error {
	tick := time.Tick(min(e.views.CheckpointPause(0), time.Second/4))
	for {
		select {
		case <-e.env.Running.Done():
			return nil
		case <-tick:
		}
		if e.DiskStatus().Paused {
			continue
		}
		for _, step := range []func(context.Context) error{e.store.PageKeys, e.snapshotMembers, e.thinMembers} {
			err := step(e.env.Running)
			if err != nil && !errors.Is(err, ErrDiskFull) {
				return err
			}
		}
	}
}

// snapshotMembers takes at most a twentieth of the time.
func (e *Engine) snapshotMembers(ctx context.Context) error {
	c, now := &e.compactor, e.applied.Load()
	if c.waiting == nil && e.dueForSnapshot(now) != nil && (c.eager || time.Now().After(c.notBefore)) {
		c.waiting = now
	}
	if c.waiting == nil || !e.views.CheckpointedAsOf(c.waiting.epoch) {
		return nil
	}
	began, state := time.Now(), c.waiting
	err := e.saveMembers(ctx, state)
	c.waiting, c.notBefore = nil, time.Now().Add(20*time.Since(began))
	return err
}

// snapshotAtStop comes after the last checkpoints. Without the time or the space for it, the next start is slower.
func (e *Engine) snapshotAtStop(ctx context.Context) error {
	state := e.applied.Load()
	if !e.views.CheckpointedAsOf(state.epoch) {
		return nil
	}
	err := e.saveMembers(ctx, state)
	if ctx.Err() != nil || errors.Is(err, ErrDiskFull) {
		return nil
	}
	return err
}

// dueForSnapshot names the dimensions whose records since their snapshots take about as long to read as those do.
func (e *Engine) dueForSnapshot(state *applied) (dimensions []string) {
	const leastRecords, membersPerRecord = 1 << 16, 32
	for name, records := range state.memberRecords {
		since := records - e.compactor.covered[name]
		due := since >= int64(max(leastRecords, state.members[name].Len()/membersPerRecord))
		if due || e.compactor.eager && since > 0 {
			dimensions = append(dimensions, name)
		}
	}
	return dimensions
}

func (e *Engine) saveMembers(ctx context.Context, state *applied) error {
	for _, name := range e.dueForSnapshot(state) {
		snapshot := e.memberSnapshotAt(e.cube.Schema.Dimension(name), state.epoch)
		if err := e.store.SaveMembers(ctx, name, snapshot, state.members[name]); err != nil {
			return err
		}
		e.compactor.covered[name] = state.memberRecords[name]
	}
	return nil
}

// memberSnapshotAt signs a dimension with all that decides what its stored records come to.
// A change to the text costs one slow start.
func (e *Engine) memberSnapshotAt(d *graphoid.Dimension, epoch uint64) store.MemberSnapshot {
	text := fmt.Sprintf("%q %q %q %q %d\n",
		d.Levels(), d.Measures, d.ValidFrom, e.cube.Schema.Zone, len(e.store.TwinsAt(epoch)))
	for rank, entry := range e.cube.Sources {
		if entry.Into == d.Name {
			s := source.Describe(entry)
			text += fmt.Sprintf("%d %d %q %q %q %q\n",
				rank, e.store.ContentAt(rank, epoch), s.Fields, s.Columns, s.TimeFormat, s.Settings)
		}
	}
	return store.MemberSnapshot{Epoch: epoch, Signature: fmt.Sprintf("%x", sha256.Sum256([]byte(text)))}
}

// pruneMemberSnapshots deletes those that fit no longer. Their symbols may come to mean other texts.
func (e *Engine) pruneMemberSnapshots() error {
	return e.store.PruneMemberSnapshots(func(name string, snapshot store.MemberSnapshot) bool {
		dimension := e.cube.Schema.Dimension(name)
		return dimension == nil || e.memberSnapshotAt(dimension, e.store.Head().Epoch).Signature != snapshot.Signature
	})
}

// thinMembers follows retention, by the epochs whose edges are all beyond the horizon.
func (e *Engine) thinMembers(ctx context.Context) error {
	c := &e.compactor
	released, horizons := e.retention.Released()
	if released == c.released || !e.views.CheckpointedAsOf(released) {
		return nil
	}
	leastBytes := int64(1 << 20)
	if c.eager {
		leastBytes = 1
	}
	through, err := e.store.LastEpochBefore(ctx, horizons, time.Now().AddDate(0, 0, 1).Unix(), released)
	if err == nil {
		e.tidying.Lock()
		err = e.store.ThinMembers(ctx, through, leastBytes)
		e.tidying.Unlock()
	}
	if err == nil {
		c.released = released
	}
	return err
}
