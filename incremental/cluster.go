package incremental

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// LeaveMembersOut keeps a new cube's views from counting members, which every shard has and only one may count.
func (c *Cube) LeaveMembersOut() { c.inner.LeaveMembersOut() }

// Exporter turns a shard's view into partials. It takes the place of [View.Snapshot] and [View.Changes],
// and a view has one at a time. The view must not be paged.
type Exporter struct{ inner *cube.Exporter }

// Export returns an exporter whose first partial has all the cells, and each later one those that have changed.
func (v *View) Export() *Exporter { return &Exporter{v.inner.Export()} }

// Take copies the cells while ingest waits. The function that it returns does the rest of the work, and must be called.
func (x *Exporter) Take() (encode func() []byte, err error) { return x.inner.Take() }

// Merger keeps a view from the partials of a cluster's shards. Its cuboids are the sums of theirs.
type Merger struct {
	inner *cube.Merger
	view  *View
}

// NewMerger returns a view that uses the cube's dictionary, and none of its edges.
func (c *Cube) NewMerger(name string, query *plan.Query, shards int) *Merger {
	inner := c.inner.NewMerger(name, query, shards)
	return &Merger{inner: inner, view: &View{inner.View}}
}

// View gives the rows. They lack the shards that have sent nothing yet.
func (m *Merger) View() *View { return m.view }

// Moment is what a merged view's rows are of, beside its cells.
type Moment struct {
	Epoch    uint64
	Members  Members
	Closed   graphoid.Instant
	Warnings []string
}

// Apply takes a shard's next partial, unless data is nil, and moves the view to a moment in the same step. It changes
// data. After an error the shard must start again with a new [Exporter]. One goroutine calls it at a time.
func (m *Merger) Apply(shard int, data []byte, at Moment) error {
	return m.inner.Apply(shard, data, exec.Snapshot{
		Position: exec.Position{Through: at.Epoch, AsOf: at.Epoch},
		Members:  at.Members, Closed: at.Closed, Warnings: at.Warnings,
	})
}

// Order asks each shard of a cluster for its cells of the cuboids that a query needs.
type Order struct {
	Query string `json:"query"`
	// Views is the catalog that the query is read by.
	Views map[string]string `json:"views,omitempty"`
	// Named is what the shards call the view that the query starts from, if it does.
	Named   string `json:"named,omitempty"`
	FromLog bool   `json:"from_log,omitempty"`
	// Cuboids are signatures. Floor is the cutoff: edges before it do not count.
	Cuboids []string `json:"cuboids"`
	Floor   int64    `json:"floor"`
}

// ErrNoCuboid is a shard's answer to an order that counts on a view which it does not have.
var ErrNoCuboid = cube.ErrNoCuboid

// Gather is [Cube.Query] over all shards, planned by this one's views. The order needs no Cuboids and no Floor.
// The function ask has every shard fill it, this one included, and hands their partials to take one at a time.
func (c *Cube) Gather(
	ctx context.Context, order Order, memoryBytes int64, ask func(order Order, take func(partial []byte) error) error,
) (*graphoid.Result, []Reading, error) {
	inner := func(order cube.Order, take func([]byte) error) error { return ask(Order(order), take) }
	return answer(c.inner.Gather(ctx, cube.Order(order), limitOf(memoryBytes), inner))
}

// Fill fixes the epoch of a shard's answer to an order, and copies what its views hold. The function that it
// returns reads the rest from the log and gives the partial. It must be called, as the log is kept for it until then.
func (c *Cube) Fill(ctx context.Context, order Order, memoryBytes int64) (finish func() ([]byte, error), err error) {
	return c.inner.Fill(ctx, cube.Order(order), limitOf(memoryBytes))
}
