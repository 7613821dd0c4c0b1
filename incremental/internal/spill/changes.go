package spill

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/present"
)

// bucketChange is a bucket's part in a round of publishing.
type bucketChange struct {
	was, now bucketState
	// wasAt is the moment of was, and news is the journal that leads from there to now.
	wasAt *exec.Snapshot
	news  []extent
}

// beginRound fixes the next change that subscribers will see. The first has nothing in it. It needs the cube's lock.
func (s *Store) beginRound() {
	wasAt, buckets := s.shown, s.dirty
	s.shown = new(s.view.Now())
	s.dirty = nil
	if wasAt == nil || !s.sameMembers(wasAt.Members, s.shown.Members) {
		buckets = s.inOrder()
	}
	slices.SortFunc(buckets, compareBuckets)
	for _, b := range buckets {
		was := b.publishedState()
		news := b.publish()
		if wasAt != nil {
			s.round = append(s.round, bucketChange{was, b.publishedState(), wasAt, news})
		}
	}
}

// Changes returns the next part of the round, so that memory holds only a few buckets' rows.
func (s *Store) Changes(ctx context.Context) (*graphoid.Result, error) {
	s.lastChanges.Drop()
	s.cache.trim(s.cube.Budget.CacheBytes.Load())
	at, err := s.openRound(ctx)
	if err != nil {
		return nil, err
	}

	emit := s.emitRowChanges
	if s.view.Query.Result.IsCuboid() {
		emit = s.emitCellChanges
	}
	part, expectedRows := s.nextPart()
	run := s.runAt(s.view.Account.Ctx, at).AsCopy(s.view.Account)
	out := present.New(run, s.view.Query, expectedRows)
	for _, change := range part {
		if err := emit(change, at, out.Add); err != nil {
			run.Close()
			s.forgetRounds()
			return nil, cmp.Or(s.view.Account.Fault(), change.now.bucket.noteFault(err))
		}
		s.cache.book(s.cube.Budget.CacheBytes.Load())
	}
	s.cube.Mu.Lock()
	clear(part)
	s.round = s.round[len(part):]
	s.cube.Mu.Unlock()

	warnings := s.warnings.TextsOfSome()
	at.Warnings = slices.Concat(at.Warnings, warnings)
	result := at.Apply(out.Changes(), s.view.Run.Schema.Zone)
	s.lastChanges.Keep(result, run)
	result.Partial = len(s.round) > 0
	if !result.Partial {
		s.view.NoteRows(at.Position.AsOf, warnings)
	}
	return result, nil
}

// openRound returns the moment that the round leads to, and begins one if none is under way.
func (s *Store) openRound(ctx context.Context) (exec.Snapshot, error) {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	if len(s.round) == 0 {
		if err := s.view.AwaitWhole(ctx, 0); err != nil {
			return exec.Snapshot{}, err
		}
		s.beginRound()
	}
	return *s.shown, nil
}

// nextPart returns as much of the round as the budget allows at a time, and about how many rows it changes.
func (s *Store) nextPart() (part []bucketChange, expectedRows int) {
	mostCells := min(s.cube.Budget.Bytes>>12, 32<<10)
	var taken, changed int64
	part = s.round[:0]
	for _, change := range s.round {
		if taken > mostCells {
			break
		}
		part = s.round[:len(part)+1]
		taken += change.now.cells + 1
		changed += min(change.now.cells, change.now.version-change.was.version)
	}
	return part, int(changed + changed/4)
}

// forgetRounds follows a failure, after which subscribers start again.
func (s *Store) forgetRounds() {
	s.cache.clear()
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	s.round = nil
	s.shown = nil
	s.dirty = nil
}

// workAt returns a run for the publisher's work on one bucket. A view that has no room for that fails.
func (s *Store) workAt(at exec.Snapshot) *exec.Run {
	return s.runAt(s.view.Account.Ctx, at).Hold(s.view.Account)
}

