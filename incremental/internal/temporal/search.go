package temporal

import (
	"cmp"

	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// Graph is what a search needs to know of the graph.
type Graph struct {
	// NodesRelation is the relation that has a loop at each node. Only lone nodes read it.
	NodesRelation int
	// Compare orders nodes as rows do.
	Compare func(a, b uint32) int
	// Limits hold for each pattern.
	Limits topology.MatchLimits
}

// Pattern is a pattern whose edges all have a relation, and go one way in it.
type Pattern struct {
	plan.Pattern
	// Allowed marks the places of each node, or is nil for one without a test. The search changes them by toggles.
	Allowed []*[]bool
	// ShownNodes and ShownEdges say what is read of a match. The rest is only counted, and comes out as [Unplaced].
	ShownNodes, ShownEdges []bool
}

// Toggle lets a pattern's node take a place, or no longer.
type Toggle struct {
	Node  int
	Place uint32
}

// Changes are those of one update.
type Changes struct {
	// Nodes is one more than the greatest number of a node.
	Nodes int
	// Edits has those of each relation, in any order, and Toggles those of each pattern.
	Edits   [][]Edit
	Toggles [][]Toggle
}

func (c Changes) count() (count int) {
	for _, edits := range c.Edits {
		count += len(edits)
	}
	for _, toggles := range c.Toggles {
		count += len(toggles)
	}
	return count
}

// isLarge reports whether a search from scratch is the faster way to follow so many changes to so many events.
func isLarge(changes, events int) bool {
	const few, share = 16, 3
	return changes > few+events/share
}

// Yield takes a match of a pattern, which it must not keep.
type Yield func(pattern int, places []uint32, events []Event, weight int64)

// Search keeps the matches of some patterns in one graph.
type Search struct {
	matchers []*matcher
	limits   topology.MatchLimits
	// costs has the steps of each pattern's last search from scratch.
	costs []int64
	// isShown is set while what has been yielded is the matches, and isRefused while they are past the limits.
	isShown, isRefused bool
}

// NewSearch returns the search of an empty graph.
func NewSearch(run *exec.Run, g Graph, patterns []Pattern) *Search {
	s := &Search{limits: g.Limits, costs: make([]int64, len(patterns))}
	for _, p := range patterns {
		s.matchers = append(s.matchers, newMatcher(&work{run: run}, p, g))
	}
	return s
}

// Refused reports that a pattern is past the limits. No match of any is then shown.
func (s *Search) Refused() bool { return s.isRefused }

// Update yields how the matches change. It reorders the edits.
func (s *Search) Update(c Changes, yield Yield) error {
	if c.count() == 0 {
		return nil
	}
	events := 0
	for _, m := range s.matchers {
		m.grow(c.Nodes)
		events += m.size()
	}
	followed := s.isShown && !isLarge(c.count(), events) && s.follow(c, yield)
	if !followed {
		s.searchAfresh(c, yield)
	}
	var err error
	for _, m := range s.matchers {
		m.out.release()
		m.applied = nil
		err = cmp.Or(err, m.err)
	}
	return err
}

// follow tries delta joins, for about what a search from scratch would cost. If that is too little, it changes nothing.
func (s *Search) follow(c Changes, yield Yield) bool {
	const leastSteps, stepsPerEvent = 1 << 14, 128
	for relation, edits := range c.Edits {
		c.Edits[relation] = arranged(edits)
	}
	var before []tally
	for i, m := range s.matchers {
		before = append(before, m.tally)
		m.toggled = nil
		m.begin(min(leastSteps+stepsPerEvent*int64(m.size())+2*s.costs[i]+stepsPerMatch*m.matches, s.limits.Steps))
		m.follow(c.Edits, c.Toggles[i])
		if !m.spend(0) {
			s.undo(before)
			return false
		}
	}
	for i := range s.matchers {
		s.show(i, yield)
	}
	return true
}

func (s *Search) undo(before []tally) {
	for i, m := range s.matchers[:len(before)] {
		m.undo()
		for _, t := range m.toggled {
			m.invert(t)
		}
		m.tally = before[i]
		m.out.release()
	}
}

func (s *Search) show(pattern int, yield Yield) {
	m := s.matchers[pattern]
	m.out.show(len(m.nodes), len(m.pattern.Edges), func(places []uint32, events []Event, weight int64) {
		yield(pattern, places, events, weight)
	})
}

// showAll has no limit on its steps, since it finds only what has been found before.
func (s *Search) showAll(pattern int, weight int64, yield Yield) {
	m := s.matchers[pattern]
	m.begin(unlimited)
	m.out.full = func() { s.show(pattern, yield) }
	m.findAll(weight)
	s.show(pattern, yield)
}

func (s *Search) searchAfresh(c Changes, yield Yield) {
	for i, m := range s.matchers {
		if s.isShown {
			s.showAll(i, -1, yield)
		}
		m.load(c.Edits, c.Toggles[i])
	}
	clear(c.Edits)
	s.isShown, s.isRefused = false, true
	overflowed := make([]bool, len(s.matchers))
	for i, m := range s.matchers {
		m.matches, m.copies = 0, 0
		m.begin(s.limits.Steps)
		m.out.full = func() {
			overflowed[i] = true
			m.out.empty()
		}
		for _, p := range m.paths {
			p.findAll()
		}
		m.findAll(1)
		if !m.spend(0) {
			return
		}
		s.costs[i] = s.limits.Steps - m.left()
	}
	s.isShown, s.isRefused = true, false
	for i, m := range s.matchers {
		if overflowed[i] {
			m.out.empty()
			m.matches, m.copies = 0, 0
			s.showAll(i, 1, yield)
		}
		s.show(i, yield)
	}
}

// Release takes the search's memory off its run's account.
func (s *Search) Release() {
	for _, m := range s.matchers {
		m.charge(-m.bytes)
	}
}
