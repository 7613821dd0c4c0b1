package export

import (
	"bufio"
	"encoding/json"
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// parquetGroupRows bounds memory, since a row group is held until it is whole.
const parquetGroupRows = 128 << 10

// parquetColumn is one column of a result. It has a leaf for each of its levels, or else one.
type parquetColumn struct {
	parquetLeaf
	list      bool
	levels    []string
	firstLeaf int
}

func writeParquet(out *bufio.Writer, result *graphoid.Result) error {
	columns := make([]parquetColumn, len(result.Columns))
	var names []string
	var nodes []parquet.Node
	leaves := 0
	for i, values := range surveyColumns(result) {
		columns[i] = newParquetColumn(result.Types[i], values, leaves)
		names = append(names, result.Columns[i].Name)
		nodes = append(nodes, columns[i].schema())
		leaves += max(len(columns[i].levels), 1)
	}
	file := parquet.NewWriter(out, parquet.NewSchema("rows", newOrderedGroup(names, nodes)),
		parquet.Compression(&parquet.Snappy), parquet.MaxRowsPerRowGroup(parquetGroupRows))
	const batchRows = 256
	batch := make([]parquet.Row, 0, batchRows)
	for _, cells := range eachCopy(result) {
		batch = batch[:len(batch)+1]
		row := &batch[len(batch)-1]
		*row = (*row)[:0]
		for i, raw := range cells {
			*row = columns[i].appendValues(*row, raw)
		}
		if len(batch) == batchRows {
			if _, err := file.WriteRows(batch); err != nil {
				return err
			}
			batch = batch[:0]
		}
	}
	if _, err := file.WriteRows(batch); err != nil {
		return err
	}
	return file.Close()
}

func newParquetColumn(t graphoid.ColumnType, values survey, firstLeaf int) parquetColumn {
	column := parquetColumn{parquetLeaf: leafFor(t, values), list: t.List, firstLeaf: firstLeaf}
	if len(t.Nodes) > 0 && len(t.Nodes[0].Levels) > 1 {
		differs := func(other graphoid.NodeType) bool { return !slices.Equal(other.Levels, t.Nodes[0].Levels) }
		if !slices.ContainsFunc(t.Nodes, differs) {
			column.levels = t.Nodes[0].Levels
		}
	}
	return column
}

// schema gives the column one optional or repeated step, so its definition level is 1 or 0.
func (c *parquetColumn) schema() parquet.Node {
	node := c.node
	if c.levels != nil {
		node = newOrderedGroup(c.levels, slices.Repeat([]parquet.Node{node}, len(c.levels)))
	}
	if c.list {
		return parquet.List(node)
	}
	return parquet.Optional(node)
}

func (c *parquetColumn) appendValues(row parquet.Row, raw json.RawMessage) parquet.Row {
	var items []json.RawMessage
	if c.list {
		items = cell.AppendElements(nil, raw)
	} else if !cell.IsNull(raw) {
		items = []json.RawMessage{raw}
	}
	for leaf := range max(len(c.levels), 1) {
		if len(items) == 0 {
			row = append(row, parquet.NullValue().Level(0, 0, c.firstLeaf+leaf))
		}
		for i, item := range items {
			value := c.value(c.textOf(item, leaf))
			repetition := min(i, 1)
			row = append(row, value.Level(repetition, 1, c.firstLeaf+leaf))
		}
	}
	return row
}

func (c *parquetColumn) textOf(item json.RawMessage, leaf int) string {
	if c.levels == nil {
		text, _ := flatten(item)
		return text
	}
	if members := cell.Parse(item).Members; leaf < len(members) {
		return members[leaf].Text
	}
	return ""
}

// orderedGroup keeps its fields in the given order. The library's own sorts them by name.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func newOrderedGroup(names []string, nodes []parquet.Node) orderedGroup {
	group := orderedGroup{Group: parquet.Group{}}
	for i, name := range names {
		group.Group[name] = nodes[i]
		group.fields = append(group.fields, parquet.Group{name: nodes[i]}.Fields()...)
	}
	return group
}

// Fields implements [parquet.Node].
func (g orderedGroup) Fields() []parquet.Field { return g.fields }
