package incremental

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Cube holds the live views, all at one epoch. It is safe for concurrent use.
// NewView and Attach add a view, Advance applies the next epoch to all of them, and Query answers an ad-hoc query.
type Cube = cube.Cube

// NewCube returns a cube without views, at an epoch of its log with the members of that epoch.
func NewCube(
	lifetime context.Context, schema *graphoid.Schema, dict *graphoid.Dictionary,
	log Log, epoch uint64, members Members,
) *Cube {
	return cube.New(lifetime, schema, dict, log, epoch, members)
}

// Epoch is what one commit to the log changed: the edges that it added or revised, and the members after it.
type Epoch = cube.Epoch

// Edges is a batch of one edge type.
type Edges = cube.Edges

// Members holds a snapshot of each dimension, by name.
type Members = exec.Members

// NoMembers returns an empty snapshot of each dimension.
func NoMembers(schema *graphoid.Schema) Members { return cube.NoMembers(schema) }

// Log is where edges are read from. Its Scan yields those of a [Selection], in the layout of their type.
type Log = cuboid.Log

// Selection says which edges of one type a scan yields: those logged in an epoch above After, up to Through,
// that have not been replaced or deleted by AsOf.
type Selection = cuboid.Selection

// Horizon is the event time before which the log is letting go of an edge type's edges.
// A view keeps them as they were counted, and can no longer correct them.
type Horizon = exec.Horizon

// Horizons holds the horizon of each edge type that has one. It does not change once shared.
type Horizons = exec.Horizons
