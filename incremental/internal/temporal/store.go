package temporal

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/adjacency"
)

// Edit adds copies of an event, or takes them away.
type Edit struct {
	from uint32
	// event is as its source sees it.
	event Event
}

// EditBytes is the size of an edit.
const EditBytes = 32

// NewEdit takes the time in seconds, or a missing number.
func NewEdit(from, to uint32, seconds graphoid.Number, row uint32, copies int32) Edit {
	t := momentOf(seconds)
	return Edit{from, Event{t.seconds, t.nanos, to, row, copies}}
}

func (e Edit) undone() Edit {
	e.event.copies = -e.event.copies
	return e
}

// end returns the node that the edit's link starts at, for a search in a direction.
func (e Edit) end(d direction) uint32 {
	if d == forward {
		return e.from
	}
	return e.event.node
}

func (e Edit) seenFrom(d direction) Event {
	event := e.event
	event.node = e.end(d.reversed())
	return event
}

// arranged sorts edits by time, in place, and merges those of one event.
func arranged(edits []Edit) []Edit {
	compare := func(a, b Edit) int { return cmp.Or(compareEvents(a.event, b.event), cmp.Compare(a.from, b.from)) }
	slices.SortFunc(edits, compare)
	kept := edits[:0]
	for _, e := range edits {
		last := len(kept) - 1
		if last >= 0 && compare(kept[last], e) == 0 {
			kept[last].event.copies += e.event.copies
		} else {
			kept = append(kept, e)
		}
	}
	return slices.DeleteFunc(kept, func(e Edit) bool { return e.event.copies == 0 })
}

// store holds the events of one relation.
type store struct {
	*work
	// lines has the events out of each node, and those into it.
	lines [2][]timeline
	size  int
	// byTarget has the events of the hubs that a search has asked for one link of.
	byTarget map[uint32]map[uint32]*timeline
}

const (
	// A window of more events than this is worth an index.
	longWindow = 64
	// timelineBytes is the size of an empty timeline.
	timelineBytes = 32
)

func (s *store) grow(nodes int) {
	s.charge(2 * timelineBytes * (nodes - len(s.lines[forward])))
	for d := range s.lines {
		s.lines[d] = adjacency.Extend(s.lines[d], nodes, timeline{})
	}
}

// at returns the events that leave a node in a window, or with backward those that arrive.
func (s *store) at(d direction, node uint32, w window) []Event {
	s.steps -= stepsPerLookup
	return s.lines[d][node].in(w)
}

// between returns the events along a link in a window, as either end sees them. It may write them to the buffer.
func (s *store) between(from, to uint32, w window, buffer *[]Event) []Event {
	out := s.at(forward, from, w)
	if len(out) <= longWindow/4 {
		return s.pick(out, to, buffer)
	}
	if out[0].time() == out[len(out)-1].time() {
		return withNode(out, to)
	}
	in := s.at(backward, to, w)
	switch {
	case min(len(in), len(out)) > longWindow:
		return s.alongLink(from, to, w)
	case len(in) < len(out):
		return s.pick(in, from, buffer)
	}
	return s.pick(out, to, buffer)
}

func (s *store) pick(events []Event, node uint32, buffer *[]Event) []Event {
	s.steps -= int64(len(events) / eventsPerStep)
	picked := (*buffer)[:0]
	for i := range events {
		if events[i].node == node {
			picked = append(picked, events[i])
			*buffer = picked
		}
	}
	return picked
}

// withNode takes events of one time, which are in the order of their nodes.
func withNode(events []Event, node uint32) []Event {
	first, _ := slices.BinarySearchFunc(events, node, func(e Event, node uint32) int { return cmp.Compare(e.node, node) })
	end := first
	for end < len(events) && events[end].node == node {
		end++
	}
	return events[first:end]
}

func (s *store) alongLink(from, to uint32, w window) []Event {
	s.steps -= stepsPerLookup
	if s.byTarget == nil {
		s.byTarget = map[uint32]map[uint32]*timeline{}
	}
	links := s.byTarget[from]
	if links == nil {
		links = map[uint32]*timeline{}
		s.byTarget[from] = links
		for _, e := range s.lines[forward][from].events {
			index(links, e)
		}
	}
	if links[to] == nil {
		return nil
	}
	return links[to].in(w)
}

func index(links map[uint32]*timeline, e Event) {
	line := links[e.node]
	if line == nil {
		line = &timeline{}
		links[e.node] = line
	}
	line.add(e)
	if line.events == nil {
		delete(links, e.node)
	}
}

// copiesOf returns how many an edit's event has before it.
func (s *store) copiesOf(e Edit) int32 {
	line := &s.lines[forward][e.from]
	at, found := line.find(e.event)
	if !found {
		return 0
	}
	return line.events[at].copies
}

// apply can be undone until the work begins anew.
func (s *store) apply(e Edit) {
	s.applied = append(s.applied, appliedEdit{s, e})
	s.put(e)
}

func (s *store) put(e Edit) {
	had := s.lines[forward][e.from].add(e.event)
	s.lines[backward][e.event.node].add(e.seenFrom(backward))
	if had == 0 {
		s.resize(s.size + 1)
	} else if had+e.event.copies == 0 {
		s.resize(s.size - 1)
	}
	links := s.byTarget[e.from]
	if links != nil {
		index(links, e.event)
		if len(links) == 0 {
			delete(s.byTarget, e.from)
		}
	}
}

func (s *store) resize(size int) {
	s.charge(2 * eventBytes * (size - s.size))
	s.size = size
}

// load applies many edits, in any order, by laying all timelines out anew.
func (s *store) load(edits []Edit) {
	if len(edits) == 0 {
		return
	}
	size := 0
	for d := range s.lines {
		size = s.layOut(direction(d), edits)
	}
	s.resize(size)
	s.byTarget = nil
}

func (s *store) layOut(d direction, edits []Edit) (size int) {
	lines := s.lines[d]
	// next has the number of each node's edits, and then the place for its next one.
	next := make([]int, len(lines))
	for i := range edits {
		next[edits[i].end(d)]++
	}
	all := make([]Event, s.size+len(edits))
	first := 0
	for node := range lines {
		held := copy(all[first:], lines[node].events)
		end := first + held + next[node]
		next[node] = first + held
		lines[node] = timeline{events: all[first:end:end]}
		first = end
	}
	for i := range edits {
		node := edits[i].end(d)
		all[next[node]] = edits[i].seenFrom(d)
		next[node]++
	}
	for node := range lines {
		lines[node].arrange()
		size += len(lines[node].events)
	}
	return size
}

func (s *store) empty() {
	for d := range s.lines {
		clear(s.lines[d])
	}
	s.resize(0)
	s.byTarget = nil
}
