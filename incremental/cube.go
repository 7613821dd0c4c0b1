package incremental

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Cube holds the live views, all at one epoch unless [Cube.RestateBeside] lets some fall behind. It is safe for
// concurrent use.
type Cube struct{ inner *cube.Cube }

// NewCube returns a cube without views, at an epoch of its log with the members of that epoch.
func NewCube(
	lifetime context.Context, schema *graphoid.Schema, dict *graphoid.Dictionary,
	log Log, epoch uint64, members Members,
) *Cube {
	return &Cube{cube.New(lifetime, schema, dict, innerLog{log}, epoch, members)}
}

// Members holds a snapshot of each dimension, by name.
type Members map[string]*graphoid.Members

// NoMembers returns an empty snapshot of each dimension.
func NoMembers(schema *graphoid.Schema) Members { return cube.NoMembers(schema) }

// Epoch is what one commit to the log changed.
type Epoch struct {
	Number  uint64
	Members Members
	// Added are the new edges. Revised are earlier ones that were removed (weight -1) or came back (weight 1).
	Added, Revised []Edges
	// Closed gives, for a view, the end of its latest closed window. The view need not be attached yet.
	Closed map[*View]graphoid.Instant
	// Cutoffs gives, for a view with a retention of its own, the time by which its cells expire.
	Cutoffs map[*View]graphoid.Instant
	// Stray names the edge types with a correction to an edge that the log does not have.
	Stray []string
	// Frozen are the horizons that later corrections stop at.
	Frozen Horizons
}

// Edges is a batch of one edge type.
type Edges struct {
	Type  string
	Batch *graphoid.Batch
}

// Advance applies the next epoch, which must already be in the log, to every attached view.
// After an error the cube answers nothing more.
func (c *Cube) Advance(epoch Epoch) error {
	inner := func(e Edges) cube.Edges { return cube.Edges(e) }
	return c.inner.Advance(cube.Epoch{
		Number: epoch.Number, Members: epoch.Members,
		Added: convert(epoch.Added, inner), Revised: convert(epoch.Revised, inner),
		Closed: byInnerView(epoch.Closed), Cutoffs: byInnerView(epoch.Cutoffs),
		Stray: epoch.Stray, Frozen: convertHorizons[exec.Horizon](epoch.Frozen),
	})
}

// RestateBeside lets views fall behind an epoch in which they restate members or look for a lost min or max, once the
// rows read from the log, times the number of those views, pass a bound. They catch up beside later epochs, and their
// readers wait for a whole one. An error there goes to onFault, which must not call the cube, and then the cube answers
// nothing more. It must come before the first epoch, and is not for a shard.
func (c *Cube) RestateBeside(rows int, onFault func(error)) { c.inner.RestateBeside(rows, onFault) }

// AwaitViews returns once every attached view has the epoch that is the current one now.
func (c *Cube) AwaitViews(ctx context.Context) error { return c.inner.AwaitViews(ctx) }

// Head returns the current epoch and its members.
func (c *Cube) Head() (uint64, Members) { return c.inner.Head() }

// CatchUp reads the log into views that are not attached, beside ingest. They must share a position,
// and members must be those of the epoch to.AsOf. After an error the views are of no further use.
func (c *Cube) CatchUp(ctx context.Context, views []*View, to Position, members Members) error {
	inner := convert(views, func(v *View) *cube.View { return v.inner })
	return c.inner.CatchUp(ctx, inner, exec.Position(to), members)
}

// Attach brings a view to the current epoch while ingest waits, so it should be nearly there.
// From then on the view follows each epoch, in the place of any other of its name.
// Its closed mark is the one given, unless the last epoch had one for it.
func (c *Cube) Attach(ctx context.Context, v *View, closed graphoid.Instant) error {
	return c.inner.Attach(ctx, v.inner, closed)
}

// Detach stops keeping a view.
func (c *Cube) Detach(name string) { c.inner.Detach(name) }

// LimitViews bounds the memory of the views that can be paged. It must come before any view is given its pages.
func (c *Cube) LimitViews(bytes int64) { c.inner.LimitViews(bytes) }

// EnforceLimit holds all views to that bound, with their flows and graphs, though never to less than 16 MiB.
// When they pass it one is paged, or else fails with [ErrViewTooLarge]: one that is not attached yet, or the largest.
// Readers' copies of rows may take spareBytes more, and are refused beyond that.
// It must come before any view is made. From then on each counts until [View.Close].
func (c *Cube) EnforceLimit(spareBytes int64) { c.inner.EnforceLimit(spareBytes) }

func convert[From, To any](from []From, each func(From) To) (to []To) {
	for _, item := range from {
		to = append(to, each(item))
	}
	return to
}

func byInnerView(times map[*View]graphoid.Instant) map[*cube.View]graphoid.Instant {
	inner := make(map[*cube.View]graphoid.Instant, len(times))
	for v, t := range times {
		if v != nil {
			inner[v.inner] = t
		}
	}
	return inner
}
