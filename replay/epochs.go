package replay

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
)

// Epochs is an overview of a log.
type Epochs struct {
	// Oldest and Latest bound the epochs that can be shown.
	Oldest   uint64    `json:"oldest"`
	Latest   uint64    `json:"latest"`
	Arrivals []Arrival `json:"arrivals"`
	Warnings []string  `json:"warnings,omitempty"`
}

// Arrival is what a stretch of epochs stored of one edge type or dimension.
type Arrival struct {
	FirstEpoch uint64 `json:"first_epoch"`
	LastEpoch  uint64 `json:"last_epoch"`
	Into       string `json:"into"`
	// Records includes corrections and deletes.
	Records int64 `json:"records"`
	// Earliest and Latest bound the records' event times, to the second. They are empty if those have none.
	Earliest string `json:"earliest,omitempty"`
	Latest   string `json:"latest,omitempty"`
}

// Epochs cuts the epochs from first to last into at most so many stretches, and says what each stored.
// A last of 0 means the latest.
func (s *Store) Epochs(ctx context.Context, first, last uint64, stretches int) (Epochs, error) {
	oldest, latest, whole := s.history.Epochs()
	epochs := Epochs{
		Oldest:   oldest,
		Latest:   latest,
		Arrivals: []Arrival{},
		Warnings: s.horizonWarnings(whole, "are no longer all counted here"),
	}
	first = max(first, oldest, 1)
	if last == 0 || last > latest {
		last = latest
	}
	types := typesOf(s.history.Cube())
	for width := (last-first)/uint64(max(stretches, 1)) + 1; first <= last; first += width {
		for _, into := range types {
			arrival := Arrival{FirstEpoch: first, LastEpoch: min(first+width-1, last), Into: into}
			tally, err := s.history.Store().Tally(ctx, into, first-1, arrival.LastEpoch)
			if err != nil {
				return epochs, err
			}
			arrival.Records = tally.Records
			if tally.Earliest <= tally.Latest {
				arrival.Earliest = s.timeText(graphoid.Instant{Seconds: tally.Earliest})
				arrival.Latest = s.timeText(graphoid.Instant{Seconds: tally.Latest})
			}
			if tally.Records > 0 {
				epochs.Arrivals = append(epochs.Arrivals, arrival)
			}
		}
	}
	return epochs, nil
}

func (s *Store) horizonWarnings(whole incremental.Horizons, consequence string) (warnings []string) {
	for _, edge := range slices.Sorted(maps.Keys(whole)) {
		warnings = append(warnings, fmt.Sprintf("the log holds %s only from %s on, so earlier edges %s",
			edge, s.timeText(graphoid.Instant{Seconds: whole[edge].Seconds}), consequence))
	}
	return warnings
}
