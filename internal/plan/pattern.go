package plan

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
}

// AllLinks stands for the graph's own links.
const AllLinks = -1
