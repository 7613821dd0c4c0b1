package naive

import (
	"cmp"
	"slices"
)

func (t *table) project(refs []ref) {
	var measures []Measure
	for _, r := range refs {
		m, ok := t.measure(r.String())
		if !ok {
			refuse("%s is not a measure; the rows have %v", r, t.Names())
		}
		measures = append(measures, m)
	}
	t.Measures = measures
}

// checkSort is all there is to sort, since results are compared in any order.
func (t *table) checkSort(refs []ref) {
	for _, r := range refs {
		if !slices.Contains(t.Names(), r.String()) {
			refuse("cannot sort by %s; the rows have %v", r, t.Names())
		}
	}
}

func (t *table) top(s step) {
	value, direction := t.arithmetic(expr{op: "ref", ref: s.refs[0]}), -1
	if s.ascending {
		direction = 1
	}
	rows := t.rows()
	slices.SortStableFunc(rows, func(a, b row) int {
		return cmp.Or(compareNumbers(value(a.fact), value(b.fact), direction), t.compareRows(a.fact, b.fact))
	})
	taken := map[string]int{}
	t.keepRows(filter(rows, func(r row) bool {
		window := braces(Shape{Windowed: true}.keyFields(r.fact))
		taken[window]++
		return taken[window] <= s.n
	}))
	t.chosen = true
}

// compareRows orders the rows of one window: by roles, time levels, labels and measures.
func (s Shape) compareRows(a, b fact) int {
	var orders []int
	byColumns := func(columns []Column) {
		for _, c := range columns {
			orders = append(orders, slices.CompareFunc(a.nodes[c.Name], b.nodes[c.Name], func(x, y node) int {
				return compareNodes(c.Types, x, y)
			}))
		}
	}
	byColumns(s.Roles())
	for _, level := range s.Times {
		x, hasX := a.times[level]
		y, hasY := b.times[level]
		orders = append(orders, compareFlags(hasX, hasY), compareTimeCells(level, x, y))
	}
	byColumns(s.labels())
	for _, m := range s.Measures {
		orders = append(orders, compareNumbers(a.measures[m.Name], b.measures[m.Name], 1))
	}
	return cmp.Or(orders...)
}
