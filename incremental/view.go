package incremental

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/cube"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/spill"
	"github.com/graphcube/graphcube/internal/plan"
)

// View is a query whose rows are kept up to date. Snapshot gives all its rows, and Changes those that differ since.
// Until it is attached to its cube, it belongs to the goroutine that made it.
type View = cube.View

// Position says what a view has counted: the edges logged up to epoch Through,
// as corrected and climbed by what was known at epoch AsOf. In a live view the two are equal.
type Position = exec.Position

// Stats describes a view's size and progress.
type Stats = cube.Stats

// Checkpoint holds the cells of a view that have changed since its last one, or the directory of a paged view.
// It must be stored, since the next one builds on it.
type Checkpoint = cellstore.Checkpoint

// Pages is where one view keeps what does not stay in memory. It must be safe for concurrent use.
type Pages = spill.Pages

// ErrDamagedPage is wrapped by the error for a page that cannot be what was written.
var ErrDamagedPage = batch.ErrDamagedPage

// CheckRetention says why a view of this query cannot have a retention of its own, if it cannot.
func CheckRetention(schema *graphoid.Schema, query *plan.Query) error {
	return cube.CheckRetention(schema, query)
}
