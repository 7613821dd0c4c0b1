package spill

import (
	"context"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
)

// sameMembers reports whether two sets of members are alike to the flow.
func (s *Store) sameMembers(a, b exec.Members) bool {
	return !slices.ContainsFunc(s.dimensions, func(name string) bool { return a[name] != b[name] })
}

func (s *Store) runAt(ctx context.Context, at exec.Snapshot) *exec.Run {
	run := s.view.Run.Fork(ctx, at.Members)
	run.Coverage = &at.Coverage
	return run
}

// newReplayer starts with empty cuboids that have space for so many cells.
func (s *Store) newReplayer(run *exec.Run, expectedCells int64) *replayer {
	run.Live = true
	r := &replayer{pages: s.pages, alike: s.alike}
	for _, c := range s.view.Cuboids {
		g := cells.For(run, c.Spec)
		g.Table.Reserve(int(expectedCells) / len(s.view.Cuboids))
		r.groups = append(r.groups, g)
	}
	return r
}

// load returns each cuboid's cells in a bucket.
func (s *Store) load(run *exec.Run, state bucketState, at exec.Snapshot) ([]*cells.Group, error) {
	r := s.newReplayer(run, state.cells)
	if err := r.replay(state.journal); err != nil {
		return nil, state.bucket.noteFault(err)
	}
	return r.groups, s.finishReplay(r.groups, state, at)
}

// finishReplay finds the extremes that retractions have lost, and notes how many cells there are.
func (s *Store) finishReplay(groups []*cells.Group, state bucketState, at exec.Snapshot) error {
	repaired, err := s.repair(groups, at)
	if err != nil {
		return err
	}
	counted := census{version: state.version}
	for _, g := range groups {
		counted.cells += int64(g.Live)
		g.Charge()
	}
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	b := state.bucket
	if counted.version >= b.counted.version {
		b.counted = counted
	}
	if repaired && state.version != b.folded.version {
		// A fold keeps what was found, so that the next replay need not look.
		b.urgent.Store(true)
	}
	s.view.Run.Coverage.MissAlso(groups[0].Run.Coverage)
	return groups[0].Run.Check()
}

func (s *Store) repair(groups []*cells.Group, at exec.Snapshot) (needed bool, _ error) {
	var stale []*cuboid.Cuboid
	for i, g := range groups {
		if len(g.Stale) > 0 {
			stale = append(stale, cuboid.Over(g.Run, s.view.Cuboids[i].Spec, g))
		}
	}
	return cuboid.Repairer{Run: groups[0].Run, Log: s.cube.Log, At: at.Position}.Repair(stale)
}

// bucketRows is the view's result group for one bucket. It never changes.
type bucketRows struct {
	*cells.Group
	version  int64
	members  exec.Members
	warnings exec.Tally
}

// rowsOf takes a bucket's rows from the cache, or else runs the flow over its cells.
func (s *Store) rowsOf(run *exec.Run, state bucketState, at exec.Snapshot) (*bucketRows, error) {
	known := state.bucket.rows.Load()
	if known != nil && known.version == state.version && s.sameMembers(known.members, at.Members) {
		return known, nil
	}
	groups, err := s.load(run, state, at)
	if err != nil {
		return nil, err
	}
	if s.view.Query.Result.IsCuboid() {
		return &bucketRows{Group: groups[0], version: state.version}, nil
	}
	leaves := map[string]*cells.Rows{}
	for i, c := range s.view.Cuboids {
		leaves[c.Spec.String()] = &cells.Rows{Group: groups[i]}
	}
	// Nothing is retracted from this flow.
	run.Live = false
	run.CutsWindows = s.view.CutsWindows
	run.Coverage = &at.Coverage
	flow := op.NewFlow(run, s.view.Query.Result, op.IsLeaf)
	if err := flow.Flush(leaves); err != nil {
		return nil, err
	}
	// The rows may stay in the cache, so they hold on to no more than they need.
	rows := &bucketRows{Group: flow.Result(), version: state.version, members: exec.Members{}, warnings: flow.Tally()}
	for _, name := range s.dimensions {
		rows.members[name] = at.Members[name]
	}
	rows.Run = nil
	rows.DropScratch()
	return rows, nil
}
