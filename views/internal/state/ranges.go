package state

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Growing windows, and those over lasting edges, timeless edges or members, are open: they run from the earliest
// time among the query's records to the latest. In a join, those are the records of every side that has the windows.

// WindowedSource is one side of a join, or a whole query, with a window step.
type WindowedSource struct {
	Windows     graphoid.Windows
	Open, Timed bool
	// Times groups all the source's records by the windows of their times.
	Times *plan.Group
	// Keys are what the source's own cuboids start with, if its windows are not open and have such cuboids.
	Keys []plan.Expr
}

// SharedRange is what several windowed sources know about the range of their windows.
type SharedRange struct {
	// Cuboids start with the first and last window of some records' times, or with the bounds of their one window.
	Cuboids []*plan.Group
	Timed   bool
}

// JoinsOpenWindows reports whether open windows meet those of other records, so that they must share a range.
func (p *Pass) JoinsOpenWindows() bool {
	first := slices.IndexFunc(p.Windowed, func(s WindowedSource) bool { return s.Open })
	return first >= 0 && slices.ContainsFunc(p.Windowed, func(s WindowedSource) bool {
		return s.Times.String() != p.Windowed[first].Times.String()
	})
}

// ShareRanges gathers, for each kind of window, the cuboids that hold the times of all sides.
func (p *Pass) ShareRanges(cuboids []*plan.Group) map[graphoid.Windows]SharedRange {
	ranges := map[graphoid.Windows]SharedRange{}
	for _, source := range p.Windowed {
		shared := ranges[source.Windows]
		shared.Timed = shared.Timed || source.Timed
		for _, cuboid := range p.timesOf(source, cuboids) {
			if plan.IndexOf(shared.Cuboids, cuboid) < 0 {
				shared.Cuboids = append(shared.Cuboids, cuboid)
			}
		}
		ranges[source.Windows] = shared
	}
	return ranges
}

// timesOf finds a source's times among the cuboids that the query has anyway, so that a stored view needs no other.
// Those that have filtered the records will do unless rows can show in the windows that they lack.
func (p *Pass) timesOf(source WindowedSource, cuboids []*plan.Group) []*plan.Group {
	if source.Open || plan.IndexOf(cuboids, source.Times) >= 0 {
		return []*plan.Group{source.Times}
	}
	own := slices.DeleteFunc(slices.Clone(cuboids), func(cuboid *plan.Group) bool { return !source.owns(cuboid) })
	unfiltered := slices.IndexFunc(own, func(cuboid *plan.Group) bool { return len(cuboid.Feeds[0].Steps) == 0 })
	switch {
	case unfiltered >= 0:
		return own[unfiltered : unfiltered+1]
	case p.Fallback, len(own) > 0 && !p.OpenEnded && !p.ComparesWindows:
		return own
	}
	if p.Inexact == "" {
		p.Inexact = "its windows may stop short of the times of records that the other side of its join drops"
	}
	return []*plan.Group{source.Times}
}

func (s WindowedSource) owns(cuboid *plan.Group) bool {
	feed := cuboid.Feeds[0]
	if s.Keys == nil || cuboid.Keys < 2 || feed.From.String() != s.Times.Feeds[0].From.String() {
		return false
	}
	return slices.EqualFunc(feed.Columns[:2], s.Keys, func(a, b plan.Expr) bool { return a.String() == b.String() })
}
