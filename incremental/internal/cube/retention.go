package cube

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// CheckRetention says why a view of this query cannot have a retention of its own, if it cannot.
func CheckRetention(schema *graphoid.Schema, query *plan.Query) error {
	for _, source := range query.Sources() {
		edge := schema.Edge(source)
		if edge == nil || edge.Time == "" || edge.ValidUntil != "" {
			return fmt.Errorf("retention needs edges that happen at one time, and %s has none; "+
				"remove it from this view", source)
		}
	}
	var grains []string
	for _, spec := range query.Cuboids() {
		key, ok := expr.TimeKeyOf(spec)
		if !ok {
			return errors.New("retention drops whole windows or periods, and this view merges edges of all times; " +
				"give it a window that does not grow, or group it by a level such as Time.day")
		}
		grains = append(grains, key.Expr.String())
	}
	if len(slices.Compact(grains)) > 1 {
		return errors.New("retention needs all parts of the query to have the same window or time level; " +
			"give them one, or remove it")
	}
	return nil
}

// alignCutoff returns the start of a query's earliest window or period that ends after a time.
func alignCutoff(schema *graphoid.Schema, query *plan.Query, cutoff graphoid.Instant) int64 {
	key, _ := expr.TimeKeyOf(query.Cuboids()[0])
	return key.Align(cutoff, schema)
}

// SetCutoff drops the windows or periods that end by a time.
func (v *View) SetCutoff(cutoff graphoid.Instant) {
	key, _ := expr.TimeKeyOf(v.state.Cuboids[0].Spec)
	v.cutAt(key.Align(cutoff, v.cube.schema))
}

// cutAt never moves the cutoff back, since the cells are gone.
func (v *View) cutAt(cutoff int64) {
	v.state.WantedCutoff = cutoff
	coverage := v.state.Run.Coverage
	if cutoff > coverage.OwnCutoff() {
		coverage.Cutoff = &cutoff
		v.store.Evict(cutoff)
	}
}

// Refillable reports whether a view that is not attached yet has dropped rows that its retention now keeps,
// while the log still has all that the view does. Building it again then only gains.
func (v *View) Refillable() bool {
	cutoff := v.state.Run.Coverage.OwnCutoff()
	if cutoff <= v.state.WantedCutoff {
		return false
	}
	logStart := v.cube.logStart.get()
	isCut := func(edge string) bool { return logStart.Seconds(edge) >= cutoff }
	return !slices.ContainsFunc(v.state.Sources, isCut)
}

// freeze gives a view new horizons, and tells it of the records that came too late for them.
func (v *View) freeze(horizons exec.Horizons) (err error) {
	coverage := v.state.Run.Coverage
	sameTime := func(a, b exec.Horizon) bool { return a.Seconds == b.Seconds }
	if !maps.EqualFunc(coverage.Frozen, horizons, sameTime) {
		err = v.store.Settle()
	}
	coverage.Frozen = horizons
	for edge, horizon := range horizons {
		if horizon.RejectedBefore != 0 && v.reads(edge) {
			coverage.MissBefore(edge, horizon.RejectedBefore)
		}
	}
	return err
}

// NoteStray tells a view that is not attached of corrections to edges that the log does not have, by their types.
func (v *View) NoteStray(edges []string) {
	for _, edge := range edges {
		if v.reads(edge) {
			v.state.Run.Coverage.Miss(edge)
		}
	}
}

func (v *View) reads(edge string) bool { return cuboid.ReadersOf(v.state.Cuboids, edge) != nil }
