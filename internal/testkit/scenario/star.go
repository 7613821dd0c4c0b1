package scenario

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/naive"
)

// Star is a scenario in which each edge has exactly one node of each dimension and all hierarchies nest.
// On such data the steps must equal the classical cube's operations.
type Star struct {
	*Scenario

	base classicalCube
}

// NewStar makes the star-shaped scenario of a seed.
func NewStar(seed uint64) *Star {
	rng := rand.New(rand.NewPCG(seed, 2))
	s := &Star{Scenario: &Scenario{Features: Core | Algebra, values: map[string][]string{}}}
	s.Cube.Zone = time.UTC
	s.era = eras[2]
	s.era.middle = time.Date(2021, 1, 1, 0, 0, 0, 0, time.UTC)
	s.instants = []time.Time{s.era.middle}
	s.base.cells = map[coordinates]cell{}
	sale := naive.EdgeType{Name: "Sale", Time: "date", Measures: []string{"amount"}}
	for i, a := range []axis{
		{name: "Product", role: "product", levels: []string{"id", "brand", "sector"}},
		{name: "Store", role: "store", levels: []string{"code", "city", "region", "country"}},
		{name: "Client", role: "client", levels: []string{"id", "segment"}},
	}[:between(rng, 2, 3)] {
		s.addAxis(rng, a)
		sale.Roles = append(sale.Roles, naive.Role{Name: a.role, Dimension: a.name, To: i > 0})
	}
	s.base.axes = append(s.base.axes, timeAxis(rng, s.era.middle))
	s.Cube.Edges = []naive.EdgeType{sale}
	sales := Source{Into: sale.Name, Name: "sales", Partitions: 1}
	for range between(rng, 50, 250) {
		var at coordinates
		amount := between(rng, -20, 100)
		record := draft{"amount": strconv.Itoa(amount)}
		for i, a := range s.base.axes {
			at[i] = pick(rng, a.members[0]...)
			if a.role == "" {
				record[sale.Time] = strconv.Quote(at[i])
			} else {
				record[a.role] = strconv.Quote(at[i])
			}
		}
		s.base.put(at, cell{1, amount, amount, amount})
		sales.Records = append(sales.Records, Record{Record: naive.Record{Value: record.json()}})
	}
	s.Sources = append(s.Sources, sales)
	return s
}

func (s *Star) addAxis(rng *rand.Rand, a axis) {
	a.members, a.parent = make([][]string, len(a.levels)), map[string]string{}
	parents := []string{all}
	for i, level := range slices.Backward(a.levels) {
		for n := range len(parents) + between(rng, 1, 2) {
			member := level + strconv.Itoa(n)
			a.members[i], a.parent[member] = append(a.members[i], member), parents[n%len(parents)]
		}
		parents, s.values[a.name+"."+level] = a.members[i], a.members[i]
	}
	source := Source{Into: a.name, Name: a.role + "s", Partitions: 1}
	for _, member := range a.members[0] {
		record := draft{}
		for i, level := range a.levels {
			record[level] = strconv.Quote(a.ancestor(member, i))
		}
		source.Records = append(source.Records, Record{Record: naive.Record{Value: record.json()}})
	}
	s.base.axes, s.Sources = append(s.base.axes, a), append(s.Sources, source)
	s.Cube.Dimensions = append(
		s.Cube.Dimensions,
		naive.Dimension{Name: a.name, Key: a.levels[0], Hierarchies: [][]string{a.levels[1:]}},
	)
}

func timeAxis(rng *rand.Rand, middle time.Time) axis {
	a := axis{
		name:    "Time",
		levels:  []string{"day", "month", "year"},
		members: make([][]string, 3),
		parent:  map[string]string{},
	}
	for range 8 {
		date := middle.AddDate(0, 0, between(rng, -45, 45)).Format(time.DateOnly)
		chain := []string{date, date[:len("2006-01")], date[:len("2006")], all}
		for i := range a.levels {
			if _, known := a.parent[chain[i]]; !known {
				a.members[i], a.parent[chain[i]] = append(a.members[i], chain[i]), chain[i+1]
			}
		}
	}
	return a
}

// RandomCase makes a query of roll-ups, drill-downs, slices and dices, with the rows that the classical
// cube gives for it, as JSON lines.
func (s *Star) RandomCase(rng *rand.Rand) (query string, rows []string) {
	var names []string
	for _, a := range s.base.axes {
		names = append(names, a.name+"."+a.levels[0])
	}
	w := walk{rng: rng, base: s.base, cube: s.base, steps: []string{
		"Sale", "by " + commas(names), "aggregate count(), sum(amount), min(amount), max(amount), avg(amount)",
	}}
	for want := len(w.steps) + between(rng, 1, 6); len(w.steps) < want; {
		pick(
			rng,
			w.rollUp,
			w.rollUp,
			w.rollUp,
			w.drillDown,
			w.drillDown,
			w.slice,
			w.diceMembers,
			w.diceCells,
		)(
			rng.IntN(len(s.base.axes)),
		)
	}
	return strings.Join(w.steps, " | "), slices.Sorted(slices.Values(w.cube.lines()))
}

// walk applies each operation to the classical cube and writes it down as a step.
type walk struct {
	rng        *rand.Rand
	base, cube classicalCube
	steps      []string
	chosen     bool // cells were diced by their measures, which rules out drilling down
}

func (w *walk) rollUp(i int) {
	if a := w.cube.axes[i]; w.cube.levels[i] < len(a.levels)-1 {
		level := between(w.rng, w.cube.levels[i]+1, len(a.levels)-1)
		w.cube, w.steps = w.cube.rollUp(i, level), append(w.steps, "rollup "+a.name+"."+a.levels[level])
	}
}

func (w *walk) drillDown(i int) {
	if a := w.cube.axes[i]; w.cube.levels[i] > 0 && !w.chosen {
		level := w.rng.IntN(w.cube.levels[i])
		w.cube, w.steps = w.cube.drillDown(w.base, i, level), append(w.steps, "drilldown "+a.name+"."+a.levels[level])
	}
}

// slice spares the first axis: without any, an empty cube would have no cell but the query one row.
func (w *walk) slice(i int) {
	if i > 0 && !w.cube.sliced(i) {
		w.cube, w.steps = w.cube.slice(i), append(w.steps, "slice "+w.cube.axes[i].name)
	}
}

func (w *walk) diceMembers(i int) {
	if w.cube.sliced(i) {
		return
	}
	a := w.cube.axes[i]
	level := between(w.rng, w.cube.levels[i], len(a.levels)-1)
	kept := sample(w.rng, a.members[level], (2*len(a.members[level])+1)/3)
	for _, c := range []*classicalCube{&w.base, &w.cube} {
		*c = c.dice(func(at coordinates, _ cell) bool { return slices.Contains(kept, a.ancestor(at[i], level-c.levels[i])) })
	}
	w.steps = append(w.steps, fmt.Sprintf("dice %s.%s in ('%s')", a.name, a.levels[level], strings.Join(kept, "', '")))
}

func (w *walk) diceCells(int) {
	least := between(w.rng, 0, 70)
	w.cube = w.cube.dice(func(_ coordinates, value cell) bool { return value.sum > least })
	w.steps, w.chosen = append(w.steps, fmt.Sprintf("dice sum_amount > %d", least)), true
}
