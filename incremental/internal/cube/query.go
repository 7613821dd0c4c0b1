package cube

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// QueryOptions is described by its public twin, incremental.QueryOptions.
type QueryOptions struct {
	Limit   exec.Limit
	FromLog bool
	Cutoffs map[string]graphoid.Instant
}

var leadingName = regexp.MustCompile(`^[\pL\pN\pM_]+`)

// SourceOf returns the name that a query starts with.
func SourceOf(query string) string { return leadingName.FindString(strings.TrimSpace(query)) }

// request is an ad-hoc query as it was asked.
type request struct {
	catalog views.Catalog
	text    string
	// named is the query's source, which may be a view.
	named   string
	fromLog bool
	// fallback is set where that view runs its fallback plan, which the query must share to read its cells.
	fallback bool
}

func (r request) compile(lattice *views.Lattice) (*plan.Query, error) {
	query, err := r.catalog.Compile(r.text, lattice)
	if err == nil && r.fallback {
		query = cmp.Or(query.Fallback, query)
	}
	return query, err
}

func (c *Cube) runsFallback(view string) bool {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	return c.views[view] != nil && c.views[view].state.Query.IsFallback
}

// Query answers at one epoch, from the smallest views that give the exact answer and else from the log.
func (c *Cube) Query(
	ctx context.Context, catalog views.Catalog, text string, options QueryOptions,
) (result *graphoid.Result, readings []exec.Reading, err error) {
	r := request{catalog: catalog, text: text, named: SourceOf(text), fromLog: options.FromLog}
	r.fallback = !r.fromLog && c.runsFallback(r.named)
	query, err := r.compile(nil)
	if err != nil {
		return nil, nil, err
	}
	e := c.newEvaluation(ctx, options.Limit)
	e.query = query
	release := c.logStart.pin(e.run)
	defer release()
	if cutoff, ok := options.Cutoffs[r.named]; ok {
		base, err := catalog.Compile(r.named, nil)
		if err == nil {
			e.run.Coverage.Cutoff = new(alignCutoff(c.schema, base, cutoff))
			e.run.CutsWindows = base.Windows != nil
			r.fromLog = true
		}
	}
	err = c.holdFromViews(e, r)
	if err == nil {
		result, readings, err = e.answer()
	}
	if err != nil && ctx.Err() == nil && slices.ContainsFunc(e.sources, (*View).hasEnded) {
		// Without that view there is another way to the answer, unless the query starts from it.
		return c.Query(ctx, catalog, text, options)
	}
	return result, readings, err
}

// holdFromViews takes what leaves the least to do: a view's rows, some links of its graph, or its cuboids.
func (c *Cube) holdFromViews(e *evaluation, r request) error {
	if r.fromLog {
		return c.holdCuboids(e, r)
	}
	if err := c.checkSource(r.named); err != nil {
		return err
	}
	if v := c.viewAtBaseOf(e.query, r.named); v != nil {
		return e.holdRowsOf(v)
	}
	held, err := c.holdNeighbourhood(e, r.named)
	if held || err != nil {
		return err
	}
	return c.holdCuboids(e, r)
}

// isComplete reports whether a view counts every edge that there has been. It needs the cube's lock.
func (v *View) isComplete() bool {
	lacksSome := func(edge string) bool { return v.state.Run.Coverage.Start(edge) != exec.Unbounded }
	return !slices.ContainsFunc(v.state.Sources, lacksSome)
}

// serves reports whether a view may answer a query. One that lacks some edges serves only a query that names it.
func (v *View) serves(named string) bool {
	return !v.hasEnded() && (v.state.Name == named || v.isComplete())
}

// viewAtBaseOf finds a view whose finished rows are all that the query reads.
// Of several, it takes the one that leaves the least to do.
func (c *Cube) viewAtBaseOf(query *plan.Query, named string) (best *View) {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	leastLeft := 0
	for _, v := range c.viewsByName() {
		isResult := func(node plan.Node) bool { return node.String() == v.state.Query.Result.String() }
		left := plan.InOrder(query.Result, isResult)
		readsMore := slices.ContainsFunc(left, func(node plan.Node) bool { return op.IsLeaf(node) && !isResult(node) })
		if readsMore || !v.serves(named) {
			continue
		}
		winsTie := len(left) == leastLeft && v.state.Name == named
		if best == nil || len(left) < leastLeft || winsTie {
			best = v
			leastLeft = len(left)
		}
	}
	return best
}

