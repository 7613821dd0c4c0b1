package retention

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestAClockLeavesOutOddTimes(t *testing.T) {
	t.Parallel()
	const hour, day, odd = 3600, 86400, 1000 * 86400
	steps := func(from, step int64, count int) (times []int64) {
		for i := range int64(count) {
			times = append(times, from+i*step)
		}
		return times
	}
	few := slices.Repeat([]int64{odd}, 15)
	snapshot := steps(0, 600, 30*144)
	rand.New(rand.NewPCG(1, 1)).
		Shuffle(len(snapshot), func(i, j int) { snapshot[i], snapshot[j] = snapshot[j], snapshot[i] })
	for name, test := range map[string]struct {
		times []int64
		want  int64
	}{
		"a call a day":               {steps(0, day, 10), 9 * day},
		"odd ones first":             {slices.Concat(few, steps(0, 1, 1000)), 999},
		"odd ones between":           {slices.Concat(steps(0, 1, 500), few, steps(500, 1, 500)), 999},
		"odd ones last":              {slices.Concat(steps(0, 1, 1000), few), 999},
		"an odd one after only five": {append(steps(0, hour, 5), odd), 4 * hour},
		"one only hours ahead":       {append(steps(0, 1, 1000), 3*hour), 999},
		"a real leap":                {slices.Concat(steps(0, 1, 1000), steps(odd, 1, 17)), odd + 16},
		"a call an hour":             {steps(0, hour, 200), 199 * hour},
		"one within a snapshot":      {slices.Insert(slices.Clone(snapshot), 2000, 32*day), 30*day - 600},
		"one before a snapshot":      {slices.Insert(slices.Clone(snapshot), 0, 45*day), 30*day - 600},
		"late ones":                  {slices.Concat(steps(odd, 1, 100), steps(0, 1, 1000)), odd + 99},
	} {
		c := clockAt(store.Position{})
		for _, seconds := range test.times {
			c.note(seconds)
		}
		if c.seconds != test.want {
			t.Errorf("%s: the clock is at %d, want %d", name, c.seconds, test.want)
		}
	}
}

func TestAStoredClockGoesOnAsItWould(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	running, position := clockAt(store.Position{}), store.Position{}
	for i := range int64(500) {
		seconds := 100*i + rng.Int64N(1<<rng.IntN(20))
		restarted := clockAt(position)
		running.note(seconds)
		restarted.note(seconds)
		if *restarted != *running {
			t.Fatalf("after %d times it is %+v, want %+v", i+1, restarted, running)
		}
		stored := must.Get(json.Marshal(store.Position{Clock: restarted.stored()}))(t)
		position = store.Position{}
		must.Do(t, json.Unmarshal(stored, &position))
	}
}
