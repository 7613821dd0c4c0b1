package exec

import (
	"math"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// Horizon is described by its public twin, incremental.Horizon. Checkpoints hold it.
type Horizon struct {
	Seconds        int64           `json:"seconds"`
	GreatestSymbol graphoid.Symbol `json:"greatest_symbol"`
	Checked        bool            `json:"checked,omitempty"`
	RejectedBefore int64           `json:"rejected_before,omitempty"`
}

// Horizons holds the horizon of each edge type that has one. It does not change once shared.
type Horizons map[string]Horizon

// Unbounded stands for a horizon, log start or cutoff that is not set.
const Unbounded = math.MinInt64

// Seconds returns an edge type's horizon, or Unbounded.
func (h Horizons) Seconds(edge string) int64 {
	if horizon, ok := h[edge]; ok {
		return horizon.Seconds
	}
	return Unbounded
}

// Coverage is what a view knows about the edges that it lacks, or can no longer correct. It is checkpointed.
type Coverage struct {
	// LogStart is where the log began when the view was first built from it.
	LogStart Horizons `json:"since,omitempty"`
	// Frozen are the horizons as of the view's position.
	Frozen Horizons `json:"frozen,omitempty"`
	// Cutoff, if set, is where the view's own retention has cut it.
	Cutoff *int64 `json:"floor,omitempty"`
	// MissedBefore, if set, is the latest horizon that a correction may have reached beyond.
	MissedBefore *int64 `json:"missed_before,omitempty"`
}

// Start is the time before which a view counts no edge of a type.
func (c *Coverage) Start(edge string) int64 {
	return max(c.OwnCutoff(), c.LogStart.Seconds(edge))
}

// OwnCutoff is where the view's own retention has cut it, or Unbounded.
func (c *Coverage) OwnCutoff() int64 {
	if c.Cutoff == nil {
		return Unbounded
	}
	return *c.Cutoff
}

// Miss notes a correction that reaches beyond the horizon, if the view counts edges there.
func (c *Coverage) Miss(edge string) { c.MissBefore(edge, c.Frozen.Seconds(edge)) }

// MissBefore is Miss for a given horizon.
func (c *Coverage) MissBefore(edge string, horizon int64) {
	if horizon > c.Start(edge) && (c.MissedBefore == nil || horizon > *c.MissedBefore) {
		c.MissedBefore = &horizon
	}
}

// TimeText gives a time as warnings show it.
func TimeText(seconds int64, zone *time.Location) string {
	return time.Unix(seconds, 0).In(zone).Format(time.RFC3339)
}

// MissAlso takes on what was found to be missed under a copy of this coverage.
func (c *Coverage) MissAlso(copied *Coverage) {
	if copied.MissedBefore == nil {
		return
	}
	if c.MissedBefore == nil || *c.MissedBefore < *copied.MissedBefore {
		c.MissedBefore = copied.MissedBefore
	}
}
