package cube

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views"
)

// Measure finds out from the log what a view of this query would hold: its cuboids, and their bytes.
// It gives up with a [*MemoryLimitError] past maxBytes.
func (c *Cube) Measure(ctx context.Context, query *plan.Query, maxBytes int64) ([]views.Cuboid, int64, error) {
	epoch, members := c.Head()
	e := &evaluation{cube: c, run: c.newRun(ctx, members), at: exec.Snapshot{Position: exec.Position{Through: epoch, AsOf: epoch}, Closed: graphoid.NoTime}}
	e.run.LimitBytes = maxBytes
	defer c.pin(e.run)()
	var cuboids []*cuboid.Cuboid
	for _, spec := range query.Cuboids() {
		cuboids = append(cuboids, cuboid.New(e.run, spec))
	}
	if err := e.fill(cuboids); err != nil {
		return nil, 0, err
	}
	var measured []views.Cuboid
	bytes := int64(0)
	for _, filled := range cuboids {
		bytes += int64(filled.Table.Bytes())
		measured = append(measured, views.Cuboid{Group: filled.Spec, Cells: filled.Live})
	}
	return measured, bytes, nil
}
