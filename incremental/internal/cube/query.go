package cube

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/incremental/internal/present"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// QueryOptions bound and steer an ad-hoc query.
type QueryOptions struct {
	// MemoryBytes bounds the query's working memory. 0 means no bound.
	MemoryBytes int64
	// FromLog keeps the planner from using views.
	FromLog bool
	// Cutoffs are those of the views with a retention of their own that are not attached yet.
	Cutoffs map[string]graphoid.Instant
}

// evaluation is one query being answered.
type evaluation struct {
	cube  *Cube
	run   *exec.Run
	query *plan.Query
	at    exec.Snapshot
	// named is the query's source, which may be a view.
	named string
	// fallback is set where that view runs its fallback plan, which the query must share to read its cells.
	fallback bool
	// held has the rows of the nodes that come from views, by signature.
	held     map[string]*cells.Rows
	readings []exec.Reading
}

// Query answers at one epoch, from the smallest views that give the exact answer and else from
// the log. Ingest waits only while the views' cells are copied.
func (c *Cube) Query(ctx context.Context, catalog views.Catalog, text string, options QueryOptions) (*graphoid.Result, []exec.Reading, error) {
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil, nil, err
	}
	e := &evaluation{cube: c, run: c.newRun(ctx, nil), query: query, named: SourceOf(text), held: map[string]*cells.Rows{}}
	if !options.FromLog && c.runsFallback(e.named) {
		e.fallback, e.query = true, cmp.Or(query.Fallback, query)
	}
	defer c.pin(e.run)()
	if cutoff, ok := options.Cutoffs[e.named]; ok {
		if base, err := catalog.Compile(e.named, nil); err == nil {
			key, _ := expr.TimeKeyOf(base.Cuboids()[0])
			e.run.Coverage.Cutoff, e.run.CutsWindows, options.FromLog = new(key.Align(cutoff, c.schema)), base.Windows != nil, true
		}
	}
	if v := c.viewAtBaseOf(e.query, e.named); v != nil && !options.FromLog {
		err = e.startFrom(ctx, v)
	} else {
		err = e.startFromLattice(catalog, text, options.FromLog)
	}
	if err != nil {
		return nil, nil, err
	}
	e.run.Members, e.run.LimitBytes = e.at.Members, options.MemoryBytes
	result, err := e.evaluate()
	if err == nil {
		err = exec.Refusal(result.Warnings)
	}
	return result, e.readings, err
}

func (c *Cube) runsFallback(view string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.views[view] != nil && c.views[view].query.IsFallback
}

var leadingName = regexp.MustCompile(`^[\pL\pN\pM_]+`)

// serves reports whether a view may answer a query. One that lacks some edges serves only a query that names it.
func (v *View) serves(named string) bool {
	return v.name == named || !slices.ContainsFunc(v.query.Sources(), func(edge string) bool { return v.run.Coverage.Start(edge) != exec.Unbounded })
}

// viewAtBaseOf finds a view whose finished rows are all that the query reads.
// Of several, it takes the one that leaves the least to do.
func (c *Cube) viewAtBaseOf(query *plan.Query, named string) (best *View) {
	c.mu.Lock()
	defer c.mu.Unlock()
	leastLeft := 0
	for _, name := range slices.Sorted(maps.Keys(c.views)) {
		isResult := func(node plan.Node) bool { return node.String() == c.views[name].query.Result.String() }
		left := plan.InOrder(query.Result, isResult)
		readsMore := slices.ContainsFunc(left, func(node plan.Node) bool { return op.IsLeaf(node) && !isResult(node) })
		if !readsMore && c.views[name].serves(named) && (best == nil || len(left) < leastLeft || len(left) == leastLeft && name == named) {
			best, leastLeft = c.views[name], len(left)
		}
	}
	return best
}

func (e *evaluation) startFrom(ctx context.Context, v *View) error {
	rows, at, err := v.readAll(ctx, e.query)
	if err == nil {
		e.at, e.held[v.query.Result.String()], e.readings = at, rows, []exec.Reading{{View: v.name, Rows: rows.Len}}
	}
	return err
}

// Lattice lists the views' cuboids for the planner.
func (c *Cube) Lattice() *views.Lattice {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.lattice("")
}

func (c *Cube) lattice(named string) *views.Lattice {
	lattice := &views.Lattice{Members: c.members}
	// What a view has let expire must not come back from another, when the query starts from it.
	cut := c.views[named] != nil && !c.views[named].serves("")
	for _, name := range slices.Sorted(maps.Keys(c.views)) {
		if cut && name != named || !c.views[name].serves(named) {
			continue
		}
		pagedCells := 0
		if p := c.views[name].paged; p != nil {
			pagedCells = p.mostCells()
		}
		for _, held := range c.views[name].cuboids {
			lattice.Cuboids = append(lattice.Cuboids, views.Cuboid{View: name, Group: held.Spec, Cells: held.Live + pagedCells})
		}
	}
	return lattice
}

