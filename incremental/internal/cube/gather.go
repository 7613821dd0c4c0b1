package cube

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/incremental/internal/partial"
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

var errLaterCutoff = errors.New("a shard has let more expire")

// SourceOf returns the name that a query starts with.
func SourceOf(query string) string { return leadingName.FindString(strings.TrimSpace(query)) }

// Gather is [Cube.Query] over all shards, planned by this one's views. The order needs no Cuboids and no Floor.
// The function ask has every shard fill it, this one included, and hands their partials to take one at a time.
func (c *Cube) Gather(ctx context.Context, order Order, memoryBytes int64, ask func(order Order, take func(partial []byte) error) error,
) (*graphoid.Result, []exec.Reading, error) {
	order.Floor = exec.Unbounded
	for useLattice := !order.FromLog; ; {
		e, err := c.gather(ctx, &order, useLattice, memoryBytes, ask)
		switch {
		case errors.Is(err, errLaterCutoff):
			continue
		case errors.Is(err, ErrNoCuboid) && useLattice:
			useLattice = false
			continue
		case err != nil:
			return nil, nil, err
		}
		// The flow needs members that are no older than the cells.
		_, e.run.Members = c.Head()
		result, err := e.evaluate()
		if err == nil {
			err = exec.Refusal(result.Warnings)
		}
		return result, e.readings, err
	}
}

func (c *Cube) gather(ctx context.Context, order *Order, useLattice bool, memoryBytes int64, ask func(Order, func([]byte) error) error) (*evaluation, error) {
	e := &evaluation{cube: c, run: c.newRun(ctx, nil), at: exec.Snapshot{Closed: graphoid.NoTime}, held: map[string]*cells.Rows{}}
	e.run.LimitBytes = memoryBytes
	if err := e.plan(order, useLattice); err != nil {
		return nil, err
	}
	var specs []*plan.Group
	var shapes []partial.Shape
	var groups []*cells.Group
	leaves := slices.DeleteFunc(plan.InOrder(e.query.Result, op.IsLeaf), func(node plan.Node) bool { return !op.IsLeaf(node) })
	order.Cuboids = nil
	for _, leaf := range leaves {
		spec, _ := leaf.(*plan.Group)
		if stored, ok := leaf.(*plan.Stored); ok {
			spec = stored.Group
		}
		specs, shapes, groups = append(specs, spec), append(shapes, partial.ShapeOf(spec)), append(groups, cells.For(e.run, spec))
		order.Cuboids = append(order.Cuboids, spec.String())
	}
	cutoff := order.Floor
	err := ask(*order, func(data []byte) error {
		p, err := (&partial.Translator{Dict: c.dict}).Decode(data, shapes)
		if err != nil {
			return err
		}
		cutoff, e.at.Warnings = max(cutoff, p.Head.Cutoff), append(e.at.Warnings, p.Head.Warnings...)
		e.addReadings(p.Head.Readings)
		for i, cells := range p.Cuboids {
			partial.AddTo(groups[i], cells)
		}
		return e.run.Check()
	})
	if err == nil && cutoff > order.Floor {
		order.Floor, err = cutoff, errLaterCutoff
	}
	if err != nil {
		return nil, err
	}
	for i, g := range groups {
		g.DropExpired(specs[i], cutoff)
		e.held[leaves[i].String()] = &cells.Rows{Group: g, Len: g.Live}
		e.at.Warnings = append(e.at.Warnings, (&cuboid.Cuboid{Group: g}).WarningTexts()...)
	}
	return e, nil
}

