package exec

import (
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// Position says what a view has counted: the edges logged up to epoch Through,
// as corrected and climbed by what was known at epoch AsOf. In a live view the two are equal.
type Position struct{ Through, AsOf uint64 }

// Reading is described by its public twin, incremental.Reading. Partials hold it.
type Reading struct {
	View   string `json:"view,omitempty"`
	Source string `json:"source,omitempty"`
	Rows   int    `json:"rows"`
}

// Snapshot says what moment some rows are of.
type Snapshot struct {
	Position Position
	Members  Members
	Closed   graphoid.Instant
	Coverage Coverage
	Warnings []string
}

// SortedOnce returns warnings in order, without repeats.
func SortedOnce(warnings []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(warnings)))
}

// Apply gives a result the epoch, closed mark and warnings of the snapshot.
func (s Snapshot) Apply(result *graphoid.Result, zone *time.Location) *graphoid.Result {
	result.Epoch = s.Position.AsOf
	result.Warnings = SortedOnce(s.Warnings)
	if s.Closed != graphoid.NoTime {
		result.ClosedThrough = string(graphoid.ExactTime.AppendValue(nil, s.Closed, zone))
	}
	return result
}
