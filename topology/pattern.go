package topology

import (
	"errors"
	"slices"
)

// Pattern is a small graph to look for. Its nodes are numbered from 0, and are placed on distinct nodes.
type Pattern struct {
	Nodes []PatternNode
	Edges []PatternEdge
	// Extras are the parts besides the main one. Part 0 is the main one, and part i is Extras[i-1].
	Extras []Extra
	// Rising lists pairs of nodes of the main part, of which the first must be placed on the lower number.
	Rising [][2]int
}

// Extra says what a further part of a pattern does. Its own nodes differ from each other and from the main part's.
type Extra int

const (
	// Absent drops a match if the part can be added to it.
	Absent Extra = iota
	// Optional gives a match once for each way to add the part, or once without it.
	Optional
)

// PatternNode is a node of a pattern.
type PatternNode struct {
	Part int
	// Allowed marks the nodes that it may be placed on. Nil allows all.
	Allowed []bool
}

// PatternEdge joins two nodes, each of its own part or of the main one.
type PatternEdge struct {
	Part, From, To int
	// In is the graph whose links it stands for. It must have the same nodes as the one that is searched.
	In *Graph
	// EitherWay ignores the direction of links.
	EitherWay bool
	// It stands for a path of Least to Most links that visits no node twice. Least is at least 1.
	Least, Most int
	// Reported adds the length of the shortest such path to each match.
	Reported bool
}

// Unplaced stands in a match for the nodes and lengths of an optional part that is missing, and of an absent one.
const Unplaced = noNode

// Width is the length of a match: where each node is placed, then the length of each reported edge.
func (p Pattern) Width() int {
	width := len(p.Nodes)
	for _, edge := range p.Edges {
		width += oneIf(edge.Reported)
	}
	return width
}

// MatchLimits bound a search. Whether it meets them depends only on the graph and the pattern.
type MatchLimits struct{ Steps, Matches int64 }

// ErrTooMuchWork ends a search that is past its limits.
var ErrTooMuchWork = errors.New("the search is past its limits")

// placement is one step of a search: a node, and the edges that tie it to those placed before.
type placement struct {
	node int
	via  []int
	// others are the nodes that it must differ from, and above and below those that bound its number.
	others, above, below []int
}

// partPlan is the order in which one part is searched.
type partPlan struct {
	// checks are the edges whose ends are both placed before the part starts.
	checks     []int
	placements []placement
}

// planPart places next the node that is most tied to those before, so that candidates come from short intersections.
func (p Pattern) planPart(part, graphNodes int) (plan partPlan) {
	var placed, left []int
	for node, n := range p.Nodes {
		switch n.Part {
		case part:
			left = append(left, node)
		case 0:
			placed = append(placed, node)
		}
	}
	ties := func(node int) (edges []int) {
		for i, e := range p.Edges {
			leadsToPlaced := e.From == node && slices.Contains(placed, e.To)
			comesFromPlaced := e.To == node && slices.Contains(placed, e.From)
			if e.Part == part && (leadsToPlaced || comesFromPlaced) {
				edges = append(edges, i)
			}
		}
		return edges
	}
	for i, e := range p.Edges {
		if e.Part == part && slices.Contains(placed, e.From) && slices.Contains(placed, e.To) {
			plan.checks = append(plan.checks, i)
		}
	}
	scores := make([][]int, len(p.Nodes))
	for _, node := range left {
		scores[node] = []int{0, 0, -p.countAllowed(node, graphNodes), p.degree(node)}
	}
	for len(left) > 0 {
		for _, node := range left {
			tied := ties(node)
			scores[node][1] = len(tied)
			scores[node][0] = len(slices.DeleteFunc(tied, func(edge int) bool { return p.Edges[edge].Most > 1 }))
		}
		next := slices.MaxFunc(left, func(a, b int) int { return slices.Compare(scores[a], scores[b]) })
		step := placement{node: next, via: ties(next), others: slices.Clone(placed)}
		for _, pair := range p.Rising {
			if pair[1] == next && slices.Contains(placed, pair[0]) {
				step.above = append(step.above, pair[0])
			} else if pair[0] == next && slices.Contains(placed, pair[1]) {
				step.below = append(step.below, pair[1])
			}
		}
		plan.placements = append(plan.placements, step)
		placed = append(placed, next)
		left = slices.DeleteFunc(left, func(node int) bool { return node == next })
	}
	return plan
}

func (p Pattern) countAllowed(node, graphNodes int) (count int) {
	if p.Nodes[node].Allowed == nil {
		return graphNodes
	}
	for _, allowed := range p.Nodes[node].Allowed {
		count += oneIf(allowed)
	}
	return count
}

func (p Pattern) degree(node int) (count int) {
	for _, e := range p.Edges {
		count += oneIf(e.Part == p.Nodes[node].Part && (e.From == node || e.To == node))
	}
	return count
}
