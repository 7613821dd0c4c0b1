package cube

import (
	"context"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/incremental/internal/present"
	"github.com/graphcube/graphcube/internal/plan"
)

func (p *paged) climbAlike(a, b exec.Members) bool {
	return !slices.ContainsFunc(p.dimensions, func(name string) bool { return a[name] != b[name] })
}

func (p *paged) runAt(ctx context.Context, at exec.Snapshot) *exec.Run {
	r := p.view.cube.newRun(ctx, at.Members)
	r.Coverage = &at.Coverage
	return r
}

// newReplayer starts with empty cuboids that have room for so many cells.
func (p *paged) newReplayer(r *exec.Run, expected int64) *replayer {
	r.Live = true
	replayer := &replayer{shelf: p.shelf, alike: p.alike}
	for _, c := range p.view.cuboids {
		g := cells.For(r, c.Spec)
		g.Table.Reserve(int(expected) / len(p.view.cuboids))
		replayer.groups = append(replayer.groups, g)
	}
	return replayer
}

// load returns each cuboid's cells in a shard.
func (p *paged) load(ctx context.Context, state shardState, at exec.Snapshot) ([]*cells.Group, error) {
	r := p.newReplayer(p.runAt(ctx, at), state.cells)
	if err := r.replay(state.journal); err != nil {
		return nil, state.shard.noteFault(err)
	}
	return r.groups, p.settle(r.groups, state, at)
}

// settle follows a replay. It finds the extremes that retractions have lost, and notes how many cells there are.
func (p *paged) settle(groups []*cells.Group, state shardState, at exec.Snapshot) error {
	repaired, err := p.repair(groups, at)
	if err != nil {
		return err
	}
	cells := int64(0)
	for _, g := range groups {
		cells += int64(g.Live)
	}
	p.view.cube.mu.Lock()
	defer p.view.cube.mu.Unlock()
	state.shard.noteCount(census{state.version, cells})
	if repaired && state.version != state.shard.folded.version {
		// A fold keeps what was found, so that the next replay need not look.
		state.shard.urgent.Store(true)
	}
	p.noteMiss(groups[0].Run.Coverage)
	return context.Cause(groups[0].Run.Ctx)
}

func (p *paged) repair(groups []*cells.Group, at exec.Snapshot) (needed bool, _ error) {
	var stale []*cuboid.Cuboid
	for i, g := range groups {
		if len(g.Stale) > 0 {
			stale = append(stale, cuboid.Over(g.Run, p.view.cuboids[i].Spec, g))
		}
	}
	return cuboid.Repairer{Run: groups[0].Run, Log: p.view.cube.log, At: at.Position}.Repair(stale)
}

// noteMiss tells the view of an extreme that a replay found beyond repair. It needs the cube's lock.
func (p *paged) noteMiss(found *exec.Coverage) {
	if own := p.view.run.Coverage; found.MissedBefore != nil && (own.MissedBefore == nil || *own.MissedBefore < *found.MissedBefore) {
		own.MissedBefore = found.MissedBefore
	}
}

// shardRows is the view's result group for one shard. It never changes.
type shardRows struct {
	*cells.Group
	version  int64
	members  exec.Members
	warnings exec.Tally
}

func (p *paged) rowsOf(ctx context.Context, state shardState, at exec.Snapshot) (*shardRows, error) {
	if known := state.shard.rows.Load(); known != nil && known.version == state.version && p.climbAlike(known.members, at.Members) {
		return known, nil
	}
	groups, err := p.load(ctx, state, at)
	if err != nil {
		return nil, err
	}
	rows := &shardRows{Group: groups[0], version: state.version, members: exec.Members{}}
	if p.view.query.Result.IsCuboid() {
		return rows, nil
	}
	f, leaves := op.NewFlow(p.runAt(ctx, at), p.view.query.Result, op.IsLeaf), map[string]*cells.Rows{}
	for i, c := range p.view.cuboids {
		leaves[c.Spec.String()] = &cells.Rows{Group: groups[i]}
	}
	if err := f.Flush(leaves); err != nil {
		return nil, err
	}
	rows.Group, rows.warnings = f.Result(), f.Tally()
	for _, name := range p.dimensions {
		rows.members[name] = at.Members[name]
	}
	rows.Run = nil
	rows.DropScratch()
	return rows, nil
}

