package present

import (
	"math/bits"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/internal/plan"
)

// nodeOrder is the order of a column's nodes.
type nodeOrder struct {
	batch.Collator
	// rankOf, if not nil, numbers the column's distinct symbols from 1 to ranks.
	rankOf []uint32
	ranks  int
}

// arrangeColumn puts each set in order. Where nodes repeat, it compares their texts once and from then on their ranks.
func arrangeColumn(c batch.Collator, column *graphoid.Vector, rows int) nodeOrder {
	symbols := c.Dict.Table.Limit()
	if c.Width > 1 || symbols > 256*rows {
		for row := range rows {
			c.Arrange(column.Set(row))
		}
		return nodeOrder{Collator: c}
	}
	rankOf := make([]uint32, symbols)
	distinct := []graphoid.Symbol(nil)
	for _, symbol := range column.Symbols {
		if rankOf[symbol] == 0 {
			rankOf[symbol] = 1
			distinct = append(distinct, symbol)
		}
	}
	batch.SortByText(distinct, c.Dict)
	for i, symbol := range distinct {
		rankOf[symbol] = uint32(i + 1)
	}
	for i, symbol := range column.Symbols {
		column.Symbols[i] = graphoid.Symbol(rankOf[symbol])
	}
	for row := range rows {
		batch.SortSymbols(column.Set(row))
	}
	for i, rank := range column.Symbols {
		column.Symbols[i] = distinct[rank-1]
	}
	return nodeOrder{c, rankOf, len(distinct)}
}

// sortRows returns the order of a result's rows, whose sets must be arranged.
// It turns each column into small ranks and sorts by those, last column first, without comparing.
func sortRows(query *plan.Query, rows *graphoid.Batch, nodes []nodeOrder) []int32 {
	s := &rowSorter{order: batch.AllRows(rows.Len), spare: make([]int32, rows.Len), ranks: make([]uint32, rows.Len)}
	for _, key := range slices.Backward(query.Order) {
		column := &rows.Columns[key.Column]
		shown := query.Columns[key.Column]
		kind := shown.Value.Type().Kind
		switch {
		case shown.SpellsNumbers():
			s.byNumbers(numbersSpelledBy(column, rows.Len, nodes[key.Column].Dict), key)
		case kind == plan.SetKind:
			s.bySets(nodes[key.Column], column, key)
		case kind == plan.TimeKind:
			s.byTimes(column.Instants, key)
		default:
			s.byNumbers(column.Numbers, key)
		}
	}
	return s.order
}

func numbersSpelledBy(column *graphoid.Vector, rows int, dict *graphoid.Dictionary) []graphoid.Number {
	numbers := make([]graphoid.Number, rows)
	for row := range numbers {
		for _, symbol := range column.Set(row) {
			numbers[row], _ = graphoid.ParseNumber([]byte(dict.Text(symbol))) // (unknown) is missing.
		}
	}
	return numbers
}

// rowSorter reorders rows, each time keeping the earlier order among ties.
type rowSorter struct {
	order, spare []int32
	ranks        []uint32
}

func (s *rowSorter) byComparing(compare func(i, j int32) int) {
	for position, row := range s.order {
		s.ranks[row] = uint32(position)
	}
	slices.SortFunc(s.order, func(i, j int32) int {
		order := compare(i, j)
		if order != 0 {
			return order
		}
		return int(s.ranks[i]) - int(s.ranks[j])
	})
}

func (s *rowSorter) byNumbers(numbers []graphoid.Number, key plan.SortKey) {
	s.byComparing(func(i, j int32) int {
		a, b := numbers[i], numbers[j]
		return batch.Directed(a.Compare(b), key, a.Missing(), b.Missing())
	})
}

// byRanks is a counting sort on ranks below limit.
func (s *rowSorter) byRanks(limit int) {
	starts := make([]int32, limit+1)
	for _, rank := range s.ranks {
		starts[rank+1]++
	}
	for rank := range limit {
		starts[rank+1] += starts[rank]
	}
	for _, row := range s.order {
		rank := s.ranks[row]
		s.spare[starts[rank]] = row
		starts[rank]++
	}
	s.order, s.spare = s.spare, s.order
}

func (s *rowSorter) byTimes(times []graphoid.Instant, key plan.SortKey) {
	compare := func(a, b graphoid.Instant) int {
		return batch.Directed(a.Compare(b), key, a == graphoid.NoTime, b == graphoid.NoTime)
	}
	distinct := slices.Compact(slices.Clone(times))
	slices.SortFunc(distinct, compare)
	distinct = slices.Compact(distinct)
	for row, t := range times {
		rank, _ := slices.BinarySearchFunc(distinct, t, compare)
		s.ranks[row] = uint32(rank)
	}
	s.byRanks(len(distinct))
}

func (s *rowSorter) bySets(c nodeOrder, column *graphoid.Vector, key plan.SortKey) {
	longest := 0
	for row := range s.ranks {
		longest = max(longest, len(column.Set(row)))
	}
	// Ranks take a pass for each place in a set.
	if c.rankOf == nil || key.Descending || longest > bits.Len(uint(len(s.ranks))) {
		s.byComparing(func(i, j int32) int {
			a, b := column.Set(int(i)), column.Set(int(j))
			return batch.Directed(c.CompareSets(a, b), key, len(a) == 0, len(b) == 0)
		})
		return
	}
	for place := longest - 1; place >= 0; place-- {
		for row := range s.ranks {
			set := column.Set(row)
			switch {
			case place < len(set):
				s.ranks[row] = c.rankOf[set[place]]
			case place == 0 && !key.NullsFirst:
				s.ranks[row] = uint32(c.ranks + 1)
			default:
				s.ranks[row] = 0
			}
		}
		s.byRanks(c.ranks + 2)
	}
}
