package cells

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// A cuboid keeps only the best value or few of a min or max. That keeps its cells
// small, at the price of a look at the log when all of those are retracted.

func (g *Group) markStale(p Place, c Cell) {
	if c.Flags()&StaleFlag == 0 {
		c.SetFlags(c.Flags() | StaleFlag)
		g.Stale = append(g.Stale, p)
	}
}

// ForgetStale gives up on the lost extremes.
func (g *Group) ForgetStale() {
	for _, p := range g.Stale {
		c := g.Table.At(p)
		c.SetFlags(c.Flags() &^ StaleFlag)
	}
	g.Stale = nil
}

// HasExtremes reports whether a retraction can leave a cell stale.
func (g *Group) HasExtremes() bool { return len(g.extremes) > 0 }

func (g *Group) hasLostExtreme(c Cell) bool {
	for _, e := range g.extremes {
		if e.isStale(c) {
			return true
		}
	}
	return false
}

// repairing is what a stale cell held before its repair.
type repairing struct {
	values []graphoid.Number
	counts []int64
	// unseenRows counts down as the cell's rows are found in the log.
	unseenRows int64
}

// BeginRepair empties the extremes of the stale cells, and reports whether any has rows to find new ones in.
func (g *Group) BeginRepair() bool {
	g.repairs = map[Place]*repairing{}
	g.Stale = slices.DeleteFunc(g.Stale, func(p Place) bool {
		c := g.Table.At(p)
		stale := g.hasLostExtreme(c)
		held := &repairing{unseenRows: c.Rows()}
		for i := range g.accumulators {
			a := c.Accumulator(i)
			held.values, held.counts = append(held.values, g.Wide.Load(a)), append(held.counts, a.count())
		}
		for _, e := range g.extremes {
			if stale {
				e.clear(&g.Wide, c)
			}
		}
		if stale && c.Rows() != 0 {
			g.repairs[p] = held
			return false
		}
		c.SetFlags(c.Flags() &^ StaleFlag)
		return true
	})
	return len(g.Stale) > 0
}

// Repair takes rows as add does, but only into the extremes of the stale cells.
func (g *Group) Repair(b *graphoid.Batch) error {
	g.packKeys(b)
	var rows []int32
	var cells []Cell
	for row := range b.Len {
		if p, found := g.Table.find(g.PackedKey(row), g.hashes[row]); found && g.Table.At(p).Flags()&StaleFlag != 0 {
			rows, cells = append(rows, int32(row)), append(cells, g.Table.At(p))
			g.repairs[p].unseenRows -= b.Weight(row)
		}
	}
	found := b.Select(rows)
	for _, e := range g.extremes {
		e.add(&g.pools, cells, found.Columns[g.Keys+e.fold()].Numbers, batch.Weights(found))
	}
	return g.Run.Check()
}

// EndRepair reports whether the log held all the rows of every stale cell. Where it did not,
// an extreme that it found may not be the true one, so the cell stays stale, and shows none.
func (g *Group) EndRepair() (complete bool) {
	complete = true
	for p, held := range g.repairs {
		c := g.Table.At(p)
		c.SetFlags(c.Flags() &^ StaleFlag)
		for i := range g.accumulators {
			if held.unseenRows != 0 {
				g.Wide.store(c.Accumulator(i), held.values[i], held.counts[i])
				complete = false
			}
		}
	}
	g.Stale, g.repairs = g.Stale[:0], nil
	return complete
}
