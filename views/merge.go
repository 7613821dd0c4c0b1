package views

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// merging is a group, and how to read from it what was asked for.
type merging struct {
	group                *plan.Group
	bounds, keys, values []plan.Expr
}

// mergeRows merges the rows that look alike.
func (c *compiler) mergeRows(rows *space, aggregates []aggregate) space {
	m := c.merge(rows, rows.keys(), aggregates, true)
	merged := c.reading(rows, m.group, m.bounds, m.keys, nil)
	merged.unique = true
	for i, a := range aggregates {
		merged.measures = append(merged.measures, measure{name: a.name, value: m.values[i], factors: a.factors})
	}
	return merged
}

// hold puts the rows, as they are, into a group. Unmerged rows are left with one step, which repeats each.
func (c *compiler) hold(rows space) space {
	if _, grouped := rows.from.(*plan.Group); grouped && rows.unique && len(rows.steps)+len(rows.gates) == 0 {
		return rows
	}
	if rows.unique {
		// Each cell has one row, so a sum is just that row's value.
		var sums []aggregate
		for _, value := range rows.measureValues() {
			sums = append(sums, aggregate{function: "sum", of: value})
		}
		m := c.merge(&rows, rows.keys(), sums, false)
		return c.reading(&rows, m.group, m.bounds, m.keys, m.values)
	}
	m := c.merge(&rows, append(rows.keys(), rows.measureValues()...), []aggregate{{function: "count"}}, false)
	held := c.reading(&rows, m.group, m.bounds, m.keys, m.keys[len(rows.fields):])
	held.addStep(plan.Repeat{Count: m.values[0]})
	c.climbByEdges(&held, rows.fields)
	if rows.ownTime != nil {
		c.keepOwnTime(&held)
	}
	return held
}

// flatten returns the same rows in a form that a feed can read: not straight from the records,
// which only cuboids read, and with gates and panes resolved.
func (c *compiler) flatten(rows space) space {
	if _, scans := rows.from.(*plan.Scan); scans || len(rows.gates) > 0 || rows.window.hasPanes() {
		return c.hold(rows)
	}
	return rows
}

// merge groups the rows by their window and the given keys.
//
// Where it can, one group does it all. Panes, gates, holistic aggregates and answers from a view
// take two stages: partial aggregates at a finer grain, then a group that adds those up.
func (c *compiler) merge(rows *space, keys []plan.Expr, aggregates []aggregate, total bool) merging {
	var algebraic, holistic folding
	for _, a := range aggregates {
		needs := &algebraic
		if a.holistic() {
			needs = &holistic
		}
		note := func(fold plan.Fold, of plan.Expr) plan.Expr { return plan.Whole(int64(needs.index(fold, of))) }
		a.finish(foldReader{value: note, count: note})
	}
	main := c.partial(rows, keys, algebraic)
	group, read, m := main.group, foldReader{rows: main.group.Rows()}, merging{bounds: main.bounds, keys: main.keys}
	read.value = func(fold plan.Fold, of plan.Expr) plan.Expr { return group.Value(algebraic.index(fold, of)) }
	read.count = func(fold plan.Fold, of plan.Expr) plan.Expr { return group.Count(algebraic.index(fold, of)) }
	total = total && len(keys) == 0 && rows.window == nil

	if main.direct && holistic.folds == nil {
		// The planner may have taken the first group's signature, so Total goes on a new one.
		group = &plan.Group{Feeds: group.Feeds, Keys: group.Keys, Folds: group.Folds, Total: total}
	} else {
		group, read = c.addUp(rows, keys, main, algebraic, holistic)
		group.Total = total
		all := inputs(group.Types())
		m.bounds, m.keys = all[:len(main.bounds)], all[len(main.bounds):group.Keys]
	}
	m.group = group
	for _, a := range aggregates {
		m.values = append(m.values, a.finish(read))
	}
	return m
}

