package cells

import "github.com/graphcube/graphcube/graphoid"

// sum keeps an exact total and the count of its values, and finishes with both.
type sum struct{ slot int }

func (s sum) add(p *pools, cells []Cell, values []graphoid.Number, weights []int64) []int {
	for i, c := range cells {
		a := c.Accumulator(s.slot)
		weight := weights[i]
		coefficient, scale, ok := values[i].Parts()
		if ok && weight == 1 && a.form() == int64(scale)+firstScaleForm {
			total := a.Word() + coefficient
			if (total > a.Word()) == (coefficient > 0) {
				a.set(total, a.form(), a.count()+1)
				continue
			}
		}
		addTotal(&p.Wide, a, values[i].Mul(graphoid.Int(weight)), weight)
	}
	return nil
}

func addTotal(w *wideNumbers, a *Accumulator, total graphoid.Number, count int64) {
	if total.Missing() {
		return
	}
	count += a.count()
	if a.form() != emptyForm {
		total = total.Add(w.Load(a))
	}
	if count == 0 && total.Compare(graphoid.Int(0)) == 0 {
		total = graphoid.Number{}
	}
	w.store(a, total, count)
}

func (s sum) finish(p *pools, cells []Cell, out []graphoid.Number, stride int) {
	for i, c := range cells {
		a := c.Accumulator(s.slot)
		out[i*stride] = p.Wide.Load(a)
		out[i*stride+1] = graphoid.Int(a.count())
	}
}

func (s sum) encode(p *pools, cells []Cell, to *Encoded) {
	for _, c := range cells {
		a := c.Accumulator(s.slot)
		to.Append(p.Wide.Load(a), a.count())
	}
}

func (s sum) merge(p *pools, cells []Cell, from Encoded) {
	for i, c := range cells {
		addTotal(&p.Wide, c.Accumulator(s.slot), from.Values[i], from.Counts[i])
	}
}

func (s sum) retract(p *pools, cells []Cell, from Encoded) []int {
	for i, c := range cells {
		addTotal(&p.Wide, c.Accumulator(s.slot), from.Values[i].Mul(graphoid.Int(-1)), -from.Counts[i])
	}
	return nil
}