func (e *evaluation) startFromLattice(catalog views.Catalog, text string, fromLog bool) (err error) {
	c := e.cube
	if !fromLog {
		// Planning may have to go through all members. It remembers that, so doing it first keeps the lock short.
		if _, err := catalog.Compile(text, c.Lattice()); err != nil {
			return err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	e.at = exec.Snapshot{Position: exec.Position{Through: c.epoch, AsOf: c.epoch}, Members: c.members, Closed: graphoid.NoTime}
	if v := c.views[e.named]; v != nil {
		// However it is answered, a query that starts from a view has that view's floor.
		e.run.Coverage.Cutoff, e.run.CutsWindows = v.run.Coverage.Cutoff, v.cutsWindows
	}
	if fromLog || c.fault != nil {
		return c.fault
	}
	if e.query, err = catalog.Compile(text, c.lattice(e.named)); err != nil {
		return err
	}
	if e.fallback {
		e.query = cmp.Or(e.query.Fallback, e.query)
	}
	for _, node := range plan.InOrder(e.query.Result, nil) {
		stored, ok := node.(*plan.Stored)
		if !ok {
			continue
		}
		v := c.views[stored.View]
		i := slices.IndexFunc(v.cuboids, func(held *cuboid.Cuboid) bool { return held.Spec == stored.Group })
		cells := v.cellsOf(e.run.Ctx, i, e.query, node)
		e.held[node.String()], e.at.Warnings = cells, slices.Concat(e.at.Warnings, v.cuboids[i].WarningTexts(), v.coverageWarnings())
		e.readings = append(e.readings, exec.Reading{View: stored.View, Rows: cells.Len})
	}
	return nil
}

func (e *evaluation) evaluate() (*graphoid.Result, error) {
	f := op.NewFlow(e.run, e.query.Result, func(node plan.Node) bool { return op.IsLeaf(node) || e.held[node.String()] != nil })
	var cuboids []*cuboid.Cuboid
	for _, node := range f.Nodes {
		if node.Operator == nil && e.held[node.Spec.String()] == nil {
			cuboids = append(cuboids, cuboid.New(e.run, node.Spec.(*plan.Group)))
		}
	}
	if err := e.fill(cuboids); err != nil {
		return nil, err
	}
	for _, c := range cuboids {
		e.held[c.Spec.String()], e.at.Warnings = &cells.Rows{Group: c.Group, Len: c.Live}, append(e.at.Warnings, c.WarningTexts()...)
		e.run.Charge(-8 * len(c.Table.Slots))
		c.Table.Slots = nil
	}

	rows, inputs := e.held[e.query.Result.String()], slices.Collect(maps.Values(e.held))
	inputs = slices.DeleteFunc(inputs, func(input *cells.Rows) bool { return input.Warnings == nil })
	if rows == nil {
		if err := f.Flush(e.held); err != nil {
			return nil, err
		}
		rows = &cells.Rows{Group: f.Result(), Len: f.Result().Live}
	}
	expected := rows.Len
	if rows.Stream != nil {
		expected = 0
	}
	p := present.New(e.run, e.query, expected)
	if err := rows.Emit(p.Add); err != nil {
		return nil, err
	}
	e.at.Warnings = slices.Concat(e.at.Warnings, e.query.Warnings, f.Tally().Texts())
	for _, input := range inputs {
		e.at.Warnings = append(e.at.Warnings, input.Warnings()...)
	}
	return e.at.Apply(p.Sorted(), e.run.Schema.Zone), nil
}

// fill reads each source once, for all the cuboids that need it.
func (e *evaluation) fill(cuboids []*cuboid.Cuboid) error {
	for _, source := range cuboid.SourceNames(e.run.Schema) {
		readers := cuboid.ReadersOf(cuboids, source)
		if readers == nil {
			continue
		}
		selection := cuboid.Selection{Edge: source, Through: e.at.Position.AsOf, AsOf: e.at.Position.AsOf, Overlaps: cuboid.TimeTestOf(e.run.Schema, readers)}
		reading, read := exec.Reading{Source: source}, cuboid.ReadInto(readers, source)
		err := cuboid.ScanSource(e.run, e.cube.log, selection, func(b *graphoid.Batch) error {
			reading.Rows += b.Len
			if err := read(b); err != nil {
				return err
			}
			return e.run.Check()
		})
		if err != nil {
			return err
		}
		e.readings = append(e.readings, reading)
		if logStart := exec.SecondsOf(e.run.Coverage.LogStart, source); logStart != exec.Unbounded && e.reachesBefore(logStart, selection) {
			e.at.Warnings = append(e.at.Warnings, fmt.Sprintf("the log holds %s only from %s on, so earlier edges are left out; "+
				"dice by time, or ask a view that has them", source, exec.TimeText(logStart, e.run.Schema.Zone)))
		}
	}
	return nil
}

func (e *evaluation) reachesBefore(seconds int64, selection cuboid.Selection) bool {
	const yearOneSeconds = -62135596800
	earliest := int64(yearOneSeconds)
	if cutoff := e.run.Coverage.Cutoff; cutoff != nil {
		earliest = *cutoff
	}
	return earliest < seconds &&
		(selection.Overlaps == nil || selection.Overlaps(graphoid.Instant{Seconds: earliest}, graphoid.Instant{Seconds: seconds}.Previous()))
}
