package cube

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/graph"
	"github.com/graphcube/graphcube/incremental/internal/spill"
)

// pager moves a view's cells from memory to pages, once and for good.
type pager struct {
	memory *cellstore.Memory
	pages  spill.Pages
	split  spill.Split
	// aboveBytes is the size at which the view moves. After a try that found no layout, it must pass retryBytes too.
	aboveBytes, retryBytes int64
}

// LimitViews bounds the memory of the views that can be paged.
func (c *Cube) LimitViews(bytes int64) {
	c.shared.Budget.Bytes = bytes
	c.shared.Budget.Share(0, 1)
}

// PageTo lets a new view move its cells to pages once it is large.
func (v *View) PageTo(pages spill.Pages) {
	memory, inMemory := v.store.(*cellstore.Memory)
	split := spill.SplitOf(v.state.Query)
	if pages == nil || !inMemory || !split.Possible() {
		return
	}
	budget := v.cube.shared.Budget.Bytes
	v.state.Account.CanSpill(func() {
		memory.StopFlow()
		v.signal()
	})
	v.pager = &pager{memory: memory, pages: pages, split: split, aboveBytes: budget / 8}
	// A graph that is measured afresh at each change anyway has the least to gain from staying in memory.
	if graph.IsRecomputed(v.state.Query) {
		v.pager.aboveBytes = budget / 64
	}
}

// add is where a cuboid's feeds end.
func (v *View) add(cuboid int, b *graphoid.Batch) error {
	if err := v.store.Add(cuboid, b); err != nil {
		return err
	}
	return v.pageIfLarge()
}

// pageIfLarge needs the cube's lock, if the view is attached.
func (v *View) pageIfLarge() error {
	if v.pager == nil || v.hasEnded() {
		return nil
	}
	bytes := v.settledBytes()
	isLarge := v.state.ResidentBytes() > v.pager.aboveBytes || bytes > v.cube.shared.Budget.Bytes/4
	if isLarge && bytes > v.pager.retryBytes || v.state.Account.MustSpill() {
		return v.page()
	}
	return nil
}

// settledBytes is the size of the cuboids and the flow. It leaves out a refresh under way, which may yet fail.
func (v *View) settledBytes() int64 {
	memory, inMemory := v.store.(*cellstore.Memory)
	if !inMemory {
		return 0
	}
	return v.state.ResidentBytes() + memory.FlowBytes()
}

func (v *View) page() error {
	flowBytes := v.pager.memory.FlowBytes()
	if v.state.Account.MustSpill() {
		// A flow that was stopped may have had far to go.
		flowBytes = 16 * v.cube.shared.Budget.Bytes
	}
	if v.state.Query.Result.IsCuboid() {
		flowBytes = 0
	}
	paged, err := spill.New(v.state, v.pager.pages, v.pager.split, flowBytes/max(v.state.ResidentBytes(), 1))
	if err != nil {
		return err
	}
	if paged == nil {
		v.pager.retryBytes = 2 * v.settledBytes()
		return nil
	}
	v.moveTo(paged)
	return paged.SpillIfFull()
}

func (v *View) restorePaged(directory batch.Unpacker) error {
	if v.pager == nil {
		return batch.ErrDamagedPage
	}
	paged, err := spill.Restore(v.state, v.pager.pages, v.pager.split, directory)
	if err == nil {
		v.moveTo(paged)
	}
	return err
}

func (v *View) moveTo(paged *spill.Store) {
	v.pager.memory.Moved()
	v.pager = nil
	v.store = paged
	v.state.Account.Spilled()
}

// balance pages the largest view when many small ones have filled the budget, and shares out what is left.
// It needs the cube's lock.
func (c *Cube) balance() error {
	var resident, pagedViews, largestBytes int64
	var largest *View
	for _, v := range c.views {
		// A view that is halfway may be in the midst of a repair, which holds on to its cells.
		movable := !v.state.Halfway
		if movable {
			if err := v.pageIfLarge(); err != nil && !v.hasEnded() {
				return err
			}
		}
		if v.hasEnded() {
			continue
		}
		bytes := v.settledBytes()
		resident += bytes
		if v.store.Paged() {
			pagedViews++
		}
		if movable && v.pager != nil && bytes > max(largestBytes, v.pager.retryBytes) {
			largest = v
			largestBytes = bytes
		}
	}
	budget := &c.shared.Budget
	budget.Share(resident, max(pagedViews, 1))
	if largest == nil || resident <= budget.Bytes/2 || largestBytes < budget.Bytes/256 {
		return nil
	}
	err := largest.page()
	if largest.hasEnded() {
		return nil
	}
	return err
}
