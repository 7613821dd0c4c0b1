package cube

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/present"
)

// shardChange is a shard's part in a round of publishing.
type shardChange struct {
	was, now shardState
	// wasAt is the moment of was, and news is the journal that leads from there to now.
	wasAt *exec.Snapshot
	news  []extent
}

// beginRound fixes the next change that subscribers will see. The first has nothing in it. It needs the cube's lock.
func (p *paged) beginRound() {
	wasAt, shards := p.shown, p.dirty
	p.shown, p.dirty = new(p.view.snapshot()), nil
	if wasAt == nil || !p.climbAlike(wasAt.Members, p.shown.Members) {
		shards = p.inOrder()
	}
	slices.SortFunc(shards, func(a, b *shard) int { return cmp.Compare(a.id, b.id) })
	for _, s := range shards {
		was := s.publishedState()
		if news := s.publish(); wasAt != nil {
			p.round = append(p.round, shardChange{was, s.publishedState(), wasAt, news})
		}
	}
}

// changes returns the next part of the round, so that memory holds only a few shards' rows.
func (p *paged) changes() (*graphoid.Result, error) {
	v := p.view
	v.cube.mu.Lock()
	if len(p.round) == 0 {
		p.beginRound()
	}
	at := *p.shown
	v.cube.mu.Unlock()

	shards, cells := 0, int64(0)
	for ; shards < len(p.round) && cells <= min(v.cube.budget.bytes>>12, 32<<10); shards++ {
		cells += p.round[shards].now.cells + 1
	}
	part, expected := p.round[:shards], int64(0)
	for _, change := range part {
		expected += min(change.now.cells, change.now.version-change.was.version)
	}
	out := present.New(p.runAt(v.cube.lifetime, at), v.query, int(expected+expected/4))
	for _, change := range part {
		emit := p.emitRowChanges
		if v.query.Result.IsCuboid() {
			emit = p.emitCellChanges
		}
		if err := emit(change, at, out.Add); err != nil {
			p.forgetRounds()
			return nil, change.now.shard.noteFault(err)
		}
	}
	clear(part)
	p.round = p.round[shards:]
	warnings := p.warnings.TextsOfSome()
	at.Warnings = slices.Concat(at.Warnings, warnings)
	result := at.Apply(out.Changes(), v.cube.schema.Zone)
	if result.Partial = len(p.round) > 0; !result.Partial {
		v.noteWorkedOut(at.Position.AsOf, warnings)
	}
	return result, nil
}

// forgetRounds follows a failure, after which subscribers start again.
func (p *paged) forgetRounds() {
	for p.cache.Len() > 0 {
		p.evict(p.cache.Front().Value.(*shard))
	}
	p.view.cube.mu.Lock()
	defer p.view.cube.mu.Unlock()
	p.round, p.shown, p.dirty = nil, nil, nil
}

// emitCellChanges yields every cell that the news touch.
func (p *paged) emitCellChanges(change shardChange, at exec.Snapshot, to batch.Sink) error {
	s, r := change.now.shard, p.runAt(p.view.cube.lifetime, at)
	replayer := &replayer{shelf: p.shelf, alike: p.alike, groups: []*cells.Group{s.cells}}
	if s.cells == nil {
		replayer = p.newReplayer(r, change.now.cells)
		if err := replayer.replay(change.was.journal); err != nil {
			return err
		}
	}
	g := replayer.groups[0]
	g.Run, g.Tracked = r, cells.UnsavedFlag
	err := replayer.replay(change.news)
	if err == nil {
		err = p.settle(replayer.groups, change.now, at)
	}
	if err == nil {
		err = g.EmitTouched(to)
	}
	g.Run = nil
	g.DropScratch()
	s.cells = g
	p.keep(s, g)
	return err
}

// emitRowChanges works out a shard's rows afresh, and yields how they differ.
func (p *paged) emitRowChanges(change shardChange, at exec.Snapshot, to batch.Sink) error {
	s, lifetime := change.now.shard, p.view.cube.lifetime
	was, err := p.rowsOf(lifetime, change.was, *change.wasAt)
	if err != nil {
		return err
	}
	now, err := p.rowsOf(lifetime, change.now, at)
	if err != nil {
		return err
	}
	p.warnings.Add(s.warnings, -1)
	p.warnings.Add(now.warnings, 1)
	s.warnings = now.warnings
	s.rows.Store(now)
	p.keep(s, now.Group)
	return now.EmitDifferences(was.Group, to)
}

// keep makes room for what was just worked out. Stretches of time push out the ones that changed
// longest ago. Shares of the keys all change in turn, so there the ones that are in stay in.
func (p *paged) keep(s *shard, g *cells.Group) {
	if s.cached != nil {
		p.cache.Remove(s.cached)
	}
	bytes := int64(g.Table.Bytes())
	p.cachedBytes.Add(bytes - s.cachedBytes)
	s.cached, s.cachedBytes = p.cache.PushBack(s), bytes
	free := p.view.cube.budget.cacheBytes.Load()
	if g.Live == 0 || p.shift == byHash && p.cachedBytes.Load() > free {
		p.evict(s)
	}
	for p.shift != byHash && p.cachedBytes.Load() > free && p.cache.Len() > 1 {
		p.evict(p.cache.Front().Value.(*shard))
	}
}

func (p *paged) evict(s *shard) {
	p.cache.Remove(s.cached)
	p.cachedBytes.Add(-s.cachedBytes)
	s.cells, s.cached, s.cachedBytes = nil, nil, 0
	s.rows.Store(nil)
}
