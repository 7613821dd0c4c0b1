package cells

import (
	"iter"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
)

// changeList holds the cells touched since it was last emptied, with the values that they had then.
type changeList struct {
	places []Place
	// before has each cell's output numbers. The first is missing if the cell did not exist.
	before []graphoid.Number
	// seen counts the leading cells that a snapshot has shown at some later value.
	// They are reported even if they are back where they began.
	seen int
}

// touch finds the cells of the group's places, which are about to change, and puts them on the lists that they lack.
func (g *Group) touch() {
	g.touched = batch.Sized(g.touched, len(g.places))
	g.tracking = g.tracking[:0]
	for i, p := range g.places {
		c := g.Table.At(p)
		g.touched[i] = c
		missing := g.Tracked &^ c.Flags()
		if missing == 0 {
			continue
		}
		if missing&ChangedFlag != 0 {
			g.changes.places = append(g.changes.places, p)
			g.tracking = append(g.tracking, c)
		}
		if missing&UnsavedFlag != 0 {
			g.Unsaved = append(g.Unsaved, p)
		}
		c.SetFlags(c.Flags() | missing)
	}
	first := len(g.changes.before)
	g.changes.before = g.appendValues(g.changes.before, g.tracking)
	for i, c := range g.tracking {
		if !g.alive(c) {
			g.changes.before[first+i*g.width()] = graphoid.Number{}
		}
	}
}

// takeOff yields the cells of a list with their output numbers, and clears the list's flag in each.
func (g *Group) takeOff(list []Place, flag byte) iter.Seq2[Cell, []graphoid.Number] {
	return func(yield func(Cell, []graphoid.Number) bool) {
		var cells []Cell
		var values []graphoid.Number
		for places := range slices.Chunk(list, MaxStretch) {
			cells = batch.Sized(cells, len(places))
			for i, p := range places {
				cells[i] = g.Table.At(p)
				cells[i].SetFlags(cells[i].Flags() &^ flag)
			}
			values = g.appendValues(values[:0], cells)
			for i, c := range cells {
				if !yield(c, g.valuesOf(values, i)) {
					return
				}
			}
		}
	}
}

// TakeChanges empties the list, and calls visit for each cell that differs. Values are nil where there is no cell.
func (g *Group) TakeChanges(visit func(c Cell, before, after []graphoid.Number)) {
	i := 0
	for c, after := range g.takeOff(g.changes.places, ChangedFlag) {
		before := g.valuesOf(g.changes.before, i)
		if before[0].Missing() {
			before = nil
		}
		if !g.alive(c) {
			after = nil
		}
		if i < g.changes.seen || !sameNumbers(before, after) {
			visit(c, before, after)
		}
		i++
	}
	g.changes = changeList{places: reused(g.changes.places), before: reused(g.changes.before)}
	g.Compact()
}

// Flush yields the group's rows the first time, and from then on retracts each changed row and yields its successor.
func (g *Group) Flush(to batch.Sink) error {
	if g.Tracked&ChangedFlag == 0 {
		g.Tracked |= ChangedFlag
		return g.EmitAll(to)
	}
	out := batch.NewEmitter(g.Types, to)
	g.TakeChanges(func(c Cell, before, after []graphoid.Number) {
		if before != nil {
			g.emitRow(out, c, before, -1)
		}
		if after != nil {
			g.emitRow(out, c, after, 1)
		}
	})
	return out.Close()
}

// EmitUpserts yields each changed cell once: with weight 1 as it now is, or with weight 0 if it is gone.
func (g *Group) EmitUpserts(to batch.Sink) error {
	out, none := batch.NewEmitter(g.Types, to), make([]graphoid.Number, len(g.Types)-g.Keys)
	batch.Reserve(out.Batch, g.Types, min(len(g.changes.places), batch.MaxRows))
	g.Tracked |= ChangedFlag
	g.TakeChanges(func(c Cell, _, after []graphoid.Number) {
		if after == nil {
			g.emitRow(out, c, none, 0)
		} else {
			g.emitRow(out, c, after, 1)
		}
	})
	return out.Close()
}

// NoteSnapshot makes sure that the next changes cover all that differs from the cells as they are now.
func (g *Group) NoteSnapshot() {
	g.Tracked |= ChangedFlag
	g.changes.seen = len(g.changes.places)
}

// EmitTouched is emitUpserts for the cells on the list of unsaved ones, whether or not they differ.
func (g *Group) EmitTouched(to batch.Sink) error {
	out, none := batch.NewEmitter(g.Types, to), make([]graphoid.Number, len(g.Types)-g.Keys)
	for c, values := range g.takeOff(g.Unsaved, UnsavedFlag) {
		if g.alive(c) {
			g.emitRow(out, c, values, 1)
		} else {
			g.emitRow(out, c, none, 0)
		}
	}
	g.Unsaved = nil
	g.Compact()
	return out.Close()
}

// EmitDifferences is emitUpserts for the way from another group of the same shape to this one.
func (g *Group) EmitDifferences(was *Group, to batch.Sink) error {
	out, none := batch.NewEmitter(g.Types, to), make([]graphoid.Number, len(g.Types)-g.Keys)
	var values, before []graphoid.Number
	for _, c := range was.Table.All() {
		if was.alive(c) && g.cellOf(was.Table.Key(c)) == nil {
			g.emitRow(out, c, none, 0)
		}
	}
	var kept, old []Cell
	for cells := range g.Living() {
		old = old[:0]
		kept = batch.Sized(kept, len(cells))
		for i, c := range cells {
			kept[i] = was.cellOf(g.Table.Key(c))
			if kept[i] != nil {
				old = append(old, kept[i])
			}
		}
		values = g.appendValues(values[:0], cells)
		before = was.appendValues(before[:0], old)
		compared := 0
		for i, c := range cells {
			now := g.valuesOf(values, i)
			if kept[i] == nil || !sameNumbers(was.valuesOf(before, compared), now) {
				g.emitRow(out, c, now, 1)
			}
			if kept[i] != nil {
				compared++
			}
		}
	}
	return out.Close()
}

// cellOf returns nil unless a key has a living cell.
func (g *Group) cellOf(key []byte) Cell {
	if g.Live == 0 {
		return nil
	}
	if p, found := g.Table.find(key, HashKey(key)); found && g.alive(g.Table.At(p)) {
		return g.Table.At(p)
	}
	return nil
}

func sameNumbers(a, b []graphoid.Number) bool {
	return slices.EqualFunc(a, b, func(a, b graphoid.Number) bool { return a.Compare(b) == 0 })
}