// states lists the shards as they are now, without those whose times a test rules out. It needs the cube's lock.
func (p *paged) states(overlaps func(earliest, latest graphoid.Instant) bool) (states []shardState, cells int) {
	for _, s := range p.inOrder() {
		if overlaps == nil || overlaps(p.times(s.id)) {
			states, cells = append(states, s.state()), cells+int(s.mostCells())
		}
	}
	return states, cells
}

// timeTest lets through the times, in one column of a node, that the query's feeds from that node might.
func (p *paged) timeTest(query *plan.Query, from plan.Node, column int) func(earliest, latest graphoid.Instant) bool {
	if query == nil || query.Result.String() == from.String() {
		return nil
	}
	var tests []func(earliest, latest graphoid.Instant) bool
	for _, node := range plan.InOrder(query.Result, func(node plan.Node) bool { return node.String() == from.String() }) {
		for _, feed := range node.Inputs() {
			if feed.From.String() == from.String() {
				tests = append(tests, expr.TimeTest(p.view.cube.schema, feed, column))
			}
		}
	}
	return expr.AnyOverlaps(tests)
}

// result streams the view's rows, or those that a query over them can need. It needs the cube's lock.
func (p *paged) result(ctx context.Context, reader *plan.Query) *cells.Rows {
	v := p.view
	states, count := p.states(p.timeTest(reader, v.query.Result, v.sharding.resultColumn))
	at, found, all := v.snapshot(), exec.Tally{}, len(states) == len(p.shards)
	return &cells.Rows{
		Len: count,
		Stream: func(to batch.Sink) error {
			for _, state := range states {
				rows, err := p.rowsOf(ctx, state, at)
				if err == nil {
					found.Add(rows.warnings, 1)
					err = rows.EmitAll(to)
				}
				if err != nil {
					return err
				}
			}
			return nil
		},
		Warnings: func() []string {
			if !all {
				return append(found.TextsOfSome(), p.coverageWarnings()...)
			}
			return append(found.Texts(), p.coverageWarnings()...)
		},
	}
}

func (p *paged) coverageWarnings() []string {
	p.view.cube.mu.Lock()
	defer p.view.cube.mu.Unlock()
	return p.view.coverageWarnings()
}

// cells streams one cuboid, which a query reads as the given node. It needs the cube's lock.
func (p *paged) cells(ctx context.Context, index int, reader *plan.Query, as plan.Node) *cells.Rows {
	var overlaps func(earliest, latest graphoid.Instant) bool
	if p.shift != byHash {
		overlaps = p.timeTest(reader, as, p.view.sharding.timeColumns[index])
	}
	states, count := p.states(overlaps)
	at := p.view.snapshot()
	return &cells.Rows{Len: count, Warnings: p.coverageWarnings, Stream: func(to batch.Sink) error {
		for _, state := range states {
			groups, err := p.load(ctx, state, at)
			if err == nil {
				err = groups[index].EmitAll(to)
			}
			if err != nil {
				return err
			}
		}
		return nil
	}}
}

// snapshot gives the rows that the changes so far lead to, a shard at a time as they are read.
func (p *paged) snapshot() *graphoid.Result {
	v := p.view
	v.cube.mu.Lock()
	if p.shown == nil {
		p.beginRound()
	}
	at := *p.shown
	var states []shardState
	for _, s := range p.inOrder() {
		states = append(states, s.publishedState())
	}
	v.cube.mu.Unlock()

	result := present.New(p.runAt(v.cube.lifetime, at), v.query, 0).Sorted()
	var mu sync.Mutex
	var fault error
	result.Rows = func(yield func(graphoid.Row) bool) {
		for _, state := range states {
			part, err := p.present(state, at)
			if err != nil {
				mu.Lock()
				defer mu.Unlock()
				fault = err
				return
			}
			for row := range part.Rows {
				if !yield(row) {
					return
				}
			}
		}
	}
	result.Err = func() error {
		mu.Lock()
		defer mu.Unlock()
		return fault
	}
	at.Warnings = slices.Concat(at.Warnings, p.warnings.TextsOfSome())
	return at.Apply(result, v.cube.schema.Zone)
}

func (p *paged) present(state shardState, at exec.Snapshot) (*graphoid.Result, error) {
	lifetime := p.view.cube.lifetime
	rows, err := p.rowsOf(lifetime, state, at)
	if err != nil {
		return nil, err
	}
	presenter := present.New(p.runAt(lifetime, at), p.view.query, rows.Live)
	if err := rows.EmitAll(presenter.Add); err != nil {
		return nil, err
	}
	return presenter.Sorted(), nil
}
