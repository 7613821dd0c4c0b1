package incremental

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// changeList holds the cells touched since it was last emptied, with the values that they had then.
type changeList struct {
	places []place
	// before has each cell's output numbers. The first is missing if the cell did not exist.
	before []graphoid.Number
	// seen counts the leading cells that a snapshot has shown at some later value.
	// They are reported even if they are back where they began.
	seen int
}

// track puts a cell that is about to change on the lists that it is missing from.
func (g *group) track(p place, c cell) {
	missing := g.tracked &^ c.flags()
	if missing&changedFlag != 0 {
		first := len(g.changes.before)
		g.changes.places, g.changes.before = append(g.changes.places, p), g.appendValues(g.changes.before, c)
		if !g.alive(c) {
			g.changes.before[first] = graphoid.Number{}
		}
	}
	if missing&unsavedFlag != 0 {
		g.unsaved = append(g.unsaved, p)
	}
	c.setFlags(c.flags() | missing)
}

// takeChanges empties the list, and calls visit for each cell that differs. Values are nil where there is no cell.
func (g *group) takeChanges(visit func(c cell, before, after []graphoid.Number)) {
	width := len(g.types) - g.keys
	var values []graphoid.Number
	for i, p := range g.changes.places {
		c := g.table.at(p)
		c.setFlags(c.flags() &^ changedFlag)
		values = g.appendValues(values[:0], c)
		before, after := g.changes.before[i*width:(i+1)*width], values
		if before[0].Missing() {
			before = nil
		}
		if !g.alive(c) {
			after = nil
		}
		if i < g.changes.seen || !slices.EqualFunc(before, after, func(a, b graphoid.Number) bool { return a.Compare(b) == 0 }) {
			visit(c, before, after)
		}
	}
	g.changes = changeList{places: g.changes.places[:0], before: g.changes.before[:0]}
	g.compact()
}

// flush yields the group's rows the first time, and from then on retracts each changed row and yields its successor.
func (g *group) flush(to sink) error {
	if g.tracked&changedFlag == 0 {
		g.tracked |= changedFlag
		return g.emitAll(to)
	}
	out := newEmitter(g.types, to)
	g.takeChanges(func(c cell, before, after []graphoid.Number) {
		if before != nil {
			g.emitRow(out, c, before, -1)
		}
		if after != nil {
			g.emitRow(out, c, after, 1)
		}
	})
	return out.close()
}

// emitUpserts yields each changed cell once: with weight 1 as it now is, or with weight 0 if it is gone.
func (g *group) emitUpserts(to sink) error {
	out, none := newEmitter(g.types, to), make([]graphoid.Number, len(g.types)-g.keys)
	g.tracked |= changedFlag
	g.takeChanges(func(c cell, _, after []graphoid.Number) {
		if after == nil {
			g.emitRow(out, c, none, 0)
		} else {
			g.emitRow(out, c, after, 1)
		}
	})
	return out.close()
}

// noteSnapshot makes sure that the next changes cover all that differs from the cells as they are now.
func (g *group) noteSnapshot() {
	g.tracked |= changedFlag
	g.changes.seen = len(g.changes.places)
}

func (g *group) input(int) sink { return g.add }

func (g *group) warnings() []string { return omissionWarning(g.omitted) }
