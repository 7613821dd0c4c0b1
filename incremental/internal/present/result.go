package present

import (
	"encoding/json"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// Presenter turns the cells of a query's result group into the rows that users see.
type Presenter struct {
	run   *exec.Run
	query *plan.Query
	// rows has the query's columns. Its weights are each row's copies.
	rows *graphoid.Batch
	Add  batch.Sink
	// reservedBytes is what has been charged for rows that are yet to come.
	reservedBytes int
}

// New returns a presenter, whose Add takes the rows of the query's result group.
func New(r *exec.Run, query *plan.Query, expectedRows int) *Presenter {
	p := &Presenter{run: r, query: query}
	var columns []plan.Expr
	var types []plan.Type
	for _, column := range query.Columns {
		columns = append(columns, column.Value)
		types = append(types, column.Value.Type())
	}
	var steps []plan.Step
	if query.Copies != nil {
		steps = []plan.Step{plan.Repeat{Count: query.Copies}}
	}
	p.rows = batch.New(types)
	p.reservedBytes = expectedRows * (orderBytes + batch.ReservedBytes(types))
	// If that is too much, the first batch is refused.
	if r.Take(p.reservedBytes) == nil {
		batch.Reserve(p.rows, types, expectedRows)
	}
	p.Add = expr.Compile(r, steps, columns, nil, p.append).Push
	return p
}

// orderBytes is what sorting takes for each row.
const orderBytes = 12

func (p *Presenter) append(b *graphoid.Batch) error {
	bytes := batch.Bytes(b) + orderBytes*b.Len
	reserved := min(bytes, p.reservedBytes)
	p.reservedBytes -= reserved
	// A column that outgrows its room is there twice while it moves.
	if err := p.run.Take(2 * (bytes - reserved)); err != nil {
		return err
	}
	for i, column := range p.query.Columns {
		to, from := &p.rows.Columns[i], &b.Columns[i]
		to.Instants = append(to.Instants, from.Instants...)
		to.Numbers = append(to.Numbers, from.Numbers...)
		if column.Value.Type().Kind == plan.SetKind {
			for _, end := range from.Offsets[1 : b.Len+1] {
				to.Offsets = append(to.Offsets, uint32(len(to.Symbols))+end)
			}
			to.Symbols = append(to.Symbols, from.Symbols...)
		}
	}
	p.rows.Len += b.Len
	p.rows.Weights = append(p.rows.Weights, batch.Weights(b)...)
	return nil
}

// Sorted returns the whole result, in order.
func (p *Presenter) Sorted() *graphoid.Result {
	return p.result(sortRows(p.query, p.rows, p.arrange(true)))
}

// arrange puts the nodes of each set in order, and returns how it did for each column.
// Only a sort needs that of single nodes.
func (p *Presenter) arrange(forSorting bool) []nodeOrder {
	orders := make([]nodeOrder, len(p.query.Columns))
	for i, column := range p.query.Columns {
		t := column.Value.Type()
		collator := batch.Collator{Dict: p.run.Dict, Types: column.Format.Types, Width: t.Width}
		if column.Format.Sequence {
			orders[i].Collator = collator
		} else if t.Kind == plan.SetKind && (forSorting || column.Format.List) {
			orders[i] = arrangeColumn(collator, &p.rows.Columns[i], p.rows.Len)
		}
	}
	return orders
}

// Changes returns rows that are upserts and deletes, in no order.
func (p *Presenter) Changes() *graphoid.Result {
	p.arrange(false)
	namesNodes := func(column plan.Column) bool { return !column.Key && column.Value.Type().Kind == plan.SetKind }
	if !slices.ContainsFunc(p.query.Columns, namesNodes) || !slices.Contains(p.rows.Weights, 0) {
		return p.result(nil)
	}
	// A measure that names a node or a label can be part of the cell's key but not of the row's,
	// so a new value moves the row to another cell.
	var types []plan.Type
	var columns []graphoid.Vector
	for i, column := range p.query.Columns {
		if column.Key {
			types = append(types, column.Value.Type())
			columns = append(columns, p.rows.Columns[i])
		}
	}
	keys, order := cells.NewTable(0), make([]int32, 0, p.rows.Len)
	var key []byte
	for _, deletes := range []bool{false, true} {
		for row, copies := range p.rows.Weights {
			known := keys.Cells
			if (copies == 0) == deletes {
				key = batch.AppendRow(key[:0], types, columns, row)
				keys.FindOrAdd(key, cells.HashKey(key))
				if keys.Cells > known {
					order = append(order, int32(row))
				}
			}
		}
	}
	return p.result(order)
}

// result yields the rows in an order, or all of them as they came if that is nil. It ends the presenter's work.
func (p *Presenter) result(order []int32) *graphoid.Result {
	result := &graphoid.Result{Unmerged: p.query.Copies != nil, Len: len(order)}
	if order == nil {
		result.Len = p.rows.Len
	}
	for _, column := range p.query.Columns {
		result.Columns = append(result.Columns, graphoid.Column{Name: column.Name, Key: column.Key})
		result.Types = append(result.Types, column.Type)
	}
	rows := p.rows
	texts := p.ownTexts()
	zone := p.run.Schema.Zone
	columns := p.query.Columns
	result.Rows = func(yield func(graphoid.Row) bool) {
		cells := make([]json.RawMessage, len(columns))
		writers := make([]cellWriter, len(columns))
		for i, column := range columns {
			writers[i] = newCellWriter(column, texts, zone)
		}
		yieldAll := func(b *graphoid.Batch) bool {
			for row := range b.Len {
				for i, write := range writers {
					cells[i] = write(cells[i][:0], &b.Columns[i], row)
				}
				if !yield(graphoid.Row{Cells: cells, Copies: b.Weights[row]}) {
					return false
				}
			}
			return true
		}
		if order == nil {
			yieldAll(rows)
		}
		// Gathering a batch of rows at a time overlaps the cache misses of reading them out of order.
		for picked := range slices.Chunk(order, batch.MaxRows) {
			if !yieldAll(rows.Select(picked)) {
				return
			}
		}
	}
	return result
}
