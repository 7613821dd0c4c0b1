package cellstore

import (
	"context"

	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// MarkSymbols need not look into the flow's operators. They hold what follows from the cuboids' cells, of which
// the emptied ones stay until the flow has taken them, from the flow's members, and from the symbols that it made.
func (m *Memory) MarkSymbols(ctx context.Context, marks exec.Marks) error {
	select {
	case m.flowLock <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	defer m.unlockFlow()
	if m.flow != nil {
		m.flow.MarkSymbols(marks)
		// The result keeps the rows that have gone until they are published.
		cells.NewKeyMarker(marks, m.view.Query.Result).MarkCells(m.flow.Result())
	}
	members, err := m.markCuboids(ctx, marks)
	marks.AddMembers(members)
	return err
}

// markCuboids returns the members that the cells have climbed by.
func (m *Memory) markCuboids(ctx context.Context, marks exec.Marks) (exec.Members, error) {
	v := m.view
	v.Cube.Mu.Lock()
	defer v.Cube.Mu.Unlock()
	if err := m.readable(ctx); err != nil {
		return nil, err
	}
	for _, c := range v.Cuboids {
		cells.NewKeyMarker(marks, c.Spec).MarkCells(c.Group)
	}
	return v.Run.Members, nil
}
