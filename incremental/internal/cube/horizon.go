package cube

import (
	"fmt"
	"maps"

	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// freeze gives a view new horizons, and tells it of the records that came too late for them.
func (v *View) freeze(horizons exec.Horizons) {
	v.run.Coverage.Frozen = horizons
	for edge, horizon := range horizons {
		if horizon.RejectedBefore != 0 && cuboid.ReadersOf(v.cuboids, edge) != nil {
			v.run.Coverage.MissBefore(edge, horizon.RejectedBefore)
		}
	}
}

// NoteStray tells a view that is not attached of corrections to edges that the log does not have, by their types.
func (v *View) NoteStray(edges []string) {
	for _, edge := range edges {
		if cuboid.ReadersOf(v.cuboids, edge) != nil {
			v.run.Coverage.Miss(edge)
		}
	}
}

// coverageWarnings needs the cube's lock.
func (v *View) coverageWarnings() (warnings []string) {
	c, zone := v.run.Coverage, v.run.Schema.Zone
	for _, edge := range v.query.Sources() {
		if cutoff := c.Start(edge); cutoff > v.wantedCutoff {
			warnings = append(warnings, fmt.Sprintf("the view %s counts %s only from %s on, since what came before was gone when it was needed",
				v.name, edge, exec.TimeText(cutoff, zone)))
		}
	}
	if c.MissedBefore != nil && (c.Cutoff == nil || *c.Cutoff < *c.MissedBefore) {
		warnings = append(warnings, fmt.Sprintf("the view %s may be out of date before %s: corrections have reached back beyond the log's retention, "+
			"where edges stay as they were counted and a lost min or max is left out", v.name, exec.TimeText(*c.MissedBefore, zone)))
	}
	return warnings
}

// ResumeHorizons gives a new cube those of its log: from where on it is whole, and where corrections stop.
func (c *Cube) ResumeHorizons(logStart, frozen exec.Horizons) {
	c.logStart, c.frozen = logStart, frozen
}

// CutLog says that the log is about to be whole only from these horizons on. New views and queries start there.
// It returns how far the log may be cut now without harm to the queries that are under way.
func (c *Cube) CutLog(horizons exec.Horizons) exec.Horizons {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.logStart = horizons
	safe := maps.Clone(horizons)
	for reader := range c.readers {
		for edge, horizon := range safe {
			if held, ok := reader.LogStart[edge]; !ok {
				delete(safe, edge)
			} else if held.Seconds < horizon.Seconds {
				safe[edge] = held
			}
		}
	}
	return safe
}

// pin keeps the log from being cut under a query, until release is called.
func (c *Cube) pin(r *exec.Run) (release func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r.Coverage = &exec.Coverage{LogStart: c.logStart}
	c.readers[r.Coverage] = true
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.readers, r.Coverage)
	}
}
