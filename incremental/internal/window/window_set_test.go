package window

import (
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/plan"
)

func windowsOf(bounds ...int64) (set windowSet) {
	for pair := range slices.Chunk(bounds, 2) {
		set = append(set, plan.WindowRange{First: pair[0], Last: pair[1]})
	}
	return set
}

func TestChooseWindows(t *testing.T) {
	const limit = 20
	for name, c := range map[string]struct{ occupied, want windowSet }{
		"strays on both sides":  {windowsOf(0, 0, 50, 51, 55, 55, 99, 99), windowsOf(0, 0, 50, 55, 99, 99)},
		"a long gap comes last": {windowsOf(0, 0, 9, 9, 25, 25), windowsOf(0, 9, 25, 25)},
		"a long gap that fits":  {windowsOf(0, 0, 50, 50, 65, 65), windowsOf(0, 0, 50, 65)},
		"the latest gaps":       {windowsOf(0, 0, 9, 9, 18, 18, 27, 27), windowsOf(0, 0, 9, 27)},
		"too many with records": {windowsOf(0, 3, 5, 40, 99, 99), windowsOf(22, 40, 99, 99)},
	} {
		all := plan.WindowRange{First: c.occupied[0].First, Last: c.occupied[len(c.occupied)-1].Last}
		if got := chooseWindows(all, c.occupied, limit); !slices.Equal(got, c.want) {
			t.Errorf("%s: chose %v, want %v", name, got, c.want)
		}
	}
}
