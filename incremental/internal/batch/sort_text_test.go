package batch

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
)

func TestSortingByKeysEqualsSortingByComparing(t *testing.T) {
	forms := []string{
		"%d",
		"0%d",
		"%d000000000000000000",
		"+3247000%d",
		"user-with-a-long-name-%d",
		"user\x00%d",
		"é%d",
		"\xff%d",
		"",
	}
	for seed := range uint64(200) {
		rng, known := rand.New(rand.NewPCG(seed, 0)), map[string]bool{}
		used := []string{forms[rng.IntN(len(forms))], forms[rng.IntN(len(forms))], forms[rng.IntN(len(forms))]}[:1+rng.IntN(3)]
		dict := graphoid.NewDictionary()
		var got []graphoid.Symbol
		for range 2000 {
			text := ""
			if form := used[rng.IntN(len(used))]; form != "" {
				text = fmt.Sprintf(form, rng.Uint64()>>rng.IntN(64))
			}
			if !known[text] {
				known[text], got = true, append(got, dict.Intern(text))
			}
		}
		want := slices.SortedFunc(
			slices.Values(got),
			func(a, b graphoid.Symbol) int { return graphoid.CompareText(dict.Text(a), dict.Text(b)) },
		)
		if SortByText(got, dict); !slices.Equal(got, want) {
			t.Fatalf("seed %d: texts like %q are out of order", seed, used)
		}
	}
}