// addUp builds the second stage.
func (c *compiler) addUp(rows *space, keys []plan.Expr, main partial, algebraic, holistic folding) (*plan.Group, foldReader) {
	sum := plan.Fold{Kind: plan.Sum}
	folds, columns := []plan.Fold{sum}, []plan.Expr{main.column(main.group.Rows())}
	firstFold := make([]int, len(algebraic.folds))
	for i, fold := range algebraic.folds {
		firstFold[i] = len(folds)
		folds, columns = append(folds, fold), append(columns, main.column(main.group.Value(i)))
		if fold.Kind == plan.Sum {
			folds, columns = append(folds, sum), append(columns, main.column(main.group.Count(i)))
		}
	}
	group := &plan.Group{Keys: len(main.bounds) + len(keys), Folds: slices.Concat(folds, holistic.folds)}
	absent := slices.Repeat([]plan.Expr{plan.Absent(plan.NumberType)}, len(group.Folds))
	group.Feeds = []*plan.Feed{main.into(len(keys), append(columns, absent[len(columns):]...))}

	// A holistic fold reads a group with its value among the keys, and the others see nothing of that.
	for i, fold := range holistic.folds {
		each, of := *rows, holistic.of[i]
		if fold.Kind == plan.Distinct {
			of = plan.Chosen{Expansion: each.expand(plan.Subsets{Of: of, N: 1}), Width: of.Type().Width}
		}
		values := c.partial(&each, append(slices.Clip(keys), of), folding{})
		c.spend(len(absent))
		columns := slices.Clone(absent)
		columns[len(folds)+i] = values.keys[len(keys)]
		if fold.Kind == plan.Distinct {
			columns[len(folds)+i] = plan.Apply{Function: plan.NodeCode, Of: values.keys[len(keys)]}
		}
		feed := values.into(len(keys), columns)
		feed.Steps = append(slices.Clip(feed.Steps), plan.Repeat{Count: values.column(values.group.Rows())})
		group.Feeds = append(group.Feeds, feed)
	}

	return group, foldReader{
		rows: orZero(group.Value(0)),
		value: func(fold plan.Fold, of plan.Expr) plan.Expr {
			if fold.Kind == plan.Quantile || fold.Kind == plan.Distinct {
				return group.Value(len(folds) + holistic.index(fold, of))
			}
			return group.Value(firstFold[algebraic.index(fold, of)])
		},
		count: func(fold plan.Fold, of plan.Expr) plan.Expr {
			return orZero(group.Value(firstFold[algebraic.index(fold, of)] + 1))
		},
	}
}

// partial is a first stage: partial aggregates, of which several may belong to one cell.
type partial struct {
	group *plan.Group
	// feed has the columns of the group, with window bounds in the place of panes.
	feed         *plan.Feed
	bounds, keys []plan.Expr
	// direct is set when the feed is the group itself, and its cells are the ones asked for.
	direct bool
}

func (p partial) column(of plan.Input) plan.Expr { return p.feed.Columns[of.Index] }

// into feeds the second stage with the window, the first keys and the given values.
func (p partial) into(keys int, values []plan.Expr) *plan.Feed {
	return &plan.Feed{From: p.feed.From, Steps: p.feed.Steps, Columns: slices.Concat(p.bounds, p.keys[:keys], values)}
}

func readAll(node plan.Node) *plan.Feed { return &plan.Feed{From: node, Columns: inputs(node.Types())} }

func (c *compiler) partial(rows *space, keys []plan.Expr, needs folding) partial {
	c.spend(len(rows.steps) + len(rows.gates) + countParts(keys...) + countParts(needs.of...))
	all := rows.window.keys()
	windowKeys := len(all)
	known := map[string]int{}
	placesOf := func(columns []plan.Expr) (places []int) {
		for _, column := range columns {
			signature := column.String()
			if _, found := known[signature]; !found {
				known[signature], all = len(all), append(all, column)
			}
			places = append(places, known[signature])
		}
		return places
	}
	keyPlaces := placesOf(keys)
	gatePlaces := make([][]int, len(rows.gates))
	for i, g := range rows.gates {
		switch {
		case g.byEnd:
			gatePlaces[i] = []int{1}
		case g.windowed:
			gatePlaces[i] = []int{0, 1}
		}
		gatePlaces[i] = append(gatePlaces[i], placesOf(g.keys)...)
	}
	var onSpread []plan.Step
	if rows.window.hasPanes() {
		onSpread = rows.window.filtersOnSpread(func(operand plan.Expr) int { return placesOf([]plan.Expr{operand})[0] })
	}

	p := partial{group: &plan.Group{Feeds: []*plan.Feed{rows.feed(slices.Concat(all, needs.of))}, Keys: len(all), Folds: needs.folds}}
	p.feed = c.lattice.read(p.group)
	p.direct = p.feed.From == plan.Node(p.group) && len(rows.gates) == 0 && !rows.window.hasPanes()
	if w := rows.window; w.hasPanes() {
		p.feed = readAll(w.spread(p.feed))
		p.feed.Steps = onSpread
	}
	for i, g := range rows.gates {
		left := &plan.Feed{From: p.feed.From, Steps: p.feed.Steps, Columns: append(pick(p.feed.Columns, gatePlaces[i]), p.feed.Columns...)}
		p.feed = readAll(&plan.Join{Left: left, Right: g.rows, Keys: len(gatePlaces[i]), Pairs: !g.blocks, LeftAlone: g.blocks})
		p.feed.Columns = p.feed.Columns[len(gatePlaces[i]):]
	}
	p.bounds, p.keys = p.feed.Columns[:windowKeys], pick(p.feed.Columns, keyPlaces)
	return p
}

func pick(columns []plan.Expr, places []int) []plan.Expr {
	picked := make([]plan.Expr, len(places))
	for i, place := range places {
		picked[i] = columns[place]
	}
	return picked
}
