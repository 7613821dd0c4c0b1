package op

import (
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// group merges rows into cells. It retracts each cell that has changed, and yields its successor.
type group struct{ *cells.Group }

func (g group) Input(int) batch.Sink  { return g.Add }
func (group) Warnings() exec.Warnings { return nil }
func (g group) Cells() *cells.Group   { return g.Group }

func (g group) Settle() error {
	g.Compact()
	return nil
}
