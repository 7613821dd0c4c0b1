package incremental

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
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

// Reading is one thing that a query was answered from.
type Reading struct {
	// View is empty where records were read.
	View string `json:"view,omitempty"`
	// Source is the edge type or dimension that was read.
	Source string `json:"source,omitempty"`
	// Rows counts the view's cells, or the records that could not be skipped.
	Rows int `json:"rows"`
}

// evaluation is one query being answered.
type evaluation struct {
	cube  *Cube
	run   *run
	query *plan.Query
	at    stamp
	// named is the query's source, which may be a view.
	named string
	// fallback is set where that view runs its fallback plan, which the query must share to read its cells.
	fallback bool
	// held has the rows of the nodes that come from views, by signature.
	held     map[string]*copied
	readings []Reading
}

// Query answers at one epoch, from the smallest views that give the exact answer and else from
// the log. Ingest waits only while the views' cells are copied.
func (c *Cube) Query(ctx context.Context, catalog views.Catalog, text string, options QueryOptions) (*graphoid.Result, []Reading, error) {
	query, err := catalog.Compile(text, nil)
	if err != nil {
		return nil, nil, err
	}
	e := &evaluation{cube: c, run: c.newRun(ctx, nil), query: query, named: SourceOf(text), held: map[string]*copied{}}
	if !options.FromLog && c.runsFallback(e.named) {
		e.fallback, e.query = true, cmp.Or(query.Fallback, query)
	}
	defer c.pin(e.run)()
	if cutoff, ok := options.Cutoffs[e.named]; ok {
		if base, err := catalog.Compile(e.named, nil); err == nil {
			key, _ := timeKeyOf(base.Cuboids()[0])
			e.run.coverage.Floor, e.run.cutsWindows, options.FromLog = new(key.floorAt(cutoff, c.schema)), base.Windows != nil, true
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
	e.run.members, e.run.limitBytes = e.at.members, options.MemoryBytes
	result, err := e.evaluate()
	if err == nil {
		err = refusal(result.Warnings)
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
	return v.name == named || !slices.ContainsFunc(v.query.Sources(), func(edge string) bool { return v.run.coverage.floor(edge) != noFloor })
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
		readsMore := slices.ContainsFunc(left, func(node plan.Node) bool { return isLeaf(node) && !isResult(node) })
		if !readsMore && c.views[name].serves(named) && (best == nil || len(left) < leastLeft || len(left) == leastLeft && name == named) {
			best, leastLeft = c.views[name], len(left)
		}
	}
	return best
}

func (e *evaluation) startFrom(ctx context.Context, v *View) error {
	rows, at, err := v.readAll(ctx, e.query)
	if err == nil {
		e.at, e.held[v.query.Result.String()], e.readings = at, rows, []Reading{{View: v.name, Rows: rows.rows}}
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
			lattice.Cuboids = append(lattice.Cuboids, views.Cuboid{View: name, Group: held.spec, Cells: held.live + pagedCells})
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
	e.at = stamp{position: Position{c.epoch, c.epoch}, members: c.members, closed: graphoid.NoTime}
	if v := c.views[e.named]; v != nil {
		// However it is answered, a query that starts from a view has that view's floor.
		e.run.coverage.Floor, e.run.cutsWindows = v.run.coverage.Floor, v.cutsWindows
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
		i := slices.IndexFunc(v.cuboids, func(held *cuboid) bool { return held.spec == stored.Group })
		cells := v.cellsOf(e.run.ctx, i, e.query, node)
		e.held[node.String()], e.at.warnings = cells, slices.Concat(e.at.warnings, v.cuboids[i].warnings(), v.coverageWarnings())
		e.readings = append(e.readings, Reading{View: stored.View, Rows: cells.rows})
	}
	return nil
}

func (e *evaluation) evaluate() (*graphoid.Result, error) {
	f := newFlow(e.run, e.query.Result, func(node plan.Node) bool { return isLeaf(node) || e.held[node.String()] != nil })
	var cuboids []*cuboid
	for _, node := range f.nodes {
		if node.operator == nil && e.held[node.spec.String()] == nil {
			cuboids = append(cuboids, newCuboid(e.run, node.spec.(*plan.Group)))
		}
	}
	if err := e.fill(cuboids); err != nil {
		return nil, err
	}
	for _, c := range cuboids {
		e.held[c.spec.String()], e.at.warnings = &copied{frozen: c.group, rows: c.live}, append(e.at.warnings, c.warnings()...)
		e.run.charge(-8 * len(c.table.slots))
		c.table.slots = nil
	}

	rows, inputs := e.held[e.query.Result.String()], slices.Collect(maps.Values(e.held))
	inputs = slices.DeleteFunc(inputs, func(input *copied) bool { return input.warnings == nil })
	if rows == nil {
		if err := f.flush(e.held); err != nil {
			return nil, err
		}
		rows = &copied{frozen: f.result(), rows: f.result().live}
	}
	expected := rows.rows
	if rows.stream != nil {
		expected = 0
	}
	p := newPresenter(e.run, e.query, expected)
	if err := rows.emit(p.add); err != nil {
		return nil, err
	}
	e.at.warnings = slices.Concat(e.at.warnings, e.query.Warnings, f.tally().warnings())
	for _, input := range inputs {
		e.at.warnings = append(e.at.warnings, input.warnings()...)
	}
	return e.at.apply(p.sorted(), e.run.schema.Zone), nil
}

// fill reads each source once, for all the cuboids that need it.
func (e *evaluation) fill(cuboids []*cuboid) error {
	for _, source := range sourceNames(e.run.schema) {
		readers := readersOf(cuboids, source)
		if readers == nil {
			continue
		}
		selection := Selection{Edge: source, Through: e.at.position.AsOf, AsOf: e.at.position.AsOf, Overlaps: timeTestOf(e.run.schema, readers)}
		reading, read := Reading{Source: source}, readInto(readers, source)
		err := scanSource(e.run, e.cube.log, selection, func(b *graphoid.Batch) error {
			reading.Rows += b.Len
			if err := read(b); err != nil {
				return err
			}
			return e.run.check()
		})
		if err != nil {
			return err
		}
		e.readings = append(e.readings, reading)
		if since := e.run.coverage.Since.seconds(source); since != noFloor && e.reachesBefore(since, selection) {
			e.at.warnings = append(e.at.warnings, fmt.Sprintf("the log holds %s only from %s on, so earlier edges are left out; "+
				"dice by time, or ask a view that has them", source, timeText(since, e.run.schema.Zone)))
		}
	}
	return nil
}

func (e *evaluation) reachesBefore(seconds int64, selection Selection) bool {
	const yearOneSeconds = -62135596800
	earliest := int64(yearOneSeconds)
	if floor := e.run.coverage.Floor; floor != nil {
		earliest = *floor
	}
	return earliest < seconds &&
		(selection.Overlaps == nil || selection.Overlaps(graphoid.Instant{Seconds: earliest}, graphoid.Instant{Seconds: seconds}.Previous()))
}
