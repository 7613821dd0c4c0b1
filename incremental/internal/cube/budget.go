package cube

import (
	"sync/atomic"
)

// budget shares out the memory of a cube's views. Half is for cells. The rest is for journals that wait to be
// stored, the work in hand, and the garbage that all of it leaves.
type budget struct {
	bytes int64
	// These are each paged view's share.
	journalBytes, cacheBytes atomic.Int64
}

// LimitViews bounds the memory of the views that can be paged. It must come before any view is given its pages.
func (c *Cube) LimitViews(bytes int64) {
	c.budget.bytes = bytes
	c.budget.share(0, 1)
}

func (b *budget) share(residentBytes, pagedViews int64) {
	b.journalBytes.Store(b.bytes / 16 / pagedViews)
	b.cacheBytes.Store((b.bytes/2 - residentBytes) / pagedViews)
}

// PageTo lets a new view move its cells to pages once it is large.
func (v *View) PageTo(pages Pages) {
	v.sharding = shardingOf(v.query)
	if !v.sharding.hashable && v.sharding.timeColumns == nil {
		return
	}
	// Graphs are measured afresh at each change anyway, so their views have the least to gain from staying in memory.
	if v.pages, v.pageAboveBytes = pages, v.cube.budget.bytes/8; v.query.MeasuresGraphs() {
		v.pageAboveBytes = v.cube.budget.bytes / 64
	}
}

func (v *View) residentBytes() (bytes int64) {
	for _, c := range v.cuboids {
		bytes += int64(c.Table.Bytes())
	}
	return bytes
}

// balance pages the largest view when many small ones have filled the budget, and shares out what is left. It needs mu.
func (c *Cube) balance() error {
	var resident, pagedViews, largestBytes int64
	var largest *View
	for _, v := range c.views {
		bytes := v.residentBytes()
		if resident += bytes; v.paged != nil {
			pagedViews++
		} else if v.pages != nil && bytes > max(largestBytes, v.notPagedBytes) {
			largest, largestBytes = v, bytes
		}
	}
	c.budget.share(resident, max(pagedViews, 1))
	if largest == nil || resident <= c.budget.bytes/2 || largestBytes < c.budget.bytes/256 {
		return nil
	}
	return largest.page()
}
