package retention

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/store"
)

const (
	// clockWindow is how many of a partition's latest times its clock keeps. A quarter of them make a leap real.
	clockWindow = 64
	// leastStep is how far one record can always move a clock, in seconds.
	leastStep = 60
	// defaultFirstKeys is how many of a partition's first edges must be beyond the horizon before any key is forgotten.
	// Until then a key that is not known is new, however old its edge.
	defaultFirstKeys = 1 << 16
)

// clock is the event time that retention goes by in a partition: the latest, outliers aside. It follows from the
// partition's records alone, so batching and restarts do not change it.
// It is cold until its window is full, and never moves back after that.
type clock struct {
	seconds, edges int64
	// travel is about how far it has moved over its window.
	travel int64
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
		c = &clock{seconds: p.Clock.Seconds, edges: p.Clock.Edges, travel: p.Clock.Travel, firstKeys: p.Clock.FirstKeys}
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
	return &store.Clock{Seconds: c.seconds, Edges: c.edges, Travel: c.travel, Behind: behind, FirstKeys: c.firstKeys}
}

// recent returns a copy of the window, oldest first.
func (c *clock) recent() []int64 {
	if c.cold() {
		return slices.Clone(c.window[:c.edges])
	}
	next := c.edges % clockWindow
	return slices.Concat(c.window[next:], c.window[:next])
}

func (c *clock) cold() bool { return c.edges < clockWindow }

// noteAll passes over deletes, and over times that are too far ahead of the server's own clock.
// Before each row it calls visit, unless that is nil.
func (c *clock) noteAll(times []graphoid.Instant, visit func(row int)) {
	limit := sources.LatestCredible()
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
	wasCold := c.cold()
	c.window[uint64(c.edges)%clockWindow] = seconds
	c.edges++
	if wasCold {
		times := c.recent()
		c.seconds = latestUsual(times)
		c.travel = 2 * interquartileRange(times)
	} else {
		step := c.stepTo(seconds)
		c.seconds += step
		c.travel += step - c.travel/clockWindow
	}
	if c.edges == c.firstKeysCount {
		c.firstKeys = new(c.seconds)
	}
}

// stepTo is how far a time that has just entered the window moves a warm clock.
func (c *clock) stepTo(seconds int64) int64 {
	step := seconds - c.seconds
	if step <= max(leastStep, c.travel/4) {
		return max(step, 0)
	}
	window := c.window
	slices.Sort(window[:])
	if step <= usualGap(window[:], c.edges) {
		return step
	}
	return max(window[clockWindow-clockWindow/4]-c.seconds, 0)
}

// interquartileRange takes sorted times.
func interquartileRange(times []int64) int64 {
	last := len(times) - 1
	return times[3*last/4] - times[last/4]
}

// usualGap bounds the gaps among a number of times that are spread like some sorted ones: 16 times the mean.
// Among very few, Tukey's outer fence is tighter.
func usualGap(times []int64, among int64) int64 {
	spread := interquartileRange(times)
	return max(leastStep, min(3*spread, 32*spread/among))
}

// latestUsual sorts some times, and returns the latest that usual gaps lead to from the upper quartile.
func latestUsual(times []int64) int64 {
	slices.Sort(times)
	if len(times) < 4 {
		// They have no quartiles.
		return times[len(times)-1]
	}
	gap, at := usualGap(times, int64(len(times))), 3*(len(times)-1)/4
	for at+1 < len(times) && times[at+1]-times[at] <= gap {
		at++
	}
	return times[at]
}

func isWarm(p sources.Partition) bool { return p.Clock != nil && p.Clock.Edges >= clockWindow }

// byClocks gives partitions the times of their clocks, in place of their latest. A cold clock has too little to
// go by, so it is held to the latest warm one, or else to what is usual in all of them.
func byClocks(partitions []sources.Partition) []sources.Partition {
	var cold []*sources.Partition
	var warm []int64
	for i := range partitions {
		p := &partitions[i]
		switch {
		case isWarm(*p):
			p.LatestSeconds = &p.Clock.Seconds
			warm = append(warm, p.Clock.Seconds)
		case p.Clock != nil:
			cold = append(cold, p)
		}
	}
	if cold == nil {
		return partitions
	}
	if warm == nil {
		warm = []int64{latestUsual(recentTimes(partitions))}
	}
	for _, p := range cold {
		bound := min(slices.Max(warm), p.Clock.Seconds)
		own := slices.DeleteFunc(clockAt(p.Position).recent(), func(t int64) bool { return t > bound })
		switch {
		case !p.Idle && (p.End < 0 || p.Next < p.End):
			// What it has yet to deliver may show its first times to be outliers.
			p.LatestSeconds = nil
		case len(own) == 0:
			p.LatestSeconds, p.Idle = nil, true
		default:
			p.LatestSeconds = new(slices.Max(own))
		}
	}
	return partitions
}

func recentTimes(partitions []sources.Partition) (times []int64) {
	for _, p := range partitions {
		times = append(times, clockAt(p.Position).recent()...)
	}
	return times
}

// mayBeTrials reports whether the partitions have had just a few edges, and those from some time on came before any
// that is older. They may be trial records, ahead of a load of history.
func mayBeTrials(partitions []sources.Partition, seconds int64) bool {
	anyOlder, wentBack := false, false
	for _, p := range partitions {
		if p.Records >= clockWindow {
			return false
		}
		times := clockAt(p.Position).recent()
		older := slices.IndexFunc(times, func(t int64) bool { return t < seconds })
		if older < 0 {
			continue
		}
		if slices.Max(times[older:]) >= seconds {
			return false
		}
		anyOlder, wentBack = true, wentBack || older > 0
	}
	return wentBack || !anyOlder
}
