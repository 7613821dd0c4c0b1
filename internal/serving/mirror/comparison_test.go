package mirror

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestAComparisonGivesTheSameAtAnyBudget(t *testing.T) {
	for _, maxBytes := range []int{1, 1000, 20_000, 1 << 20} {
		random, folder := rand.New(rand.NewPCG(1, uint64(maxBytes))), t.TempDir()
		c := newComparison(folder, maxBytes)
		somewhere := func() place { return place{random.Int32N(2), fmt.Sprint(random.IntN(150))} }
		values := [][]byte{[]byte("a"), []byte("b"), {}, nil}
		wanted, held := map[place][]byte{}, map[place][]byte{}
		for range 200 {
			at := somewhere()
			wanted[at] = values[random.IntN(2)]
			must.Do(t, c.want(at, wanted[at]))
		}
		for range 600 {
			at := somewhere()
			held[at] = values[random.IntN(len(values))]
			if must.Do(t, c.hold(at, held[at])); c.bytes > maxBytes && len(c.entries) > 1 {
				t.Fatalf("it holds %d bytes, past its %d", c.bytes, maxBytes)
			}
		}
		must.Do(t, c.differences(func(at place, value []byte) error {
			if reflect.DeepEqual(held[at], value) {
				t.Errorf("%v is written again as %q", at, value)
			}
			held[at] = value
			return nil
		}))
		c.discard()
		if maps.DeleteFunc(held, func(_ place, value []byte) bool { return value == nil }); !reflect.DeepEqual(held, wanted) {
			t.Errorf("within %d bytes, the topic would hold %q, not %q", maxBytes, held, wanted)
		}
		if left, _ := os.ReadDir(folder); len(left) > 0 {
			t.Errorf("%v is left behind", left)
		}
	}
}
