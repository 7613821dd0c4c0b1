package aggregate

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestASortedBagFindsEveryRank(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var bag Bag[int]
	var plain []int
	for step := range 6000 {
		if item := rng.IntN(3000); step < 4000 {
			bag.Add(item, 1, cmp.Compare)
			at, _ := slices.BinarySearch(plain, item)
			plain = slices.Insert(plain, at, item)
		} else {
			// Taking from one end empties whole runs.
			at := rng.IntN(min(len(plain), 20))
			bag.Add(plain[at], -1, cmp.Compare)
			plain = slices.Delete(plain, at, at+1)
		}
		if rank := rng.IntN(len(plain)); bag.At(int64(rank)) != plain[rank] || bag.Total != int64(len(plain)) {
			t.Fatalf("step %d: rank %d of %d is %d, want %d of %d",
				step, rank, bag.Total, bag.At(int64(rank)), plain[rank], len(plain))
		}
	}
	if want := len(slices.Compact(plain)); bag.Distinct != want {
		t.Errorf("%d are distinct, want %d", bag.Distinct, want)
	}
}
