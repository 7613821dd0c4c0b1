package publish

import (
	"testing"
	"time"
)

func TestAPauseIsInProportionToWork(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		elapsed time.Duration
		rows    int
		want    time.Duration
	}{
		{60 * ms, 60_000, 540 * ms},
		{60 * ms, 1000, 9 * ms},
		{300 * ms, 0, 1800 * ms},
		{time.Minute, 60_000, maxPause},
	} {
		if got := pauseFor(c.elapsed, c.rows); got != c.want {
			t.Errorf("rest(%s, %d) = %s, want %s", c.elapsed, c.rows, got, c.want)
		}
	}
}

func TestAStallNowAndThenCausesNoPause(t *testing.T) {
	var p pacer
	for stall := range int64(5) {
		if pause := p.pause(time.Unix(2*stall, 0), 200*time.Millisecond, 100); pause != 0 {
			t.Errorf("stall %d is followed by a pause of %s", stall, pause)
		}
	}
}

func TestLastingWorkTakesATenthOfTheTime(t *testing.T) {
	const work, rounds = 50 * time.Millisecond, 1000
	var p pacer
	began := time.Unix(0, 0)
	now := began
	for range rounds {
		now = now.Add(work)
		now = now.Add(p.pause(now, work, 1_000_000))
	}
	if took, want := now.Sub(began), 10*rounds*work-maxDebt; took != want {
		t.Errorf("%d rounds of %s took %s, want %s", rounds, work, took, want)
	}
}
