package graphoid

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestWindowsThatHoldAMoment(t *testing.T) {
	hour, day, month := Span{Seconds: 3600}, Span{Days: 1}, Span{Months: 1}
	for _, c := range []struct {
		name, zone string
		size, step Span
		at         string
		// bounds are the start and end of each window.
		bounds []string
	}{
		{"a day of 23 hours", "Europe/Brussels", day, day, "2024-03-31T12:00:00Z", []string{"2024-03-31T00:00:00+01:00", "2024-04-01T00:00:00+02:00"}},
		{"the repeated hour", "Europe/Brussels", hour, hour, "2024-10-27T00:30:00Z", []string{"2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"}},
		{"no midnight", "America/Sao_Paulo", day, day, "2018-11-04T12:00:00Z", []string{"2018-11-04T01:00:00-02:00", "2018-11-05T00:00:00-02:00"}},
		{"two midnights", "America/Havana", day, day, "2023-11-05T05:30:00Z", []string{"2023-11-05T00:00:00-04:00", "2023-11-06T00:00:00-05:00"}},
		{"a skipped day", "Pacific/Apia", day, day, "2011-12-30T10:00:00Z", []string{"2011-12-31T00:00:00+14:00", "2012-01-01T00:00:00+14:00"}},
		{"elapsed hours count from UTC", "Asia/Kolkata", hour, hour, "2024-01-01T00:10:00Z", []string{"2024-01-01T05:30:00+05:30", "2024-01-01T06:30:00+05:30"}},
		{"the first week", "UTC", Span{Weeks: 1}, Span{Weeks: 1}, "1970-01-01T00:00:00Z", []string{"1969-12-29T00:00:00Z", "1970-01-05T00:00:00Z"}},
		{"seven days from a Thursday", "UTC", Span{Days: 7}, Span{Days: 7}, "1969-12-31T23:59:59.9Z", []string{"1969-12-25T00:00:00Z", "1970-01-01T00:00:00Z"}},
		{"a decade before 1970", "UTC", Span{Months: 120}, Span{Months: 120}, "1929-05-16T00:00:00Z", []string{"1920-01-01T00:00:00Z", "1930-01-01T00:00:00Z"}},
		{"hopping months", "UTC", Span{Months: 2}, month, "2024-02-29T00:00:00Z", []string{
			"2024-01-01T00:00:00Z", "2024-03-01T00:00:00Z", "2024-02-01T00:00:00Z", "2024-04-01T00:00:00Z",
		}},
		{"a month from the 31st", "UTC", month, Span{Days: 30}, "1970-02-28T12:00:00Z", []string{"1970-01-31T00:00:00Z", "1970-03-01T00:00:00Z"}},
		{"between windows", "UTC", day, month, "2024-02-02T00:00:00Z", nil},
	} {
		at := must.Get(time.Parse(time.RFC3339, c.at))(t)
		w := Windows{c.size, c.step, zoneNamed(t, c.zone)}
		var got []string
		for k := w.First(InstantOf(at)); k <= w.Last(InstantOf(at)); k++ {
			got = append(got, w.Start(k).In(w.Zone).Format(time.RFC3339), w.End(k).In(w.Zone).Format(time.RFC3339))
		}
		if !slices.Equal(got, c.bounds) {
			t.Errorf("%s: got %v, want %v", c.name, got, c.bounds)
		}
	}
}

func TestCalendarWindowsAgreeWithPackageTime(t *testing.T) {
	for _, name := range calendarZones {
		zone := zoneNamed(t, name)
		for level, span := range map[TimeLevel]Span{Day: {Days: 1}, Week: {Weeks: 1}, Month: {Months: 1}, Quarter: {Months: 3}, Year: {Months: 12}} {
			w := Windows{span, span, zone}
			valueAt := func(at Instant) string { return levelsByPackageTime(at.In(zone))[level] }
			for _, moment := range awkwardMoments(rand.New(rand.NewPCG(2, 2)), zone, 200) {
				at := InstantOf(moment)
				k := w.Last(at)
				start, end := w.Start(k), w.End(k)
				if w.First(at) != k || end != w.Start(k+1) || at.Compare(start) < 0 || at.Compare(end) >= 0 {
					t.Fatalf("%v: %v is not in just the window from %v to %v", w, moment, start.In(zone), end.In(zone))
				}
				// Clocks that go back across midnight return to a day whose window has ended.
				if change, _ := moment.ZoneBounds(); change.After(start.In(zone)) && valueAt(InstantOf(change)) != valueAt(start) {
					continue
				}
				if value := valueAt(
					at); valueAt(start) != value || valueAt(end.Previous()) != value || valueAt(start.Previous()) == value ||
					valueAt(end) == value {
					t.Fatalf("%v: the window from %v to %v is not the %v of %v", w, start.In(zone), end.In(zone), level, moment)
				}
			}
		}
	}
}

func TestFirstAndLastBoundTheWindowsOfAMoment(t *testing.T) {
	spans := []Span{
		{Seconds: 1},
		{Seconds: 900},
		{Seconds: 5400},
		{Seconds: 86400},
		{Days: 1},
		{Days: 3},
		{Weeks: 2},
		{Months: 1},
		{Months: 12},
	}
	rng := rand.New(rand.NewPCG(3, 3))
	for _, name := range calendarZones {
		zone := zoneNamed(t, name)
		for _, moment := range awkwardMoments(rng, zone, 3000) {
			w, at := Windows{spans[rng.IntN(len(spans))], spans[rng.IntN(len(spans))], zone}, InstantOf(moment)
			first, last := w.First(at), w.Last(at)
			// A search can stop at a wrong place if the bounds ever fall, so look some way to both sides.
			for distance := range int64(8) {
				if w.End(first-1-distance).Compare(at) > 0 || w.End(first+distance).Compare(at) <= 0 {
					t.Fatalf("%v: window %d is not the first that ends after %v", w, first, moment)
				}
				if w.Start(last-distance).Compare(at) > 0 || w.Start(last+1+distance).Compare(at) <= 0 {
					t.Fatalf("%v: window %d is not the last that starts by %v", w, last, moment)
				}
			}
		}
	}
}
