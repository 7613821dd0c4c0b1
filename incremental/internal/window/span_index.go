package window

import (
	"math/bits"

	"github.com/graphcube/graphcube/internal/plan"
)

// spanIndex has a bin for the ranges that are about as long and start in about the same place.
// The bins near some windows hold all that overlaps them, and little that does not.
type spanIndex[Bin any] struct {
	// byScale has the bins of each scale, by their places.
	byScale map[int]map[int64]Bin
}

// binID names the bin of the ranges whose last window is less than 2^scale after their first,
// and whose first has this place when windows are counted in such steps.
type binID struct {
	scale int
	place int64
}

func binOf(r plan.WindowRange) binID {
	r = r.Intersect(finite)
	scale := bits.Len64(uint64(max(r.Last-r.First, 0)))
	return binID{scale, r.First >> scale}
}

func (x *spanIndex[Bin]) get(id binID) (Bin, bool) {
	bin, found := x.byScale[id.scale][id.place]
	return bin, found
}

func (x *spanIndex[Bin]) put(id binID, bin Bin) {
	if x.byScale == nil {
		x.byScale = map[int]map[int64]Bin{}
	}
	if x.byScale[id.scale] == nil {
		x.byScale[id.scale] = map[int64]Bin{}
	}
	x.byScale[id.scale][id.place] = bin
}

func (x *spanIndex[Bin]) remove(id binID) {
	delete(x.byScale[id.scale], id.place)
	if len(x.byScale[id.scale]) == 0 {
		delete(x.byScale, id.scale)
	}
}

// near lists, each once, the bins that may hold a range which overlaps a set.
func (x *spanIndex[Bin]) near(set windowSet) (near []Bin) {
	if len(set) == 0 {
		return nil
	}
	for scale, bins := range x.byScale {
		places := placesNear(set, scale)
		if countWindows(places...) > int64(len(bins)) {
			for place, bin := range bins {
				if len(places.overlapping(plan.WindowRange{First: place, Last: place})) > 0 {
					near = append(near, bin)
				}
			}
			continue
		}
		for _, r := range places {
			for place := r.First; place <= r.Last; place++ {
				if bin, found := bins[place]; found {
					near = append(near, bin)
				}
			}
		}
	}
	return near
}

func placesNear(set windowSet, scale int) windowSet {
	var places []plan.WindowRange
	for _, r := range set {
		r = r.Intersect(finite)
		places = append(places, plan.WindowRange{First: r.First>>scale - 1, Last: r.Last >> scale})
	}
	return newWindowSet(places...)
}
