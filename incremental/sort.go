package incremental

import (
	"math/bits"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// sortRows returns the order of a result's rows, whose sets must be arranged.
// It turns each column into small ranks and sorts by those, last column first, without comparing.
func sortRows(dict *graphoid.Dictionary, query *plan.Query, rows *graphoid.Batch) []int32 {
	s := &rowSorter{order: allRows(rows.Len), spare: make([]int32, rows.Len), ranks: make([]uint32, rows.Len)}
	for _, key := range slices.Backward(query.Order) {
		column, format := &rows.Columns[key.Column], query.Columns[key.Column].Format
		switch t := query.Columns[key.Column].Value.Type(); t.Kind {
		case plan.SetKind:
			s.bySets(collator{dict, format.Types, t.Width}, column, key.Descending)
		case plan.TimeKind:
			s.byTimes(column.Instants, key.Descending)
		default:
			s.byComparing(func(i, j int32) int {
				a, b := column.Numbers[i], column.Numbers[j]
				return directed(a.Compare(b), key.Descending, a.Missing(), b.Missing())
			})
		}
	}
	return s.order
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
		if order := compare(i, j); order != 0 {
			return order
		}
		return int(s.ranks[i]) - int(s.ranks[j])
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

func (s *rowSorter) byTimes(times []graphoid.Instant, descending bool) {
	compare := func(a, b graphoid.Instant) int {
		return directed(a.Compare(b), descending, a == graphoid.NoTime, b == graphoid.NoTime)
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

func (s *rowSorter) bySets(c collator, column *graphoid.Vector, descending bool) {
	longest := 0
	for row := range s.ranks {
		longest = max(longest, len(column.Set(row)))
	}
	symbols := len(c.dict.Texts())
	// Ranking takes a pass for each place in a set, and a table as long as the dictionary.
	if c.width > 1 || descending || longest > bits.Len(uint(len(s.ranks))) || symbols > 256*len(s.ranks) {
		s.byComparing(func(i, j int32) int {
			a, b := column.Set(int(i)), column.Set(int(j))
			return directed(c.compareSets(a, b), descending, len(a) == 0, len(b) == 0)
		})
		return
	}
	rankOf, distinct := make([]uint32, symbols), []graphoid.Symbol(nil)
	for _, symbol := range column.Symbols {
		if rankOf[symbol] == 0 {
			rankOf[symbol], distinct = 1, append(distinct, symbol)
		}
	}
	c.arrange(distinct)
	for i, symbol := range distinct {
		rankOf[symbol] = uint32(i + 1)
	}
	for place := longest - 1; place >= 0; place-- {
		for row := range s.ranks {
			switch set := column.Set(row); {
			case place < len(set):
				s.ranks[row] = rankOf[set[place]]
			case place == 0:
				s.ranks[row] = uint32(len(distinct) + 1)
			default:
				s.ranks[row] = 0
			}
		}
		s.byRanks(len(distinct) + 2)
	}
}
