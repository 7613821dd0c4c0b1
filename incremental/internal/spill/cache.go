package spill

import (
	"container/list"
	"sync/atomic"

	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// cache lists the buckets whose published cells or rows are in memory, from the one that changed longest ago.
// It belongs to the publisher, but anyone may read its size.
type cache struct {
	buckets list.List
	bytes   atomic.Int64
	// run holds excessBytes: those of a last bucket that is past the cache's share. The rest can go at any time.
	run         *exec.Run
	excessBytes atomic.Int64
}

// keep counts what was just worked out for a bucket, and stays within a limit. Stretches of time push out the ones
// that changed longest ago. Shares of the keys all change in turn, so there the ones that are in stay in.
func (c *cache) keep(b *bucket, g *cells.Group, byTime bool, limit int64) {
	if b.cached != nil {
		c.buckets.Remove(b.cached)
	}
	bytes := int64(g.Bytes())
	c.bytes.Add(bytes - b.cachedBytes)
	b.cached = c.buckets.PushBack(b)
	b.cachedBytes = bytes
	if g.Live == 0 || !byTime && c.bytes.Load() > limit {
		c.evict(b)
	}
	c.trim(limit)
}

// trim keeps the bucket that changed last, whatever its size.
func (c *cache) trim(limit int64) {
	for c.bytes.Load() > limit && c.buckets.Len() > 1 {
		c.evictOldest()
	}
}

// book counts what trim cannot let go.
func (c *cache) book(limit int64) {
	excess := max(c.bytes.Load()-max(limit, 0), 0)
	c.run.Charge(int(excess - c.excessBytes.Swap(excess)))
	_ = c.run.Book() // The next read finds that the view has failed.
}

func (c *cache) evict(b *bucket) {
	c.buckets.Remove(b.cached)
	c.bytes.Add(-b.cachedBytes)
	b.cached = nil
	b.cachedBytes = 0
	b.cells = nil
	b.rows.Store(nil)
}

func (c *cache) evictOldest() { c.evict(c.buckets.Front().Value.(*bucket)) }

func (c *cache) clear() {
	for c.buckets.Len() > 0 {
		c.evictOldest()
	}
	c.book(0)
}
