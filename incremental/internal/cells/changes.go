package cells

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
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

// Track puts a cell that is about to change on the lists that it is missing from.
func (g *Group) Track(p Place, c Cell) {
	missing := g.Tracked &^ c.Flags()
	if missing&ChangedFlag != 0 {
		first := len(g.changes.before)
		g.changes.places, g.changes.before = append(g.changes.places, p), g.appendValues(g.changes.before, c)
		if !g.alive(c) {
			g.changes.before[first] = graphoid.Number{}
		}
	}
	if missing&UnsavedFlag != 0 {
		g.Unsaved = append(g.Unsaved, p)
	}
	c.SetFlags(c.Flags() | missing)
}

// TakeChanges empties the list, and calls visit for each cell that differs. Values are nil where there is no cell.
func (g *Group) TakeChanges(visit func(c Cell, before, after []graphoid.Number)) {
	width := len(g.Types) - g.Keys
	var values []graphoid.Number
	for i, p := range g.changes.places {
		c := g.Table.At(p)
		c.SetFlags(c.Flags() &^ ChangedFlag)
		values = g.appendValues(values[:0], c)
		before, after := g.changes.before[i*width:(i+1)*width], values
		if before[0].Missing() {
			before = nil
		}
		if !g.alive(c) {
			after = nil
		}
		if i < g.changes.seen || !sameNumbers(before, after) {
			visit(c, before, after)
		}
	}
	g.changes = changeList{places: g.changes.places[:0], before: g.changes.before[:0]}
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

func (g *Group) Input(int) batch.Sink { return g.Add }

func (*Group) Warnings() exec.Warnings { return nil }

// EmitTouched is emitUpserts for the cells on the list of unsaved ones, whether or not they differ.
func (g *Group) EmitTouched(to batch.Sink) error {
	out, none := batch.NewEmitter(g.Types, to), make([]graphoid.Number, len(g.Types)-g.Keys)
	var values []graphoid.Number
	for _, p := range g.Unsaved {
		c := g.Table.At(p)
		if c.SetFlags(c.Flags() &^ UnsavedFlag); g.alive(c) {
			values = g.appendValues(values[:0], c)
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
		if was.alive(c) && g.CellOf(was.Table.Key(c)) == nil {
			g.emitRow(out, c, none, 0)
		}
	}
	for _, c := range g.Table.All() {
		if !g.alive(c) {
			continue
		}
		values, before = g.appendValues(values[:0], c), before[:0]
		if old := was.CellOf(g.Table.Key(c)); old != nil {
			before = was.appendValues(before, old)
		}
		if !sameNumbers(before, values) {
			g.emitRow(out, c, values, 1)
		}
	}
	return out.Close()
}

// CellOf returns nil unless a key has a living cell.
func (g *Group) CellOf(key []byte) Cell {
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
