package naive

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"time"
	_ "time/tzdata" // tests need only Go
)

const rawTime = "time"

// timeLevels is in the order in which ties are broken.
var timeLevels = []string{
	rawTime,
	"minute",
	"hour",
	"day",
	"week",
	"month",
	"quarter",
	"year",
	"weekday",
	"hour_of_day",
}

var timeParents = map[string][]string{
	rawTime:   {"minute"},
	"minute":  {"hour"},
	"hour":    {"day", "hour_of_day"},
	"day":     {"month", "week", "weekday"},
	"month":   {"quarter"},
	"quarter": {"year"},
}

// TimeClimbs tells whether the time level to lies at or above from. The raw time is "time".
func TimeClimbs(from, to string) bool {
	return from == to || slices.ContainsFunc(timeParents[from], func(p string) bool { return TimeClimbs(p, to) })
}

// TimeCell is the text of the cell of that level which holds the instant, in the instant's own zone.
func TimeCell(level string, at time.Time) string {
	switch level {
	case "day":
		return at.Format(time.DateOnly)
	case "week":
		year, week := at.ISOWeek()
		return fmt.Sprintf("%d-W%02d", year, week)
	case "month":
		return at.Format("2006-01")
	case "quarter":
		return fmt.Sprintf("%d-Q%d", at.Year(), (at.Month()+2)/3)
	case "year":
		return at.Format("2006")
	case "weekday":
		return at.Format("Mon")
	case "hour_of_day":
		return strconv.Itoa(at.Hour())
	}
	return cellStart(level, at).Format(time.RFC3339Nano)
}

// isInstant tells whether the level's cells are written as instants.
func isInstant(level string) bool { return TimeClimbs(level, "hour") }

func cellStart(level string, at time.Time) time.Time {
	intoMinute := time.Duration(at.Second())*time.Second + time.Duration(at.Nanosecond())
	switch level {
	case "minute":
		return at.Add(-intoMinute)
	case "hour":
		return at.Add(-intoMinute - time.Duration(at.Minute())*time.Minute)
	}
	return at
}

func compareTimeCells(level string, a, b time.Time) int {
	switch {
	case isInstant(level):
		return cellStart(level, a).Compare(cellStart(level, b))
	case level == "weekday":
		return int(a.Weekday()+6)%7 - int(b.Weekday()+6)%7
	}
	return compareText(TimeCell(level, a), TimeCell(level, b))
}

// inZone reads a wall clock, given as UTC, in the zone. Of a repeated time it takes the earlier, and a
// skipped one moves forward with the clocks.
func inZone(wall time.Time, zone *time.Location) time.Time {
	var readings []time.Time
	for _, near := range []time.Time{wall.AddDate(0, 0, -2), wall.AddDate(0, 0, 2)} {
		_, offset := near.In(zone).Zone()
		reading := wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := reading.Zone(); actual == offset {
			return reading
		}
		readings = append(readings, reading)
	}
	return readings[0]
}

var wallLayouts = []string{
	"2006-01-02", "2006-01-02 15:04", "2006-01-02 15:04:05", "2006-01-02T15:04", "2006-01-02T15:04:05",
	"2006/01/02", "2006/01/02 15:04", "2006/01/02 15:04:05",
}

// ParseTime reads a time in any of the forms that records may use, and returns it in the zone.
func ParseTime(text string, zone *time.Location) (time.Time, error) {
	if number := spelled(text); number != nil {
		return unixTime(number, zone)
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return at.In(zone), nil
	}
	for _, layout := range wallLayouts {
		if wall, err := time.Parse(layout, text); err == nil {
			return inZone(wall, zone), nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a time", text)
}

func unixTime(number *big.Rat, zone *time.Location) (time.Time, error) {
	seconds := number
	for i := 0; i < 3 && new(big.Rat).Abs(seconds).Cmp(big.NewRat(1e11, 1)) >= 0; i++ {
		seconds = quo(seconds, whole(1000))
	}
	nanos := floor(mul(seconds, whole(1e9))).Num()
	if !nanos.IsInt64() {
		return time.Time{}, fmt.Errorf("the time %s is out of range", decimal(number))
	}
	return time.Unix(0, nanos.Int64()).In(zone), nil
}
