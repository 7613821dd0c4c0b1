package graph

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// namedNodes leads from the numbers of one partition's nodes to what rows show of them.
type namedNodes struct {
	*Operator
	key string
	// nodes has the symbols of each in turn.
	nodes []graphoid.Symbol
}

func everyNode(count int) []uint32 {
	nodes := make([]uint32, count)
	for i := range nodes {
		nodes[i] = uint32(i)
	}
	return nodes
}

func (n *namedNodes) node(number uint32) []graphoid.Symbol {
	width := n.width()
	return n.nodes[int(number)*width : (int(number)+1)*width]
}

func (n *namedNodes) collator() batch.Collator {
	return batch.Collator{Dict: n.run.Dict, Types: n.spec.Format.Types, Width: n.width()}
}

// compare orders nodes as rows do.
func (n *namedNodes) compare(a, b uint32) int { return n.collator().CompareSets(n.node(a), n.node(b)) }

// text is a node as rows show it. The levels of a node that has several are joined by commas.
func (n *namedNodes) text(number uint32) string {
	node := n.node(number)
	types := n.spec.Format.Types
	text := ""
	nodeType := types[0]
	if len(types) > 1 {
		nodeType = types[node[0]]
		node = node[1:]
		text = nodeType.Dimension + ":"
	}
	text += n.run.Dict.Text(node[0])
	for _, symbol := range node[1:len(nodeType.Levels)] {
		text += ", " + n.run.Dict.Text(symbol)
	}
	return text
}

// firstRow selects the first row of a batch again and again.
var firstRow [batch.MaxRows]int32

// partitionEmitter returns an emitter that fills in the partition's columns, so that its caller writes only the others.
func (n *namedNodes) partitionEmitter(types []plan.Type, to batch.Sink) *batch.Emitter {
	partition := batch.New(types[:n.spec.Partition])
	batch.UnpackRow(partition.Columns, types[:n.spec.Partition], batch.Unpacker(n.key))
	return batch.NewEmitter(types, func(b *graphoid.Batch) error {
		for i := range partition.Columns {
			b.Columns[i].AppendRows(&partition.Columns[i], firstRow[:b.Len])
		}
		if err := to(b); err != nil {
			return err
		}
		return n.run.Check()
	})
}

func (n *namedNodes) appendNodes(column *graphoid.Vector, nodes ...uint32) {
	for _, node := range nodes {
		column.Symbols = append(column.Symbols, n.node(node)...)
	}
	column.EndSet()
}

// evaluate runs a feed over rows of the partition and a node. It visits the nodes that pass, with the feed's columns.
func (n *namedNodes) evaluate(
	feed *plan.Feed, nodes []uint32, visit func(node uint32, columns []graphoid.Vector, row int),
) error {
	types := append(slices.Clone(n.linkTypes[:n.spec.Partition+1]), plan.NumberType)
	columns := append(slices.Clone(feed.Columns), plan.Input{Index: n.spec.Partition + 1, Of: plan.NumberType})
	program := expr.Compile(n.run, feed.Steps, columns, nil, func(b *graphoid.Batch) error {
		for row, number := range b.Columns[len(feed.Columns)].Numbers[:b.Len] {
			node, _, _ := number.Parts()
			visit(uint32(node), b.Columns, row)
		}
		return nil
	})
	out := n.partitionEmitter(types, program.Push)
	numbers := &out.Columns[n.spec.Partition+1]
	for _, node := range nodes {
		n.appendNodes(&out.Columns[n.spec.Partition], node)
		numbers.Numbers = append(numbers.Numbers, graphoid.Int(int64(node)))
		out.EndRow(1)
	}
	return out.Close()
}
