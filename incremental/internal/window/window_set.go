package window

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/graphcube/graphcube/internal/plan"
)

// windowSet lists ranges of windows in rising order. None is empty, and no two touch.
type windowSet []plan.WindowRange

// newWindowSet unites ranges, and takes over their slice.
func newWindowSet(ranges ...plan.WindowRange) windowSet {
	slices.SortFunc(ranges, func(a, b plan.WindowRange) int { return cmp.Compare(a.First, b.First) })
	var set windowSet
	for _, r := range ranges {
		last := len(set) - 1
		switch {
		case r.Last < r.First:
		case last >= 0 && r.First-1 <= set[last].Last:
			set[last].Last = max(set[last].Last, r.Last)
		default:
			set = append(set, r)
		}
	}
	return set
}

// overlapping returns the ranges that share a window with r.
func (s windowSet) overlapping(r plan.WindowRange) windowSet {
	if r.Last < r.First {
		return nil
	}
	from := sort.Search(len(s), func(i int) bool { return s[i].Last >= r.First })
	end := sort.Search(len(s), func(i int) bool { return s[i].First > r.Last })
	return s[from:end]
}

func (s windowSet) without(other windowSet) (rest windowSet) {
	for _, r := range s {
		covered := false
		for _, hole := range other.overlapping(r) {
			if hole.First > r.First {
				rest = append(rest, plan.WindowRange{First: r.First, Last: hole.First - 1})
			}
			covered = hole.Last >= r.Last
			r.First = min(hole.Last, math.MaxInt64-1) + 1
		}
		if !covered {
			rest = append(rest, r)
		}
	}
	return rest
}

// countWindows is for ranges that have both bounds.
func countWindows(ranges ...plan.WindowRange) (count int64) {
	for _, r := range ranges {
		count += max(r.Last-r.First+1, 0)
	}
	return count
}

// chooseWindows picks at most limit windows of a range: first those that hold a record's time, then whole gaps
// between them, each from the latest back. Long gaps come last, so one that leads to a stray time displaces nothing.
func chooseWindows(all plan.WindowRange, occupied windowSet, limit int64) windowSet {
	var chosen []plan.WindowRange
	free := limit
	for _, r := range slices.Backward(occupied.overlapping(all)) {
		r = r.Intersect(all)
		r.First = max(r.First, r.Last-free+1)
		chosen = append(chosen, r)
		free -= countWindows(r)
	}
	gaps := newWindowSet(all).without(occupied)
	for _, long := range []bool{false, true} {
		for _, gap := range slices.Backward(gaps) {
			size := countWindows(gap)
			if size <= free && long == (size > limit/2) {
				chosen = append(chosen, gap)
				free -= size
			}
		}
	}
	return newWindowSet(chosen...)
}
