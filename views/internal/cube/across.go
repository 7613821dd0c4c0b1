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
	state.Define(state.Step{
		Name:    "except",
		Parse:   (*syntax.Parser).Subquery,
		Compile: except,
		Example: "(Sms | by Phone.id | aggregate count())",
		Hints:   map[string]string{"minus difference": "to take rows away, write except (QUERY)"},
	})
}

// joinSide is one side of across, with its columns split into the shared and the rest.
type joinSide struct {
	rows       relation.Rows
	keys, rest []plan.Expr
}

// own adds a column that only this side has, and returns its place among the rest.
func (j *joinSide) own(column plan.Expr) int {
	j.rest = append(j.rest, column)
	return len(j.rest) - 1
}

// joinedColumn is a place among the keys, or among the rest of a side.
type joinedColumn struct {
	side  *joinSide
	place int
}

func across(q *state.Query, s *syntax.Step) {
	other := q.Subquery(s.Other)
	left := &joinSide{rows: q.Merger.Flatten(*q.Current())}
	right := &joinSide{rows: other.Merger.Flatten(*other.Current())}
	requireSameWindows(q, s, other)
	alignWindows(q, &left.rows, &right.rows, other, s.Join)
	q.Warnings.Add(*other.Warnings...)
	for dimension, levels := range other.Levels.DerivedLevels {
		q.Levels.DerivedLevels[dimension] = append(q.Levels.DerivedLevels[dimension], levels...)
	}

	shape := relation.Rows{Unique: left.rows.Unique && right.rows.Unique}
	bounds := joinWindows(left, right)
	keys := joinFields(s.Word, left, right, &shape)
	warnOfPairing(q, left, right)
	var measures []joinedColumn
	for _, side := range []*joinSide{left, right} {
		for _, m := range side.rows.Measures {
			_, taken := shape.Measure(m.Name)
			if taken || shape.HasField(m.Name) {
				failOnBothSides(s.Word, m.Name)
			}
			shape.Measures = append(shape.Measures, m)
			measures = append(measures, joinedColumn{side, side.own(m.Value)})
		}
	}

	join := &plan.Join{
		Left: left.rows.Feed(slices.Concat(left.keys, left.rest)), Right: right.rows.Feed(slices.Concat(right.keys, right.rest)),
		Keys: len(left.keys), Pairs: true, LeftAlone: s.Join != "", RightAlone: s.Join == "outer",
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

// alignWindows works out which windows the joined rows have. A growing window meets the tumbling one that ends with it.
func alignWindows(q *state.Query, left, right *relation.Rows, other *state.Query, join string) {
	switch {
	case other.Windows.Sizes == nil:
		return
	case q.Windows.Sizes == nil:
		q.Windows.Sizes = other.Windows.Sizes
		q.Windows.Growing = other.Windows.Growing
		q.Windows.OpenEnded = other.Windows.OpenEnded
		return
	case q.Windows.Growing && !other.Windows.Growing:
		left.Window = lastStepOf(left.Window, *q.Windows.Sizes)
	case other.Windows.Growing && !q.Windows.Growing:
		right.Window = lastStepOf(right.Window, *q.Windows.Sizes)
	}
	q.Windows.Growing = q.Windows.Growing && other.Windows.Growing
	switch join {
	case "":
		q.Windows.OpenEnded = q.Windows.OpenEnded && other.Windows.OpenEnded
	case "outer":
		q.Windows.OpenEnded = q.Windows.OpenEnded || other.Windows.OpenEnded
	}
}

func lastStepOf(growing *relation.Windowing, windows graphoid.Windows) *relation.Windowing {
	lastMoment := plan.Apply{Function: plan.JustBefore, Of: growing.End}
	number := plan.WindowOf{Part: plan.LastWindow, Of: lastMoment, Windows: windows}
	return &relation.Windowing{Start: plan.WindowOf{Part: plan.WindowStart, Of: number, Windows: windows}, End: growing.End}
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

func share(left, right *joinSide, leftColumn, rightColumn plan.Expr) joinedColumn {
	left.keys = append(left.keys, leftColumn)
	right.keys = append(right.keys, rightColumn)
	return joinedColumn{place: len(left.keys) - 1}
}

func joinWindows(left, right *joinSide) []joinedColumn {
	var columns []joinedColumn
	leftBounds := left.rows.Window.Bounds()
	rightBounds := right.rows.Window.Bounds()
	for i := range max(len(leftBounds), len(rightBounds)) {
		switch {
		case rightBounds == nil:
			columns = append(columns, joinedColumn{left, left.own(leftBounds[i])})
		case leftBounds == nil:
			columns = append(columns, joinedColumn{right, right.own(rightBounds[i])})
		default:
			columns = append(columns, share(left, right, leftBounds[i], rightBounds[i]))
		}
	}
	return columns
}

func joinFields(word syntax.Token, left, right *joinSide, shape *relation.Rows) []joinedColumn {
	var columns []joinedColumn
	lastRank := 0
	for _, f := range left.rows.Fields {
		lastRank = max(lastRank, f.Rank)
		at := relation.FieldIndex(right.rows.Fields, f.Name)
		if at < 0 {
			shape.Fields = append(shape.Fields, f)
			columns = append(columns, joinedColumn{left, left.own(f.Value())})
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
		shape.Fields = append(shape.Fields, f)
		columns = append(columns, share(left, right, f.Value(), partner.Value()))
	}
	for _, f := range right.rows.Fields {
		if !left.rows.HasField(f.Name) {
			f.Rank += lastRank + 1
			shape.Fields = append(shape.Fields, f)
			columns = append(columns, joinedColumn{right, right.own(f.Value())})
		}
	}
	return columns
}

func requireSameWindows(q *state.Query, s *syntax.Step, other *state.Query) {
	if q.Windows.Sizes != nil && other.Windows.Sizes != nil && *q.Windows.Sizes != *other.Windows.Sizes {
		s.Word.Fail("the two sides have different windows; give both the same window step")
	}
}

func requireSameKind(word syntax.Token, left, right relation.Field) {
	if left.Kind != right.Kind || describeLevels(left) != describeLevels(right) {
		word.Fail("%s is at %s on the left and at %s on the right; bring both to one level", left.Name, describeLevels(left), describeLevels(right))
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
	word.Fail("both sides have a column %q, and measures are not joined on; name one of them otherwise, as in calls = count()", name)
}

// except keeps the rows that agree with none of another query's, on the columns that across would join by.
func except(q *state.Query, s *syntax.Step) {
	other := q.Subquery(s.Other)
	right := other.Merger.Flatten(*other.Current())
	requireSameWindows(q, s, other)
	q.Warnings.Add(*other.Warnings...)
	rows := q.Current()
	blocked := relation.Gate{Windowed: rows.Window != nil && right.Window != nil, Blocks: true}
	var columns []plan.Expr
	if blocked.Windowed {
		columns = right.Window.Bounds()
	}
	if blocked.Windowed && q.Windows.Growing != other.Windows.Growing {
		blocked.ByEnd = true
		columns = columns[1:]
	}
	for _, f := range rows.Fields {
		at := relation.FieldIndex(right.Fields, f.Name)
		if at >= 0 && !f.Measured && !right.Fields[at].Measured {
			requireSameKind(s.Word, f, right.Fields[at])
			blocked.Keys = append(blocked.Keys, f.Value())
			columns = append(columns, right.Fields[at].Value())
		}
	}
	mine := timeOnlyIn(rows.Fields, right.Fields)
	theirs := timeOnlyIn(right.Fields, rows.Fields)
	if mine != "" && theirs != "" {
		s.Word.Fail("time is at %s on the left and at %s on the right; bring both to one level, or slice Time on the right", mine, theirs)
	}
	if columns == nil {
		s.Word.Fail("the two sides of except share no column, so any row there would drop all rows here; give both the same roles and levels")
	}
	blocked.Rows = right.Feed(columns)
	rows.AddGate(blocked)
	if q.Aggregates != nil {
		q.Narrowed = true
	}
	q.NoteChoice(s)
}

// timeOnlyIn names a level of time that the first fields have and the others lack, if there is one.
func timeOnlyIn(fields, others []relation.Field) string {
	for _, f := range fields {
		if f.IsTime() && relation.FieldIndex(others, f.Name) < 0 {
			return f.Name
		}
	}
	return ""
}

func parseAcross(p *syntax.Parser, s *syntax.Step) {
	if p.Peek().Is("left") || p.Peek().Is("outer") {
		s.Join = p.Next().Text
	}
	p.Subquery(s)
}
