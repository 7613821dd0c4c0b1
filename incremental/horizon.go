package incremental

import (
	"fmt"
	"maps"
	"math"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// Horizon is the event time before which the log is letting go of an edge type's edges.
// A view keeps them as they were counted, and can no longer correct them.
type Horizon struct {
	Seconds int64 `json:"seconds"`
	// GreatestSymbol bounds the nodes that those edges mention.
	GreatestSymbol graphoid.Symbol `json:"greatest_symbol"`
	// Checked is set if keyed edges from before the horizon are logged only where they cannot repeat a frozen one.
	Checked bool `json:"checked,omitempty"`
	// RejectedBefore, unless 0, is the latest horizon that a keyed record was rejected for.
	RejectedBefore int64 `json:"rejected_before,omitempty"`
}

// Horizons holds the horizon of each edge type that has one. It does not change once shared.
type Horizons map[string]Horizon

const noFloor = math.MinInt64

func (h Horizons) seconds(edge string) int64 {
	if horizon, ok := h[edge]; ok {
		return horizon.Seconds
	}
	return noFloor
}

// coverage is what a view knows about the edges that it lacks, or can no longer correct. It is checkpointed.
type coverage struct {
	// Since is where the log began when the view was first built from it.
	Since Horizons `json:"since,omitempty"`
	// Frozen are the horizons as of the view's position.
	Frozen Horizons `json:"frozen,omitempty"`
	// Floor, if set, is where the view's own retention has cut it.
	Floor *int64 `json:"floor,omitempty"`
	// MissedBefore, if set, is the latest horizon that a correction may have reached beyond.
	MissedBefore *int64 `json:"missed_before,omitempty"`
}

// floor is the time before which a view counts no edge of a type.
func (c *coverage) floor(edge string) int64 {
	return max(c.ownFloor(), c.Since.seconds(edge))
}

func (c *coverage) ownFloor() int64 {
	if c.Floor == nil {
		return noFloor
	}
	return *c.Floor
}

// miss notes a correction that reaches beyond the horizon, if the view counts edges there.
func (c *coverage) miss(edge string) { c.missBefore(edge, c.Frozen.seconds(edge)) }

func (c *coverage) missBefore(edge string, horizon int64) {
	if horizon > c.floor(edge) && (c.MissedBefore == nil || horizon > *c.MissedBefore) {
		c.MissedBefore = &horizon
	}
}

// freeze gives a view new horizons, and tells it of the records that came too late for them.
func (v *View) freeze(horizons Horizons) {
	v.run.coverage.Frozen = horizons
	for edge, horizon := range horizons {
		if horizon.RejectedBefore != 0 && readersOf(v.cuboids, edge) != nil {
			v.run.coverage.missBefore(edge, horizon.RejectedBefore)
		}
	}
}

// NoteStray tells a view that is not attached of corrections to edges that the log does not have, by their types.
func (v *View) NoteStray(edges []string) {
	for _, edge := range edges {
		if readersOf(v.cuboids, edge) != nil {
			v.run.coverage.miss(edge)
		}
	}
}

func timeText(seconds int64, zone *time.Location) string {
	return time.Unix(seconds, 0).In(zone).Format(time.RFC3339)
}

// coverageWarnings needs the cube's lock.
func (v *View) coverageWarnings() (warnings []string) {
	c, zone := v.run.coverage, v.run.schema.Zone
	for _, edge := range v.query.Sources() {
		if floor := c.floor(edge); floor > v.wantedFloor {
			warnings = append(warnings, fmt.Sprintf("the view %s counts %s only from %s on, since what came before was gone when it was needed",
				v.name, edge, timeText(floor, zone)))
		}
	}
	if c.MissedBefore != nil && (c.Floor == nil || *c.Floor < *c.MissedBefore) {
		warnings = append(warnings, fmt.Sprintf("the view %s may be out of date before %s: corrections have reached back beyond the log's retention, "+
			"where edges stay as they were counted and a lost min or max is left out", v.name, timeText(*c.MissedBefore, zone)))
	}
	return warnings
}

// from returns the rows of a batch of edges that begin, or still last, at a time or later.
func from(seconds int64, edge *graphoid.EdgeType, b *graphoid.Batch) *graphoid.Batch {
	if seconds == noFloor || edge == nil || edge.Time == "" {
		return b
	}
	begins, ends := b.Columns[edge.TimeColumn()].Instants, b.Columns[edge.EndColumn()].Instants
	rows := make([]int32, 0, b.Len)
	for row := range b.Len {
		if max(begins[row].Seconds, ends[row].Seconds) >= seconds || edge.ValidUntil != "" && ends[row] == graphoid.NoTime {
			rows = append(rows, int32(row))
		}
	}
	if len(rows) == b.Len {
		return b
	}
	return b.Select(rows)
}

// correctInto is readInto for changes to what was counted before, which stop at the horizon.
func correctInto(cuboids []*cuboid, edge *graphoid.EdgeType) sink {
	return func(b *graphoid.Batch) error {
		for _, c := range readersOf(cuboids, edge.Name) {
			coverage := c.run.coverage
			counted := from(coverage.floor(edge.Name), edge, b)
			open := from(coverage.Frozen.seconds(edge.Name), edge, counted)
			if open.Len < counted.Len {
				coverage.miss(edge.Name)
			}
			if err := c.read(edge.Name, open); err != nil {
				return err
			}
		}
		return nil
	}
}

// ResumeHorizons gives a new cube those of its log: from where on it is whole, and where corrections stop.
func (c *Cube) ResumeHorizons(whole, frozen Horizons) { c.whole, c.frozen = whole, frozen }

// CutLog says that the log is about to be whole only from these horizons on. New views and queries start there.
// It returns how far the log may be cut now without harm to the queries that are under way.
func (c *Cube) CutLog(horizons Horizons) Horizons {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.whole = horizons
	safe := maps.Clone(horizons)
	for reader := range c.readers {
		for edge, horizon := range safe {
			if held, ok := reader.Since[edge]; !ok {
				delete(safe, edge)
			} else if held.Seconds < horizon.Seconds {
				safe[edge] = held
			}
		}
	}
	return safe
}

// pin keeps the log from being cut under a query, until release is called.
func (c *Cube) pin(r *run) (release func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r.coverage = &coverage{Since: c.whole}
	c.readers[r.coverage] = true
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.readers, r.coverage)
	}
}
