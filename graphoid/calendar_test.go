package graphoid

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"
)

var calendarZones = append([]string{"UTC", "Asia/Kolkata", "Asia/Kathmandu", "America/St_Johns"}, oddZones...)

// awkwardMoments lie close to changes of the clocks and to new years, from 1950 to 2030. They are sorted.
func awkwardMoments(rng *rand.Rand, zone *time.Location, count int) []time.Time {
	var moments []time.Time
	for len(moments) < count {
		anchor := time.Date(1950+rng.IntN(80), time.January, 1, 0, 0, 0, 0, zone)
		if rng.IntN(3) > 0 {
			anchor = anchor.AddDate(0, rng.IntN(12), 0)
			if _, change := anchor.ZoneBounds(); !change.IsZero() {
				anchor = change
			}
		}
		moments = append(moments, anchor, anchor.Add(-time.Nanosecond))
		for _, reach := range []time.Duration{time.Hour, 2 * time.Hour, 26 * time.Hour, 96 * time.Hour} {
			moments = append(moments, anchor.Add(time.Duration(rng.Int64N(int64(2*reach)))-reach))
		}
	}
	slices.SortFunc(moments, time.Time.Compare)
	return moments
}

// startOfUnit goes back to where the clock last read a whole minute or hour, or was last changed.
func startOfUnit(at time.Time, unit time.Duration) time.Time {
	past := time.Duration(
		at.Minute(),
	)*time.Minute + time.Duration(
		at.Second(),
	)*time.Second + time.Duration(
		at.Nanosecond(),
	)
	start := at.Add(-(past % unit))
	_, offset := at.Zone()
	if _, before := start.Zone(); before != offset {
		start, _ = at.ZoneBounds()
	}
	return start
}

func levelsByPackageTime(at time.Time) []string {
	year, week := at.ISOWeek()
	return []string{
		ExactTime: at.Format(time.RFC3339Nano),
		Minute:    startOfUnit(at, time.Minute).Format(time.RFC3339),
		Hour:      startOfUnit(at, time.Hour).Format(time.RFC3339),
		Day:       at.Format(time.DateOnly),
		Week:      fmt.Sprintf("%d-W%02d", year, week),
		Month:     at.Format("2006-01"),
		Quarter:   fmt.Sprintf("%d-Q%d", at.Year(), 1+(at.Month()-1)/3),
		Year:      at.Format("2006"),
		Weekday:   at.Format("Mon"),
		HourOfDay: strconv.Itoa(at.Hour()),
	}
}

func TestCalendarLevelsAgreeWithPackageTime(t *testing.T) {
	for _, name := range calendarZones {
		zone := zoneNamed(t, name)
		moments := awkwardMoments(rand.New(rand.NewPCG(1, 1)), zone, 600)
		// Climb reuses an answer for a moment's neighbours, so come at each from both sides.
		backward := slices.Clone(moments)
		slices.Reverse(backward)
		var exact []Instant
		var want [][]string
		for _, at := range slices.Concat(moments, backward) {
			exact, want = append(exact, InstantOf(at)), append(want, levelsByPackageTime(at))
		}
		held, climbed := make([]Instant, len(exact)), make([]Instant, len(exact))
		for from := ExactTime; from <= HourOfDay; from++ {
			ExactTime.Climb(held, exact, from, zone)
			for to := from; to <= HourOfDay; to++ {
				if !from.Climbs(to) {
					continue
				}
				from.Climb(climbed, held, to, zone)
				for i, value := range climbed {
					text := string(to.AppendValue(nil, value, zone))
					if text != want[i][to] {
						t.Fatalf("%s: %s by way of its %v has the %v %s, want %s", name, want[i][ExactTime], from, to, text, want[i][to])
					}
					if parsed, ok := to.ParseValue(text, zone); from == ExactTime && (!ok || parsed != value) {
						t.Fatalf("%s: the %v %s reads back as %v, want %v", name, to, text, parsed, value)
					}
				}
			}
		}
	}
}

func TestTimeLevelsClimbOnlyWhereTheyNest(t *testing.T) {
	above := map[TimeLevel][]TimeLevel{
		Hour:      {Hour, Day, Week, Month, Quarter, Year, Weekday, HourOfDay},
		Day:       {Day, Week, Month, Quarter, Year, Weekday},
		Week:      {Week},
		Month:     {Month, Quarter, Year},
		Year:      {Year},
		Weekday:   {Weekday},
		HourOfDay: {HourOfDay},
	}
	for from, levels := range above {
		for to := ExactTime; to <= HourOfDay; to++ {
			if got := from.Climbs(to); got != slices.Contains(levels, to) {
				t.Errorf("%v climbs to %v: %t", from, to, got)
			}
		}
	}
}

func TestClimbKeepsNoTime(t *testing.T) {
	values := []Instant{{Seconds: 100}, NoTime, {Seconds: 200}}
	ExactTime.Climb(values, values, Day, time.UTC)
	if want := []Instant{{}, NoTime, {}}; !slices.Equal(values, want) {
		t.Errorf("got %v, want %v", values, want)
	}
}

func TestParseValueRefusesWhatIsNoValue(t *testing.T) {
	for level, texts := range map[TimeLevel][]string{
		Hour:      {"", "noon"},
		Day:       {"2023-02-29", "2016-10", "2016-10-10 12:00"},
		Week:      {"2016-W53", "2016-W00", "2016-W1", "2016-W41x"},
		Month:     {"2016-13", "2016-1", "5"},
		Quarter:   {"2016-Q0", "2016-Q5", "Q1"},
		Year:      {"-1", "2016-01", "99999999999"},
		Weekday:   {"Monday", "1"},
		HourOfDay: {"-1", "25", "9.5"},
	} {
		for _, text := range texts {
			if value, ok := level.ParseValue(text, time.UTC); ok {
				t.Errorf("%q is taken as the %v %v", text, level, value)
			}
		}
	}
}
