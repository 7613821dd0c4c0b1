package cube

import (
	"context"
	"sort"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// Past is described by its public twin, incremental.Past.
type Past struct {
	Log       cuboid.Log
	MembersAt func(epoch uint64) (exec.Members, error)
}

// QueryAt answers from the log as it stood at an epoch, without the help of any view.
func (c *Cube) QueryAt(
	ctx context.Context, past Past, epoch uint64, catalog views.Catalog, text string, limit exec.Limit,
) (*graphoid.Result, error) {
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil, err
	}
	e := c.newEvaluation(ctx, limit)
	release := c.logStart.pin(e.run)
	defer release()
	members, err := past.MembersAt(epoch)
	if err != nil {
		return nil, err
	}
	e.log = past.Log
	e.query = query
	e.setEpoch(epoch, members)
	return e.evaluate()
}

// Audit is described by its public twin, incremental.Audit.
type Audit struct {
	Held, Recomputed *graphoid.Result
	Beyond           graphoid.Instant
	From             graphoid.Instant
}

// Audit works beside ingest, on a view that is attached.
func (v *View) Audit(ctx context.Context, past Past) (Audit, error) {
	pinned := v.cube.newRun(ctx, nil)
	release := v.cube.logStart.pin(pinned)
	defer release()
	ctx = pinned.Ctx
	rows, at, err := v.rows(ctx, nil)
	if err != nil {
		return Audit{}, err
	}
	if v.unverifiableBefore(at.Coverage, pinned.Coverage.LogStart) != exec.Unbounded {
		return v.auditRecent(ctx, past, pinned.Coverage.LogStart)
	}
	members, err := past.MembersAt(at.Position.AsOf)
	if err != nil {
		return Audit{}, err
	}
	held := v.evaluationAt(ctx, past, at, at.Members)
	held.held[v.state.Query.Result.String()] = rows
	recomputed := v.evaluationAt(ctx, past, at, members)
	return evaluateBoth(Audit{Beyond: graphoid.NoTime, From: graphoid.NoTime}, held, recomputed)
}

// evaluationAt counts just the edges that the view did.
func (v *View) evaluationAt(ctx context.Context, past Past, at exec.Snapshot, members exec.Members) *evaluation {
	e := v.cube.newEvaluation(ctx, exec.Limit{})
	e.log = past.Log
	e.query = v.state.Query
	e.setEpoch(at.Position.AsOf, members)
	e.run.CutsWindows = v.state.CutsWindows
	e.run.Coverage = &exec.Coverage{LogStart: at.Coverage.LogStart, Cutoff: at.Coverage.Cutoff}
	return e
}

func evaluateBoth(audit Audit, held, recomputed *evaluation) (_ Audit, err error) {
	audit.Held, err = held.evaluate()
	if err == nil {
		audit.Recomputed, err = recomputed.evaluate()
	}
	return audit, err
}

// unverifiableBefore returns the time before which the view counts edges that the log has dropped,
// or has corrected without it.
func (v *View) unverifiableBefore(counted exec.Coverage, logStart exec.Horizons) int64 {
	before := int64(exec.Unbounded)
	for _, edge := range v.state.Sources {
		verifiable := logStart.Seconds(edge)
		if counted.MissedBefore != nil {
			verifiable = max(verifiable, min(*counted.MissedBefore, counted.Frozen.Seconds(edge)))
		}
		if verifiable > counted.Start(edge) {
			before = max(before, verifiable)
		}
	}
	return before
}

// auditRecent cuts both sides as a view's own retention would, at the first window or period that the log has all of.
func (v *View) auditRecent(ctx context.Context, past Past, logStart exec.Horizons) (Audit, error) {
	schema, query := v.cube.schema, v.state.Query
	divisible := CheckRetention(schema, query) == nil
	var copies []*cells.Rows
	v.cube.shared.Mu.Lock()
	if err := v.state.AwaitWhole(ctx, 0); err != nil {
		v.cube.shared.Mu.Unlock()
		return Audit{}, err
	}
	at := v.state.Now()
	for i := 0; divisible && i < len(v.state.Cuboids); i++ {
		copies = append(copies, v.store.Scan(ctx, i, nil, nil))
	}
	v.cube.shared.Mu.Unlock()

	beyond := v.unverifiableBefore(at.Coverage, logStart)
	if beyond == exec.Unbounded {
		// The view's own retention has just dropped the cells that could not be verified.
		return v.Audit(ctx, past)
	}
	audit := Audit{Beyond: graphoid.Instant{Seconds: beyond}, From: graphoid.NoTime}
	if !divisible {
		return audit, nil
	}
	cutoff := firstCutoffFrom(schema, query, beyond)
	if cutoff < beyond {
		return audit, nil
	}
	audit.From = graphoid.Instant{Seconds: cutoff}
	at.Coverage.Cutoff = &cutoff
	members, err := past.MembersAt(at.Position.AsOf)
	if err != nil {
		return audit, err
	}
	held := v.evaluationAt(ctx, past, at, at.Members)
	recomputed := v.evaluationAt(ctx, past, at, members)
	fresh, err := recomputed.fill(query.Cuboids())
	if err != nil {
		return audit, err
	}
	for i, c := range fresh {
		key, _ := expr.TimeKeyOf(c.Spec)
		oldestKept := expr.ValueAt(key.Expr, audit.From, schema)
		held.held[c.Spec.String()] = copies[i].NotBefore(key.Column, oldestKept)
		recomputed.held[c.Spec.String()] = (&cells.Rows{Group: c.Group}).NotBefore(key.Column, oldestKept)
	}
	return evaluateBoth(audit, held, recomputed)
}

// firstCutoffFrom returns the start of the first window or period from a time on. If there is none, it is earlier.
func firstCutoffFrom(schema *graphoid.Schema, query *plan.Query, from int64) int64 {
	const lastSeconds = 253402300799
	key, _ := expr.TimeKeyOf(query.Cuboids()[0])
	cutoffAfter := func(seconds int) int64 {
		return key.Align(graphoid.Instant{Seconds: from + int64(seconds)}, schema)
	}
	reaches := func(seconds int) bool { return cutoffAfter(seconds) >= from }
	return cutoffAfter(sort.Search(int(lastSeconds-from), reaches))
}
