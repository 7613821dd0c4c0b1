package deltajoin

import (
	"slices"

	"github.com/graphcube/graphcube/internal/adjacency"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/topology"
)

// Unplaced stands in a match for the nodes and edges of a part that it lacks.
const Unplaced = topology.Unplaced

// Graph is what a pattern is placed on.
type Graph struct {
	// Links has the links that each edge can stand for, and Allowed the marks of where each node may be.
	Links   []*adjacency.Graph
	Allowed []*[]bool
	// Compare orders nodes as rows do.
	Compare func(a, b uint32) int
	// Steps is how much work may still be done. Once it is negative, every result is incomplete.
	Steps *int64
}

// Join searches for one pattern, whose edges are single links.
type Join struct {
	pattern plan.Pattern
	links   []*adjacency.Graph
	allowed []*[]bool
	compare func(a, b uint32) int
	steps   *int64

	// Each edge, each node and each further part has a route from there.
	fromEdge, fromNode, ofPart []route
	mainNodes                  []int

	places []uint32
	added  []bool
	// gathered has placements of the main part, end to end. Each is as long as places.
	gathered []uint32
}

// Serves reports whether a pattern's edges are single links.
func Serves(pattern plan.Pattern) bool {
	return !slices.ContainsFunc(pattern.Edges, func(e plan.PatternEdge) bool { return e.Most != 1 })
}

// New plans the searches for a pattern.
func New(pattern plan.Pattern, g Graph) *Join {
	j := &Join{
		pattern: pattern, links: g.Links, allowed: g.Allowed, compare: g.Compare, steps: g.Steps,
		places: slices.Repeat([]uint32{Unplaced}, len(pattern.Nodes)), added: make([]bool, len(pattern.Optional)+1),
	}
	j.added[0] = true
	for _, e := range pattern.Edges {
		j.fromEdge = append(j.fromEdge, j.routeFrom(e.Part, e.From, e.To))
	}
	for node, n := range pattern.Nodes {
		j.fromNode = append(j.fromNode, j.routeFrom(n.Part, node))
		if n.Part == 0 {
			j.mainNodes = append(j.mainNodes, node)
		}
	}
	for part := range j.added {
		j.ofPart = append(j.ofPart, j.routeFrom(part, j.mainNodes...))
	}
	return j
}

// Width is the length of a match: where each node is placed, then 1 for each edge, or [Unplaced].
func (j *Join) Width() int { return len(j.places) + len(j.pattern.Edges) }

// AroundLink gathers the placements in which some edge, of any part, could stand for a link of one adjacency.
func (j *Join) AroundLink(links *adjacency.Graph, from, to uint32) {
	j.gathered = j.gathered[:0]
	starts := 0
	for i, e := range j.pattern.Edges {
		if j.links[i] != links {
			continue
		}
		starts += j.gatherAt(i, from, to)
		if e.EitherWay {
			starts += j.gatherAt(i, to, from)
		}
	}
	if starts > 1 && !j.startsAreDisjoint(links) || len(j.added) > 1 {
		j.dropRepeats()
	}
}

// gatherAt returns 1 if it has gathered anything.
func (j *Join) gatherAt(edge int, from, to uint32) int {
	e := &j.pattern.Edges[edge]
	before := len(j.gathered)
	j.places[e.From] = from
	j.places[e.To] = to
	if (*j.allowed[e.From])[from] && (*j.allowed[e.To])[to] && j.rises(e.From) && j.rises(e.To) {
		j.walk(j.fromEdge[edge], j.gather)
	}
	j.places[e.From] = Unplaced
	j.places[e.To] = Unplaced
	return min(len(j.gathered)-before, 1)
}

