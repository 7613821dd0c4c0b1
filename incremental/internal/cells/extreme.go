package cells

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

// fold is the number of the extreme's fold.
func (e extreme) fold() int { return e.slots[len(e.slots)-1] }

// known returns the accumulator of the best value, or nil if that is among the values that were not kept.
func (e extreme) known(c Cell) *Accumulator {
	for _, slot := range e.slots {
		a := c.Accumulator(slot)
		if a.count() > 0 || a.form() == emptyForm {
			return a
		}
	}
	return nil
}

func (e extreme) isStale(c Cell) bool { return e.known(c) == nil }

// best is missing in a stale cell.
func (e extreme) best(w *wideNumbers, c Cell) graphoid.Number {
	a := e.known(c)
	if a == nil {
		return graphoid.Number{}
	}
	return w.Load(a)
}

func (e extreme) clear(w *wideNumbers, c Cell) {
	for _, slot := range e.slots {
		w.store(c.Accumulator(slot), graphoid.Number{}, 0)
	}
}

func (e extreme) add(p *pools, cells []Cell, values []graphoid.Number, weights []int64) (staleRows []int) {
	last := e.fold()
	for i, c := range cells {
		a := c.Accumulator(last)
		coefficient, scale, ok := values[i].Parts()
		sameScale := ok && a.form() == int64(scale)+firstScaleForm
		isWorse := sameScale && coefficient != a.Word() && (coefficient > a.Word()) == (e.sign > 0)
		if isWorse || values[i].Missing() {
			continue
		}
		e.place(&p.Wide, c, values[i], weights[i])
		if weights[i] < 0 && e.isStale(c) {
			staleRows = append(staleRows, i)
		}
	}
	return staleRows
}

func (e extreme) finish(p *pools, cells []Cell, out []graphoid.Number, stride int) {
	for i, c := range cells {
		out[i*stride] = e.best(&p.Wide, c)
	}
}

// encode gives one copy of the best value, which is all that a merge needs.
func (e extreme) encode(p *pools, cells []Cell, to *Encoded) {
	for _, c := range cells {
		to.Append(e.best(&p.Wide, c), 1)
	}
}

func (e extreme) merge(p *pools, cells []Cell, from Encoded) {
	e.add(p, cells, from.Values, from.Counts)
}

func (e extreme) retract(p *pools, cells []Cell, from Encoded) []int {
	return e.add(p, cells, from.Values, negated(from.Counts))
}

func (e extreme) place(w *wideNumbers, c Cell, value graphoid.Number, weight int64) {
	last := len(e.slots) - 1
	at := func(i int) *Accumulator { return c.Accumulator(e.slots[i]) }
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
		a := at(i)
		order := -1
		if a.form() != emptyForm {
			order = e.sign * value.Compare(w.Load(a))
		}
		switch {
		case order > 0:
			continue
		case order == 0:
			a.set(a.Word(), a.form(), a.count()+weight)
			if a.count() == 0 && at(last).form() == emptyForm {
				w.store(a, graphoid.Number{}, 0)
				move(i, last)
			}
			return
		}
		// The new value displaces a retracted one if there is one, and else the worst.
		spare := slices.IndexFunc(e.slots[:last], func(slot int) bool { return c.Accumulator(slot).count() == 0 })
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
