package sources

import (
	"math"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// LatestCredible is the latest event time that may move a watermark or a clock now, in seconds.
// Without a bound, one mistyped year would close every window for good.
func LatestCredible() int64 { return time.Now().Add(24 * time.Hour).Unix() }

func latestTime(known *int64, chunk *ingest.Chunk) *int64 {
	latest, limit := int64(math.MinInt64), LatestCredible()
	note := func(t graphoid.Instant) {
		if t.Seconds <= limit {
			latest = max(latest, t.Seconds)
		}
	}
	for _, member := range chunk.Members {
		note(member.From)
	}
	if chunk.Edges != nil {
		// The first column of times is the edges' own.
		at := slices.IndexFunc(chunk.Edges.Columns, func(column graphoid.Vector) bool { return column.Instants != nil })
		for _, t := range chunk.Edges.Columns[at].Instants {
			note(t)
		}
	}
	if latest == math.MinInt64 || known != nil && *known >= latest {
		return known
	}
	return &latest
}

// Watermark sums up the event times that some partitions have reached.
type Watermark struct {
	// Unknown is set while a busy partition has yet to show a time.
	Unknown bool `json:"unknown,omitempty"`
	// Slowest is the least among the busy partitions, and Fastest the greatest among the idle ones.
	Slowest int64 `json:"slowest"`
	Fastest int64 `json:"fastest"`
}

// WatermarkOf goes by each partition's LatestSeconds.
func WatermarkOf(partitions []Partition) Watermark {
	w := Watermark{Slowest: math.MaxInt64, Fastest: math.MinInt64}
	for _, p := range partitions {
		switch {
		case p.LatestSeconds == nil && !p.Idle:
			return Watermark{Unknown: true}
		case p.LatestSeconds == nil:
		case p.Idle:
			w.Fastest = max(w.Fastest, *p.LatestSeconds)
		default:
			w.Slowest = min(w.Slowest, *p.LatestSeconds)
		}
	}
	return w
}

// With covers the partitions of both.
func (w Watermark) With(other Watermark) Watermark {
	return Watermark{w.Unknown || other.Unknown, min(w.Slowest, other.Slowest), max(w.Fastest, other.Fastest)}
}

// Seconds is the event time that every busy partition has reached. If all are idle, it is the latest time of any.
func (w Watermark) Seconds() (_ int64, known bool) {
	if w.Slowest != math.MaxInt64 {
		return w.Slowest, !w.Unknown
	}
	return w.Fastest, !w.Unknown && w.Fastest != math.MinInt64
}

// Closes returns the end of the latest window that has closed, in seconds.
func (w Watermark) Closes(windows *graphoid.Windows, latenessMillis int64) (end int64, known bool) {
	seconds, known := w.Seconds()
	if !known {
		return 0, false
	}
	firstOpen := windows.First(graphoid.Instant{Seconds: seconds - (latenessMillis+999)/1000})
	return windows.End(firstOpen - 1).Seconds, true
}
