package cube

import (
	"errors"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// CheckRetention says why a view of this query cannot have a retention of its own, if it cannot.
func CheckRetention(schema *graphoid.Schema, query *plan.Query) error {
	for _, source := range query.Sources() {
		if edge := schema.Edge(source); edge == nil || edge.Time == "" || edge.ValidUntil != "" {
			return fmt.Errorf("retention needs edges that happen at one time, and %s has none; remove it from this view", source)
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
		return errors.New("retention needs all parts of the query to have the same window or time level; give them one, or remove it")
	}
	return nil
}

// SetCutoff drops the windows or periods that end by a time. It is for a view that is not
// attached yet, and whose query has passed [CheckRetention]. Later cutoffs come with the epochs.
func (v *View) SetCutoff(cutoff graphoid.Instant) {
	key, _ := expr.TimeKeyOf(v.cuboids[0].Spec)
	v.cutAt(key.Align(cutoff, v.run.Schema))
}

func (v *View) cutAt(cutoff int64) {
	if v.wantedCutoff = cutoff; v.run.Coverage.OwnCutoff() >= cutoff {
		return
	}
	v.run.Coverage.Cutoff = &cutoff
	for i, c := range v.cuboids {
		if key, _ := expr.TimeKeyOf(c.Spec); v.paged != nil {
			v.paged.expire(i, key.Column, expr.ValueAt(key.Expr, graphoid.Instant{Seconds: cutoff}, v.run.Schema))
		} else {
			c.DropExpired(c.Spec, cutoff)
		}
	}
}

// Refillable reports whether a view that is not attached yet has dropped rows that its retention now keeps,
// while the log still has all that the view does. Building it again then only gains.
func (v *View) Refillable() bool {
	cutoff := v.run.Coverage.Cutoff
	if cutoff == nil || *cutoff <= v.wantedCutoff {
		return false
	}
	v.cube.mu.Lock()
	defer v.cube.mu.Unlock()
	return !slices.ContainsFunc(v.query.Sources(), func(edge string) bool { return exec.SecondsOf(v.cube.logStart, edge) >= *cutoff })
}
