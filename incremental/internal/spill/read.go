package spill

import (
	"context"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// Scan streams a cuboid from the buckets whose times the query can need.
func (s *Store) Scan(ctx context.Context, cuboid int, reader *plan.Query, as plan.Node) *cells.Rows {
	var wanted expr.TimeTest
	if s.layout.byTime() {
		wanted = s.timesRead(reader, as, s.split.timeColumns[cuboid])
	}
	at := s.view.Now()
	rows := s.stream(ctx, at, s.pinCurrent(ctx, wanted), func(run *exec.Run, state bucketState) (*cells.Group, error) {
		groups, err := s.load(run, state, at)
		if err != nil {
			return nil, err
		}
		return groups[cuboid], nil
	})
	rows.Warnings = s.coverageWarnings
	return rows
}

// Rows runs the flow over one bucket at a time, as its rows are read.
func (s *Store) Rows(ctx context.Context, reader *plan.Query) (*cells.Rows, exec.Snapshot, error) {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	if err := s.view.AwaitWhole(ctx, 0); err != nil {
		return nil, exec.Snapshot{}, err
	}
	at := s.view.Now()
	states := s.pinCurrent(ctx, s.timesRead(reader, s.view.Query.Result, s.split.resultColumn))
	found := exec.Tally{}
	rows := s.stream(ctx, at, states, func(run *exec.Run, state bucketState) (*cells.Group, error) {
		rows, err := s.rowsOf(run, state, at)
		if err != nil {
			return nil, err
		}
		found.Add(rows.warnings, 1)
		return rows.Group, nil
	})
	texts := found.TextsOfSome
	if len(states) == len(s.buckets) {
		texts = found.Texts
	}
	rows.Warnings = func() []string { return append(texts(), s.coverageWarnings()...) }
	return rows, at, s.view.Fault()
}

// stream yields the group that load makes of each bucket, one after the other.
func (s *Store) stream(
	read context.Context, at exec.Snapshot, states []bucketState, load func(*exec.Run, bucketState) (*cells.Group, error),
) *cells.Rows {
	rows := &cells.Rows{}
	for _, state := range states {
		rows.Len += int(state.cells)
	}
	emit := func(state bucketState, to batch.Sink) error {
		run := s.runAt(read, at).AsCopy(s.view.Account)
		defer run.Close()
		g, err := load(run, state)
		if err != nil {
			return readError(read, err)
		}
		return g.EmitAll(to)
	}
	rows.Stream = func(to batch.Sink) error {
		for _, state := range states {
			if err := emit(state, to); err != nil {
				return err
			}
		}
		return nil
	}
	return rows
}

// pinCurrent lists the buckets as they are now, without those whose times are not wanted. It needs the cube's lock.
func (s *Store) pinCurrent(read context.Context, wanted expr.TimeTest) (states []bucketState) {
	for _, b := range s.inOrder() {
		if wanted == nil || wanted(s.layout.times(b.id)) {
			states = append(states, b.state())
		}
	}
	s.pin(read, states)
	return states
}

// timesRead lets through the times, in one column of a node, that a query's feeds from that node might.
func (s *Store) timesRead(query *plan.Query, from plan.Node, column int) expr.TimeTest {
	isFrom := func(node plan.Node) bool { return node.String() == from.String() }
	if query == nil || isFrom(query.Result) {
		return nil
	}
	var tests []expr.TimeTest
	for _, node := range plan.InOrder(query.Result, isFrom) {
		for _, feed := range node.Inputs() {
			if isFrom(feed.From) {
				tests = append(tests, expr.TimeTestOf(s.view.Run.Schema, feed, column))
			}
		}
	}
	return expr.AnyOverlaps(tests)
}

// coverageWarnings is asked after a read, whose replays may have found an extreme beyond repair.
func (s *Store) coverageWarnings() []string {
	s.cube.Mu.Lock()
	defer s.cube.Mu.Unlock()
	return s.view.CoverageWarnings()
}
