package cells

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// TimeReader returns a way to read one of a cell's key columns that holds a time.
func (g *Group) TimeReader(column int) func(Cell) graphoid.Instant {
	keys := batch.New(g.Types[:column+1])
	return func(c Cell) graphoid.Instant {
		for i := range keys.Columns {
			keys.Columns[i].Reset()
		}
		batch.UnpackRow(keys.Columns, g.Types[:column+1], g.Table.Key(c))
		return keys.Columns[column].Instants[0]
	}
}

// Expiry returns a test for the cells of a cuboid that lie before a cutoff.
func (g *Group) Expiry(spec *plan.Group, cutoff int64) func(Cell) bool {
	key, timed := expr.TimeKeyOf(spec)
	if cutoff == exec.Unbounded || !timed {
		return func(Cell) bool { return false }
	}
	timeOf, oldestKept := g.TimeReader(key.Column), expr.ValueAt(key.Expr, graphoid.Instant{Seconds: cutoff}, g.Run.Schema)
	return func(c Cell) bool { return timeOf(c).Compare(oldestKept) < 0 }
}

// DropExpired drops a cuboid's cells from before a cutoff.
func (g *Group) DropExpired(spec *plan.Group, cutoff int64) {
	if cutoff != exec.Unbounded {
		g.DropCells(g.Expiry(spec, cutoff))
	}
}

// DropBefore drops the cells whose time in a key column is before oldestKept.
func (g *Group) DropBefore(column int, oldestKept graphoid.Instant) {
	timeOf := g.TimeReader(column)
	g.DropCells(func(c Cell) bool { return timeOf(c).Compare(oldestKept) < 0 })
}

// DropCells empties the cells that a test picks, as retractions would.
func (g *Group) DropCells(picks func(Cell) bool) {
	drop := func() {
		g.touch()
		for _, c := range g.touched {
			g.clear(c)
		}
		g.places = g.places[:0]
	}
	g.places = g.places[:0]
	for p, c := range g.Table.All() {
		if c.Rows() != 0 && picks(c) {
			g.places = append(g.places, p)
		}
		if len(g.places) == MaxStretch {
			drop()
		}
	}
	drop()
	g.Compact()
}