// startsAreDisjoint holds unless two edges join the same two nodes. As nodes are distinct, no others share a link.
func (j *Join) startsAreDisjoint(links *adjacency.Graph) bool {
	edges := j.pattern.Edges
	for a := range edges {
		for b := range a {
			sameEnds := edges[a].From+edges[a].To == edges[b].From+edges[b].To &&
				min(edges[a].From, edges[a].To) == min(edges[b].From, edges[b].To)
			if sameEnds && j.links[a] == links && j.links[b] == links {
				return false
			}
		}
	}
	return true
}

// AroundNode gathers the placements in which one of the pattern's nodes, of any part, could be on one of the graph's.
func (j *Join) AroundNode(node int, place uint32) {
	j.gathered = j.gathered[:0]
	j.places[node] = place
	j.walk(j.fromNode[node], j.gather)
	j.places[node] = Unplaced
	if j.pattern.Nodes[node].Part != 0 {
		j.dropRepeats()
	}
}

// FirstNode returns a node of the main part. Going around each of its places in turn gives every match once.
func (j *Join) FirstNode() int { return j.mainNodes[0] }

// stepsPerPlacement is what gathering, completing and writing one cost, in steps of the search.
const stepsPerPlacement = 8

func (j *Join) gather() bool {
	for node, place := range j.places {
		if j.pattern.Nodes[node].Part != 0 {
			place = Unplaced
		}
		j.gathered = append(j.gathered, place)
	}
	*j.steps -= stepsPerPlacement
	return true
}

func (j *Join) dropRepeats() {
	placements := slices.SortedFunc(slices.Chunk(j.gathered, len(j.places)), slices.Compare)
	j.gathered = slices.Concat(slices.CompactFunc(placements, slices.Equal)...)
}

// AppendMatches appends the matches that the gathered placements have in the graph as it is now.
func (j *Join) AppendMatches(matches []uint32) []uint32 {
	for placement := range slices.Chunk(j.gathered, len(j.places)) {
		copy(j.places, placement)
		if j.mainHolds() && !j.hasAbsentPart() {
			matches = j.appendOptional(matches, 1)
		}
	}
	for node := range j.places {
		j.places[node] = Unplaced
	}
	return matches
}

func (j *Join) mainHolds() bool {
	isRefused := func(node int) bool { return !(*j.allowed[node])[j.places[node]] }
	return !slices.ContainsFunc(j.mainNodes, isRefused) && j.edgesHold(0)
}

// edgesHold checks those edges of a part that join two nodes of the main one.
func (j *Join) edgesHold(part int) bool {
	for i, e := range j.pattern.Edges {
		amongMain := j.pattern.Nodes[e.From].Part == 0 && j.pattern.Nodes[e.To].Part == 0
		if e.Part == part && amongMain && j.links[i].Ways(j.places[e.From], j.places[e.To])&waysOf(e) == 0 {
			return false
		}
	}
	return true
}

func (j *Join) hasAbsentPart() bool {
	found := false
	stop := func() bool {
		found = true
		return false
	}
	for i, optional := range j.pattern.Optional {
		if !optional && !found && j.edgesHold(i+1) {
			j.walk(j.ofPart[i+1], stop)
		}
	}
	return found
}

// appendOptional appends a match for each way to add the optional parts from one on.
func (j *Join) appendOptional(matches []uint32, part int) []uint32 {
	if part == len(j.added) {
		return j.appendMatch(matches)
	}
	found := false
	if j.pattern.Optional[part-1] && j.edgesHold(part) {
		j.added[part] = true
		j.walk(j.ofPart[part], func() bool {
			found = true
			matches = j.appendOptional(matches, part+1)
			*j.steps -= stepsPerPlacement
			return true
		})
		j.added[part] = false
	}
	if found {
		return matches
	}
	return j.appendOptional(matches, part+1)
}

func (j *Join) appendMatch(matches []uint32) []uint32 {
	matches = append(matches, j.places...)
	for _, e := range j.pattern.Edges {
		if j.added[e.Part] {
			matches = append(matches, 1)
		} else {
			matches = append(matches, Unplaced)
		}
	}
	return matches
}
