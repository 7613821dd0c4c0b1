package cells

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Extreme is a min or max that does not keep every value. It keeps the best few, each with its
// count, and knows nothing of those worse than the last. Once all its slots have been filled,
// a value that is retracted stays with a count of 0, as the last one still bounds what is known.
type Extreme struct {
	// Sign is 1 for a min and -1 for a max.
	Sign int
	// Slots are the accumulators in a cell, from the best value on. The last is the fold's own.
	Slots []int
}

// keyedExtremeSlots is for edges that get corrected. Where one in a hundred is, all four go in about one cell in 10^8.
const keyedExtremeSlots = 4

// best returns the extreme. It is stale if that is among the values that were not kept.
func (e Extreme) best(w *wideNumbers, c Cell) (value graphoid.Number, stale bool) {
	for _, slot := range e.Slots {
		if a := c.Accumulator(slot); a.count() > 0 || a.form() == emptyForm {
			return w.Load(a), false
		}
	}
	return graphoid.Number{}, true
}

func (e Extreme) clear(w *wideNumbers, c Cell) {
	for _, slot := range e.Slots {
		w.store(c.Accumulator(slot), graphoid.Number{}, 0)
	}
}

// add calls lost for each row that leaves its cell stale.
func (e Extreme) add(w *wideNumbers, cells []Cell, values []graphoid.Number, weights []int64, lost func(row int)) {
	last := e.Slots[len(e.Slots)-1]
	for i, c := range cells {
		a := c.Accumulator(last)
		coefficient, scale, ok := values[i].Parts()
		if ok && a.form() == int64(scale)+firstScaleForm && coefficient != a.Word() && (coefficient > a.Word()) == (e.Sign > 0) {
			continue
		}
		if values[i].Missing() {
			continue
		}
		if e.place(w, c, values[i], weights[i]); weights[i] < 0 {
			if _, stale := e.best(w, c); stale {
				lost(i)
			}
		}
	}
}

func (e Extreme) place(w *wideNumbers, c Cell, value graphoid.Number, weight int64) {
	last := len(e.Slots) - 1
	at := func(i int) *accumulator { return c.Accumulator(e.Slots[i]) }
	// move takes what is at one place to another, and closes the gap.
	move := func(from, to int) {
		moved := *at(from)
		for ; from < to; from++ {
			*at(from) = *at(from + 1)
		}
		for ; from > to; from-- {
			*at(from) = *at(from - 1)
		}
		*at(to) = moved
	}
	for i := range e.Slots {
		a, order := at(i), -1
		if a.form() != emptyForm {
			order = e.Sign * value.Compare(w.Load(a))
		}
		switch {
		case order > 0:
			continue
		case order == 0:
			if a.set(a.Word(), a.form(), a.count()+weight); a.count() == 0 && at(last).form() == emptyForm {
				w.store(a, graphoid.Number{}, 0)
				move(i, last)
			}
			return
		}
		// A retracted value makes room if there is one, and else the worst.
		spare := slices.IndexFunc(e.Slots[:last], func(slot int) bool { return c.Accumulator(slot).count() == 0 })
		if spare < 0 {
			spare = last
		} else if spare < i {
			i--
		}
		move(spare, i)
		w.store(at(i), value, weight)
		return
	}
}
