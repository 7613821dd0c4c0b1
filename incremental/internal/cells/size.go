package cells

import "github.com/graphcube/graphcube/incremental/internal/batch"

const (
	// groupBytes is a group without cells, which counts where there is one for each partition.
	groupBytes  = 768
	numberBytes = 24
	// wideBytes is what the digits of a wide number usually take.
	wideBytes = 64
)

// Bytes is all the memory that the group holds.
func (g *Group) Bytes() int {
	places := cap(g.changes.places) + cap(g.Unsaved) + cap(g.Stale)
	lists := 8*places + numberBytes*cap(g.changes.before)
	wide := numberBytes*cap(g.Wide.items) + wideBytes*(len(g.Wide.items)-len(g.Wide.free))
	scratch := cap(g.Packed) + 8*(cap(g.Ends)+cap(g.hashes)) + 24*cap(g.touched)
	return groupBytes + g.Table.Bytes() + lists + wide + g.bagBytes + scratch
}

// Charge brings the group's run up to date with its size. Adding rows and compacting do so by themselves.
func (g *Group) Charge() {
	if g.Run != nil {
		g.charged.Set(g.Run, g.Bytes())
	}
}

// askToGrow comes before some rows that may move a large array to a larger one, for which both are held.
func (g *Group) askToGrow(rows int) error {
	const notableBytes = 1 << 20
	bytes := 0
	if 3*(g.Table.Cells+rows) > 2*len(g.Table.Slots) {
		bytes += 2 * 8 * len(g.Table.Slots)
	}
	before := g.changes.before
	if len(before)+rows*g.width() > cap(before) {
		bytes += numberBytes * cap(before) * 5 / 4
	}
	if bytes < notableBytes {
		return nil
	}
	defer g.Run.Charge(-bytes)
	return g.Run.Take(bytes)
}

// Release tells the run that the group is no longer used.
func (g *Group) Release() { g.charged.Set(g.Run, 0) }

// CopyBytes is about what [Copy] takes.
func (g *Group) CopyBytes() int {
	cells := g.Table.Bytes() - 8*len(g.Table.Slots)
	if len(g.bags.items) == 0 {
		return max(cells, 0) + numberBytes*len(g.Wide.items)
	}
	keys := cells - g.Table.Cells*g.Table.stateBytes
	return 2*keys + g.Live*(8+numberBytes*g.width())
}

// Bytes is the size of the rows that were kept.
func (c *Rows) Bytes() (bytes int) {
	for _, b := range c.batches {
		bytes += batch.Bytes(b)
	}
	return bytes
}

// reused empties a list. It lets go of one that a single large change has left far longer than is needed.
func reused[T any](list []T) []T {
	if cap(list) > 16*(len(list)+batch.MaxRows) {
		return nil
	}
	return list[:0]
}
