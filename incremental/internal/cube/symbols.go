package cube

import (
	"context"

	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// MarkSymbols marks those that the view holds, and that its next checkpoint can. It serves whoever checkpoints.
// A view that has ended holds none.
func (v *View) MarkSymbols(ctx context.Context, marks exec.Marks) error {
	if v.merger != nil {
		v.merger.markSymbols(marks)
	}
	_, err := withStore(ctx, v, func(store cellstore.Store) (struct{}, error) {
		return struct{}{}, store.MarkSymbols(ctx, marks)
	})
	if v.hasEnded() {
		return nil
	}
	return err
}

func (m *Merger) markSymbols(marks exec.Marks) {
	m.applying.Lock()
	defer m.applying.Unlock()
	m.View.cube.shared.Mu.Lock()
	defer m.View.cube.shared.Mu.Unlock()
	for _, s := range m.shards {
		s.MarkSymbols(marks)
		for i, c := range m.View.state.Cuboids {
			cells.NewKeyMarker(marks, c.Spec).MarkCells(s.parts[i])
		}
	}
}
