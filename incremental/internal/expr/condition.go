package expr

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// condition returns a test of the stage's rows, valid once the stage has run.
func (s *stage) condition(condition plan.Condition) func(row int) bool {
	switch c := condition.(type) {
	case plan.Not:
		inner := s.condition(c.Of)
		return func(row int) bool { return !inner(row) }
	case plan.Compare:
		return s.compare(c)
	case plan.NodeTest:
		return s.nodeTest(c)
	}
	junction := condition.(plan.Junction)
	var tests []func(int) bool
	for _, part := range junction.Of {
		tests = append(tests, s.condition(part))
	}
	return func(row int) bool {
		for _, test := range tests {
			if test(row) == junction.Any {
				return junction.Any
			}
		}
		return !junction.Any
	}
}

func (s *stage) compare(c plan.Compare) func(row int) bool {
	left, right := s.column(c.Left), s.column(c.Right)
	holds := [3]bool{c.Op.Holds(-1), c.Op.Holds(0), c.Op.Holds(1)}
	if c.Left.Type().Kind == plan.SetKind {
		dict := s.program.run.Dict
		return func(row int) bool {
			a, b := left.Set(row), right.Set(row)
			return len(a) == 1 && len(b) == 1 && holds[1+graphoid.CompareText(dict.Text(a[0]), dict.Text(b[0]))]
		}
	}
	if c.Left.Type().Kind == plan.TimeKind {
		return func(row int) bool {
			a, b := left.Instants[row], right.Instants[row]
			return a != graphoid.NoTime && b != graphoid.NoTime && holds[1+a.Compare(b)]
		}
	}
	return func(row int) bool {
		a, b := left.Numbers[row], right.Numbers[row]
		return !a.Missing() && !b.Missing() && holds[1+a.Compare(b)]
	}
}

func (s *stage) nodeTest(test plan.NodeTest) func(row int) bool {
	set := s.column(test.Set)
	dict, spelled := s.program.run.Dict, test
	spelled.Texts = nil
	for _, text := range test.Texts {
		spelled.Texts = append(spelled.Texts, string(dict.Spellings.Texts.Of([]byte(text))))
	}
	passes := memoize(s, func(symbol graphoid.Symbol) bool {
		text := dict.Text(symbol)
		if slices.Contains(test.Texts, text) {
			// A prefix can end in a space that no stored text would.
			return textPasses(test, text)
		}
		return textPasses(spelled, text)
	})
	return func(row int) bool {
		for _, symbol := range set.Set(row) {
			if passes(symbol) == test.Any {
				return test.Any
			}
		}
		return !test.Any
	}
}

func textPasses(test plan.NodeTest, text string) bool {
	holds := func(value string) bool { return test.Op.Holds(graphoid.CompareText(text, value)) }
	if slices.ContainsFunc(test.Texts, holds) {
		return true
	}
	if test.Numbers == nil {
		return false
	}
	n, err := graphoid.ParseNumber([]byte(text))
	if err != nil {
		return test.Op == "!="
	}
	return slices.ContainsFunc(test.Numbers, func(value graphoid.Number) bool { return test.Op.Holds(n.Compare(value)) })
}

// memoize remembers a function of a symbol, in pages that are made on first use. It forgets all at a sweep.
func memoize[T any](s *stage, compute func(graphoid.Symbol) T) func(graphoid.Symbol) T {
	const pageSize = 512
	type page struct {
		known  [pageSize]bool
		values [pageSize]T
	}
	var pages []*page
	table, generation := s.program.run.Dict.Table, uint64(0)
	s.work = append(s.work, func() {
		now := table.Generation()
		if now != generation {
			pages, generation = nil, now
		}
	})
	return func(symbol graphoid.Symbol) T {
		number, slot := int(symbol/pageSize), symbol%pageSize
		if number >= len(pages) {
			pages = append(pages, make([]*page, number+1-len(pages))...)
		}
		if pages[number] == nil {
			pages[number] = new(page)
		}
		p := pages[number]
		if !p.known[slot] {
			p.known[slot] = true
			p.values[slot] = compute(symbol)
		}
		return p.values[slot]
	}
}
