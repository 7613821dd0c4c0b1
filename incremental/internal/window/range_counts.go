package window

import (
	"maps"
	"math"
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// rangeCounts is a multiset of ranges. It keeps their extent and union as ranges come, and works them out again
// only after one has gone.
type rangeCounts struct {
	counts map[plan.WindowRange]int64
	// pending nets out a changed row, which is retracted and then added again.
	pending map[plan.WindowRange]int64

	hull      plan.WindowRange
	hullKnown bool
	// union lacks the ranges in recent.
	union, recent []plan.WindowRange
	unionKnown    bool
}

func newRangeCounts() *rangeCounts { return &rangeCounts{counts: map[plan.WindowRange]int64{}} }

func (c *rangeCounts) add(r plan.WindowRange, weight int64) {
	if c.pending == nil {
		c.pending = map[plan.WindowRange]int64{}
	}
	c.pending[r] += weight
}

// settle takes in what was added, and returns by how many bytes the counts have grown.
func (c *rangeCounts) settle() int {
	const entryBytes = 48
	before := len(c.counts)
	for r, weight := range c.pending {
		was := c.counts[r]
		c.counts[r] = was + weight
		switch {
		case was+weight == 0:
			delete(c.counts, r)
			c.hullKnown = c.hullKnown && r.First > c.hull.First && r.Last < c.hull.Last
			c.unionKnown = false
			c.recent = nil
		case was == 0:
			c.extend(r)
			if c.unionKnown {
				c.recent = append(c.recent, r)
			}
		}
	}
	c.pending = nil
	return entryBytes * (len(c.counts) - before)
}

func (c *rangeCounts) extend(r plan.WindowRange) {
	c.hull = plan.WindowRange{First: min(c.hull.First, r.First), Last: max(c.hull.Last, r.Last)}
}

// extent runs from the least first window to the greatest last one.
func (c *rangeCounts) extent() plan.WindowRange {
	if !c.hullKnown {
		c.hull = plan.WindowRange{First: math.MaxInt64, Last: math.MinInt64}
		for r := range c.counts {
			c.extend(r)
		}
		c.hullKnown = true
	}
	return c.hull
}

// windows returns those that are in any of the ranges.
func (c *rangeCounts) windows() windowSet {
	switch {
	case !c.unionKnown:
		c.union = newWindowSet(slices.Collect(maps.Keys(c.counts))...)
	case c.recent != nil:
		c.union = newWindowSet(slices.Concat(c.union, c.recent)...)
	}
	c.unionKnown = true
	c.recent = nil
	return c.union
}
