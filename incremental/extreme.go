package incremental

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// extreme is a min or max that does not keep every value. It keeps the best few, each with its
// count, and knows nothing of those worse than the last. Once all its slots have been filled,
// a value that is retracted stays with a count of 0, as the last one still bounds what is known.
type extreme struct {
	// sign is 1 for a min and -1 for a max.
	sign int
	// slots are the accumulators in a cell, from the best value on. The last is the fold's own.
	slots []int
}

// keyedExtremeSlots is for edges that get corrected. Where one in a hundred is, all four go in about one cell in 10^8.
const keyedExtremeSlots = 4

// best returns the extreme. It is stale if that is among the values that were not kept.
func (e extreme) best(w *wideNumbers, c cell) (value graphoid.Number, stale bool) {
	for _, slot := range e.slots {
		if a := c.accumulator(slot); a.count() > 0 || a.form() == emptyForm {
			return w.load(a), false
		}
	}
	return graphoid.Number{}, true
}

func (e extreme) clear(w *wideNumbers, c cell) {
	for _, slot := range e.slots {
		w.store(c.accumulator(slot), graphoid.Number{}, 0)
	}
}

// add calls lost for each row that leaves its cell stale.
func (e extreme) add(w *wideNumbers, cells []cell, values []graphoid.Number, weights []int64, lost func(row int)) {
	last := e.slots[len(e.slots)-1]
	for i, c := range cells {
		a := c.accumulator(last)
		coefficient, scale, ok := values[i].Parts()
		if ok && a.form() == int64(scale)+firstScaleForm && coefficient != a.word() && (coefficient > a.word()) == (e.sign > 0) {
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

func (e extreme) place(w *wideNumbers, c cell, value graphoid.Number, weight int64) {
	last := len(e.slots) - 1
	at := func(i int) *accumulator { return c.accumulator(e.slots[i]) }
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
	for i := range e.slots {
		a, order := at(i), -1
		if a.form() != emptyForm {
			order = e.sign * value.Compare(w.load(a))
		}
		switch {
		case order > 0:
			continue
		case order == 0:
			if a.set(a.word(), a.form(), a.count()+weight); a.count() == 0 && at(last).form() == emptyForm {
				w.store(a, graphoid.Number{}, 0)
				move(i, last)
			}
			return
		}
		// A retracted value makes room if there is one, and else the worst.
		spare := slices.IndexFunc(e.slots[:last], func(slot int) bool { return c.accumulator(slot).count() == 0 })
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
