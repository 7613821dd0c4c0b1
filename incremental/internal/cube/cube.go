package cube

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Cube holds the live views, all at one epoch. It is safe for concurrent use.
type Cube struct {
	// lifetime ends the work that no single caller may cancel.
	lifetime context.Context
	schema   *graphoid.Schema
	dict     *graphoid.Dictionary
	log      cuboid.Log
	budget   budget
	// edgesOnly is set on all shards of a cluster but one.
	edgesOnly bool

	// mu guards what follows, and the cuboids of the attached views.
	mu      sync.Mutex
	epoch   uint64
	members exec.Members
	views   map[string]*View
	// The log is whole from the horizons of whole on, and corrections stop at those of frozen.
	logStart, frozen exec.Horizons
	// closed and cutoffs are those of the last epoch, for a view that joins just after it.
	closed, cutoffs map[*View]graphoid.Instant
	// readers are the queries that are reading the log.
	readers map[*exec.Coverage]bool
	// fault is the error of an epoch that was only half applied.
	fault error
}

// New returns a cube without views, at an epoch of its log with the members of that epoch.
func New(lifetime context.Context, schema *graphoid.Schema, dict *graphoid.Dictionary, log cuboid.Log, epoch uint64, members exec.Members) *Cube {
	return &Cube{lifetime: lifetime, schema: schema, dict: dict, log: log, epoch: epoch, members: members, views: map[string]*View{}, readers: map[*exec.Coverage]bool{}}
}

// NoMembers returns an empty snapshot of each dimension.
func NoMembers(schema *graphoid.Schema) exec.Members {
	members := exec.Members{}
	for _, dimension := range schema.Dimensions {
		members[dimension.Name] = graphoid.NewMembers(dimension)
	}
	return members
}

// Epoch is what one commit to the log changed.
type Epoch struct {
	Number  uint64
	Members exec.Members
	// Added are the new edges. Revised are earlier ones that were removed (weight -1) or came back (weight 1).
	Added, Revised []Edges
	// Closed gives, for a view, the end of its latest closed window. The view need not be attached yet.
	Closed map[*View]graphoid.Instant
	// Cutoffs gives, for a view with a retention of its own, the time by which its cells expire.
	Cutoffs map[*View]graphoid.Instant
	// Stray names the edge types with a correction to an edge that the log does not have.
	Stray []string
	// Frozen are the horizons that later corrections stop at.
	Frozen exec.Horizons
}

// Advance applies the next epoch, which must already be in the log, to every attached view.
// After an error the cube answers nothing more.
func (c *Cube) Advance(epoch Epoch) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.views) > 0 && c.fault == nil {
		c.fault = (&advance{
			ctx: c.lifetime, log: c.log, views: slices.Collect(maps.Values(c.views)), epoch: &epoch,
			from: exec.Position{Through: c.epoch, AsOf: c.epoch}, to: exec.Position{Through: epoch.Number, AsOf: epoch.Number}, was: c.members, now: epoch.Members,
		}).run()
	}
	if c.fault == nil {
		c.fault = c.balance()
	}
	c.epoch, c.members, c.frozen = epoch.Number, epoch.Members, epoch.Frozen
	c.closed, c.cutoffs = epoch.Closed, epoch.Cutoffs
	for _, v := range c.views {
		v.NoteStray(epoch.Stray)
		c.fault = cmp.Or(c.fault, c.passTime(v))
		v.signal()
	}
	return c.fault
}

// passTime gives a view the last epoch's horizons, cutoff and closed mark. It needs mu.
func (c *Cube) passTime(v *View) (err error) {
	if v.paged != nil && !maps.EqualFunc(v.run.Coverage.Frozen, c.frozen, func(a, b exec.Horizon) bool { return a.Seconds == b.Seconds }) {
		err = v.paged.repairDoubts()
	}
	v.freeze(c.frozen)
	if cutoff, ok := c.cutoffs[v]; ok {
		v.SetCutoff(cutoff)
	}
	if closed, ok := c.closed[v]; ok {
		v.closed = closed
	}
	return err
}

// Head returns the current epoch and its members.
func (c *Cube) Head() (uint64, exec.Members) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.epoch, c.members
}

// CatchUp reads the log into views that are not attached, beside ingest. They must share a position,
// and members must be those of the epoch to.AsOf. After an error the views are of no further use.
func (c *Cube) CatchUp(ctx context.Context, views []*View, to exec.Position, members exec.Members) error {
	first := views[0]
	return (&advance{ctx: ctx, log: c.log, views: views, from: first.position, to: to, was: first.run.Members, now: members}).run()
}

// Attach brings a view to the current epoch while ingest waits, so it should be nearly there.
// From then on the view follows each epoch, in the place of any other of its name.
// Its closed mark is the one given, unless the last epoch had one for it.
func (c *Cube) Attach(ctx context.Context, v *View, closed graphoid.Instant) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := c.CatchUp(ctx, []*View{v}, exec.Position{Through: c.epoch, AsOf: c.epoch}, c.members); err != nil {
		return err
	}
	c.views[v.name], v.closed = v, closed
	return c.passTime(v)
}

// Detach stops keeping a view.
func (c *Cube) Detach(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.views, name)
}
