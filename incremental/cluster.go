package incremental

import "github.com/graphcube/graphcube/incremental/internal/cube"

// Exporter turns a shard's view into partials, which hold the cells that have changed. A view has one at a time.
type Exporter = cube.Exporter

// Merger keeps a view from the partials of a cluster's shards.
type Merger = cube.Merger

// Moment is what a merged view's rows are of, beside its cells.
type Moment = cube.Moment

// Order asks each shard of a cluster for its cells of the cuboids that a query needs.
type Order = cube.Order

// ErrNoCuboid is a shard's answer to an order that counts on a view which it does not have.
var ErrNoCuboid = cube.ErrNoCuboid
