package relation

import (
	"slices"

	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/lattice"
)

// Merger builds the groups that merge rows, and describes the rows that come out of a node.
type Merger struct {
	// Lattice is nil where the plan reads only records.
	Lattice *lattice.Lattice
	Budget  Budget
	// Asof is the moment at which all rows climb, or nil.
	Asof         plan.Expr
	DroppedTimes *DroppedTimes
}

// Merged is a group, and how to read from it what was asked for.
type Merged struct {
	Group                *plan.Group
	Bounds, Keys, Values []plan.Expr
}

// MergeRows merges the rows that look alike.
func (mg *Merger) MergeRows(rows *Rows, aggregates []Aggregate) Rows {
	m := mg.Merge(rows, rows.Keys(), aggregates, true)
	shape := Rows{Fields: rows.Fields, Unique: true}
	keys := slices.Clip(m.Keys)
	var numbers []plan.Expr
	for i, a := range aggregates {
		if a.Label == nil {
			shape.Measures = append(shape.Measures, Measure{Name: a.Name, Factors: a.Factors})
			numbers = append(numbers, m.Values[i])
			continue
		}
		label := Field{Name: a.Name, Kind: LabelField, Parts: a.Label.Parts, Measured: true, Aggregated: true}
		for _, f := range shape.Fields {
			label.Rank = max(label.Rank, f.Rank+1)
		}
		shape.AddFields(label)
		keys = append(keys, m.Values[i])
	}
	return mg.Reading(&shape, m.Group, m.Bounds, keys, numbers)
}

// Hold puts the rows, as they are, into a group. Unmerged rows are left with one step, which repeats each.
func (mg *Merger) Hold(rows Rows) Rows {
	if _, grouped := rows.From.(*plan.Group); grouped && rows.Unique && len(rows.Steps)+len(rows.gates) == 0 {
		return rows
	}
	if rows.Unique {
		// Each cell has one row, so a sum is just that row's value.
		var sums []Aggregate
		for _, value := range rows.MeasureValues() {
			sums = append(sums, sumOf(value))
		}
		m := mg.Merge(&rows, rows.Keys(), sums, false)
		return mg.Reading(&rows, m.Group, m.Bounds, m.Keys, m.Values)
	}
	m := mg.Merge(&rows, append(rows.Keys(), rows.MeasureValues()...), CountRows(), false)
	held := mg.Reading(&rows, m.Group, m.Bounds, m.Keys, m.Keys[len(rows.Fields):])
	held.AddStep(plan.Repeat{Count: m.Values[0]})
	mg.KeepTimes(&held, &rows)
	return held
}

// Flatten returns the same rows in a form that a feed can read: not straight from the records,
// which only cuboids read, and with gates and panes resolved.
func (mg *Merger) Flatten(rows Rows) Rows {
	if _, scans := rows.From.(*plan.Scan); scans || len(rows.gates) > 0 || rows.Window.HasPanes() {
		return mg.Hold(rows)
	}
	return rows
}

// Merge groups the rows by their window and the given keys.
//
// Where it can, one group does it all. Panes, gates, holistic aggregates and answers from a view
// take two stages: partial aggregates at a finer grain, then a group that adds those up.
func (mg *Merger) Merge(rows *Rows, keys []plan.Expr, aggregates []Aggregate, total bool) Merged {
	algebraic, holistic := foldsOf(aggregates)
	main := mg.partial(rows, keys, algebraic)
	group := main.group
	m := Merged{Bounds: main.bounds, Keys: main.keys}
	read := aggregate.Folds{
		Rows:  group.Rows(),
		Value: func(fold plan.Fold, of plan.Expr) plan.Expr { return group.Value(algebraic.index(fold, of)) },
		Count: func(of plan.Expr) plan.Expr { return group.Count(algebraic.index(plan.Fold{Kind: plan.Sum}, of)) },
	}
	total = total && len(keys) == 0 && rows.Window == nil

	if main.direct && holistic.folds == nil {
		// The planner may have taken the first group's signature, so Total goes on a new one.
		group = &plan.Group{Feeds: group.Feeds, Keys: group.Keys, Folds: group.Folds, Total: total}
	} else {
		group, read = mg.addUp(rows, keys, main, algebraic, holistic)
		group.Total = total
		all := plan.Inputs(group.Types())
		m.Bounds = all[:len(main.bounds)]
		m.Keys = all[len(main.bounds):group.Keys]
	}
	m.Group = group
	for _, a := range aggregates {
		m.Values = append(m.Values, a.finish(read))
	}
	return m
}

