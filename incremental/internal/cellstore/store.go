package cellstore

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Store holds the cells of one view's cuboids, and works out the view's rows from them.
// What a read returns stays as it is while the store moves on, and can be used until the read's context ends.
type Store interface {
	// These need the cube's lock, if the view is attached.

	// Add takes weighted rows into a cuboid: its key columns, then a number for each fold.
	Add(cuboid int, b *graphoid.Batch) error
	// Evict drops the cells of the windows or periods that begin before a cutoff.
	Evict(cutoff int64)
	// Settle finishes any work that it has put off and that needs the log. It comes before a horizon moves.
	Settle() error
	// Scan returns a cuboid's cells. If a query reads them as a node, it may leave out those that the query cannot need.
	Scan(ctx context.Context, cuboid int, reader *plan.Query, as plan.Node) *cells.Rows
	// Count returns how many cells a cuboid has at most.
	Count(cuboid int) int
	Size() Size
	Paged() bool

	// These take the cube's lock themselves, and briefly. They wait while the view is halfway.

	// Rows returns the cells of the view's result. It may leave out those that a query over them cannot need.
	Rows(ctx context.Context, reader *plan.Query) (*cells.Rows, exec.Snapshot, error)
	// Snapshot and Changes serve one caller. The changes that follow a snapshot lead from it to the current rows.
	Snapshot(ctx context.Context) (*graphoid.Result, error)
	Changes(ctx context.Context) (*graphoid.Result, error)
	// Checkpoint and Tidy serve one caller, who stores each checkpoint before the next call of either.
	Checkpoint() (Checkpoint, error)
	Tidy(ctx context.Context) error
	// MarkSymbols serves that caller too. It marks all that the store holds, and that its next checkpoint can.
	MarkSymbols(ctx context.Context, marks exec.Marks) error
	// Rewrite serves that caller too. The next checkpoint then holds nothing of the cells that are gone.
	Rewrite(ctx context.Context) error
}

// Size is what a store reports of itself.
type Size struct {
	// Cells is the most that there can be. Bytes is what is in memory: cells, the flow, and readers' copies.
	Cells, Bytes int
	// JournalBytes is what the next checkpoint would write to journals.
	JournalBytes int
	// Refolded is set when a checkpoint would free pages, even at the same position.
	Refolded bool
	// Warning, unless empty, says that the store cannot keep within the budget.
	Warning string
}
