package spill

import (
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/internal/plan"
)

// keptApart finds the key columns of a view's rows that every step hands on, and never combines two values of.
// For each cuboid it lists where its key has them. It is nil if there are none.
func keptApart(query *plan.Query) (byCuboid [][]int) {
	cuboids := query.Cuboids()
	for column := range query.Result.Keys {
		origins := map[string]int{}
		if !isShownAsKey(query, column) || !trace(query.Result, column, origins) {
			continue
		}
		if byCuboid == nil {
			byCuboid = make([][]int, len(cuboids))
		}
		for i, spec := range cuboids {
			byCuboid[i] = append(byCuboid[i], origins[spec.String()])
		}
	}
	return byCuboid
}

// isShownAsKey leaves out a measure that is part of the cell's key, by which a row could move to another bucket.
func isShownAsKey(query *plan.Query, column int) bool {
	return slices.ContainsFunc(query.Columns, func(shown plan.Column) bool {
		input, isInput := shown.Value.(plan.Input)
		return shown.Key && isInput && input.Index == column
	})
}

// trace follows a node's column back to every cuboid, and notes where each node on the way has it.
func trace(node plan.Node, column int, origins map[string]int) bool {
	if known, isKnown := origins[node.String()]; isKnown {
		return known == column
	}
	origins[node.String()] = column
	if !keepsApart(node, column) {
		return false
	}
	if op.IsLeaf(node) {
		return true
	}
	for _, feed := range node.Inputs() {
		input, isInput := feed.Columns[column].(plan.Input)
		if !isInput || !trace(feed.From, input.Index, origins) {
			return false
		}
	}
	return true
}

// keepsApart reports whether a node takes a column from the same place in each input, and works on each value alone.
func keepsApart(node plan.Node, column int) bool {
	const windowColumns = 2
	switch n := node.(type) {
	case *plan.Group:
		return column < n.Keys && (!n.IsCuboid() || hasOnlySums(n))
	case *plan.Join:
		return column < n.Keys
	case *plan.Top:
		return column < n.Partition
	case *plan.Graph:
		return column < n.Partition && n.Isolated == nil
	case *plan.Enrich:
		return column < n.Partition
	case *plan.Spread:
		// A range comes from the records of all keys.
		return column >= windowColumns && n.Range == nil
	}
	return false
}

// hasOnlySums is needed of a cuboid under a flow. Its old rows must come out again exactly as they were,
// and a lost min or max may be beyond repair by then.
func hasOnlySums(cuboid *plan.Group) bool {
	return !slices.ContainsFunc(cuboid.Folds, func(f plan.Fold) bool { return f.Kind != plan.Sum })
}

// appendColumns appends some columns of a packed key, as they are packed there.
func appendColumns(to []byte, key batch.Unpacker, types []plan.Type, columns []int) []byte {
	for _, column := range columns {
		from := key
		for _, t := range types[:column] {
			skip(&from, t)
		}
		rest := from
		skip(&rest, types[column])
		to = append(to, from[:len(from)-len(rest)]...)
	}
	return to
}

func skip(key *batch.Unpacker, t plan.Type) {
	switch t.Kind {
	case plan.SetKind:
		key.Take(4 * int(key.Uvarint()))
	case plan.TimeKind:
		key.Instant()
	default:
		key.Number()
	}
}
