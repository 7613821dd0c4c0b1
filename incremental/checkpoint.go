package incremental

import (
	"context"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Checkpoint holds the cells of a view that have changed since its last one, or the directory of a paged view.
type Checkpoint struct {
	Position Position
	// Whole is set when the pages hold every cell, so that the earlier ones can go.
	Whole bool
	Pages [][]byte
}

// Checkpoint must be followed by storing what it returns, since the next one builds on it.
func (v *View) Checkpoint() (Checkpoint, error) {
	c, err := v.inner.Checkpoint()
	return Checkpoint{Position: Position(c.Position), Whole: c.Whole, Pages: c.Pages}, err
}

// Restore fills a new view from its checkpoints' pages, which read yields oldest first.
// The members are those of the position's AsOf.
func (v *View) Restore(position Position, members Members, read func(yield func(page []byte) error) error) error {
	return v.inner.Restore(exec.Position(position), members, read)
}

// ErrDamagedPage is wrapped by the error for a page that cannot be what was written.
var ErrDamagedPage = batch.ErrDamagedPage

// Pages is where one view keeps what does not stay in memory. The store fills it. It is safe for concurrent use.
type Pages interface {
	// Numbers lists the pages that are stored.
	Numbers() ([]uint64, error)
	// Write stores pages under the numbers from first on.
	Write(first uint64, pages [][]byte) error
	// Read may return the page in the buffer.
	Read(number uint64, buffer []byte) ([]byte, error)
	Delete(numbers []uint64) error
}

// PageTo lets a new view move its cells to pages once it is large.
func (v *View) PageTo(pages Pages) { v.inner.PageTo(pages) }

// Tidy folds some of a paged view's journals into cells, and deletes the pages that are no longer needed.
// It works beside ingest, and belongs to the goroutine that checkpoints the view. The last checkpoint must be stored.
func (v *View) Tidy(ctx context.Context) error { return v.inner.Tidy(ctx) }

// Rewrite has the next checkpoint hold just the cells that there are, and nothing of how they came about. It does
// nothing, and is not ready, until whoever takes the changes has those of an epoch that the view has reached.
// It belongs to the goroutine that checkpoints the view. [View.Tidy] deletes the old pages once nobody reads them.
func (v *View) Rewrite(ctx context.Context, epoch uint64) (ready bool, _ error) {
	return v.inner.Rewrite(ctx, epoch)
}
