package temporal

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Event is the hyperedges along one link that agree on their time and their other values, as one of its ends sees them.
type Event struct {
	// The time is spelled out, as a moment would bring its padding.
	seconds int64
	nanos   int32
	// node is the other end.
	node uint32
	// Row is the caller's number for the other values. Of a path it is the length.
	Row    uint32
	copies int32
}

const eventBytes = 24

func (e *Event) time() moment { return moment{e.seconds, e.nanos} }

// Seconds returns the time, or a missing number.
func (e *Event) Seconds() graphoid.Number { return e.time().number() }

func compareEvents(a, b Event) int {
	switch {
	case a.seconds != b.seconds:
		return cmp.Compare(a.seconds, b.seconds)
	case a.nanos != b.nanos:
		return cmp.Compare(a.nanos, b.nanos)
	}
	return cmp.Compare(uint64(a.node)<<32|uint64(a.Row), uint64(b.node)<<32|uint64(b.Row))
}

// timeline holds events in the order of their times, then of their nodes and rows.
type timeline struct {
	events []Event
	// hint is where the last window began. The next one is seldom far.
	hint int32
	// repeated counts the events of more than one copy.
	repeated int32
}

// in returns the events of a window. They must not be changed.
func (l *timeline) in(w window) []Event {
	events := l.events
	if len(events) == 0 || events[len(events)-1].time().before(w.first) {
		return nil
	}
	first := seek(events, min(int(l.hint), len(events)-1), w.first)
	l.hint = int32(first)
	if !w.last.before(events[len(events)-1].time()) {
		return events[first:]
	}
	if w.last.before(events[first].time()) {
		return nil
	}
	return events[first:seek(events, first, w.last.plus(nanosecond))]
}

// seek finds the first event that is not before t, in strides that double from a guess.
func seek(events []Event, guess int, t moment) int {
	low, high := guess, guess
	if events[guess].time().before(t) {
		for stride := 1; high < len(events) && events[high].time().before(t); stride *= 2 {
			low = high + 1
			high = min(high+stride, len(events))
		}
	} else {
		for stride := 1; low > 0 && !events[low-1].time().before(t); stride *= 2 {
			high = low - 1
			low = max(low-stride, 0)
		}
	}
	for low < high {
		middle := (low + high) >> 1
		if events[middle].time().before(t) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// find tries the end first, where most events arrive.
func (l *timeline) find(e Event) (at int, found bool) {
	last := len(l.events) - 1
	if last < 0 || compareEvents(l.events[last], e) < 0 {
		return last + 1, false
	}
	return slices.BinarySearchFunc(l.events, e, compareEvents)
}

// add adds copies of an event, or takes them away. It returns how many there were.
func (l *timeline) add(e Event) (had int32) {
	at, found := l.find(e)
	if found {
		had = l.events[at].copies
	}
	l.repeated += isRepeated(had+e.copies) - isRepeated(had)
	switch {
	case !found:
		l.events = slices.Insert(l.events, at, e)
	case had+e.copies != 0:
		l.events[at].copies += e.copies
	default:
		l.remove(at)
	}
	return had
}

func isRepeated(copies int32) int32 {
	if copies > 1 {
		return 1
	}
	return 0
}

// remove moves the shorter side, so the oldest events leave as cheaply as the newest.
func (l *timeline) remove(at int) {
	switch {
	case len(l.events) == 1:
		l.events = nil
	case at < len(l.events)/2:
		copy(l.events[1:], l.events[:at])
		l.events = l.events[1:]
	default:
		l.events = slices.Delete(l.events, at, at+1)
	}
}

// arrange sorts and merges events that were appended in any order.
func (l *timeline) arrange() {
	if !slices.IsSortedFunc(l.events, compareEvents) {
		slices.SortFunc(l.events, compareEvents)
	}
	kept := l.events[:0]
	for _, e := range l.events {
		last := len(kept) - 1
		if last < 0 || compareEvents(kept[last], e) != 0 {
			kept = append(kept, e)
			continue
		}
		kept[last].copies += e.copies
		if kept[last].copies == 0 {
			kept = kept[:last]
		}
	}
	l.events = kept
	l.repeated = 0
	for i := range kept {
		l.repeated += isRepeated(kept[i].copies)
	}
}
