package scenario

import "math/rand/v2"

// RandomCoarsening makes a query to register as a view, and one that starts from the same source. The
// second can often be answered from the first, and often only seems so: its levels may not nest, its
// sets may have collapsed, or its subsets, filter, window or aggregates may differ. Over a network,
// the view keeps a graph and the query asks about a neighbourhood in it.
func (s *Scenario) RandomCoarsening(rng *rand.Rand) (view, query string) {
	if s.has(Sparse) {
		return s.neighbourhood(rng)
	}
	coarse := s.start(rng)
	fine := *coarse
	if fine.maybe(30, (*builder).dice) && chance(rng, 75) {
		*coarse = fine
	}
	calls := fine.levelFreeCalls(between(rng, 2, 5))
	fine.byOrAll(fine.byNames(65))

	// Levels and tests that suit the view's rows suit the base edges too.
	guide := fine
	guide.shape.Measures = nil
	if chance(rng, 12) {
		guide = *coarse
	}
	if condition := guide.condition(); condition != "" && chance(rng, 30) {
		coarse.add("dice %s", condition)
	}
	coarse.byOrAll(guide.byNames(45))

	if chance(rng, 25) {
		size := pick(rng, 1, 2, 2, 2, 3)
		for _, b := range []*builder{&fine, coarse} {
			if b.edges != nil && b.uniform() && chance(rng, 80) {
				b.add("subsets %d", size)
			}
		}
	}
	if fine.maybe(20, (*builder).addWindow) && chance(rng, 65) {
		coarse.add("window %s", fine.window)
	} else {
		coarse.maybe(12, (*builder).addWindow)
	}
	fine.add("aggregate %s", commas(calls))
	if s.has(Topology) && chance(rng, 60) {
		if coarse.names = fine.names; coarse.graphStep() {
			return fine.text, coarse.text
		}
	}
	asked := sample(rng, calls, between(rng, 1, len(calls)))
	if chance(rng, 10) {
		coarse.names = fine.names
		asked = append(asked, coarse.levelFreeCalls(1)...)
	}
	coarse.add("aggregate %s", commas(asked))
	if s.has(Algebra) {
		fine.aggregated, coarse.aggregated = true, true
		fine.maybe(8, pick[move](rng, (*builder).top, (*builder).dice))
		coarse.maybe(20, pick[move](rng, (*builder).top, (*builder).dice))
	}
	return fine.text, coarse.text
}

// levelFreeCalls makes aggregates that stay valid after any regrouping.
func (b *builder) levelFreeCalls(count int) []string {
	columns := b.shape.Columns
	b.shape.Columns = nil
	calls := b.aggregateCalls(count, false)
	b.shape.Columns = columns
	return calls
}

func (b *builder) byOrAll(names []string) {
	if names != nil {
		b.add("by %s", commas(names))
	} else if chance(b.rng, 30) {
		b.add("by *")
	} else {
		b.add("by %s", b.shape.Columns[0].Name)
	}
}
