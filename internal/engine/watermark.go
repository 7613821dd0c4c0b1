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

// watermark is the event time that every busy partition of the types' sources has reached.
// If all are idle, it is the latest time of any. It needs mu.
func (e *Engine) watermark(types []string, moved map[partitionKey]partition) (seconds int64, known bool) {
	slowest, fastest := int64(math.MaxInt64), int64(math.MinInt64)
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
			return 0, false
		}
		for _, p := range partitions {
			switch {
			case p.LatestSeconds == nil && !p.idle:
				return 0, false
			case p.LatestSeconds == nil:
			case p.idle:
				fastest = max(fastest, *p.LatestSeconds)
			default:
				slowest = min(slowest, *p.LatestSeconds)
			}
		}
	}
	if slowest != math.MaxInt64 {
		return slowest, true
	}
	return fastest, fastest != math.MinInt64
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
		if seconds, known := e.watermark(v.sources, moved); known {
			windows := v.query.Windows
			end := windows.End(windows.First(graphoid.Instant{Seconds: seconds - (v.LatenessMillis+999)/1000}) - 1).Seconds
			if !marked || end > mark {
				mark, marked = end, true
			}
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