// emitCellChanges serves a view without a flow. It yields every cell that the news touch.
func (s *Store) emitCellChanges(change bucketChange, at exec.Snapshot, to batch.Sink) error {
	b := change.now.bucket
	run := s.workAt(at)
	defer run.Close()
	r := &replayer{pages: s.pages, alike: s.alike, groups: []*cells.Group{b.cells}}
	if b.cells == nil {
		r = s.newReplayer(run, change.now.cells)
		if err := r.replay(change.was.journal); err != nil {
			return err
		}
	}
	g := r.groups[0]
	g.Run = run
	g.Tracked = cells.UnsavedFlag
	err := r.replay(change.news)
	if err == nil {
		err = s.finishReplay(r.groups, change.now, at)
	}
	if err == nil {
		err = g.EmitTouched(to)
	}
	g.Run = nil
	g.DropScratch()
	b.cells = g
	s.cache.keep(b, g, s.layout.byTime(), s.cube.Budget.CacheBytes.Load())
	return err
}

// emitRowChanges works out a bucket's rows afresh, and yields how they differ.
func (s *Store) emitRowChanges(change bucketChange, at exec.Snapshot, to batch.Sink) error {
	earlier, later := s.workAt(*change.wasAt), s.workAt(at)
	defer earlier.Close()
	defer later.Close()
	was, err := s.rowsOf(earlier, change.was, *change.wasAt)
	if err != nil {
		return err
	}
	now, err := s.rowsOf(later, change.now, at)
	if err != nil {
		return err
	}
	b := change.now.bucket
	s.warnings.Add(b.warnings, -1)
	s.warnings.Add(now.warnings, 1)
	b.warnings = now.warnings
	b.rows.Store(now)
	s.cache.keep(b, now.Group, s.layout.byTime(), s.cube.Budget.CacheBytes.Load())
	return now.EmitDifferences(was.Group, to)
}

// Snapshot gives the rows that the changes so far lead to, a bucket at a time as they are read.
func (s *Store) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	states, at, err := s.pinPublished(ctx)
	if err != nil {
		return nil, err
	}
	// The caller's lease ends before the rows are read.
	context.AfterFunc(ctx, s.view.Run.Dict.Table.Lease())
	result := present.New(s.runAt(s.cube.Lifetime, at), s.view.Query, 0).Sorted()
	var fault atomic.Pointer[error]
	result.Rows = func(yield func(graphoid.Row) bool) {
		for _, state := range states {
			more, err := s.present(ctx, state, at, yield)
			if err != nil {
				fault.Store(new(readError(ctx, err)))
			}
			if !more {
				return
			}
		}
	}
	result.Err = func() error {
		if err := fault.Load(); err != nil {
			return *err
		}
		return nil
	}
	at.Warnings = slices.Concat(at.Warnings, s.warnings.TextsOfSome())
	return at.Apply(result, s.view.Run.Schema.Zone), nil
}

func (s *Store) pinPublished(read context.Context) (states []bucketState, at exec.Snapshot, _ error) {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	if s.shown == nil {
		if err := s.view.AwaitWhole(read, 0); err != nil {
			return nil, at, err
		}
		s.beginRound()
	}
	for _, b := range s.inOrder() {
		states = append(states, b.publishedState())
	}
	s.pin(read, states)
	return states, *s.shown, nil
}

// present yields a bucket's rows in order, and reports whether to go on.
func (s *Store) present(
	read context.Context, state bucketState, at exec.Snapshot, yield func(graphoid.Row) bool,
) (more bool, _ error) {
	run := s.runAt(s.cube.Lifetime, at).AsCopy(s.view.Account)
	defer run.Close()
	rows, err := s.rowsOf(run, state, at)
	if err != nil {
		return false, err
	}
	presenter := present.New(run, s.view.Query, rows.Live)
	if err := rows.EmitAll(presenter.Add); err != nil {
		return false, err
	}
	sorted := presenter.Sorted()
	// The symbols of a read that has ended may have other texts by now.
	if read.Err() != nil {
		return false, read.Err()
	}
	for row := range sorted.Rows {
		if !yield(row) {
			return false, nil
		}
	}
	return true, nil
}
