package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/spelling"
)

// nodeSet is the seeds of a measure, or the nodes that one of a pattern's may be placed on.
type nodeSet struct {
	has   []bool
	count int
	picker
}

// picker decides on the nodes of a set.
type picker interface {
	// toggles lists the nodes that must enter or leave the set, given those that are new to the graph or whose members
	// have changed, and those that have left it.
	toggles(n *namedNodes, has []bool, unsure, gone []uint32) ([]uint32, error)
}

func newTestedSet(keep plan.Condition, tags []int) *nodeSet {
	return &nodeSet{picker: byTest{keep, tags}}
}

func newSeeds(measure plan.GraphMeasure) *nodeSet {
	if measure.Seeds != nil {
		return newTestedSet(measure.Seeds, nil)
	}
	return &nodeSet{picker: &byName{name: measure.From}}
}

func (s *nodeSet) grow(nodes int) { s.has = adjacency.Extend(s.has, nodes, false) }

func (s *nodeSet) toggle(node uint32) {
	s.has[node] = !s.has[node]
	if s.has[node] {
		s.count++
	} else {
		s.count--
	}
}

// update applies the toggles, and returns them.
func (s *nodeSet) update(n *namedNodes, unsure, gone []uint32) ([]uint32, error) {
	toggled, err := s.toggles(n, s.has, unsure, gone)
	for _, node := range toggled {
		s.toggle(node)
	}
	return toggled, err
}

// ofAll fills a new set from the nodes 0 to count-1, and returns its marks.
func (s *nodeSet) ofAll(n *namedNodes, count int) ([]bool, error) {
	s.grow(count)
	_, err := s.update(n, everyNode(count), nil)
	return s.has, err
}

// byTest picks the nodes that pass a condition and have one of some types. Either can be nil.
type byTest struct {
	keep plan.Condition
	tags []int
}

func (t byTest) toggles(n *namedNodes, has []bool, unsure, gone []uint32) (toggled []uint32, err error) {
	passed := unsure
	if t.keep != nil && len(unsure) > 0 {
		passed = nil
		note := func(node uint32, _ []graphoid.Vector, _ int) { passed = append(passed, node) }
		err = n.evaluate(plan.FilterFeed(t.keep), unsure, note)
	}
	// A feed keeps its rows in order.
	for _, node := range unsure {
		passes := len(passed) > 0 && passed[0] == node
		if passes {
			passed = passed[1:]
		}
		hasType := t.tags == nil || slices.Contains(t.tags, int(n.node(node)[0]))
		if has[node] != (passes && hasType) {
			toggled = append(toggled, node)
		}
	}
	for _, node := range gone {
		if has[node] {
			toggled = append(toggled, node)
		}
	}
	return toggled, err
}

// byName picks the node that is spelled just so, or else the smallest with another spelling of that text.
type byName struct {
	name string
	// alike are the nodes with any spelling, the picked one first.
	alike []uint32
}

func (b *byName) toggles(n *namedNodes, _ []bool, unsure, gone []uint32) ([]uint32, error) {
	was := slices.Clone(b.alike[:min(len(b.alike), 1)])
	b.alike = slices.DeleteFunc(b.alike, func(node uint32) bool { return slices.Contains(gone, node) })
	for _, node := range unsure {
		if spelling.Equal([]byte(n.text(node)), []byte(b.name)) && !slices.Contains(b.alike, node) {
			b.alike = append(b.alike, node)
		}
	}
	slices.SortFunc(b.alike, n.compare)
	exact := slices.IndexFunc(b.alike, func(node uint32) bool { return n.text(node) == b.name })
	if exact > 0 {
		b.alike[0], b.alike[exact] = b.alike[exact], b.alike[0]
	}
	now := b.alike[:min(len(b.alike), 1)]
	if slices.Equal(was, now) {
		return nil, nil
	}
	return append(was, now...), nil
}
