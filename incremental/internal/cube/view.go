package cube

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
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
	// pages is nil for a view that stays in memory however large it grows.
	pages          Pages
	sharding       sharding
	pageAboveBytes int64

	// The cube's lock guards these.
	run      *exec.Run
	cuboids  []*cuboid.Cuboid
	position exec.Position
	closed   graphoid.Instant
	// wantedCutoff is where the view's own retention would have it begin.
	wantedCutoff int64
	// shardWarnings are set in a merged view.
	shardWarnings []string
	// flowWarnings are those of the rows last worked out, for those who cannot wait for the turn.
	flowWarnings []string
	// Once paged is set, the cuboids stay empty. Up to notPagedBytes it is not tried again.
	paged         *paged
	notPagedBytes int64

	// flowLock is a lock that a waiter can give up on. It guards flow, shown and fault.
	flowLock chan struct{}
	flow     *op.Flow
	shown    exec.Snapshot
	fault    error
	// told belongs to the publisher. It is set while that relies on the changes of cells in memory.
	told bool
	// flowEpoch is shown's epoch, for those who cannot wait for the turn.
	flowEpoch atomic.Uint64
}

// NewView returns a view that has counted nothing yet.
func (c *Cube) NewView(name string, query *plan.Query) *View {
	v := &View{cube: c, name: name, query: query, changed: make(chan struct{}, 1), flowLock: make(chan struct{}, 1), closed: graphoid.NoTime}
	v.run = c.newRun(c.lifetime, NoMembers(c.schema))
	c.mu.Lock()
	v.run.Live, v.run.Coverage, v.wantedCutoff = true, &exec.Coverage{LogStart: c.logStart, Frozen: c.logStart}, exec.Unbounded
	c.mu.Unlock()
	for i, spec := range query.Cuboids() {
		v.cuboids = append(v.cuboids, cuboid.New(v.run, spec))
		v.cuboids[i].To = func(b *graphoid.Batch) error { return v.take(i, b) }
	}
	v.cutsWindows = query.Windows != nil && CheckRetention(c.schema, query) == nil
	return v
}

func (c *Cube) newRun(ctx context.Context, members exec.Members) *exec.Run {
	return &exec.Run{Ctx: ctx, Schema: c.schema, Dict: c.dict, Members: members, Coverage: &exec.Coverage{}, EdgesOnly: c.edgesOnly}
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
	Position exec.Position
	// RowsEpoch is the epoch that the rows were last worked out for.
	RowsEpoch uint64
	// Cells and Bytes are those of the cuboids. Of a paged view they are the most that there can be, and what is in memory.
	Cells, Bytes int
	Paged        bool
	// JournalBytes is what a paged view's next checkpoint would write.
	JournalBytes int
	// Refolded is set when a checkpoint would free pages, even at the same position.
	Refolded bool
	Warnings []string
}

// Stats never waits for the view's flow.
func (v *View) Stats() Stats {
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	stats := Stats{Position: v.position, RowsEpoch: v.flowEpoch.Load(), Warnings: exec.SortedOnce(append(v.snapshot().Warnings, v.flowWarnings...))}
	if v.query.Result.IsCuboid() {
		stats.RowsEpoch = v.position.AsOf
	}
	for _, c := range v.cuboids {
		stats.Cells, stats.Bytes = stats.Cells+c.Live, stats.Bytes+c.Table.Bytes()
	}
	if limit := v.cube.budget.bytes; v.paged == nil && limit > 0 && int64(stats.Bytes) > limit/2 {
		stats.Warnings = append(stats.Warnings, "the view takes over half of limits.view_memory and cannot be paged; "+
			"give it a retention, coarser levels or a tumbling window, or raise the limit")
	}
	if p := v.paged; p != nil {
		stats.Paged, stats.JournalBytes, stats.Refolded = true, int(p.tailBytes), p.refolded
		stats.Cells, stats.Bytes = p.mostCells(), int(p.tailBytes+p.cachedBytes.Load())
		if p.cachedBytes.Load() > v.cube.budget.bytes/2 {
			stats.Warnings = append(stats.Warnings, "one window or period of the view takes over half of limits.view_memory; take shorter ones, or raise the limit")
		}
	}
	return stats
}

// noteWorkedOut tells Stats of the rows that the later steps have given. It takes the cube's lock.
func (v *View) noteWorkedOut(epoch uint64, warnings []string) {
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	v.flowWarnings = warnings
	v.flowEpoch.Store(epoch)
}

// snapshot needs the cube's lock.
func (v *View) snapshot() exec.Snapshot {
	s := exec.Snapshot{Position: v.position, Members: v.run.Members, Closed: v.closed, Coverage: *v.run.Coverage}
	s.Warnings = slices.Concat(v.query.Warnings, v.coverageWarnings(), v.shardWarnings)
	for _, c := range v.cuboids {
		s.Warnings = append(s.Warnings, c.WarningTexts()...)
	}
	return s
}
