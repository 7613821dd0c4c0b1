package cube

import (
	"context"
	"sort"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/views"
)

// Past is what it takes to work out rows from the log alone, at any epoch.
type Past struct {
	// Log stands in for the cube's own, so that the caller can watch it being read.
	Log cuboid.Log
	// MembersAt reads the members of an epoch afresh. It is called once, before the log is read.
	MembersAt func(epoch uint64) (exec.Members, error)
}

// QueryAt answers from the log as it stood at an epoch, without the help of any view.
func (c *Cube) QueryAt(ctx context.Context, past Past, epoch uint64, catalog views.Catalog, text string, memoryBytes int64) (*graphoid.Result, error) {
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil, err
	}
	members, err := past.MembersAt(epoch)
	if err != nil {
		return nil, err
	}
	e := c.evaluationAt(ctx, past, epoch, members)
	defer c.pin(e.run)()
	e.query, e.run.LimitBytes = query, memoryBytes
	return e.evaluate()
}

func (c *Cube) evaluationAt(ctx context.Context, past Past, epoch uint64, members exec.Members) *evaluation {
	return &evaluation{
		cube: &Cube{log: past.Log}, run: c.newRun(ctx, members), held: map[string]*cells.Rows{},
		at: exec.Snapshot{Position: exec.Position{Through: epoch, AsOf: epoch}, Members: members, Closed: graphoid.NoTime},
	}
}

// Audit sets a view's rows beside those that the log gives at the same epoch.
type Audit struct {
	// Both are nil if the log can vouch for none of the rows.
	Held, Recomputed *graphoid.Result
	// Beyond is NoTime unless the view counts edges that the log no longer has as they were counted. Those lie before it.
	Beyond graphoid.Instant
	// From is NoTime unless both results leave out the windows or periods before it, for that reason.
	From graphoid.Instant
}

// Audit works beside ingest, on a view that is attached. It leaves what [View.Changes] will return as it is.
func (v *View) Audit(ctx context.Context, past Past) (Audit, error) {
	pinned := v.cube.newRun(ctx, nil)
	defer v.cube.pin(pinned)()
	rows, at, err := v.readAll(ctx, nil)
	if err != nil {
		return Audit{}, err
	}
	if v.unvouchedBefore(at.Coverage, pinned.Coverage.LogStart) != exec.Unbounded {
		return v.auditRecent(ctx, past, pinned.Coverage.LogStart)
	}
	members, err := past.MembersAt(at.Position.AsOf)
	if err != nil {
		return Audit{}, err
	}
	held, recomputed := v.evaluationAt(ctx, past, at, at.Members), v.evaluationAt(ctx, past, at, members)
	held.held[v.query.Result.String()] = rows
	return evaluateBoth(Audit{Beyond: graphoid.NoTime, From: graphoid.NoTime}, held, recomputed)
}

// evaluationAt counts just the edges that the view did.
func (v *View) evaluationAt(ctx context.Context, past Past, at exec.Snapshot, members exec.Members) *evaluation {
	e := v.cube.evaluationAt(ctx, past, at.Position.AsOf, members)
	e.query, e.run.CutsWindows, e.run.Coverage = v.query, v.cutsWindows, &exec.Coverage{LogStart: at.Coverage.LogStart, Cutoff: at.Coverage.Cutoff}
	return e
}

func evaluateBoth(audit Audit, held, recomputed *evaluation) (_ Audit, err error) {
	if audit.Held, err = held.evaluate(); err == nil {
		audit.Recomputed, err = recomputed.evaluate()
	}
	return audit, err
}

// unvouchedBefore returns the time before which the view counts edges that the log has dropped, or has corrected without it.
func (v *View) unvouchedBefore(counted exec.Coverage, logStart exec.Horizons) int64 {
	before := int64(exec.Unbounded)
	for _, edge := range v.query.Sources() {
		doubt := exec.SecondsOf(logStart, edge)
		if counted.MissedBefore != nil {
			doubt = max(doubt, min(*counted.MissedBefore, exec.SecondsOf(counted.Frozen, edge)))
		}
		if doubt > counted.Start(edge) {
			before = max(before, doubt)
		}
	}
	return before
}

// auditRecent cuts both sides as a view's own retention would, at the first window or period that the log has all of.
func (v *View) auditRecent(ctx context.Context, past Past, logStart exec.Horizons) (Audit, error) {
	const lastSeconds = 253402300799
	schema, divisible := v.cube.schema, CheckRetention(v.cube.schema, v.query) == nil
	copies := make([]*cells.Rows, len(v.cuboids))
	v.cube.mu.Lock()
	at := v.snapshot()
	for i := 0; divisible && i < len(copies); i++ {
		copies[i] = v.cellsOf(ctx, i, nil, nil)
	}
	v.cube.mu.Unlock()
	audit := Audit{Beyond: graphoid.Instant{Seconds: v.unvouchedBefore(at.Coverage, logStart)}, From: graphoid.NoTime}
	if audit.Beyond == graphoid.NoTime {
		// The view's own retention has just dropped the cells in doubt.
		return v.Audit(ctx, past)
	} else if !divisible {
		return audit, nil
	}
	key, _ := expr.TimeKeyOf(v.cuboids[0].Spec)
	floorAfter := func(seconds int) int64 {
		return key.Align(graphoid.Instant{Seconds: audit.Beyond.Seconds + int64(seconds)}, schema)
	}
	cutoff := floorAfter(sort.Search(int(lastSeconds-audit.Beyond.Seconds), func(seconds int) bool { return floorAfter(seconds) >= audit.Beyond.Seconds }))
	if cutoff < audit.Beyond.Seconds {
		return audit, nil
	}
	audit.From, at.Coverage.Cutoff = graphoid.Instant{Seconds: cutoff}, &cutoff
	members, err := past.MembersAt(at.Position.AsOf)
	if err != nil {
		return audit, err
	}
	held, recomputed := v.evaluationAt(ctx, past, at, at.Members), v.evaluationAt(ctx, past, at, members)
	var fresh []*cuboid.Cuboid
	for _, c := range v.cuboids {
		fresh = append(fresh, cuboid.New(recomputed.run, c.Spec))
	}
	if err := recomputed.fill(fresh); err != nil {
		return audit, err
	}
	oldestKept := expr.ValueAt(key.Expr, audit.From, schema)
	for i, c := range fresh {
		key, _ := expr.TimeKeyOf(c.Spec)
		held.held[c.Spec.String()] = copies[i].NotBefore(key.Column, oldestKept)
		recomputed.held[c.Spec.String()] = (&cells.Rows{Group: c.Group}).NotBefore(key.Column, oldestKept)
	}
	return evaluateBoth(audit, held, recomputed)
}
