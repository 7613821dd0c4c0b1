package naive

import (
	"slices"
	"time"
)

// length is a window's size or step, such as 7 d.
type length struct {
	n    int
	unit string
}

type window struct{ start, end time.Time }

func (w *window) lastInstant() *time.Time { return new(w.end.Add(-time.Nanosecond)) }

var elapsedSeconds = map[string]int64{"s": 1, "m": 60, "h": 3600}

// after moves k lengths on: from an instant for elapsed units, else from a wall clock given as UTC.
func (l length) after(from time.Time, k int) time.Time {
	n := k * l.n
	switch l.unit {
	case "d":
		return from.AddDate(0, 0, n)
	case "w":
		return from.AddDate(0, 0, 7*n)
	case "mo":
		return from.AddDate(0, n, 0)
	case "y":
		return from.AddDate(n, 0, 0)
	}
	return time.Unix(from.Unix()+int64(n)*elapsedSeconds[l.unit], 0).In(from.Location())
}

func (l length) elapsed() bool { return elapsedSeconds[l.unit] != 0 }

// grid numbers the windows of one size and step.
type grid struct {
	size, every length
	zone        *time.Location
}

func (g grid) window(k int) window {
	epoch := time.Unix(0, 0).UTC()
	if g.every.unit == "w" {
		epoch = epoch.AddDate(0, 0, -3)
	}
	mark := g.every.after(epoch, k)
	if g.every.elapsed() {
		start := mark.In(g.zone)
		return window{start, g.size.after(start, 1)}
	}
	start := inZone(mark, g.zone)
	if g.size.elapsed() {
		return window{start, g.size.after(start, 1)}
	}
	return window{start, inZone(g.size.after(mark, 1), g.zone)}
}

// touching lists the windows that hold some instant from first to last, both included.
func (g grid) touching(first, last time.Time) []window {
	// Find the last window that ends by first: go back far enough, then forward in ever smaller strides.
	k, stride := 0, 1
	for g.window(k).end.After(first) {
		k, stride = k-stride, 2*stride
	}
	for !g.window(k + stride).end.After(first) {
		stride *= 2
	}
	for ; stride > 0; stride /= 2 {
		if !g.window(k + stride).end.After(first) {
			k += stride
		}
	}
	var windows []window
	for k++; !g.window(k).start.After(last); k++ {
		windows = append(windows, g.window(k))
	}
	return windows
}

// earlyWindow finds a window step that can act at the source, because no step before it compares rows
// with one another. Members and timeless edges then climb through each window's versions in every step.
func earlyWindow(steps []step) int {
	aggregated := false
	for i, s := range steps {
		switch s.verb {
		case "window":
			return i
		case "top", "sdice", "measure", "enrich", "paths", "match", diceMatch, "across":
			return -1
		case "aggregate", "dice":
			if aggregated {
				return -1
			}
			aggregated = s.verb == "aggregate"
		}
	}
	return -1
}

func (t *table) window(s step) {
	if t.Windowed || t.staged && !t.stillEdges {
		refuse("window needs base edges that are in no window yet")
	}
	t.Windowed = true
	g := grid{s.size, s.every, t.cube.Zone}
	growing := s.size == length{}
	if growing {
		g.size = s.every
		t.growing = &g
	}
	dimension, ofMembers := t.sourceDimension()
	if ofMembers && (t.chosen || t.barriers != nil || t.aggregates != nil) {
		refuse("a window over members must come before any step that compares rows")
	}
	var whole []window
	if ofMembers || growing || slices.ContainsFunc(t.facts, func(f fact) bool { return f.lasting || f.own == nil }) {
		whole = t.wholeRange(g, growing)
	}
	var facts []fact
	if ofMembers {
		for _, w := range whole {
			facts = append(facts, t.memberFacts(dimension, &w)...)
		}
		t.facts = facts
		return
	}
	for _, f := range t.facts {
		candidates := whole
		if !growing && !f.lasting && f.own != nil {
			candidates = g.touching(*f.own, *f.own)
		}
		for _, w := range filter(candidates, f.overlaps) {
			f.window = &w
			facts = append(facts, f)
		}
	}
	t.facts = facts
}

func (f fact) overlaps(w window) bool {
	switch {
	case f.own == nil:
		return f.until == nil || f.until.After(w.start)
	case !f.own.Before(w.end):
		return false
	case !f.lasting:
		return !f.own.Before(w.start)
	}
	return f.until == nil || f.until.After(w.start) && f.until.After(*f.own)
}

// wholeRange lists the windows from the earliest to the latest time of all the query's live records.
func (t *table) wholeRange(g grid, growing bool) []window {
	var times []*time.Time
	for _, name := range t.windowedSources {
		for _, edge := range t.data.edges[name] {
			times = append(times, edge.own, edge.until)
		}
		for _, versions := range t.data.members[name] {
			for _, v := range versions {
				times = append(times, v.since)
			}
		}
	}
	times = filter(times, func(at *time.Time) bool { return at != nil })
	if times == nil {
		return nil
	}
	windows := g.touching(*slices.MinFunc(times, compareDates), *slices.MaxFunc(times, compareDates))
	if growing {
		for i := range windows {
			windows[i].start = windows[0].start
		}
	}
	return windows
}

// stopGrowing moves each row to the last step of its growing window.
func (t *table) stopGrowing() {
	for i, f := range t.facts {
		last := *f.window.lastInstant()
		t.facts[i].window = &t.growing.touching(last, last)[0]
	}
	t.growing = nil
}
