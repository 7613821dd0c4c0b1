package cube

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

func init() {
	state.Define(state.Step{
		Name:    "across",
		Kind:    syntax.Combining,
		Parse:   parseAcross,
		Compile: across,
		Example: "(Sms | by Time.day | aggregate texts = count())",
		Hints:   map[string]string{"join drillacross": "to join, write across (QUERY)"},
	})
}

func parseAcross(p *syntax.Parser, s *syntax.Step) {
	if p.At("left") || p.At("outer") {
		s.Join = p.Next().Text
	}
	p.Subquery(s)
}

// joinSide is one side of across, with its columns split into the shared and the rest.
type joinSide struct {
	rows       relation.Rows
	keys, rest []plan.Expr
}

// joinedColumn is a place among the rest of a side, or among the keys if side is nil.
type joinedColumn struct {
	side  *joinSide
	place int
}

// own adds a column that only this side has.
func (j *joinSide) own(column plan.Expr) joinedColumn {
	j.rest = append(j.rest, column)
	return joinedColumn{j, len(j.rest) - 1}
}

// share adds a column that the sides are joined by.
func share(left, right *joinSide, leftColumn, rightColumn plan.Expr) joinedColumn {
	left.keys = append(left.keys, leftColumn)
	right.keys = append(right.keys, rightColumn)
	return joinedColumn{place: len(left.keys) - 1}
}

func (j *joinSide) feed() *plan.Feed { return j.rows.Feed(slices.Concat(j.keys, j.rest)) }

func across(q *state.Query, s *syntax.Step) {
	other := q.Subquery(s.Other)
	left := &joinSide{rows: q.Merger.Flatten(*q.Current())}
	right := &joinSide{rows: other.Merger.Flatten(*other.Current())}
	requireSameWindows(s, q.Windows, other.Windows)
	q.Windows = alignWindows(s, &left.rows, &right.rows, q.Windows, other.Windows)
	q.Warnings.Add(*other.Warnings...)
	q.Levels.Adopt(other.Levels)

	shape := relation.Rows{Unique: left.rows.Unique && right.rows.Unique}
	bounds := joinWindows(left, right)
	keys := joinFields(s.Word, left, right, &shape)
	warnOfPairing(q, left, right)
	measures := joinMeasures(s.Word, left, right, &shape)

	join := &plan.Join{
		Left: left.feed(), Right: right.feed(), Keys: len(left.keys),
		Pairs: true, LeftAlone: s.Join != "", RightAlone: s.Join == "outer",
	}
	all := plan.Inputs(join.Types())
	offsets := map[*joinSide]int{left: join.Keys, right: join.Keys + len(left.rest)}
	read := func(columns []joinedColumn) (exprs []plan.Expr) {
		for _, column := range columns {
			exprs = append(exprs, all[offsets[column.side]+column.place])
		}
		return exprs
	}
	joined := q.Merger.Reading(&shape, join, read(bounds), read(keys), read(measures))
	joined.SortFields()
	q.Restart(joined)
	q.Regrouped = false
}

func joinWindows(left, right *joinSide) (columns []joinedColumn) {
	leftBounds, rightBounds := left.rows.Window.Bounds(), right.rows.Window.Bounds()
	for i := range max(len(leftBounds), len(rightBounds)) {
		switch {
		case rightBounds == nil:
			columns = append(columns, left.own(leftBounds[i]))
		case leftBounds == nil:
			columns = append(columns, right.own(rightBounds[i]))
		default:
			columns = append(columns, share(left, right, leftBounds[i], rightBounds[i]))
		}
	}
	return columns
}

func joinFields(word syntax.Token, left, right *joinSide, shape *relation.Rows) (columns []joinedColumn) {
	lastRank := 0
	for _, f := range left.rows.Fields {
		lastRank = max(lastRank, f.Rank)
		at := relation.FieldIndex(right.rows.Fields, f.Name)
		if at < 0 {
			shape.AddFields(f)
			columns = append(columns, left.own(f.Value()))
			continue
		}
		partner := right.rows.Fields[at]
		if f.Measured || partner.Measured {
			failOnBothSides(word, f.Name)
		}
		requireSameKind(word, f, partner)
		if relation.MostNodes(f) != relation.MostNodes(partner) {
			f.Most = 0
		}
		f.List = f.List || partner.List
		f.Numeric = f.Numeric && partner.Numeric
		shape.AddFields(f)
		columns = append(columns, share(left, right, f.Value(), partner.Value()))
	}
	for _, f := range right.rows.Fields {
		if !left.rows.HasField(f.Name) {
			f.Rank += lastRank + 1
			shape.AddFields(f)
			columns = append(columns, right.own(f.Value()))
		}
	}
	return columns
}

