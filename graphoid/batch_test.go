package graphoid

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

var batchEdge = &EdgeType{Roles: make([]Role, 2), Labels: make([]Label, 1), Measures: make([]string, 2)}

// fillBatch appends random rows to an empty batch, and returns how each must read.
func fillBatch(random *rand.Rand, batch *Batch, weighted bool) (rows []string) {
	batch.Len, batch.Weights = random.IntN(8), nil
	for range batch.Len {
		weight := int64(1)
		if weighted {
			weight = random.Int64N(7) - 3
			batch.Weights = append(batch.Weights, weight)
		}
		row := fmt.Sprint(weight)
		for i := range batch.Columns {
			switch column := &batch.Columns[i]; {
			case i <= batchEdge.LabelColumn(0):
				set := []Symbol{Symbol(random.Uint32()), 1, 2}[:random.IntN(4)]
				column.Symbols = append(column.Symbols, set...)
				column.EndSet()
				row += fmt.Sprint(" ", set)
			case i <= batchEdge.EndColumn():
				instant := Instant{Seconds: random.Int64()}
				column.Instants = append(column.Instants, instant)
				row += fmt.Sprint(" ", instant)
			default:
				number := Int(random.Int64())
				column.Numbers = append(column.Numbers, number)
				row += fmt.Sprint(" ", number)
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func readBatchRow(b *Batch, row int) string {
	e := batchEdge
	return fmt.Sprint(b.Weight(row), b.Columns[0].Set(row), b.Columns[1].Set(row), b.Columns[e.LabelColumn(0)].Set(row),
		b.Columns[e.TimeColumn()].Instants[row], b.Columns[e.EndColumn()].Instants[row],
		b.Columns[e.MeasureColumn(0)].Numbers[row], b.Columns[e.MeasureColumn(1)].Numbers[row])
}

func TestSelectedRowsOutliveTheirBatch(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 9))
	batch := batchEdge.NewBatch()
	rows := fillBatch(random, batch, false)
	for round := range 300 {
		var picks []int32
		for range random.IntN(1 + 2*len(rows)) {
			picks = append(picks, random.Int32N(int32(len(rows))))
		}
		selected, want := batch.Select(picks), rows
		for i := range batch.Columns {
			batch.Columns[i].Reset()
		}
		rows = fillBatch(random, batch, round%2 == 0)
		if selected.Len != len(picks) {
			t.Fatalf("%d rows selected, want %d", selected.Len, len(picks))
		}
		for row, pick := range picks {
			if got := readBatchRow(selected, row); got != want[pick] {
				t.Fatalf("round %d: got %s, want %s", round, got, want[pick])
			}
		}
	}
}

func TestAppendRowsKeepsWhatIsThere(t *testing.T) {
	from := Vector{Offsets: []uint32{0, 2, 2, 3}, Symbols: []Symbol{5, 6, 7}}
	var v Vector
	v.AppendRows(&from, []int32{2})
	v.AppendRows(&from, []int32{1, 0})
	if got := fmt.Sprint(v.Set(0), v.Set(1), v.Set(2)); got != "[7] [] [5 6]" {
		t.Errorf("got %s", got)
	}
}
