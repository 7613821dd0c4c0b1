package cellstore

import (
	"context"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// Rewrite has the next checkpoint be whole, and the flow take the cells that have been emptied.
func (m *Memory) Rewrite(ctx context.Context) error {
	select {
	case m.flowLock <- struct{}{}:
	case <-ctx.Done():
		return context.Cause(ctx)
	}
	defer m.unlockFlow()
	startsAgain := m.flow != nil && m.flowRun.Dict.Table.HasRecorded(m.mayBeErased)
	if m.flow != nil && !startsAgain {
		if err := m.refresh(); err != nil {
			return err
		}
	}
	m.view.Cube.Mu.Lock()
	defer m.view.Cube.Mu.Unlock()
	if err := m.readable(ctx); err != nil {
		return err
	}
	m.view.wantsWhole = true
	if startsAgain {
		m.dropFlow()
	}
	return nil
}

// mayBeErased takes a text that the flow has made. It keeps all of those, also when their records are gone.
func (m *Memory) mayBeErased(text string) bool {
	_, notNumber := graphoid.ParseNumber([]byte(text))
	return notNumber != nil || m.view.Run.Dict.Spellings.Erased.Now().HasAnywhere([]byte(text))
}

// dropFlow has the next read build the flow anew. It needs the flow's lock and the cube's.
func (m *Memory) dropFlow() {
	m.flowRun.Close()
	m.flowRun = m.view.Run.Fork(m.flowRun.Ctx, nil).Hold(m.view.Account)
	m.flowRun.Live = true
	m.flow, m.lostChanges = nil, true
	m.flowBytes.Store(0)
	for _, c := range m.view.Cuboids {
		_ = c.Flush(func(*graphoid.Batch) error { return nil }) // The sink does not fail.
		c.Tracked &^= cells.ChangedFlag
	}
}

// takeChanges fails once after the flow was dropped, since what it had yet to tell is gone.
func (m *Memory) takeChanges(result *cells.Group, copies *exec.Run) (*cells.Rows, error) {
	if m.lostChanges {
		m.lostChanges = false
		return nil, graphoid.ErrStartAgain
	}
	return copyChanges(result, copies)
}
