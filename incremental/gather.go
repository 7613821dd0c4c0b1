package incremental

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// Order asks each shard of a cluster for its cells of the cuboids that a query needs.
type Order struct {
	Query string `json:"query"`
	// Views is the catalog that the query is read by.
	Views map[string]string `json:"views,omitempty"`
	// Named is what the shards call the view that the query starts from, if it does.
	Named   string `json:"named,omitempty"`
	FromLog bool   `json:"from_log,omitempty"`
	// Cuboids are signatures. Edges before Floor do not count.
	Cuboids []string `json:"cuboids"`
	Floor   int64    `json:"floor"`
}

// ErrNoCuboid is a shard's answer to an order that counts on a view which it does not have.
var ErrNoCuboid = errors.New("a shard lacks a cuboid that the query needs; run the same release and cube file on every node")

var errHigherFloor = errors.New("a shard has let more expire")

// SourceOf returns the name that a query starts with.
func SourceOf(query string) string { return leadingName.FindString(strings.TrimSpace(query)) }

// Gather is [Cube.Query] over all shards, planned by this one's views. The order needs no Cuboids and no Floor.
// The function ask has every shard fill it, this one included, and hands their partials to take one at a time.
func (c *Cube) Gather(ctx context.Context, order Order, memoryBytes int64, ask func(order Order, take func(partial []byte) error) error,
) (*graphoid.Result, []Reading, error) {
	order.Floor = noFloor
	for useLattice := !order.FromLog; ; {
		e, err := c.gather(ctx, &order, useLattice, memoryBytes, ask)
		switch {
		case errors.Is(err, errHigherFloor):
			continue
		case errors.Is(err, ErrNoCuboid) && useLattice:
			useLattice = false
			continue
		case err != nil:
			return nil, nil, err
		}
		// The flow needs members that are no older than the cells.
		_, e.run.members = c.Head()
		result, err := e.evaluate()
		if err == nil {
			err = refusal(result.Warnings)
		}
		return result, e.readings, err
	}
}

func (c *Cube) gather(ctx context.Context, order *Order, useLattice bool, memoryBytes int64, ask func(Order, func([]byte) error) error) (*evaluation, error) {
	e := &evaluation{cube: c, run: c.newRun(ctx, nil), at: stamp{closed: graphoid.NoTime}, held: map[string]*copied{}}
	e.run.limitBytes = memoryBytes
	if err := e.plan(order, useLattice); err != nil {
		return nil, err
	}
	var specs []*plan.Group
	var shapes []cellShape
	var groups []*group
	leaves := slices.DeleteFunc(plan.InOrder(e.query.Result, isLeaf), func(node plan.Node) bool { return !isLeaf(node) })
	order.Cuboids = nil
	for _, leaf := range leaves {
		spec, _ := leaf.(*plan.Group)
		if stored, ok := leaf.(*plan.Stored); ok {
			spec = stored.Group
		}
		specs, shapes, groups = append(specs, spec), append(shapes, shapeOf(spec)), append(groups, groupFor(e.run, spec))
		order.Cuboids = append(order.Cuboids, spec.String())
	}
	floor := order.Floor
	err := ask(*order, func(data []byte) error {
		p, err := (&translator{dict: c.dict}).decode(data, shapes)
		if err != nil {
			return err
		}
		floor, e.at.warnings = max(floor, p.head.Floor), append(e.at.warnings, p.head.Warnings...)
		e.addReadings(p.head.Readings)
		for i, cells := range p.cuboids {
			groups[i].addPartial(cells)
		}
		return e.run.check()
	})
	if err == nil && floor > order.Floor {
		order.Floor, err = floor, errHigherFloor
	}
	if err != nil {
		return nil, err
	}
	for i, g := range groups {
		g.dropExpired(specs[i], floor)
		e.held[leaves[i].String()] = &copied{frozen: g, rows: g.live}
		e.at.warnings = append(e.at.warnings, (&cuboid{group: g}).warnings()...)
	}
	return e, nil
}

// plan compiles an order's query, and raises its floor to that of the view which it starts from.
func (e *evaluation) plan(order *Order, useLattice bool) (err error) {
	c, catalog := e.cube, views.Catalog{Schema: e.cube.schema, Views: order.Views}
	c.mu.Lock()
	if v := c.views[order.Named]; v != nil {
		order.Floor = max(order.Floor, v.run.coverage.ownFloor())
	}
	lattice := c.lattice(order.Named)
	c.mu.Unlock()
	if order.Floor != noFloor {
		lattice.Cuboids = slices.DeleteFunc(lattice.Cuboids, func(held views.Cuboid) bool { return held.View != order.Named })
		base, err := catalog.Compile(SourceOf(order.Query), nil)
		if err != nil {
			return err
		}
		e.run.coverage.Floor, e.run.cutsWindows = new(order.Floor), base.Windows != nil
	}
	if !useLattice {
		lattice = nil
	}
	e.query, err = catalog.Compile(order.Query, lattice)
	if err == nil && !order.FromLog && c.runsFallback(order.Named) {
		e.query = cmp.Or(e.query.Fallback, e.query)
	}
	return err
}