func joinMeasures(word syntax.Token, left, right *joinSide, shape *relation.Rows) (columns []joinedColumn) {
	for _, side := range []*joinSide{left, right} {
		for _, m := range side.rows.Measures {
			if shape.HasMeasure(m.Name) || shape.HasField(m.Name) {
				failOnBothSides(word, m.Name)
			}
			shape.Measures = append(shape.Measures, m)
			columns = append(columns, side.own(m.Value))
		}
	}
	return columns
}

func requireSameWindows(s *syntax.Step, left, right state.Windows) {
	if left.Sizes != nil && right.Sizes != nil && *left.Sizes != *right.Sizes {
		s.Word.Fail("the two sides have different windows; give both the same window step")
	}
}

// alignWindows returns the windows of the joined rows. A growing window meets the tumbling one that ends with it.
func alignWindows(s *syntax.Step, leftRows, rightRows *relation.Rows, left, right state.Windows) state.Windows {
	switch {
	case right.Sizes == nil:
		return left
	case left.Sizes == nil:
		return right
	case left.Growing && !right.Growing:
		leftRows.Window = lastStepOf(leftRows.Window, *left.Sizes)
	case right.Growing && !left.Growing:
		rightRows.Window = lastStepOf(rightRows.Window, *left.Sizes)
	}
	joined := left
	joined.Growing = left.Growing && right.Growing
	switch s.Join {
	case "":
		joined.OpenEnded = left.OpenEnded && right.OpenEnded
	case "outer":
		joined.OpenEnded = left.OpenEnded || right.OpenEnded
	}
	return joined
}

func lastStepOf(growing *relation.Windowing, windows graphoid.Windows) *relation.Windowing {
	lastMoment := plan.Apply{Function: plan.JustBefore, Of: growing.End}
	number := plan.WindowOf{Part: plan.LastWindow, Of: lastMoment, Windows: windows}
	start := plan.WindowOf{Part: plan.WindowStart, Of: number, Windows: windows}
	return &relation.Windowing{Start: start, End: growing.End}
}

// warnOfPairing is for sides that each have columns of their own, and nothing but time to match them by.
func warnOfPairing(q *state.Query, left, right *joinSide) {
	const remedy = "to join roles whose names differ, write undirected on both sides"
	notTime := func(key plan.Expr) bool { return key.Type() != plan.TimeType }
	switch {
	case len(left.rest) == 0 || len(right.rest) == 0 || slices.ContainsFunc(left.keys, notTime):
	case len(left.keys) == 0:
		q.Warnings.AddOnce("the two sides of across share no column, so each row is paired with every other; " + remedy)
	default:
		q.Warnings.AddOnce("the two sides of across share only their window or time, " +
			"so each row is paired with every other of that period; " + remedy)
	}
}

func requireSameKind(word syntax.Token, left, right relation.Field) {
	if left.Kind != right.Kind || describeLevels(left) != describeLevels(right) {
		word.Fail("%s is at %s on the left and at %s on the right; bring both to one level",
			left.Name, describeLevels(left), describeLevels(right))
	}
}

func describeLevels(f relation.Field) string {
	if f.IsTime() {
		return "Time." + f.Name
	}
	var described []string
	for _, part := range f.Types() {
		if part.Dimension == nil {
			return "plain text"
		}
		described = append(described, part.Dimension.Name+"."+relation.LevelNames(part.Levels))
	}
	return strings.Join(described, " with ")
}

func failOnBothSides(word syntax.Token, name string) {
	word.Fail("both sides have a column %q, and measures are not joined on; "+
		"name one of them otherwise, as in calls = count()", name)
}
