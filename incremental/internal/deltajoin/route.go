package deltajoin

import (
	"slices"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
)

// route is the order in which a search places the nodes that it does not start with.
type route []step

// step places one node.
type step struct {
	node int
	// ties are the edges between it and the nodes before, and others are all those nodes.
	ties   []tie
	others []int
}

// tie is an edge as one of its ends sees it, from where that is placed.
type tie struct {
	links *adjacency.Graph
	from  int
	ways  adjacency.Ways
}

func waysOf(e plan.PatternEdge) adjacency.Ways {
	if e.EitherWay {
		return adjacency.Either
	}
	return adjacency.Out
}

// routeFrom plans the search of the main part and one other, which may be the main part again.
// It places next the node that is most tied to those before.
func (j *Join) routeFrom(part int, placed ...int) (r route) {
	placed = slices.Clone(placed)
	for {
		best := step{node: -1}
		for node, n := range j.pattern.Nodes {
			if n.Part != 0 && n.Part != part || slices.Contains(placed, node) {
				continue
			}
			ties := j.tiesOf(node, part, placed)
			if best.node < 0 || len(ties) > len(best.ties) {
				best = step{node, ties, slices.Clone(placed)}
			}
		}
		if best.node < 0 {
			return r
		}
		r = append(r, best)
		placed = append(placed, best.node)
	}
}

func (j *Join) tiesOf(node, part int, placed []int) (ties []tie) {
	for i, e := range j.pattern.Edges {
		switch {
		case e.Part != 0 && e.Part != part:
		case e.To == node && slices.Contains(placed, e.From):
			ties = append(ties, tie{j.links[i], e.From, waysOf(e)})
		case e.From == node && slices.Contains(placed, e.To):
			ties = append(ties, tie{j.links[i], e.To, waysOf(e).Reversed()})
		}
	}
	return ties
}

// walk places the nodes of a route in every way, and calls visit for each until that returns false.
// It reports whether it came to its end, and within the steps that are left.
func (j *Join) walk(r route, visit func() bool) bool {
	if len(r) == 0 {
		return visit()
	}
	s := &r[0]
	defer func() { j.places[s.node] = Unplaced }()
	if s.ties == nil {
		for candidate := range uint32(len(*j.allowed[s.node])) {
			if !j.spend() || j.place(s, candidate, -1) && !j.walk(r[1:], visit) {
				return false
			}
		}
		return true
	}
	shortest := j.shortestOf(s.ties)
	lead := s.ties[shortest]
	for candidate, ways := range lead.links.Neighbours(j.places[lead.from]) {
		if !j.spend() || ways&lead.ways != 0 && j.place(s, candidate, shortest) && !j.walk(r[1:], visit) {
			return false
		}
	}
	return true
}

// shortestOf picks the tie to take candidates from, so that a hub is only looked up in where there is a choice.
func (j *Join) shortestOf(ties []tie) (shortest int) {
	length := func(t tie) int { return t.links.Degree(j.places[t.from], adjacency.Either) }
	for i := 1; i < len(ties); i++ {
		if length(ties[i]) < length(ties[shortest]) {
			shortest = i
		}
	}
	return shortest
}

// place puts a step's node on a candidate, if that suits. One of its ties is known to hold.
func (j *Join) place(s *step, candidate uint32, known int) bool {
	for i, t := range s.ties {
		if i != known && t.links.Ways(j.places[t.from], candidate)&t.ways == 0 {
			return false
		}
	}
	for _, other := range s.others {
		if j.places[other] == candidate {
			return false
		}
	}
	j.places[s.node] = candidate
	return (*j.allowed[s.node])[candidate] && j.rises(s.node)
}

// rises checks the order between a node and those that are placed.
func (j *Join) rises(node int) bool {
	for _, pair := range j.pattern.Rising {
		low, high := j.places[pair[0]], j.places[pair[1]]
		concerned := pair[0] == node || pair[1] == node
		if concerned && low != Unplaced && high != Unplaced && j.compare(low, high) >= 0 {
			return false
		}
	}
	return true
}

func (j *Join) spend() bool {
	*j.steps--
	return *j.steps >= 0
}