func (e *evaluation) addReadings(readings []Reading) {
	for _, r := range readings {
		if at := slices.IndexFunc(e.readings, func(known Reading) bool { return known.View == r.View && known.Source == r.Source }); at >= 0 {
			e.readings[at].Rows += r.Rows
		} else {
			e.readings = append(e.readings, r)
		}
	}
}

func (g *group) addPartial(cells partialCuboid) {
	before := g.table.bytes()
	g.omitted += cells.omitted
	cells.each(func(key []byte, rows int64, folds []foldState) {
		c := g.table.at(g.table.findOrAdd(key, hashKey(key)))
		g.setRows(c, c.rows()+rows)
		for i, state := range folds {
			g.setFold(c, i, g.foldOf(c, i).plus(state, g.extremes[i].sign))
		}
	})
	g.run.charge(g.table.bytes() - before)
}

// Fill fixes the epoch of a shard's answer to an order, and copies what its views hold. The function that it
// returns reads the rest from the log and gives the partial. It must be called, as the log is kept for it until then.
func (c *Cube) Fill(ctx context.Context, order Order, memoryBytes int64) (finish func() ([]byte, error), err error) {
	query, err := views.Catalog{Schema: c.schema, Views: order.Views}.Compile(order.Query, nil)
	if err != nil {
		return nil, errors.Join(ErrNoCuboid, err)
	}
	e := &evaluation{cube: c, run: c.newRun(ctx, nil)}
	p := &partial{head: partialHead{Whole: true, Floor: noFloor}, cuboids: make([]partialCuboid, len(order.Cuboids))}
	release := c.pin(e.run)
	unfilled, err := e.copyHeld(order, query, p)
	if err != nil {
		release()
		return nil, err
	}
	if e.run.limitBytes = memoryBytes; order.Floor != noFloor {
		e.run.coverage.Floor = &order.Floor
	}
	return func() ([]byte, error) {
		defer release()
		if err := e.fill(slices.Collect(maps.Values(unfilled))); err != nil {
			return nil, err
		}
		for i, filled := range unfilled {
			p.cuboids[i] = wholeOf(filled)
		}
		p.head.Warnings, p.head.Readings = e.at.warnings, e.readings
		return p.encode(c.dict, new(symbolSet)), nil
	}, nil
}

// copyHeld returns, by their place in the order, the cuboids that no view holds.
func (e *evaluation) copyHeld(order Order, query *plan.Query, into *partial) (unfilled map[int]*cuboid, err error) {
	c, unfilled, own := e.cube, map[int]*cuboid{}, query.Cuboids()
	if query.Fallback != nil {
		own = append(own, query.Fallback.Cuboids()...)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	e.at.position, e.run.members = Position{c.epoch, c.epoch}, c.members
	if v := c.views[order.Named]; v != nil {
		into.head.Floor = v.run.coverage.ownFloor()
	}
	for i, signature := range order.Cuboids {
		at := slices.IndexFunc(own, func(spec *plan.Group) bool { return spec.String() == signature })
		switch v, held := c.holderOf(signature, order); {
		case v != nil:
			into.cuboids[i], e.at.warnings = wholeOf(held), append(e.at.warnings, v.coverageWarnings()...)
			e.readings = append(e.readings, Reading{View: v.name, Rows: held.live})
		case at >= 0:
			unfilled[i] = newCuboid(e.run, own[at])
		default:
			return nil, ErrNoCuboid
		}
	}
	return unfilled, c.fault
}

// holderOf finds a view's cuboid that may serve an order. It needs mu.
func (c *Cube) holderOf(signature string, order Order) (*View, *cuboid) {
	names := []string{order.Named}
	if order.Floor == noFloor {
		names = append(names, slices.Sorted(maps.Keys(c.views))...)
	}
	for _, name := range names {
		if v := c.views[name]; v != nil && v.serves(order.Named) && !order.FromLog {
			if at := slices.IndexFunc(v.cuboids, func(held *cuboid) bool { return held.spec.String() == signature }); at >= 0 {
				return v, v.cuboids[at]
			}
		}
	}
	return nil, nil
}
