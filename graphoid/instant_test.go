package graphoid

import (
	"math/rand/v2"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// oddZones change their clocks by an hour, at midnight, by half an hour, by two hours and by a whole day.
var oddZones = []string{
	"Europe/Brussels", "America/Sao_Paulo", "America/Havana", "America/Argentina/San_Luis",
	"Australia/Lord_Howe", "Antarctica/Troll", "Pacific/Apia",
}

func zoneNamed(t *testing.T, name string) *time.Location {
	t.Helper()
	zone := must.Get(time.LoadLocation(name))(t)
	return zone
}

func randomMoment(random *rand.Rand) time.Time {
	nanos := random.Int64N(1e9)
	return time.Unix(minSeconds+2*secondsPerDay+random.Int64N(maxSeconds-minSeconds-4*secondsPerDay), nanos*random.Int64N(2)).
		UTC()
}

func TestInstantsAgreeWithTime(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for range 2000 {
		a := randomMoment(random)
		b := a.Add(time.Duration(int64(random.Uint64()) >> random.IntN(64)))
		instant := InstantOf(a)
		if !instant.In(time.UTC).Equal(a) || instant.Previous() != InstantOf(a.Add(-1)) {
			t.Fatalf("%v converts to %v, after %v", a, instant, instant.Previous())
		}
		if instant.Compare(InstantOf(b)) != a.Compare(b) || NoTime.Compare(instant) != -1 || Forever.Compare(instant) != 1 {
			t.Fatalf("%v is out of order with %v, NoTime or Forever", a, b)
		}
	}
}

func TestLocalTimesAroundEveryClockChange(t *testing.T) {
	for _, name := range oddZones {
		zone, changes := zoneNamed(t, name), 0
		for _, change := time.Date(2000, 1, 1, 0, 0, 0, 0, zone).ZoneBounds(); !change.IsZero() && change.Year() < 2030; _, change = change.ZoneBounds() {
			checkClockChange(t, change)
			changes++
		}
		if changes == 0 {
			t.Errorf("%s has no clock change to test", name)
		}
	}
}

func checkClockChange(t *testing.T, change time.Time) {
	t.Helper()
	_, before := change.Add(-time.Second).Zone()
	_, after := change.Zone()
	at, zone := change.Unix(), change.Location()
	for _, edge := range []int{before, after} {
		for _, distance := range []int64{-secondsPerDay, -900, -1, 0, 1, 900, secondsPerDay} {
			wall := at + int64(edge) + distance
			// The old offset holds for every reading but those that only the new one shows.
			want := wall - int64(before)
			if want >= at && wall-int64(after) >= at {
				want = wall - int64(after)
			}
			if got := LocalInstant(time.Unix(wall, 5).UTC(), zone); got != (Instant{want, 5}) {
				t.Fatalf("%v in %v is %v, want %v", time.Unix(wall, 0).UTC(), zone, got.In(zone), time.Unix(want, 0).In(zone))
			}
			if skipped := wall-int64(before) >= at && wall-int64(after) < at; skipped {
				want = at
			}
			if got := firstAtWall(wall, zone); got != want {
				t.Fatalf("%v is first reached in %v at %d, want %d", time.Unix(wall, 0).UTC(), zone, got, want)
			}
		}
	}
}
