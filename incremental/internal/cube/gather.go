package cube

import (
	"context"
	"errors"
	"slices"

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

// Order is described by its public twin, incremental.Order.
type Order struct {
	Query   string
	Views   map[string]string
	Named   string
	FromLog bool
	Cuboids []string
	Floor   int64
}

// ErrNoCuboid is a shard's answer to an order that counts on a view which it does not have.
var ErrNoCuboid = errors.New(
	"a shard lacks a cuboid that the query needs; run the same release and cube file on every node")

var errLaterCutoff = errors.New("a shard has let more expire")

// asker has every shard fill an order, and hands their partials to take one at a time.
type asker = func(order Order, take func(partial []byte) error) error

// Gather is [Cube.Query] over all shards, planned by this one's views.
func (c *Cube) Gather(
	ctx context.Context, order Order, limit exec.Limit, ask asker,
) (*graphoid.Result, []exec.Reading, error) {
	order.Floor = exec.Unbounded
	useLattice := !order.FromLog
	borrower := c.newRun(ctx, nil)
	release := borrower.Borrow()
	defer release()
	for {
		e := c.newEvaluation(ctx, limit)
		e.run.Dict = borrower.Dict
		err := c.planOrder(e, &order, useLattice)
		if err == nil {
			err = e.holdFromShards(&order, ask)
		}
		switch {
		case errors.Is(err, errLaterCutoff):
			// The order now has that cutoff, and is asked again.
		case errors.Is(err, ErrNoCuboid) && useLattice:
			useLattice = false
		case err != nil:
			return nil, nil, err
		default:
			// The flow needs members that are no older than the cells.
			_, e.run.Members = c.Head()
			return e.answer()
		}
	}
}

// planOrder compiles an order's query, and raises its cutoff to that of the view which it starts from.
func (c *Cube) planOrder(e *evaluation, order *Order, useLattice bool) (err error) {
	r := request{catalog: views.Catalog{Schema: c.schema, Views: order.Views}, text: order.Query}
	r.fallback = !order.FromLog && c.runsFallback(order.Named)
	c.shared.Mu.Lock()
	order.Floor = max(order.Floor, c.cutoffOf(order.Named))
	lattice := c.lattice(order.Named)
	c.shared.Mu.Unlock()
	if order.Floor != exec.Unbounded {
		ofAnotherView := func(held views.Cuboid) bool { return held.View != order.Named }
		lattice.Cuboids = slices.DeleteFunc(lattice.Cuboids, ofAnotherView)
		base, err := r.catalog.Compile(SourceOf(order.Query), nil)
		if err != nil {
			return err
		}
		e.run.Coverage.Cutoff = new(order.Floor)
		e.run.CutsWindows = base.Windows != nil
	}
	if !useLattice {
		lattice = nil
	}
	e.query, err = r.compile(lattice)
	return err
}

// cutoffOf needs the cube's lock.
func (c *Cube) cutoffOf(view string) int64 {
	v := c.views[view]
	if v != nil {
		return v.state.Run.Coverage.OwnCutoff()
	}
	return exec.Unbounded
}

// holdFromShards completes the order, and adds up the cells that the shards send for it.
func (e *evaluation) holdFromShards(order *Order, ask asker) error {
	leaves := op.Leaves(e.query.Result, op.IsLeaf)
	specs := make([]*plan.Group, len(leaves))
	shapes := make([]partial.Shape, len(leaves))
	groups := make([]*cells.Group, len(leaves))
	order.Cuboids = nil
	for i, leaf := range leaves {
		specs[i], _ = leaf.(*plan.Group)
		if stored, ok := leaf.(*plan.Stored); ok {
			specs[i] = stored.Group
		}
		shapes[i] = partial.ShapeOf(specs[i])
		groups[i] = cells.For(e.run, specs[i])
		order.Cuboids = append(order.Cuboids, specs[i].String())
	}
	cutoff := order.Floor
	err := ask(*order, func(data []byte) error {
		translator := partial.Translator{Dict: e.run.Dict}
		p, err := translator.Decode(data, shapes)
		if err != nil {
			return err
		}
		cutoff = max(cutoff, p.Head.Cutoff)
		e.warn(p.Head.Warnings...)
		e.addReadings(p.Head.Readings)
		for i, sent := range p.Cuboids {
			partial.AddTo(groups[i], sent)
		}
		return e.run.Check()
	})
	if err != nil {
		return err
	}
	if cutoff > order.Floor {
		order.Floor = cutoff
		return errLaterCutoff
	}
	for i, g := range groups {
		g.DropExpired(specs[i], cutoff)
		e.held[leaves[i].String()] = &cells.Rows{Group: g, Len: g.Live}
		e.warn(exec.OmittedTexts(g.Omitted)...)
	}
	return nil
}

func (e *evaluation) addReadings(readings []exec.Reading) {
	for _, r := range readings {
		isSame := func(known exec.Reading) bool { return known.View == r.View && known.Source == r.Source }
		at := slices.IndexFunc(e.readings, isSame)
		if at >= 0 {
			e.readings[at].Rows += r.Rows
		} else {
			e.readings = append(e.readings, r)
		}
	}
}

// Fill fixes the epoch of a shard's answer to an order, and copies what its views hold.
func (c *Cube) Fill(ctx context.Context, order Order, limit exec.Limit) (finish func() ([]byte, error), err error) {
	query, err := views.Catalog{Schema: c.schema, Views: order.Views}.Compile(order.Query, nil)
	if err != nil {
		return nil, errors.Join(ErrNoCuboid, err)
	}
	f := &filling{evaluation: c.newEvaluation(ctx, limit)}
	f.query = query
	release := c.logStart.pin(f.run)
	if err := c.copyHeld(f, order); err != nil {
		release()
		return nil, err
	}
	if order.Floor != exec.Unbounded {
		f.run.Coverage.Cutoff = &order.Floor
	}
	return func() ([]byte, error) {
		defer release()
		return f.finish()
	}, nil
}

// filling is a shard's answer to an order while it is put together.
type filling struct {
	*evaluation
	partial partial.Partial
	// unheld are the cuboids that no view holds, and places says where the order has each.
	unheld []*plan.Group
	places []int
}

func (c *Cube) copyHeld(f *filling, order Order) error {
	own := f.query.Cuboids()
	if f.query.Fallback != nil {
		own = append(own, f.query.Fallback.Cuboids()...)
	}
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	if err := c.faultOf(order.Named); err != nil && !order.FromLog {
		return err
	}
	f.setEpoch(c.epoch, c.members)
	f.partial.Head = partial.Head{Whole: true, Cutoff: c.cutoffOf(order.Named)}
	f.partial.Cuboids = make([]partial.Cuboid, len(order.Cuboids))
	for i, signature := range order.Cuboids {
		v, held := c.holderOf(signature, order)
		if v != nil {
			f.partial.Cuboids[i] = partial.Whole(held)
			f.warn(v.state.CoverageWarnings()...)
			f.readings = append(f.readings, exec.Reading{View: v.state.Name, Rows: held.Live})
			continue
		}
		at := slices.IndexFunc(own, func(spec *plan.Group) bool { return spec.String() == signature })
		if at < 0 {
			return ErrNoCuboid
		}
		f.unheld = append(f.unheld, own[at])
		f.places = append(f.places, i)
	}
	return c.shared.Fault
}

func (f *filling) finish() ([]byte, error) {
	cuboids, err := f.fill(f.unheld)
	if err != nil {
		return nil, err
	}
	for i, filled := range cuboids {
		f.partial.Cuboids[f.places[i]] = partial.Whole(filled)
	}
	f.partial.Head.Warnings = f.at.Warnings
	f.partial.Head.Readings = f.readings
	return f.partial.Encode(f.run.Dict, new(batch.SymbolSet)), nil
}

// holderOf finds a view's cuboid that may serve an order. It needs the cube's lock.
func (c *Cube) holderOf(signature string, order Order) (*View, *cuboid.Cuboid) {
	if order.FromLog {
		return nil, nil
	}
	holders := []*View{c.views[order.Named]}
	if order.Floor == exec.Unbounded {
		holders = append(holders, c.viewsByName()...)
	}
	for _, v := range holders {
		if v == nil || !v.serves(order.Named) {
			continue
		}
		for _, held := range v.state.Cuboids {
			if held.Spec.String() == signature {
				return v, held
			}
		}
	}
	return nil, nil
}
