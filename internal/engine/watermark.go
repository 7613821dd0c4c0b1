package engine

import (
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// futureTolerance is how far ahead of the clock an event may be and still move a watermark.
// Without a bound, one mistyped year would close every window for good.
const futureTolerance = 24 * time.Hour

func latestTime(known *int64, chunk *ingest.Chunk) *int64 {
	latest, limit := int64(math.MinInt64), time.Now().Add(futureTolerance).Unix()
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

// With covers the partitions of both.
func (w Watermark) With(other Watermark) Watermark {
	return Watermark{w.Unknown || other.Unknown, min(w.Slowest, other.Slowest), max(w.Fastest, other.Fastest)}
}

// seconds is the event time that every busy partition has reached. If all are idle, it is the latest time of any.
func (w Watermark) seconds() (_ int64, known bool) {
	if w.Slowest != math.MaxInt64 {
		return w.Slowest, !w.Unknown
	}
	return w.Fastest, !w.Unknown && w.Fastest != math.MinInt64
}

// Closes returns the end of the latest window that has closed, in seconds.
func (w Watermark) Closes(windows *graphoid.Windows, latenessMillis int64) (end int64, known bool) {
	seconds, known := w.seconds()
	if !known {
		return 0, false
	}
	return windows.End(windows.First(graphoid.Instant{Seconds: seconds - (latenessMillis+999)/1000}) - 1).Seconds, true
}

// watermarks covers the partitions of the types' sources. It needs mu.
func (e *Engine) watermarks(types []string, moved map[partitionKey]partition) Watermark {
	return watermarkOf(e.partitionsOf(types, moved))
}

// partitionsOf copies the partitions of the types' sources, as they will be once moved.
// One that is busy and has no time stands for a source that has yet to show its own. It needs mu.
func (e *Engine) partitionsOf(types []string, moved map[partitionKey]partition) (all []partition) {
	for _, s := range e.sources {
		if !slices.Contains(types, s.Into) || !e.isTimed(s.Into) {
			continue
		}
		partitions := maps.Clone(s.partitions)
		for key, p := range moved {
			if key.source == s {
				partitions[key.number] = p
			}
		}
		if len(partitions) == 0 && !errors.Is(s.trouble, ingest.ErrNoTopic) {
			all = append(all, partition{})
		}
		all = slices.AppendSeq(all, maps.Values(partitions))
	}
	return slices.DeleteFunc(all, func(p partition) bool { return p.Gone })
}

func watermarkOf(partitions []partition) Watermark {
	w := Watermark{Slowest: math.MaxInt64, Fastest: math.MinInt64}
	for _, p := range partitions {
		switch {
		case p.LatestSeconds == nil && !p.idle:
			return Watermark{Unknown: true}
		case p.LatestSeconds == nil:
		case p.idle:
			w.Fastest = max(w.Fastest, *p.LatestSeconds)
		default:
			w.Slowest = min(w.Slowest, *p.LatestSeconds)
		}
	}
	return w
}

func (e *Engine) isTimed(name string) bool {
	if edge := e.cube.Schema.Edge(name); edge != nil {
		return edge.Time != ""
	}
	return e.cube.Schema.Dimension(name).ValidFrom != ""
}

// closedMarks gives the end of each windowed view's latest closed window, which never moves back. It needs mu.
func (e *Engine) closedMarks(moved map[partitionKey]partition) map[string]int64 {
	marks := map[string]int64{}
	for _, v := range e.views {
		if v.query == nil || v.query.Windows == nil {
			continue
		}
		mark, marked := e.head.Closed[v.key()]
		if end, known := e.watermarks(v.sources, moved).Closes(v.query.Windows, v.LatenessMillis); known && (!marked || end > mark) {
			mark, marked = end, true
		}
		if marked {
			marks[v.key()] = mark
		}
	}
	return marks
}

// closedOf needs mu, once the engine runs.
func (e *Engine) closedOf(v *view) graphoid.Instant {
	if seconds, ok := e.head.Closed[v.key()]; ok {
		return graphoid.Instant{Seconds: seconds}
	}
	return graphoid.NoTime
}
