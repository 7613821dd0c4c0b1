package cube

import (
	"context"
	"fmt"

	"github.com/graphcube/graphcube/incremental/internal/cellstore"
)

// leastLimitBytes spares the views of a tiny budget, which is there to have them paged. The process itself takes more.
const leastLimitBytes = 16 << 20

// EnforceLimit makes a view fail when all together pass the budget. Readers' copies may take spareBytes more.
func (c *Cube) EnforceLimit(spareBytes int64) {
	c.shared.Pool.SetLimit(max(c.shared.Budget.Bytes, leastLimitBytes), spareBytes)
}

// Context ends when the view fails or is closed, with that as its cause, or when the cube's lifetime does.
func (v *View) Context() context.Context { return v.state.Account.Ctx }

// Close ends the view with a cause, unless it has failed already, and lets go of its cells. It waits for no flow.
func (v *View) Close(cause error) {
	v.state.Account.Close(cause)
	v.cube.shared.Mu.Lock()
	defer v.cube.shared.Mu.Unlock()
	if memory, inMemory := v.store.(*cellstore.Memory); inMemory {
		memory.Moved()
	}
	v.pager = nil
	v.store = cellstore.NewMemory(v.state)
	v.state.Run.Close()
	if v.onClose != nil {
		v.onClose()
	}
	v.signal()
}

// hasEnded reports whether the view has failed or been closed. Its cells may then lack rows, so nothing may read them.
func (v *View) hasEnded() bool { return v.state.Account.Fault() != nil }

// faultOf is the error of a query that starts from a view which has ended, or nil. It needs the cube's lock.
func (c *Cube) faultOf(named string) error {
	v := c.views[named]
	if v == nil || !v.hasEnded() {
		return nil
	}
	return fmt.Errorf("%s: %w", named, v.state.Account.Fault())
}

// checkSource is faultOf for one who lacks the lock.
func (c *Cube) checkSource(named string) error {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	return c.faultOf(named)
}
