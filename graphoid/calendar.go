package graphoid

import (
	"fmt"
	"slices"
	"strconv"
	"time"
)

// TimeLevel is a level of the Time dimension. Its values are held as instants that sort
// in time order: a true instant up to the hour, the first midnight on the wall clock from
// the day to the year, and a plain count for the weekday (from Monday) and the hour of day.
type TimeLevel uint8

// The levels of Time, fine to coarse.
const (
	ExactTime TimeLevel = iota
	Minute
	Hour
	Day
	Week
	Month
	Quarter
	Year
	Weekday
	HourOfDay
)

var (
	timeLevelNames = []string{
		"time", "minute", "hour", "day", "week", "month", "quarter", "year", "weekday", "hour_of_day",
	}
	weekdayNames = []string{"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"}
)

// 1970-01-01 was a Thursday.
const firstMondayDay = -3

func (l TimeLevel) String() string { return timeLevelNames[l] }

// Climbs reports whether level to is this level, or lies above it.
func (l TimeLevel) Climbs(to TimeLevel) bool {
	switch {
	case to == HourOfDay:
		return l == to || l <= Hour
	case l <= Day:
		return l <= to
	case l >= Month && l <= Year:
		return l <= to && to <= Year
	}
	return l == to
}

// Climb fills climbed with the value at level to of each value of this level. NoTime stays.
func (l TimeLevel) Climb(climbed, values []Instant, to TimeLevel, zone *time.Location) {
	if l == to {
		copy(climbed, values)
		return
	}
	if l >= Day {
		zone = time.UTC
	}
	// Neighbours are mostly close in time, so one answer serves from start to end.
	var start, end, answer int64
	for i, value := range values {
		if value == NoTime {
			climbed[i] = NoTime
			continue
		}
		if value.Seconds < start || value.Seconds >= end {
			answer, start, end = to.valueAt(value.Seconds, zone)
		}
		climbed[i] = Instant{Seconds: answer}
	}
}

// valueAt returns the level's value at a moment, and a stretch around the moment where it is the same.
func (l TimeLevel) valueAt(seconds int64, zone *time.Location) (value, start, end int64) {
	offset, unit := offsetAt(seconds, zone), int64(secondsPerDay)
	switch l {
	case Minute:
		unit = 60
	case Hour, HourOfDay:
		unit = 3600
	}
	wall := floorDiv(seconds+offset, unit) * unit
	start, end = wall-offset, wall-offset+unit
	if offsetAt(start, zone) != offset {
		// The clocks changed part of the way in, so the stretch begins with the change.
		change, _ := time.Unix(seconds, 0).In(zone).ZoneBounds()
		start = change.Unix()
	}
	if offsetAt(end-1, zone) != offset {
		end = seconds + 1
	}
	if l > Hour {
		return l.valueAtWall(wall), start, end
	}
	return start, start, end
}

func (l TimeLevel) valueAtWall(wall int64) int64 {
	day := floorDiv(wall, secondsPerDay)
	sinceMonday := day - firstMondayDay - 7*floorDiv(day-firstMondayDay, 7)
	year, month, _ := time.Unix(wall, 0).UTC().Date()
	switch l {
	case Day:
		return wall
	case Week:
		return (day - sinceMonday) * secondsPerDay
	case Weekday:
		return sinceMonday
	case HourOfDay:
		return (wall - day*secondsPerDay) / 3600
	case Quarter:
		month -= (month - 1) % 3
	case Year:
		month = time.January
	}
	return time.Date(year, month, 1, 0, 0, 0, 0, time.UTC).Unix()
}

// AppendValue appends a value of this level as rows show it.
func (l TimeLevel) AppendValue(text []byte, value Instant, zone *time.Location) []byte {
	wall := value.In(time.UTC)
	switch l {
	case Day:
		return wall.AppendFormat(text, time.DateOnly)
	case Week:
		year, week := wall.ISOWeek()
		return fmt.Appendf(text, "%04d-W%02d", year, week)
	case Month:
		return wall.AppendFormat(text, "2006-01")
	case Quarter:
		return fmt.Appendf(text, "%04d-Q%d", wall.Year(), (wall.Month()+2)/3)
	case Year:
		return wall.AppendFormat(text, "2006")
	case Weekday:
		return append(text, weekdayNames[value.Seconds]...)
	case HourOfDay:
		return strconv.AppendInt(text, value.Seconds, 10)
	}
	return value.In(zone).AppendFormat(text, time.RFC3339Nano)
}

// ParseValue is the inverse of [TimeLevel.AppendValue]. Up to the hour it takes any form of [ParseInstant].
func (l TimeLevel) ParseValue(text string, zone *time.Location) (value Instant, ok bool) {
	var year, part int
	var err error
	switch l {
	case Weekday:
		day := slices.Index(weekdayNames, text)
		return Instant{Seconds: int64(day)}, day >= 0
	case HourOfDay:
		hour, err := strconv.Atoi(text)
		return Instant{Seconds: int64(hour)}, err == nil && hour >= 0 && hour <= 24
	case Day:
		value, err = parseDateOnly(text)
		return value, err == nil
	case Week:
		_, err = fmt.Sscanf(text, "%4d-W%2d", &year, &part)
		// 4 January is always in week 1.
		value.Seconds = l.valueAtWall(time.Date(year, time.January, 4+7*(part-1), 0, 0, 0, 0, time.UTC).Unix())
	case Month:
		value, err = parseDateOnly(text + "-01")
	case Quarter:
		_, err = fmt.Sscanf(text, "%4d-Q%1d", &year, &part)
		value = InstantOf(time.Date(year, time.Month(3*part-2), 1, 0, 0, 0, 0, time.UTC))
	case Year:
		year, err = strconv.Atoi(text)
		return InstantOf(time.Date(year, time.January, 1, 0, 0, 0, 0, time.UTC)), err == nil && year >= 0 && year <= 10_000
	default:
		value, err = ParseInstant([]byte(text), zone)
		return value, err == nil
	}
	return value, err == nil && string(l.AppendValue(nil, value, zone)) == text
}

func parseDateOnly(text string) (Instant, error) {
	date, err := time.Parse(time.DateOnly, text)
	return InstantOf(date), err
}
