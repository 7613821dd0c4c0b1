package engine

import (
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store"
)

const (
	// clockWindow is how many of a partition's latest times an outlier is told by. Under a quarter of them can be.
	clockWindow = 64
	// smallStep is how far a clock moves without a look at its window, in seconds.
	smallStep = 60
	// defaultFirstKeys is how many of a partition's first edges must be beyond the horizon before any key is forgotten.
	// Until then a key that is not known is new, however old its edge.
	defaultFirstKeys = 1 << 14
)

// clock is the event time that retention goes by in a partition: the latest, outliers aside. It follows from the
// partition's records alone, so batching and restarts do not change it. It only moves back while it is young.
type clock struct {
	seconds, edges int64
	// window is a ring, whose next place is edges modulo its length.
	window [clockWindow]int64
	// firstKeys is where the clock stood after firstKeysCount edges.
	firstKeys      *int64
	firstKeysCount int64
}

func clockAt(p store.Position) *clock {
	c := &clock{}
	switch {
	case p.Clock != nil:
		c.seconds, c.edges, c.firstKeys = p.Clock.Seconds, p.Clock.Edges, p.Clock.FirstKeys
		for i, behind := range p.Clock.Behind {
			c.window[(c.edges-int64(len(p.Clock.Behind)-i))%clockWindow] = c.seconds - behind
		}
	case p.LatestSeconds != nil:
		// The position was stored without a clock.
		c.note(*p.LatestSeconds)
	}
	return c
}

func (c *clock) stored() *store.Clock {
	if c.edges == 0 {
		return nil
	}
	behind := c.recent()
	for i := range behind {
		behind[i] = c.seconds - behind[i]
	}
	return &store.Clock{Seconds: c.seconds, Edges: c.edges, Behind: behind, FirstKeys: c.firstKeys}
}

// recent returns a copy of the window, oldest first.
func (c *clock) recent() []int64 {
	if c.young() {
		return slices.Clone(c.window[:c.edges])
	}
	next := c.edges % clockWindow
	return slices.Concat(c.window[next:], c.window[:next])
}

func (c *clock) young() bool { return c.edges < clockWindow }

// noteAll passes over deletes, and over times that are too far ahead of the server's own clock.
// Before each row it calls visit, unless that is nil.
func (c *clock) noteAll(times []graphoid.Instant, visit func(row int)) {
	limit := time.Now().Add(futureTolerance).Unix()
	for row, t := range times {
		if visit != nil {
			visit(row)
		}
		if t != graphoid.NoTime && t.Seconds <= limit {
			c.note(t.Seconds)
		}
	}
}

func (c *clock) note(seconds int64) {
	wasYoung := c.young()
	c.window[uint64(c.edges)%clockWindow] = seconds
	c.edges++
	switch {
	case wasYoung:
		c.seconds = latestUsual(c.recent())
	case seconds <= c.seconds+smallStep:
		c.seconds = max(c.seconds, seconds)
	default:
		window := c.window
		c.seconds = max(c.seconds, latestUsual(window[:]))
	}
	if c.edges == c.firstKeysCount {
		c.firstKeys = new(c.seconds)
	}
}

// latestUsual sorts some times, and returns the latest within Tukey's outer fence.
func latestUsual(times []int64) int64 {
	slices.Sort(times)
	last := len(times) - 1
	lower, upper := times[last/4], times[3*last/4]
	beyond, _ := slices.BinarySearch(times, upper+3*(upper-lower)+1)
	return times[beyond-1]
}

// byClocks gives partitions the times of their clocks, in place of their latest.
// A young clock has too little to go by, so it is held to what is usual in all of them.
func byClocks(partitions []partition) []partition {
	var young []*partition
	for i := range partitions {
		if p := &partitions[i]; p.Clock != nil {
			p.LatestSeconds = &p.Clock.Seconds
			if p.Clock.Edges < clockWindow {
				young = append(young, p)
			}
		}
	}
	if young == nil {
		return partitions
	}
	usual := latestUsual(recentTimes(partitions))
	for _, p := range young {
		own := slices.DeleteFunc(clockAt(p.Position).recent(), func(t int64) bool { return t > min(usual, p.Clock.Seconds) })
		switch {
		case !p.idle && (p.end < 0 || p.Next < p.end):
			// What it has yet to deliver may show its first times to be outliers.
			p.LatestSeconds = nil
		case len(own) == 0:
			p.LatestSeconds, p.idle = nil, true
		default:
			p.LatestSeconds = new(slices.Max(own))
		}
	}
	return partitions
}

func recentTimes(partitions []partition) (times []int64) {
	for _, p := range partitions {
		times = append(times, clockAt(p.Position).recent()...)
	}
	return times
}

// onlyAFewSince reports whether the partitions have had just a few edges, and none before a time.
// Those may be tests, ahead of a load of history.
func onlyAFewSince(partitions []partition, seconds int64) bool {
	grown := func(p partition) bool { return p.Records >= clockWindow }
	older := func(t int64) bool { return t < seconds }
	return !slices.ContainsFunc(partitions, grown) && !slices.ContainsFunc(recentTimes(partitions), older)
}
