package expr

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// A view with a retention of its own is its query over the edges from a floor on. The floor moves
// from one window, or one value of a time level, to the next, so whole cells fall away and none is split.

// timeKey is the key column that says how old a cuboid's cells are.
type timeKey struct {
	Column int
	Expr   plan.Expr
}

func TimeKeyOf(spec *plan.Group) (timeKey, bool) {
	keys := spec.Feeds[0].Columns[:spec.Keys]
	// A pane lasts as long as its last window, which is its second key.
	if len(keys) > 1 {
		if pane, ok := keys[1].(plan.WindowOf); ok && pane.Part == plan.LastWindow {
			_, plain := pane.Of.(plan.Input)
			return timeKey{1, pane}, plain && pane.Of.(plan.Input).Index == 0
		}
	}
	for column, key := range keys {
		switch e := key.(type) {
		case plan.WindowOf:
			return timeKey{column, key}, e.Part == plan.WindowStart
		case plan.Calendar:
			if e.To <= graphoid.Year {
				return timeKey{column, key}, true
			}
		case plan.Input:
			if e.Of == plan.TimeType {
				return timeKey{column, key}, true
			}
		}
	}
	return timeKey{}, false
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
func (k timeKey) Align(cutoff graphoid.Instant, schema *graphoid.Schema) int64 {
	switch e := k.Expr.(type) {
	case plan.WindowOf:
		return e.Windows.Start(e.Windows.First(cutoff)).Seconds
	case plan.Calendar:
		return e.To.Start(ValueAt(e, cutoff, schema), schema.Zone).Seconds
	}
	return cutoff.Seconds
}
