package views

import (
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// joinSide is one side of across, with its columns split into the shared and the rest.
type joinSide struct {
	rows       space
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

func (c *compiler) across(s *step) {
	other := compile(c.schema, c.lattice, c.pass, s.other)
	left, right := &joinSide{rows: c.flatten(*c.current())}, &joinSide{rows: other.flatten(*other.current())}
	c.requireSameWindows(s, other)
	c.alignWindows(&left.rows, &right.rows, other, s.join)
	c.warnings = append(c.warnings, other.warnings...)
	for dimension, levels := range other.derivedLevels {
		c.derivedLevels[dimension] = append(c.derivedLevels[dimension], levels...)
	}

	shape := space{unique: left.rows.unique && right.rows.unique}
	bounds := joinWindows(left, right)
	keys := joinFields(s.word, left, right, &shape)
	c.warnOfPairing(left, right)
	var measures []joinedColumn
	for _, side := range []*joinSide{left, right} {
		for _, m := range side.rows.measures {
			if _, taken := shape.measure(m.name); taken || fieldIndex(shape.fields, m.name) >= 0 {
				failOnBothSides(s.word, m.name)
			}
			shape.measures, measures = append(shape.measures, m), append(measures, joinedColumn{side, side.own(m.value)})
		}
	}

	join := &plan.Join{
		Left: left.rows.feed(slices.Concat(left.keys, left.rest)), Right: right.rows.feed(slices.Concat(right.keys, right.rest)),
		Keys: len(left.keys), Pairs: true, LeftAlone: s.join != "", RightAlone: s.join == "outer",
	}
	all, offsets := inputs(join.Types()), map[*joinSide]int{left: join.Keys, right: join.Keys + len(left.rest)}
	read := func(columns []joinedColumn) (exprs []plan.Expr) {
		for _, column := range columns {
			exprs = append(exprs, all[offsets[column.side]+column.place])
		}
		return exprs
	}
	joined := c.reading(&shape, join, read(bounds), read(keys), read(measures))
	joined.sortFields()
	c.restart(joined)
	c.regrouped = false
}

// alignWindows works out which windows the joined rows have. A growing window meets the tumbling one that ends with it.
func (c *compiler) alignWindows(left, right *space, other *compiler, join string) {
	switch {
	case other.windows == nil:
		return
	case c.windows == nil:
		c.windows, c.growing, c.openEnded = other.windows, other.growing, other.openEnded
		return
	case c.growing && !other.growing:
		left.window = lastStepOf(left.window, *c.windows)
	case other.growing && !c.growing:
		right.window = lastStepOf(right.window, *c.windows)
	}
	c.growing = c.growing && other.growing
	switch join {
	case "":
		c.openEnded = c.openEnded && other.openEnded
	case "outer":
		c.openEnded = c.openEnded || other.openEnded
	}
}

func lastStepOf(growing *windowing, windows graphoid.Windows) *windowing {
	lastMoment := plan.Apply{Function: plan.JustBefore, Of: growing.end}
	number := plan.WindowOf{Part: plan.LastWindow, Of: lastMoment, Windows: windows}
	return &windowing{start: plan.WindowOf{Part: plan.WindowStart, Of: number, Windows: windows}, end: growing.end}
}

// warnOfPairing is for sides that each have columns of their own, and nothing but time to match them by.
func (c *compiler) warnOfPairing(left, right *joinSide) {
	const remedy = "to join roles whose names differ, write undirected on both sides"
	notTime := func(key plan.Expr) bool { return key.Type() != plan.TimeType }
	switch {
	case len(left.rest) == 0 || len(right.rest) == 0 || slices.ContainsFunc(left.keys, notTime):
	case len(left.keys) == 0:
		c.warnOnce("the two sides of across share no column, so each row is paired with every other; " + remedy)
	default:
		c.warnOnce("the two sides of across share only their window or time, " +
			"so each row is paired with every other of that period; " + remedy)
	}
}

func share(left, right *joinSide, leftColumn, rightColumn plan.Expr) joinedColumn {
	left.keys, right.keys = append(left.keys, leftColumn), append(right.keys, rightColumn)
	return joinedColumn{place: len(left.keys) - 1}
}

func joinWindows(left, right *joinSide) []joinedColumn {
	var columns []joinedColumn
	leftBounds, rightBounds := left.rows.window.bounds(), right.rows.window.bounds()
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

func joinFields(word token, left, right *joinSide, shape *space) []joinedColumn {
	var columns []joinedColumn
	lastRank := 0
	for _, f := range left.rows.fields {
		lastRank = max(lastRank, f.rank)
		at := fieldIndex(right.rows.fields, f.name)
		if at < 0 {
			shape.fields, columns = append(shape.fields, f), append(columns, joinedColumn{left, left.own(f.value())})
			continue
		}
		partner := right.rows.fields[at]
		if f.measured || partner.measured {
			failOnBothSides(word, f.name)
		}
		requireSameKind(word, f, partner)
		if mostNodes(f) != mostNodes(partner) {
			f.most = 0
		}
		f.list = f.list || partner.list
		shape.fields, columns = append(shape.fields, f), append(columns, share(left, right, f.value(), partner.value()))
	}
	for _, f := range right.rows.fields {
		if fieldIndex(left.rows.fields, f.name) < 0 {
			f.rank += lastRank + 1
			shape.fields, columns = append(shape.fields, f), append(columns, joinedColumn{right, right.own(f.value())})
		}
	}
	return columns
}

func (c *compiler) requireSameWindows(s *step, other *compiler) {
	if c.windows != nil && other.windows != nil && *c.windows != *other.windows {
		s.word.fail("the two sides have different windows; give both the same window step")
	}
}

func requireSameKind(word token, left, right field) {
	if left.kind != right.kind || describeLevels(left) != describeLevels(right) {
		word.fail("%s is at %s on the left and at %s on the right; bring both to one level", left.name, describeLevels(left), describeLevels(right))
	}
}

func describeLevels(f field) string {
	if f.kind == timeField {
		return "Time." + f.name
	}
	var described []string
	for _, part := range f.types() {
		if part.Dimension == nil {
			return "plain text"
		}
		described = append(described, part.Dimension.Name+"."+levelNames(part.Levels))
	}
	return strings.Join(described, " with ")
}

func failOnBothSides(word token, name string) {
	word.fail("both sides have a column %q, and measures are not joined on; name one of them otherwise, as in calls = count()", name)
}
