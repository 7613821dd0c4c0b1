package plan

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Pattern is one thing that a graph of [EachMatch] is searched for.
type Pattern struct {
	// Name goes into the first column after the partition. It is empty where there is no such column.
	Name  string
	Nodes []PatternNode
	Edges []PatternEdge
	// Optional says, for each part after the main one, whether it is optional. Otherwise it must be absent.
	Optional []bool
	// Rising lists pairs of nodes of which the first must come before the second.
	Rising [][2]int
	// Gaps bound the times of edges of the main part. An edge that they mention must have a time.
	Gaps []Gap
}

// Gap says that edge To is at most so many seconds later than edge From. They can be negative, and have nine decimals.
type Gap struct {
	From, To int
	Most     graphoid.Number
}

// Timing is what a path asks of its hyperedges' times.
type Timing struct {
	InOrder bool
	// Within, unless it is 0, bounds the seconds from the earliest to the latest.
	Within int64
}

// IsSet reports whether anything is asked.
func (t Timing) IsSet() bool { return t != Timing{} }

// IsTimed reports whether the search must know the times of hyperedges.
func (p Pattern) IsTimed() bool {
	return p.Gaps != nil || slices.ContainsFunc(p.Edges, func(e PatternEdge) bool { return e.Timing.IsSet() })
}

// IsTimed reports whether the graph is searched in time. Each edge of its patterns then has a relation, and goes one
// way
// in it. Its paths run over its only relation.
func (g *Graph) IsTimed() bool {
	return g.Paths.Timing.IsSet() || slices.ContainsFunc(g.Patterns, Pattern.IsTimed)
}

// LoneNodes lists the nodes of the main part that none of its edges touches.
func (p Pattern) LoneNodes() (lone []int) {
	for node, n := range p.Nodes {
		touches := func(e PatternEdge) bool { return e.Part == 0 && (e.From == node || e.To == node) }
		if n.Part == 0 && !slices.ContainsFunc(p.Edges, touches) {
			lone = append(lone, node)
		}
	}
	return lone
}

// NoColumn is the column of what a match does not show.
const NoColumn = -1

// PatternNode is a node of a pattern. Columns count from the end of the partition.
type PatternNode struct {
	Part, Column int
	// Tags, if not nil, are the types that it may have.
	Tags []int
	// Keep, if not nil, tests rows of a partition and a node.
	Keep Condition
}

// Feed returns the node's test in the form of a feed, without a node to read.
func (n PatternNode) Feed() *Feed { return FilterFeed(n.Keep) }

// PatternEdge is an edge of a pattern, or a path of Least to Most of them.
type PatternEdge struct {
	Part, From, To int
	// Relation is the index among the graph's relations, or AllLinks.
	Relation    int
	EitherWay   bool
	Least, Most int
	// Each gives a match for each row of the relation behind the link. Columns say where that row's further columns go.
	Each    bool
	Columns []int
	// HopsColumn is where a path's length goes.
	HopsColumn int
	// Ends, if not nil, are the relations that hold a path's first link, its last, and the link of a path of one.
	Ends []int
	// Mark goes with the edge's links in the rows of [MatchedLink].
	Mark int
	// HasTime says that the first further column of the edge's relations is the hyperedge's time, in seconds.
	HasTime bool
	Timing  Timing
}

// IsPath is false of an edge that stands for one link or hyperedge, whatever its time.
func (e PatternEdge) IsPath() bool { return e.Most > 1 || e.Timing.IsSet() }

// AllLinks stands for the graph's own links.
const AllLinks = -1
