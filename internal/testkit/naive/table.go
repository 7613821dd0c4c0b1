package naive

import (
	"maps"
	"math/big"
	"slices"
	"strings"
	"time"
)

// fact is a base hyperedge, or a row of an earlier stage that is read as one. Regrouping never changes
// a fact: it changes the table's shape, and rows are climbed afresh from the facts whenever needed.
// Facts share their maps, so a change needs a copy.
type fact struct {
	nodes    map[string][]node    // by column
	times    map[string]time.Time // by level, an instant within the cell
	measures map[string]*big.Rat
	window   *window
	own      *time.Time // a base edge's time
	until    *time.Time
	lasting  bool
	edgeType string
	serial   int // tells apart the hyperedges of one graph step
	oneSided bool
	toSide   map[string]bool // by role, where the edge's type is known
	inputs   []input         // one for each of the table's aggregates
}

// node is a member, or a group of members, told by its value at some levels.
type node struct {
	dimension string
	levels    map[string]string
	enriched  map[string]string // levels that it can climb to, and that are no part of what it is
	seenAt    *time.Time        // in a match, the time of its first named edge
}

// table is a query's state between two steps.
type table struct {
	Shape
	data    *Data
	sources []string
	facts   []fact
	source  Shape // of the base edges
	origin  Shape // of the facts
	asof    *time.Time

	derivedLabels []Column // of the base edges, even if a regrouping has dropped them

	windowedSources []string // of the whole query; their times make the range of windows
	growing         *grid    // the steps that the windows grow by, if they do

	aggregates []aggregate // nil while the rows are unmerged
	formulas   []formula   // measures derived from the aggregates
	barriers   []barrier

	regrouped     bool // since the source, the last aggregate or the last graph step
	everRegrouped bool
	staged        bool // the facts are no longer the base edges
	stillEdges    bool // though staged, by enrich, the facts have their own time
	joined        bool // the facts come from across, and no aggregate has read them yet
	chosen        bool // a top or a condition on aggregates has passed
	subsetted     bool
	totalDropped  bool // a condition has removed the grand total's one row
	pagerank      bool

	groupsOnNumbers bool // seeds or times along paths were used, so a measure that is grouped on shows as a number
}

// row is what the user sees, with the indexes of the facts behind it.
type row struct {
	fact
	behind []int
}

func with[V any](values map[string]V, name string, value V) map[string]V {
	changed := map[string]V{}
	maps.Copy(changed, values)
	changed[name] = value
	return changed
}

func (n node) id() string {
	parts := []string{n.dimension}
	for _, level := range slices.Sorted(maps.Keys(n.levels)) {
		parts = append(parts, level, n.levels[level])
	}
	return strings.Join(parts, "\x00")
}

// timeAt gives an instant within the fact's cell of that level, or false if its time is null.
func (f fact) timeAt(level string) (time.Time, bool) {
	for _, from := range append([]string{level}, timeLevels...) {
		if at, ok := f.times[from]; ok && TimeClimbs(from, level) {
			return at, true
		}
	}
	return time.Time{}, false
}

// climbed is the fact at the table's current levels, with no time of its own.
func (t *table) climbed(f fact) fact {
	seen := fact{
		nodes: map[string][]node{}, times: map[string]time.Time{},
		measures: f.measures, window: f.window, oneSided: f.oneSided, toSide: f.toSide,
	}
	for _, c := range t.Columns {
		seen.nodes[c.Name] = t.nodesOf(f, c)
	}
	for _, m := range t.Measures {
		if m.Node != nil {
			seen.nodes[m.Name] = f.nodes[m.Name]
		}
	}
	for _, level := range t.Times {
		if at, ok := f.timeAt(level); ok {
			seen.times[level] = at
		}
	}
	return seen
}

func (t *table) rows() []row {
	var rows []row
	cells := map[string]int{}
	for i, f := range t.facts {
		seen := t.climbed(f)
		if t.aggregates != nil {
			key := strings.Join(t.keyFields(seen), ",")
			if at, ok := cells[key]; ok {
				rows[at].behind = append(rows[at].behind, i)
				continue
			}
			cells[key] = len(rows)
		}
		rows = append(rows, row{seen, []int{i}})
	}
	if t.aggregates == nil {
		return rows
	}
	if rows == nil && t.isGrandTotal() && !t.totalDropped {
		rows = []row{{}}
	}
	for i := range rows {
		t.fillAggregates(&rows[i])
	}
	return rows
}

func (t *table) isGrandTotal() bool {
	return t.aggregates != nil && len(t.Columns) == 0 && len(t.Times) == 0 && !t.Windowed
}

// keepRows keeps the facts behind these rows.
func (t *table) keepRows(rows []row) {
	var kept []fact
	for _, r := range rows {
		for _, i := range r.behind {
			kept = append(kept, t.facts[i])
		}
	}
	t.facts = kept
	t.totalDropped = t.isGrandTotal() && len(rows) == 0
}

// startStage makes the current rows the facts that the later steps read.
func (t *table) startStage() {
	var facts []fact
	for _, r := range t.rows() {
		facts = append(facts, r.fact)
	}
	t.facts, t.origin = facts, t.Shape
	t.aggregates, t.formulas = nil, nil
	t.staged, t.stillEdges, t.totalDropped = true, false, false
}
