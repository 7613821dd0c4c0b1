package spill

import (
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/incremental/internal/op"
	"github.com/graphcube/graphcube/internal/plan"
)

// Split says how a view's cells can be split so that each part gives its own rows.
type Split struct {
	// timeColumns has each cuboid's key column of time, or is nil if there is none. The rows have it in resultColumn.
	timeColumns  []int
	resultColumn int
	// hashable is set where the cuboid is the result, so that any split will do.
	hashable bool
	// keyColumns has each cuboid's columns that a flow keeps apart, or is nil if there are none.
	keyColumns [][]int
}

// Possible reports whether the view can be paged at all.
func (s Split) Possible() bool { return s.hashable || s.timeColumns != nil || s.keyColumns != nil }

// SplitOf finds the ways in which a view of a query can be split.
func SplitOf(query *plan.Query) (s Split) {
	s.hashable = query.Result.IsCuboid() && query.Result.Keys > 0
	if !query.Result.IsCuboid() {
		s.keyColumns = keptApart(query)
	}
	carried := map[string]int{}
	for _, node := range plan.InOrder(query.Result, op.IsLeaf) {
		column, ok := timeCarriedBy(node, carried, s.hashable)
		if !ok {
			return s
		}
		carried[node.String()] = column
	}
	for _, spec := range query.Cuboids() {
		s.timeColumns = append(s.timeColumns, carried[spec.String()])
	}
	s.resultColumn = carried[query.Result.String()]
	return s
}

// timeCarriedBy finds the column of a cuboid's time in a node that never combines rows of different times.
func timeCarriedBy(node plan.Node, carried map[string]int, isResult bool) (column int, ok bool) {
	keys := 0
	switch n := node.(type) {
	case *plan.Group:
		keys = n.Keys
		if n.IsCuboid() {
			key, ok := expr.TimeKeyOf(n)
			return key.Column, ok && (isResult || hasOnlySums(n))
		}
	case *plan.Join:
		keys = n.Keys
	case *plan.Top:
		keys = n.Partition
	case *plan.Graph:
		keys = n.Partition
	case *plan.Enrich:
		keys = n.Partition
	}
	for column := range keys {
		lacking := slices.ContainsFunc(node.Inputs(), func(feed *plan.Feed) bool {
			if column >= len(feed.Columns) {
				return true
			}
			input, isInput := feed.Columns[column].(plan.Input)
			return !isInput || input.Index != carried[feed.From.String()]
		})
		if !lacking {
			return column, true
		}
	}
	return 0, false
}

// These stand for a shift where buckets are not stretches of time, but shares of whole keys or of their keyColumns.
const (
	byHash    = -1
	byColumns = -2
)

// layout numbers the buckets. A number has a stretch of time in its high bits, and a share of the keys in its low ones.
type layout struct {
	// shift is how many low bits of the seconds a stretch ignores.
	shift, hashBits int
}

// mostHashBits keeps the buckets of 50 million cells at a few megabytes each.
const mostHashBits = 10

func (l layout) byTime() bool { return l.shift >= 0 }

func (l layout) bucketOf(key []byte, t graphoid.Instant) (id int64) {
	if l.byTime() {
		// The bounds leave bits for the share, even in NoTime.
		id = min(max(t.Seconds, -farSeconds), farSeconds) >> l.shift << l.hashBits
	}
	if l.hashBits > 0 {
		id |= int64(xxhash.Sum64(key) & (1<<l.hashBits - 1))
	}
	return id
}

const farSeconds = 1 << 50

// times bounds those of a bucket's cells. The earliest is NoTime if it cannot.
func (l layout) times(id int64) (earliest, latest graphoid.Instant) {
	first := id >> l.hashBits << max(l.shift, 0)
	end := first + 1<<max(l.shift, 0)
	if !l.byTime() || first <= -farSeconds || end > farSeconds {
		return graphoid.NoTime, graphoid.Forever
	}
	return graphoid.Instant{Seconds: first}, graphoid.Instant{Seconds: end}.Previous()
}

func (s Split) allows(l layout) bool {
	if l.shift == byColumns {
		return s.keyColumns != nil && l.hashBits == mostHashBits
	}
	timeFits := l.shift == byHash || s.timeColumns != nil && l.shift >= 0 && l.shift <= 32
	hashFits := l.hashBits == 0 || s.hashable && l.hashBits > 0 && l.hashBits <= mostHashBits
	return timeFits && hashFits
}

// lastResort is for a view that would else fail. By columns, each change touches most buckets, and so is slow.
func (s Split) lastResort() layout {
	hasOnlyTime := s.timeColumns != nil && (s.keyColumns == nil || len(s.keyColumns[0]) == 1)
	if hasOnlyTime {
		return layout{}
	}
	return layout{byColumns, mostHashBits}
}

// columnsText is stored with a layout by columns, since another flow over the same cuboids may need others.
func (s Split) columnsText() string { return fmt.Sprint(s.keyColumns) }

// choose looks at the cells' times, for a layout that gives each bucket about so many cells.
// Where there are too few times to tell and the cells cannot be hashed, it gives only a last resort.
func (s Split) choose(cuboids []*cuboid.Cuboid, bucketCells int) (l layout, ok bool) {
	const enoughTimes = 4
	cellsAt := map[int64]int{}
	cells, most := 0, 0
	for i, column := range s.timeColumns {
		timeOf := cuboids[i].TimeReader(column)
		for _, c := range cuboids[i].Table.All() {
			seconds := timeOf(c).Seconds
			cellsAt[seconds]++
			cells++
			most = max(most, cellsAt[seconds])
		}
	}
	if len(cellsAt) < enoughTimes && s.hashable {
		return layout{byHash, mostHashBits}, true
	}
	if len(cellsAt) < enoughTimes {
		return s.lastResort(), false
	}
	if s.hashable && most > bucketCells {
		l.hashBits = min(bits.Len(uint(2*most/max(bucketCells, 1))), mostHashBits)
	}
	// The middle half of the cells gives the pace, whatever strays there are.
	var quartiles []float64
	passed := 0
	for _, seconds := range slices.Sorted(maps.Keys(cellsAt)) {
		passed += cellsAt[seconds]
		for len(quartiles) < 3 && 4*passed > (len(quartiles)+1)*cells {
			quartiles = append(quartiles, float64(seconds))
		}
	}
	perBucket := min(2*(quartiles[2]-quartiles[0])*float64(bucketCells)/float64(cells), 1<<32)
	l.shift = max(bits.Len64(uint64(perBucket))-1, 0)
	return l, true
}
