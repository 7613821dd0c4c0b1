package cellstore

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// NewCopy returns a run for what a reader copies or works out. Its memory counts with the view's until it is closed.
func (v *View) NewCopy(ctx context.Context) *exec.Run { return v.Run.Fork(ctx, nil).AsCopy(v.Account) }

// copyAll asks for the memory first.
func copyAll(g *cells.Group, copies *exec.Run) (*cells.Rows, error) {
	if err := copies.Take(g.CopyBytes()); err != nil {
		return nil, err
	}
	return cells.Copy(g), nil
}

// copyChanges empties the group's list even if it is refused, since subscribers then start again.
func copyChanges(g *cells.Group, copies *exec.Run) (*cells.Rows, error) {
	rows := &cells.Rows{}
	return rows, g.EmitUpserts(func(b *graphoid.Batch) error {
		_ = rows.Keep(b) // It does not fail.
		return copies.Take(batch.Bytes(b))
	})
}

// LastChanges counts the changes that the publisher has in hand. It belongs to the publisher.
type LastChanges struct{ run *exec.Run }

// Keep counts a result's run until its rows have been read once, or the next is taken.
func (l *LastChanges) Keep(result *graphoid.Result, run *exec.Run) {
	if !run.IsBooked() {
		return
	}
	l.run = run
	rows := result.Rows
	result.Rows = func(yield func(graphoid.Row) bool) {
		defer run.Close()
		rows(yield)
	}
}

// Drop comes before the next changes are taken.
func (l *LastChanges) Drop() {
	if l.run != nil {
		l.run.Close()
		l.run = nil
	}
}
