package suggest

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestNearest(t *testing.T) {
	known := []string{"id", "city", "country", "county", "operator", "Año"}
	for typed, want := range map[string]string{
		"ctiy": "city", "CITY": "city", "contry": "country", "countx": "county", "countr": "country", "operators": "operator",
		"di": "id", "ano": "Año", "": "", "x": "", "ab": "", "duration": "",
	} {
		if got := Nearest(typed, known); got != want {
			t.Errorf("%q suggests %q, want %q", typed, got, want)
		}
	}
}

func TestRemedy(t *testing.T) {
	for want, known := range map[string][]string{
		`did you mean "city"?`:           {"operator", "city"},
		"the levels are operator, phone": {"operator", "phone"},
		"there are no levels":            nil,
		"the levels are " + strings.Repeat("a, ", 29) + "a and 2 more": slices.Repeat([]string{"a"}, 32),
	} {
		if got := Remedy("cty", "levels", known); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func recursiveDistance(a, b []rune) int {
	if len(a) == 0 || len(b) == 0 {
		return len(a) + len(b)
	}
	best := 1 + min(recursiveDistance(a[1:], b), recursiveDistance(a, b[1:]), recursiveDistance(a[1:], b[1:]))
	if a[0] == b[0] {
		best = min(best, recursiveDistance(a[1:], b[1:]))
	}
	if len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0] {
		best = min(best, 1+recursiveDistance(a[2:], b[2:]))
	}
	return best
}

func TestEditDistanceFollowsItsDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	word := func() (letters []rune) {
		for range random.IntN(6) {
			letters = append(letters, 'a'+random.Int32N(3))
		}
		return letters
	}
	for range 3000 {
		a, b := word(), word()
		if got, want := editDistance(a, b), recursiveDistance(a, b); got != want {
			t.Fatalf("%q to %q is %d, want %d", string(a), string(b), got, want)
		}
	}
}
