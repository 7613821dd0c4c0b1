package scenario

import (
	"fmt"
	"maps"
)

const (
	maxAxes = 4
	all     = "All"
)

// axis is a classical dimension: one chain of levels, in which each member has one parent.
type axis struct {
	name    string
	role    string // "" for Time
	levels  []string
	members [][]string        // by level
	parent  map[string]string // no two levels share a member's name
}

func (a axis) ancestor(member string, steps int) string {
	for range steps {
		member = a.parent[member]
	}
	return member
}

type coordinates [maxAxes]string

type cell struct{ count, sum, least, most int }

// classicalCube is the textbook data cube. It owes nothing to hyperedges or to the naive evaluator.
type classicalCube struct {
	axes   []axis
	levels [maxAxes]int // past the last level is All
	cells  map[coordinates]cell
}

func (c classicalCube) put(at coordinates, added cell) {
	if old, ok := c.cells[at]; ok {
		added = cell{old.count + added.count, old.sum + added.sum, min(old.least, added.least), max(old.most, added.most)}
	}
	c.cells[at] = added
}

func (c classicalCube) rollUp(axis, level int) classicalCube {
	rolled := classicalCube{c.axes, c.levels, map[coordinates]cell{}}
	rolled.levels[axis] = level
	for at, value := range c.cells {
		at[axis] = c.axes[axis].ancestor(at[axis], level-c.levels[axis])
		rolled.put(at, value)
	}
	return rolled
}

func (c classicalCube) slice(axis int) classicalCube { return c.rollUp(axis, len(c.axes[axis].levels)) }

func (c classicalCube) sliced(axis int) bool { return c.levels[axis] == len(c.axes[axis].levels) }

// drillDown rolls the base cube up again, less far on this axis.
func (c classicalCube) drillDown(base classicalCube, axis, level int) classicalCube {
	c.levels[axis] = level
	for i := range c.axes {
		base = base.rollUp(i, c.levels[i])
	}
	return base
}

func (c classicalCube) dice(keep func(coordinates, cell) bool) classicalCube {
	c.cells = maps.Clone(c.cells)
	maps.DeleteFunc(c.cells, func(at coordinates, value cell) bool { return !keep(at, value) })
	return c
}

func (c classicalCube) lines() []string {
	var lines []string
	for at, value := range c.cells {
		key := ""
		for i, a := range c.axes {
			switch {
			case c.sliced(i):
			case a.role == "":
				key += fmt.Sprintf("%q:%q,", a.levels[c.levels[i]], at[i])
			default:
				key += fmt.Sprintf("%q:%q,", a.role, at[i])
			}
		}
		lines = append(lines, fmt.Sprintf(`{%s"count":%d,"sum_amount":%d,"min_amount":%d,"max_amount":%d,"avg_amount":%v}`,
			key, value.count, value.sum, value.least, value.most, float64(value.sum)/float64(value.count)))
	}
	return lines
}
