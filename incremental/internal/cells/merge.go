package cells

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Stretch is some cells of a cuboid in the form in which they pass from group to group.
type Stretch struct {
	Keys [][]byte
	Rows []int64
	// Folds have a row for each cell. A cell without rows has missing values.
	Folds []Encoded
}

// MaxStretch is as many cells as stay in the nearest cache while each fold goes over them.
const MaxStretch = warmRows

// Reset empties the stretch, and keeps its memory.
func (s *Stretch) Reset(folds int) {
	s.Keys = s.Keys[:0]
	s.Rows = s.Rows[:0]
	s.Folds = slices.Grow(s.Folds[:0], folds)[:folds]
	for i := range s.Folds {
		s.Folds[i].reset()
	}
}

// Append adds a cell, which has a row in folds for each fold.
func (s *Stretch) Append(key []byte, rows int64, folds Encoded) {
	s.Keys = append(s.Keys, key)
	s.Rows = append(s.Rows, rows)
	for i := range s.Folds {
		s.Folds[i].Append(folds.Values[i], folds.Counts[i])
	}
}

// Encode fills a stretch with cells. Its keys are valid until the group's next insert.
func (g *Group) Encode(cells []Cell, to *Stretch) {
	to.Reset(len(g.Folds))
	for _, c := range cells {
		to.Keys = append(to.Keys, g.Table.Key(c))
		to.Rows = append(to.Rows, c.Rows())
	}
	for i, a := range g.aggregators {
		a.encode(&g.pools, cells, &to.Folds[i])
	}
}

// cellsOf finds or adds the cells of some keys, and tracks them as about to change.
func (g *Group) cellsOf(keys [][]byte) []Cell {
	g.places = g.places[:0]
	for _, key := range keys {
		g.places = append(g.places, g.Table.FindOrAdd(key, HashKey(key)))
	}
	g.touch()
	return g.touched
}

// Merge adds another group's cells to those of the same keys.
func (g *Group) Merge(stretch *Stretch) { g.mergeInto(g.cellsOf(stretch.Keys), stretch) }

func (g *Group) mergeInto(cells []Cell, stretch *Stretch) {
	for i, c := range cells {
		g.setRows(c, c.Rows()+stretch.Rows[i])
	}
	for i, a := range g.aggregators {
		a.merge(&g.pools, cells, stretch.Folds[i])
	}
}

// Replace gives some cells of one part new values, where the group is the merge of all the parts.
// No key may be in the stretch twice.
func (g *Group) Replace(parts []*Group, part *Group, now *Stretch) {
	var was Stretch
	own := part.cellsOf(now.Keys)
	part.Encode(own, &was)
	for _, c := range own {
		part.clear(c)
	}
	part.mergeInto(own, now)

	// The new values go in first, so that a min or max which they match or beat is not lost.
	cells := g.cellsOf(now.Keys)
	g.mergeInto(cells, now)
	for i, c := range cells {
		g.setRows(c, c.Rows()-was.Rows[i])
	}
	var staleRows []int
	for i, a := range g.aggregators {
		staleRows = append(staleRows, a.retract(&g.pools, cells, was.Folds[i])...)
	}
	slices.Sort(staleRows)
	var stale [][]byte
	for _, row := range slices.Compact(staleRows) {
		g.clear(cells[row])
		stale = append(stale, now.Keys[row])
	}
	g.mergeAgain(parts, stale)
}

func (g *Group) mergeAgain(parts []*Group, keys [][]byte) {
	var stretch Stretch
	var cells []Cell
	for _, part := range parts {
		cells = cells[:0]
		for _, key := range keys {
			c := part.cellOf(key)
			if c != nil {
				cells = append(cells, c)
			}
		}
		if len(cells) > 0 {
			part.Encode(cells, &stretch)
			g.Merge(&stretch)
		}
	}
}

// clear empties a cell of a cuboid.
func (g *Group) clear(c Cell) {
	g.setRows(c, 0)
	for slot := range g.accumulators {
		g.Wide.store(c.Accumulator(slot), graphoid.Number{}, 0)
	}
}