// holdRowsOf starts the query from a view's finished rows.
func (e *evaluation) holdRowsOf(v *View) error {
	e.sources = append(e.sources, v)
	if err := v.awaitLatest(e.run.Ctx); err != nil {
		return err
	}
	rows, at, err := v.rows(e.run.Ctx, e.query)
	if err != nil {
		return err
	}
	e.at = at
	e.run.Members = at.Members
	e.held[v.state.Query.Result.String()] = rows
	e.readings = []exec.Reading{{View: v.state.Name, Rows: rows.Len}}
	return nil
}

// holdCuboids plans the query over the views' cuboids, and takes the cells of those that it reads.
func (c *Cube) holdCuboids(e *evaluation, r request) (err error) {
	if !r.fromLog {
		// Planning may have to go through all members. It remembers that, so doing it first keeps the lock short.
		if _, err := r.compile(c.Lattice()); err != nil {
			return err
		}
	}
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	epoch, members, err := c.awaitEpochFor(e.run.Ctx, r)
	if err != nil {
		return err
	}
	e.setEpoch(epoch, members)
	v := c.views[r.named]
	if v != nil {
		// However it is answered, a query that starts from a view has that view's cutoff.
		e.run.Coverage.Cutoff = v.state.Run.Coverage.Cutoff
		e.run.CutsWindows = v.state.CutsWindows
	}
	if r.fromLog || c.shared.Fault != nil {
		return c.shared.Fault
	}
	if err := c.faultOf(r.named); err != nil {
		return err
	}
	e.query, err = r.compile(c.latticeAt(r.named, epoch, members))
	if err != nil {
		return err
	}
	for _, node := range plan.InOrder(e.query.Result, nil) {
		stored, ok := node.(*plan.Stored)
		if !ok {
			continue
		}
		v := c.views[stored.View]
		e.sources = append(e.sources, v)
		i := slices.IndexFunc(v.state.Cuboids, func(held *cuboid.Cuboid) bool { return held.Spec == stored.Group })
		rows := v.store.Scan(e.run.Ctx, i, e.query, node)
		e.held[node.String()] = rows
		e.warn(exec.OmittedTexts(v.state.Cuboids[i].Omitted)...)
		e.warn(v.state.CoverageWarnings()...)
		e.readings = append(e.readings, exec.Reading{View: stored.View, Rows: rows.Len})
	}
	return nil
}

// Lattice lists the views' cuboids for the planner.
func (c *Cube) Lattice() *views.Lattice {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	return c.lattice("")
}

// lattice lists the cuboids that may serve a query which starts from a name. It needs the cube's lock.
func (c *Cube) lattice(named string) *views.Lattice {
	serving := c.viewsByName()
	// What a view has let expire must not come back from another, when the query starts from it.
	v := c.views[named]
	if v != nil && !v.isComplete() {
		serving = []*View{v}
	}
	lattice := &views.Lattice{Members: c.members}
	for _, v := range serving {
		if !v.serves(named) {
			continue
		}
		for i, held := range v.state.Cuboids {
			entry := views.Cuboid{View: v.state.Name, Group: held.Spec, Cells: v.store.Count(i)}
			lattice.Cuboids = append(lattice.Cuboids, entry)
		}
	}
	return lattice
}

// Measure finds out from the log what a view of this query would hold: its cuboids, and their bytes.
func (c *Cube) Measure(ctx context.Context, query *plan.Query, limit exec.Limit) ([]views.Cuboid, int64, error) {
	e := c.newEvaluation(ctx, limit)
	release := c.logStart.pin(e.run)
	defer release()
	e.setEpoch(c.Head())
	cuboids, err := e.fill(query.Cuboids())
	if err != nil {
		return nil, 0, err
	}
	var measured []views.Cuboid
	bytes := int64(0)
	for _, filled := range cuboids {
		bytes += int64(filled.Table.Bytes())
		measured = append(measured, views.Cuboid{Group: filled.Spec, Cells: filled.Live})
	}
	return measured, bytes, nil
}