// plan compiles an order's query, and raises its floor to that of the view which it starts from.
func (e *evaluation) plan(order *Order, useLattice bool) (err error) {
	c, catalog := e.cube, views.Catalog{Schema: e.cube.schema, Views: order.Views}
	c.mu.Lock()
	if v := c.views[order.Named]; v != nil {
		order.Floor = max(order.Floor, v.run.Coverage.OwnCutoff())
	}
	lattice := c.lattice(order.Named)
	c.mu.Unlock()
	if order.Floor != exec.Unbounded {
		lattice.Cuboids = slices.DeleteFunc(lattice.Cuboids, func(held views.Cuboid) bool { return held.View != order.Named })
		base, err := catalog.Compile(SourceOf(order.Query), nil)
		if err != nil {
			return err
		}
		e.run.Coverage.Cutoff, e.run.CutsWindows = new(order.Floor), base.Windows != nil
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

func (e *evaluation) addReadings(readings []exec.Reading) {
	for _, r := range readings {
		if at := slices.IndexFunc(e.readings, func(known exec.Reading) bool { return known.View == r.View && known.Source == r.Source }); at >= 0 {
			e.readings[at].Rows += r.Rows
		} else {
			e.readings = append(e.readings, r)
		}
	}
}

// Fill fixes the epoch of a shard's answer to an order, and copies what its views hold. The function that it
// returns reads the rest from the log and gives the partial. It must be called, as the log is kept for it until then.
func (c *Cube) Fill(ctx context.Context, order Order, memoryBytes int64) (finish func() ([]byte, error), err error) {
	query, err := views.Catalog{Schema: c.schema, Views: order.Views}.Compile(order.Query, nil)
	if err != nil {
		return nil, errors.Join(ErrNoCuboid, err)
	}
	e := &evaluation{cube: c, run: c.newRun(ctx, nil)}
	p := &partial.Partial{Head: partial.Head{Whole: true, Cutoff: exec.Unbounded}, Cuboids: make([]partial.Cuboid, len(order.Cuboids))}
	release := c.pin(e.run)
	unfilled, err := e.copyHeld(order, query, p)
	if err != nil {
		release()
		return nil, err
	}
	if e.run.LimitBytes = memoryBytes; order.Floor != exec.Unbounded {
		e.run.Coverage.Cutoff = &order.Floor
	}
	return func() ([]byte, error) {
		defer release()
		if err := e.fill(slices.Collect(maps.Values(unfilled))); err != nil {
			return nil, err
		}
		for i, filled := range unfilled {
			p.Cuboids[i] = partial.Whole(filled)
		}
		p.Head.Warnings, p.Head.Readings = e.at.Warnings, e.readings
		return p.Encode(c.dict, new(batch.SymbolSet)), nil
	}, nil
}

// copyHeld returns, by their place in the order, the cuboids that no view holds.
func (e *evaluation) copyHeld(order Order, query *plan.Query, into *partial.Partial) (unfilled map[int]*cuboid.Cuboid, err error) {
	c, unfilled, own := e.cube, map[int]*cuboid.Cuboid{}, query.Cuboids()
	if query.Fallback != nil {
		own = append(own, query.Fallback.Cuboids()...)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	e.at.Position, e.run.Members = exec.Position{Through: c.epoch, AsOf: c.epoch}, c.members
	if v := c.views[order.Named]; v != nil {
		into.Head.Cutoff = v.run.Coverage.OwnCutoff()
	}
	for i, signature := range order.Cuboids {
		at := slices.IndexFunc(own, func(spec *plan.Group) bool { return spec.String() == signature })
		switch v, held := c.holderOf(signature, order); {
		case v != nil:
			into.Cuboids[i], e.at.Warnings = partial.Whole(held), append(e.at.Warnings, v.coverageWarnings()...)
			e.readings = append(e.readings, exec.Reading{View: v.name, Rows: held.Live})
		case at >= 0:
			unfilled[i] = cuboid.New(e.run, own[at])
		default:
			return nil, ErrNoCuboid
		}
	}
	return unfilled, c.fault
}

// holderOf finds a view's cuboid that may serve an order. It needs mu.
func (c *Cube) holderOf(signature string, order Order) (*View, *cuboid.Cuboid) {
	names := []string{order.Named}
	if order.Floor == exec.Unbounded {
		names = append(names, slices.Sorted(maps.Keys(c.views))...)
	}
	for _, name := range names {
		if v := c.views[name]; v != nil && v.serves(order.Named) && !order.FromLog {
			if at := slices.IndexFunc(v.cuboids, func(held *cuboid.Cuboid) bool { return held.Spec.String() == signature }); at >= 0 {
				return v, v.cuboids[at]
			}
		}
	}
	return nil, nil
}
