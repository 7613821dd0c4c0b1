package cells

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
)

// holistic keeps every value of a cell in a bag, and finishes with the fold's summary of it.
type holistic struct {
	slot    int
	fold    plan.Fold
	summary aggregate.Summary
}

func (h holistic) add(p *pools, cells []Cell, values []graphoid.Number, weights []int64) []int {
	const bagBytes, entryBytes = 80, 44
	for i, c := range cells {
		if values[i].Missing() {
			continue
		}
		a := c.Accumulator(h.slot)
		if a.form() == emptyForm {
			a.set(p.bags.put(&aggregate.Bag[graphoid.Number]{}), pooledForm, 0)
			p.bagBytes += bagBytes
		}
		bag := p.bags.items[a.Word()]
		before := bag.Distinct
		bag.Add(values[i], weights[i], graphoid.Number.Compare)
		p.bagBytes += entryBytes * (bag.Distinct - before)
		if bag.Distinct == 0 {
			p.bags.release(a.Word())
			p.bagBytes -= bagBytes
			a.set(0, emptyForm, 0)
		}
	}
	return nil
}

// bagsOf has nil for a cell without values.
func (h holistic) bagsOf(p *pools, cells []Cell) []*aggregate.Bag[graphoid.Number] {
	bags := make([]*aggregate.Bag[graphoid.Number], len(cells))
	for i, c := range cells {
		a := c.Accumulator(h.slot)
		if a.form() != emptyForm {
			bags[i] = p.bags.items[a.Word()]
		}
	}
	return bags
}

func (h holistic) finish(p *pools, cells []Cell, out []graphoid.Number, stride int) {
	values := make([]graphoid.Number, len(cells))
	h.summary(h.fold, h.bagsOf(p, cells), values)
	for i, value := range values {
		out[i*stride] = value
	}
}

func (h holistic) encode(p *pools, cells []Cell, to *Encoded) {
	for _, bag := range h.bagsOf(p, cells) {
		if bag == nil {
			to.Append(graphoid.Number{}, 0)
			continue
		}
		for value, copies := range bag.All() {
			to.Append(value, copies)
		}
	}
}

func (h holistic) merge(p *pools, cells []Cell, from Encoded) {
	h.add(p, cells, from.Values, from.Counts)
}

func (h holistic) retract(p *pools, cells []Cell, from Encoded) []int {
	return h.add(p, cells, from.Values, negated(from.Counts))
}
