package cube

import (
	"context"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Cube holds the live views, all at one epoch but for those that are behind. It is safe for concurrent use.
type Cube struct {
	schema *graphoid.Schema
	dict   *graphoid.Dictionary
	// edgesOnly is set on all shards of a cluster but one.
	edgesOnly bool
	// scanRows, unless 0, bounds what an epoch reads of the log. onFault is told of an error in the rest.
	scanRows int
	onFault  func(error)
	logStart logStart

	// shared has the cube's lock, which guards what follows too.
	shared  cellstore.Shared
	epoch   uint64
	members exec.Members
	views   map[string]*View
	// lags is replaced, and never changed.
	lags []*lag
	// The marks are those of the last epoch, for a view that joins just after it.
	marks
}

// marks say how far event time has come in an epoch.
type marks struct {
	// frozen are the horizons that corrections stop at.
	frozen          exec.Horizons
	closed, cutoffs map[*View]graphoid.Instant
}

func marksOf(epoch *Epoch) marks { return marks{epoch.Frozen, epoch.Closed, epoch.Cutoffs} }

// New returns a cube without views, at an epoch of its log with the members of that epoch.
func New(
	lifetime context.Context, schema *graphoid.Schema, dict *graphoid.Dictionary,
	log cuboid.Log, epoch uint64, members exec.Members,
) *Cube {
	return &Cube{
		schema: schema, dict: dict, shared: cellstore.Shared{Lifetime: lifetime, Log: log, Pool: &exec.Pool{}},
		epoch: epoch, members: members, views: map[string]*View{},
	}
}

// NoMembers returns an empty snapshot of each dimension.
func NoMembers(schema *graphoid.Schema) exec.Members {
	members := exec.Members{}
	for _, dimension := range schema.Dimensions {
		members[dimension.Name] = graphoid.NewMembers(dimension)
	}
	return members
}

func (c *Cube) newRun(ctx context.Context, members exec.Members) *exec.Run {
	base := exec.Run{Schema: c.schema, Dict: c.dict, EdgesOnly: c.edgesOnly}
	return base.Fork(ctx, members)
}

// positionAt is that of a view which has counted and corrected all up to an epoch.
func positionAt(epoch uint64) exec.Position { return exec.Position{Through: epoch, AsOf: epoch} }

// Head returns the current epoch and its members.
func (c *Cube) Head() (uint64, exec.Members) {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	return c.epoch, c.members
}

// Attach brings a view to the current epoch while ingest waits, so it should be nearly there.
func (c *Cube) Attach(ctx context.Context, v *View, closed graphoid.Instant) error {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	if err := c.CatchUp(ctx, []*View{v}, positionAt(c.epoch), c.members); err != nil {
		return err
	}
	c.views[v.state.Name].leave()
	c.views[v.state.Name] = v
	v.state.Account.Establish()
	v.state.Closed = closed
	return v.passTime(c.marks)
}

// Detach stops keeping a view.
func (c *Cube) Detach(name string) {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	c.views[name].leave()
	delete(c.views, name)
}

// viewsByName leaves out those that have ended. It needs the cube's lock.
func (c *Cube) viewsByName() []*View {
	var sorted []*View
	for _, name := range slices.Sorted(maps.Keys(c.views)) {
		if !c.views[name].hasEnded() {
			sorted = append(sorted, c.views[name])
		}
	}
	return sorted
}