// addUp builds the second stage.
func (mg *Merger) addUp(
	rows *Rows, keys []plan.Expr, main partial, algebraic, holistic folding,
) (*plan.Group, aggregate.Folds) {
	sum := plan.Fold{Kind: plan.Sum}
	folds := []plan.Fold{sum}
	columns := []plan.Expr{main.column(main.group.Rows())}
	firstFold := make([]int, len(algebraic.folds))
	for i, fold := range algebraic.folds {
		firstFold[i] = len(folds)
		folds = append(folds, fold)
		columns = append(columns, main.column(main.group.Value(i)))
		if fold.Kind == plan.Sum {
			folds = append(folds, sum)
			columns = append(columns, main.column(main.group.Count(i)))
		}
	}
	group := &plan.Group{Keys: len(main.bounds) + len(keys), Folds: slices.Concat(folds, holistic.folds)}
	absent := slices.Repeat([]plan.Expr{plan.Absent(plan.NumberType)}, len(group.Folds))
	group.Feeds = []*plan.Feed{main.into(len(keys), append(columns, absent[len(columns):]...))}

	// A holistic fold reads a group with its value among the keys, and the others see nothing of that.
	for i := range holistic.folds {
		ofNodes := holistic.of[i].Type() != plan.NumberType
		each, of := *rows, holistic.of[i]
		if ofNodes {
			of = plan.Chosen{Expansion: each.Expand(plan.Subsets{Of: of, N: 1}), Width: of.Type().Width}
		}
		values := mg.partial(&each, append(slices.Clip(keys), of), folding{})
		mg.Budget.Spend(len(absent))
		columns := slices.Clone(absent)
		columns[len(folds)+i] = values.keys[len(keys)]
		if ofNodes {
			columns[len(folds)+i] = plan.Apply{Function: plan.NodeCode, Of: values.keys[len(keys)]}
		}
		feed := values.into(len(keys), columns)
		feed.Steps = append(slices.Clip(feed.Steps), plan.Repeat{Count: values.column(values.group.Rows())})
		group.Feeds = append(group.Feeds, feed)
	}

	return group, aggregate.Folds{
		Rows: plan.ZeroIfMissing(group.Value(0)),
		Value: func(fold plan.Fold, of plan.Expr) plan.Expr {
			if aggregate.IsHolistic(fold.Kind) {
				return group.Value(len(folds) + holistic.index(fold, of))
			}
			return group.Value(firstFold[algebraic.index(fold, of)])
		},
		Count: func(of plan.Expr) plan.Expr {
			return plan.ZeroIfMissing(group.Value(firstFold[algebraic.index(sum, of)] + 1))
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

func (mg *Merger) partial(rows *Rows, keys []plan.Expr, needs folding) partial {
	mg.Budget.Spend(len(rows.Steps) + len(rows.gates) + CountParts(keys...) + CountParts(needs.of...))
	all := rows.Window.Keys()
	windowKeys := len(all)
	known := map[string]int{}
	placesOf := func(columns []plan.Expr) (places []int) {
		for _, column := range columns {
			signature := column.String()
			if _, found := known[signature]; !found {
				known[signature] = len(all)
				all = append(all, column)
			}
			places = append(places, known[signature])
		}
		return places
	}
	keyPlaces := placesOf(keys)
	gatePlaces := make([][]int, len(rows.gates))
	for i, g := range rows.gates {
		switch {
		case g.ByEnd:
			gatePlaces[i] = []int{1}
		case g.Windowed:
			gatePlaces[i] = []int{0, 1}
		}
		gatePlaces[i] = append(gatePlaces[i], placesOf(g.Keys)...)
	}
	var onSpread []plan.Step
	if rows.Window.HasPanes() {
		onSpread = rows.Window.filtersOnSpread(func(operand plan.Expr) int { return placesOf([]plan.Expr{operand})[0] })
	}

	feed := rows.Feed(slices.Concat(all, needs.of))
	p := partial{group: &plan.Group{Feeds: []*plan.Feed{feed}, Keys: len(all), Folds: needs.folds}}
	p.feed = lattice.Read(mg.Lattice, p.group)
	p.direct = p.feed.From == plan.Node(p.group) && len(rows.gates) == 0 && !rows.Window.HasPanes()
	if rows.Window.HasPanes() {
		p.feed = plan.ReadAll(rows.Window.spread(p.feed))
		p.feed.Steps = onSpread
	}
	for i, g := range rows.gates {
		p.feed = g.pass(p.feed, gatePlaces[i])
	}
	p.bounds = p.feed.Columns[:windowKeys]
	p.keys = pick(p.feed.Columns, keyPlaces)
	return p
}

// pass yields the rows of a feed that the gate lets pass. Its keys are the feed's columns at places.
func (g Gate) pass(feed *plan.Feed, places []int) *plan.Feed {
	keyed := &plan.Feed{From: feed.From, Steps: feed.Steps, Columns: append(pick(feed.Columns, places), feed.Columns...)}
	join := &plan.Join{Left: keyed, Right: g.Rows, Keys: len(places), Pairs: !g.Blocks, LeftAlone: g.Blocks}
	passed := plan.ReadAll(join)
	passed.Columns = passed.Columns[len(places):]
	return passed
}

func pick(columns []plan.Expr, places []int) []plan.Expr {
	picked := make([]plan.Expr, len(places))
	for i, place := range places {
		picked[i] = columns[place]
	}
	return picked
}
