package views

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Growing windows, and those over lasting edges, timeless edges or members, are open: they run from the earliest
// time among the query's records to the latest. In a join, those are the records of every side that has the windows.

// windowedSource is one side of a join, or a whole query, with a window step.
type windowedSource struct {
	windows     graphoid.Windows
	open, timed bool
	// times groups all the source's records by the windows of their times.
	times *plan.Group
	// keys are what the source's own cuboids start with, if its windows are not open and have such cuboids.
	keys []plan.Expr
}

// sharedRange is what several windowed sources know about the range of their windows.
type sharedRange struct {
	// cuboids start with the first and last window of some records' times, or with the bounds of their one window.
	cuboids []*plan.Group
	timed   bool
}

func (c *compiler) noteWindows(s *step, windows graphoid.Windows) {
	w := c.rows.window
	source := windowedSource{windows: windows, open: w.timeRange != nil, timed: c.records.timed}
	source.times = c.recordTimes(windows)
	if !source.open && c.rows.from == plan.Node(c.records.scan) {
		source.keys = w.keys()
	}
	c.pass.windowed = append(c.pass.windowed, source)
	c.openEnded, c.growing = source.open, s.growing
	seesOtherWindows := func(other *step) bool {
		return other.word.is("sdice") || s.growing && other.mentions("window_start")
	}
	if source.open && slices.ContainsFunc(c.steps, seesOtherWindows) {
		c.pass.comparesWindows = true
	}
}

// recordTimes groups the records by the first and last window of each of their times.
func (c *compiler) recordTimes(windows graphoid.Windows) *plan.Group {
	r := c.records
	times := []plan.Expr{r.begin}
	if r.lasting || r.members {
		times = append(times, r.end)
	}
	seen := &plan.Group{Keys: 2}
	for _, t := range times {
		first := plan.WindowOf{Part: plan.FirstWindow, Of: t, Windows: windows}
		last := plan.WindowOf{Part: plan.LastWindow, Of: t, Windows: windows}
		seen.Feeds = append(seen.Feeds, &plan.Feed{From: r.scan, Columns: []plan.Expr{first, last}})
	}
	if r.lasting {
		seen.Feeds[1].Steps = []plan.Step{plan.Filter{Keep: plan.Compare{Left: r.end, Op: "<", Right: plan.Moment(never)}}}
	}
	return seen
}

// readRange reads the first and last window from a cuboid of a [sharedRange].
func (c *compiler) readRange(cuboid *plan.Group) *plan.Feed {
	feed := c.lattice.read(cuboid)
	feed.Columns = feed.Columns[:2]
	if key := cuboid.Feeds[0].Columns[0].(plan.WindowOf); key.Part == plan.WindowStart {
		window := plan.WindowOf{Part: plan.LastWindow, Of: feed.Columns[0], Windows: key.Windows}
		feed.Columns = []plan.Expr{window, window}
	}
	return feed
}

// setRange bounds open windows by the times of this source, and of those that it is joined with.
func (c *compiler) setRange(w *windowing) {
	own := c.recordTimes(w.windows)
	w.timeRange = c.readRange(own)
	for _, cuboid := range c.pass.ranges[w.windows].cuboids {
		if cuboid.String() != own.String() {
			w.joinedRanges = append(w.joinedRanges, c.readRange(cuboid))
		}
	}
}

func (p *pass) joinsOpenWindows() bool {
	first := slices.IndexFunc(p.windowed, func(s windowedSource) bool { return s.open })
	return first >= 0 && slices.ContainsFunc(p.windowed, func(s windowedSource) bool {
		return s.times.String() != p.windowed[first].times.String()
	})
}

func (p *pass) shareRanges(cuboids []*plan.Group) map[graphoid.Windows]sharedRange {
	ranges := map[graphoid.Windows]sharedRange{}
	for _, source := range p.windowed {
		shared := ranges[source.windows]
		shared.timed = shared.timed || source.timed
		for _, cuboid := range p.timesOf(source, cuboids) {
			if !holdsCuboid(shared.cuboids, cuboid) {
				shared.cuboids = append(shared.cuboids, cuboid)
			}
		}
		ranges[source.windows] = shared
	}
	return ranges
}

func holdsCuboid(cuboids []*plan.Group, cuboid *plan.Group) bool {
	return slices.ContainsFunc(cuboids, func(other *plan.Group) bool { return other.String() == cuboid.String() })
}

// timesOf finds a source's times among the cuboids that the query has anyway, so that a stored view needs no other.
// Those that have filtered the records will do unless rows can show in the windows that they lack.
func (p *pass) timesOf(source windowedSource, cuboids []*plan.Group) []*plan.Group {
	if source.open || holdsCuboid(cuboids, source.times) {
		return []*plan.Group{source.times}
	}
	own := slices.DeleteFunc(slices.Clone(cuboids), func(cuboid *plan.Group) bool { return !source.owns(cuboid) })
	unfiltered := slices.IndexFunc(own, func(cuboid *plan.Group) bool { return len(cuboid.Feeds[0].Steps) == 0 })
	switch {
	case unfiltered >= 0:
		return own[unfiltered : unfiltered+1]
	case p.fallback, len(own) > 0 && !p.openEnded && !p.comparesWindows:
		return own
	}
	if p.inexact == "" {
		p.inexact = "its windows may stop short of the times of records that the other side of its join drops"
	}
	return []*plan.Group{source.times}
}

func (s windowedSource) owns(cuboid *plan.Group) bool {
	feed := cuboid.Feeds[0]
	if s.keys == nil || cuboid.Keys < 2 || feed.From.String() != s.times.Feeds[0].From.String() {
		return false
	}
	return slices.EqualFunc(feed.Columns[:2], s.keys, func(a, b plan.Expr) bool { return a.String() == b.String() })
}
