package incremental

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// View is a query whose rows are kept up to date.
// Until it is attached to its cube, it belongs to the goroutine that made it.
type View struct {
	cube  *Cube
	name  string
	query *plan.Query
	// cutsWindows is set where a floor can fall inside windows that overlap.
	cutsWindows bool
	changed     chan struct{}

	// The cube's lock guards these.
	run      *run
	cuboids  []*cuboid
	position Position
	closed   graphoid.Instant
	// wantedFloor is where the view's own retention would have it begin.
	wantedFloor int64

	// turn is a lock that a waiter can give up on. It guards flow, shown and fault.
	turn  chan struct{}
	flow  *flow
	shown stamp
	fault error
	// flowEpoch is shown's epoch, for those who cannot wait for the turn.
	flowEpoch atomic.Uint64
}

// stamp says what moment some rows are of.
type stamp struct {
	epoch    uint64
	members  Members
	closed   graphoid.Instant
	coverage coverage
	warnings []string
}

// NewView returns a view that has counted nothing yet.
func (c *Cube) NewView(name string, query *plan.Query) *View {
	v := &View{cube: c, name: name, query: query, changed: make(chan struct{}, 1), turn: make(chan struct{}, 1), closed: graphoid.NoTime}
	v.run = c.newRun(c.lifetime, NoMembers(c.schema))
	c.mu.Lock()
	v.run.live, v.run.coverage, v.wantedFloor = true, &coverage{Since: c.whole, Frozen: c.whole}, noFloor
	c.mu.Unlock()
	for _, spec := range query.Cuboids() {
		v.cuboids = append(v.cuboids, newCuboid(v.run, spec))
	}
	v.cutsWindows = query.Windows != nil && CheckRetention(c.schema, query) == nil
	return v
}

func (c *Cube) newRun(ctx context.Context, members Members) *run {
	return &run{ctx: ctx, schema: c.schema, dict: c.dict, members: members, coverage: &coverage{}}
}

// Changed receives when there may be something new for [View.Changes].
func (v *View) Changed() <-chan struct{} { return v.changed }

func (v *View) signal() {
	select {
	case v.changed <- struct{}{}:
	default:
	}
}

// Stats describes a view's size and progress.
type Stats struct {
	Position Position
	// RowsEpoch is the epoch that the rows were last worked out for.
	RowsEpoch uint64
	// Cells and Bytes are those of the cuboids.
	Cells, Bytes int
	Warnings     []string
}

// Stats never waits for the view's flow.
func (v *View) Stats() Stats {
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	stats := Stats{Position: v.position, RowsEpoch: v.flowEpoch.Load(), Warnings: v.stamp().warnings}
	if v.query.Result.IsCuboid() {
		stats.RowsEpoch = v.position.AsOf
	}
	for _, c := range v.cuboids {
		stats.Cells, stats.Bytes = stats.Cells+c.live, stats.Bytes+c.table.bytes()
	}
	return stats
}

// stamp needs the cube's lock.
func (v *View) stamp() stamp {
	s := stamp{epoch: v.position.AsOf, members: v.run.members, closed: v.closed, coverage: *v.run.coverage}
	s.warnings = slices.Concat(v.query.Warnings, v.coverageWarnings())
	for _, c := range v.cuboids {
		s.warnings = append(s.warnings, c.warnings()...)
	}
	return s
}

func (s stamp) apply(result *graphoid.Result, zone *time.Location) *graphoid.Result {
	result.Epoch, result.Warnings = s.epoch, slices.Compact(slices.Sorted(slices.Values(s.warnings)))
	if s.closed != graphoid.NoTime {
		result.ClosedThrough = string(graphoid.ExactTime.AppendValue(nil, s.closed, zone))
	}
	return result
}

// copied holds rows that were taken under a lock, to be worked on outside it.
type copied struct {
	frozen  *group
	batches []*graphoid.Batch
	rows    int
}

func (c *copied) keep(b *graphoid.Batch) error {
	c.batches, c.rows = append(c.batches, cloneBatch(b)), c.rows+b.Len
	return nil
}

