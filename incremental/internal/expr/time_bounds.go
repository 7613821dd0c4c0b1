package expr

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// AnyOverlaps joins tests of time. A nil test lets everything through.
func AnyOverlaps(tests []TimeTest) TimeTest {
	for _, test := range tests {
		if test == nil {
			return nil
		}
	}
	return func(earliest, latest graphoid.Instant) bool {
		for _, test := range tests {
			if test(earliest, latest) {
				return true
			}
		}
		return false
	}
}

// TimeTest is false for a stretch of times that holds nothing of interest. A nil one lets everything through.
type TimeTest = func(earliest, latest graphoid.Instant) bool

// TimeTestOf returns a Selection's Overlaps for a feed's filters on a column of times, or nil if it has none.
// In an edge scan that is the first column.
func TimeTestOf(schema *graphoid.Schema, feed *plan.Feed, column int) TimeTest {
	var filters []plan.Condition
	for _, step := range feed.Steps {
		if filter, ok := step.(plan.Filter); ok {
			filters = append(filters, filter.Keep)
		}
	}
	if filters == nil {
		return nil
	}
	return func(earliest, latest graphoid.Instant) bool {
		canHold, _ := Stretch{schema, column, earliest, latest}.outcomes(plan.Junction{Of: filters})
		return canHold
	}
}

// Stretch bounds the times of some edges.
type Stretch struct {
	Schema           *graphoid.Schema
	Column           int
	Earliest, Latest graphoid.Instant
}

// Bounds returns the least and greatest value of a column that rises with the edge's time.
func (s Stretch) Bounds(expr plan.Expr) (least, greatest graphoid.Instant, ok bool) {
	switch e := expr.(type) {
	case plan.Input:
		return s.Earliest, s.Latest, e.Index == s.Column && s.Earliest != graphoid.NoTime
	case plan.Constant:
		return e.Instant, e.Instant, e.Of.Kind == plan.TimeKind && e.Instant != graphoid.NoTime
	case plan.Calendar:
		least, greatest, ok = s.Bounds(e.Of)
		if !ok || e.From != graphoid.ExactTime || e.To > graphoid.Year {
			return least, greatest, false
		}
		// Clocks that go back across midnight can undo a date, so the changes nearest to the ends count too.
		values := []graphoid.Instant{least, greatest, greatest, greatest}
		last, _ := greatest.In(s.Schema.Zone).ZoneBounds()
		if !last.IsZero() && last.Unix() > least.Seconds {
			values[2] = graphoid.InstantOf(last).Previous()
		}
		_, first := least.In(s.Schema.Zone).ZoneBounds()
		if !first.IsZero() && first.Unix() <= greatest.Seconds {
			values[3] = graphoid.InstantOf(first)
		}
		e.From.Climb(values, values, e.To, s.Schema.Zone)
		return slices.MinFunc(values, graphoid.Instant.Compare), slices.MaxFunc(values, graphoid.Instant.Compare), true
	case plan.WindowOf:
		least, greatest, ok = s.Bounds(e.Of)
		if ok && greatest != graphoid.Forever {
			return e.At(least), e.At(greatest), true
		}
	}
	return least, greatest, false
}

// outcomes reports whether some edge of the stretch could satisfy a condition, and whether one could fail it.
func (s Stretch) outcomes(condition plan.Condition) (canHold, canFail bool) {
	switch c := condition.(type) {
	case plan.Not:
		canFail, canHold = s.outcomes(c.Of)
		return canHold, canFail
	case plan.Junction:
		canHold = !c.Any
		canFail = c.Any
		for _, part := range c.Of {
			holds, fails := s.outcomes(part)
			if c.Any {
				canHold = canHold || holds
				canFail = canFail && fails
			} else {
				canHold = canHold && holds
				canFail = canFail || fails
			}
		}
		return canHold, canFail
	case plan.Compare:
		least, greatest, bounded := s.Bounds(c.Left)
		value, same, fixed := s.Bounds(c.Right)
		if !bounded || !fixed || value != same {
			break
		}
		for order := least.Compare(value); order <= greatest.Compare(value); order++ {
			canHold = canHold || c.Op.Holds(order)
			canFail = canFail || !c.Op.Holds(order)
		}
		return canHold, canFail
	}
	return true, true
}
