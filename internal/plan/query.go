package plan

import (
	"cmp"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
)

// Query is a compiled query: the group that holds its rows, and how to show them.
type Query struct {
	Result  *Group
	Columns []Column
	// Copies says how often each row occurs. It is nil where rows are merged, and so occur once.
	Copies Expr
	// Order sorts the rows; no two tie on all of it.
	Order []SortKey
	// Warnings hold whatever the records are.
	Warnings []string
	// Windows is nil for a query without a window step.
	Windows *graphoid.Windows
	// Fallback, if not nil, plans the query over the cuboids that the first release stored for it, which are too
	// coarse for the exact rows. It warns of that. It serves a stored view that the log can no longer build again.
	Fallback *Query
	// IsFallback is set in such a plan.
	IsFallback bool
	// StoredAs, unless empty, is the signature of the result in a slower plan over the same cuboids.
	StoredAs string
}

// Identity is what a cluster knows the rows by. It stays the same when a release finds a faster way to them.
func (q *Query) Identity() string { return cmp.Or(q.StoredAs, q.Result.String()) }

// Column is one column of a query's rows.
type Column struct {
	Name string
	Key  bool
	// Value reads the rows of the query's result group.
	Value  Expr
	Format Format
	// Type is what exports are told of the column.
	Type graphoid.ColumnType
}

// SpellsNumbers holds for a measure that has been grouped on: it is held as text, but shown and ordered as a number.
func (c Column) SpellsNumbers() bool {
	return c.Value.Type().Kind == SetKind && c.Type.Kind == graphoid.NumberColumn
}

// Format says how a column's values are written and sorted.
type Format struct {
	// Types is set for nodes and labels. With several, a node's tag is an index into it.
	Types []NodeType
	// List writes an array, rather than one node or null.
	List bool
	// Sequence keeps the nodes in the order that they come in, as along a path.
	Sequence  bool
	TimeLevel graphoid.TimeLevel
}

// NodeType names a node's dimension and its levels.
type NodeType = graphoid.NodeType

// SortKey orders rows by one column. Nulls come last either way, unless NullsFirst is set.
type SortKey struct {
	Column                 int
	Descending, NullsFirst bool
}

// Cuboids lists the groups that are fed straight from records. Checkpoints depend on their order,
// so a spread that reads the times of another side does not move that side's cuboids forward.
func (q *Query) Cuboids() []*Group {
	ownInputs := func(node Node) []*Feed {
		inputs := node.Inputs()
		if spread, ok := node.(*Spread); ok {
			return inputs[:len(inputs)-len(spread.Joined)]
		}
		return inputs
	}
	var cuboids []*Group
	listed := map[string]bool{}
	for _, node := range append(inOrder(q.Result, ownInputs), InOrder(q.Result, nil)...) {
		if group, ok := node.(*Group); ok && group.IsCuboid() && !listed[group.String()] {
			cuboids = append(cuboids, group)
			listed[group.String()] = true
		}
	}
	return cuboids
}

// Sources names the edge types and dimensions whose records the query scans.
func (q *Query) Sources() []string {
	var names []string
	for _, node := range InOrder(q.Result, nil) {
		if scan, ok := node.(*Scan); ok {
			for _, source := range scan.Sources {
				names = append(names, source.Name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Reads names every edge type and dimension that the query's rows depend on.
func (q *Query) Reads() []string {
	names := q.Sources()
	for _, node := range InOrder(q.Result, nil) {
		for _, feed := range node.Inputs() {
			names = append(names, feed.Dimensions()...)
		}
		if graph, ok := node.(*Graph); ok {
			names = append(names, graph.Dimensions()...)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// MeasuresGraphs reports whether the query has a graph step.
func (q *Query) MeasuresGraphs() bool {
	return slices.ContainsFunc(InOrder(q.Result, nil), func(node Node) bool {
		_, ok := node.(*Graph)
		return ok
	})
}