func (c *copied) emit(to sink) error {
	if c.frozen != nil {
		return c.frozen.emitAll(to)
	}
	for _, b := range c.batches {
		if err := to(b); err != nil {
			return err
		}
	}
	return nil
}

func copyAll(g *group) *copied {
	if len(g.bags.items) == 0 {
		return &copied{frozen: g.frozen(), rows: g.live}
	}
	c := &copied{}
	_ = g.emitAll(c.keep) // keep does not fail.
	return c
}

// refresh brings the flow to the cuboids' epoch. It needs the turn.
func (v *View) refresh() error {
	inputs := map[string]*copied{}
	v.cube.mu.Lock()
	now, err := v.stamp(), v.cube.fault
	for _, c := range v.cuboids {
		if name := c.spec.String(); v.flow == nil {
			inputs[name] = copyAll(c.group)
			c.tracked |= changedFlag
		} else {
			inputs[name] = &copied{}
			_ = c.flush(inputs[name].keep) // keep does not fail.
		}
	}
	v.cube.mu.Unlock()

	if v.flow == nil {
		r := v.cube.newRun(v.cube.lifetime, now.members)
		r.live, r.cutsWindows = true, v.cutsWindows
		v.flow = newFlow(r, v.query.Result, isLeaf)
	}
	v.flow.run.coverage = &now.coverage
	if err == nil {
		err = v.flow.setMembers(now.members)
	}
	if err == nil {
		err = v.flow.flush(inputs)
	}
	now.warnings = append(now.warnings, v.flow.warnings()...)
	v.shown = now
	v.flowEpoch.Store(now.epoch)
	return err
}

// read brings the result group up to date, and lets take copy from it while it stands still.
// A refresh that has begun runs to its end even if ctx does, since half of one would spoil the flow.
func (v *View) read(ctx context.Context, take func(*group) *copied) (*copied, stamp, error) {
	if v.query.Result.IsCuboid() {
		v.cube.mu.Lock()
		defer v.cube.mu.Unlock()
		if v.cube.fault != nil {
			return nil, stamp{}, v.cube.fault
		}
		return take(v.cuboids[0].group), v.stamp(), nil
	}
	select {
	case v.turn <- struct{}{}:
	case <-ctx.Done():
		return nil, stamp{}, context.Cause(ctx)
	}
	refreshed := make(chan struct{})
	go func() {
		if v.fault == nil {
			v.fault = v.refresh()
		}
		select {
		case refreshed <- struct{}{}:
		case <-ctx.Done():
			<-v.turn
		}
	}()
	select {
	case <-refreshed:
	case <-ctx.Done():
		return nil, stamp{}, context.Cause(ctx)
	}
	defer func() { <-v.turn }()
	if v.fault != nil {
		return nil, stamp{}, v.fault
	}
	return take(v.flow.result()), v.shown, nil
}

func (v *View) present(ctx context.Context, take func(*group) *copied, finish func(*presenter) *graphoid.Result) (*graphoid.Result, error) {
	rows, at, err := v.read(ctx, take)
	if err != nil {
		return nil, err
	}
	// Rows that were taken as changes must not be lost, so ctx has no say from here on.
	p := newPresenter(v.cube.newRun(v.cube.lifetime, at.members), v.query, rows.rows)
	if err := rows.emit(p.add); err != nil {
		return nil, err
	}
	return at.apply(finish(p), v.cube.schema.Zone), nil
}

// Snapshot returns all the rows. The next [View.Changes] covers what differs from them.
func (v *View) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	return v.present(ctx, func(g *group) *copied {
		g.noteSnapshot()
		return copyAll(g)
	}, (*presenter).sorted)
}

// Changes returns the rows that have changed since its last call, or since the first Snapshot. It serves one caller.
func (v *View) Changes(ctx context.Context) (*graphoid.Result, error) {
	return v.present(ctx, func(g *group) *copied {
		c := &copied{}
		_ = g.emitUpserts(c.keep) // keep does not fail.
		return c
	}, (*presenter).changes)
}
