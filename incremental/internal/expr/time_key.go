package expr

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// A view with a retention of its own is its query over the edges from a cutoff on. The cutoff moves
// from one window, or one value of a time level, to the next, so whole cells fall away and none is split.

// TimeKey is the key column that says how old a cuboid's cells are.
type TimeKey struct {
	Column int
	Expr   plan.Expr
}

// TimeKeyOf finds the key by which whole cells of a cuboid can expire, if it has one.
func TimeKeyOf(spec *plan.Group) (TimeKey, bool) {
	keys := spec.Feeds[0].Columns[:spec.Keys]
	// A pane lasts as long as its last window, which is its second key.
	if len(keys) > 1 {
		pane, ok := keys[1].(plan.WindowOf)
		if ok && pane.Part == plan.LastWindow {
			_, plain := pane.Of.(plan.Input)
			return TimeKey{1, pane}, plain && pane.Of.(plan.Input).Index == 0
		}
	}
	for column, key := range keys {
		switch e := key.(type) {
		case plan.WindowOf:
			return TimeKey{column, key}, e.Part == plan.WindowStart
		case plan.Calendar:
			if e.To <= graphoid.Year {
				return TimeKey{column, key}, true
			}
		case plan.Input:
			if e.Of == plan.TimeType {
				return TimeKey{column, key}, true
			}
		}
	}
	return TimeKey{}, false
}

// ValueAt computes the key for an edge at some time.
func ValueAt(expr plan.Expr, t graphoid.Instant, schema *graphoid.Schema) graphoid.Instant {
	switch e := expr.(type) {
	case plan.WindowOf:
		return e.At(ValueAt(e.Of, t, schema))
	case plan.Calendar:
		values := []graphoid.Instant{t}
		e.From.Climb(values, values, e.To, schema.Zone)
		return values[0]
	}
	return t
}

// Align returns the start of the earliest window or period that ends after a cutoff.
func (k TimeKey) Align(cutoff graphoid.Instant, schema *graphoid.Schema) int64 {
	switch e := k.Expr.(type) {
	case plan.WindowOf:
		return e.Windows.Start(e.Windows.First(cutoff)).Seconds
	case plan.Calendar:
		return e.To.Start(ValueAt(e, cutoff, schema), schema.Zone).Seconds
	}
	return cutoff.Seconds
}
