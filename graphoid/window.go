package graphoid

import (
	"fmt"
	"time"
)

// Span is a length of time, in elapsed seconds or on the calendar. At most one field is set.
type Span struct{ Seconds, Days, Weeks, Months int64 }

// roughSeconds is exact for elapsed time, and the average for the calendar.
func (s Span) roughSeconds() int64 {
	const secondsPerAverageMonth = 2629746
	return s.Seconds + (s.Days+7*s.Weeks)*secondsPerDay + s.Months*secondsPerAverageMonth
}

// Windows is a numbered series of half-open windows. Window k starts k steps after
// 1970-01-01, or after the Monday before it when the step is in weeks.
type Windows struct {
	Size, Step Span
	Zone       *time.Location
}

func (w Windows) String() string { return fmt.Sprint(w.Size, w.Step, w.Zone) }

// Overlap is about how many windows a moment lies in.
func (w Windows) Overlap() int64 {
	return (w.Size.roughSeconds() + w.Step.roughSeconds() - 1) / w.Step.roughSeconds()
}

// Start returns the first moment of window k.
func (w Windows) Start(k int64) Instant {
	if w.Step.Seconds > 0 {
		return Instant{Seconds: k * w.Step.Seconds}
	}
	return Instant{Seconds: firstAtWall(w.wallStart(k), w.Zone)}
}

// End returns the first moment after window k. It never falls as k rises.
func (w Windows) End(k int64) Instant {
	if w.Size.Seconds > 0 {
		return Instant{Seconds: w.Start(k).Seconds + w.Size.Seconds}
	}
	wall := w.wallStart(k) + (w.Size.Days+7*w.Size.Weeks)*secondsPerDay
	if w.Size.Months > 0 {
		start := time.Unix(wall, 0).UTC()
		end := start.AddDate(0, int(w.Size.Months), 0)
		if end.Day() != start.Day() {
			// The month has no such day, so the window ends with the month.
			end = time.Date(end.Year(), end.Month(), 1, 0, 0, 0, 0, time.UTC)
		}
		wall = end.Unix()
	}
	return Instant{Seconds: firstAtWall(wall, w.Zone)}
}

// wallStart returns the clock reading at the start of window k, as seconds as if in UTC.
func (w Windows) wallStart(k int64) int64 {
	switch {
	case w.Step.Months > 0:
		return time.Date(1970, time.Month(1+k*w.Step.Months), 1, 0, 0, 0, 0, time.UTC).Unix()
	case w.Step.Weeks > 0:
		return (firstMondayDay + 7*k*w.Step.Weeks) * secondsPerDay
	case w.Step.Days > 0:
		return k * w.Step.Days * secondsPerDay
	}
	start := k * w.Step.Seconds
	wall := start + offsetAt(start, w.Zone)
	change, _ := time.Unix(start, 0).In(w.Zone).ZoneBounds()
	if !change.IsZero() {
		// While the clocks repeat an hour the reading stands still, which keeps the ends in order.
		wall = max(wall, change.Unix()+offsetAt(change.Unix()-1, w.Zone))
	}
	return wall
}

// Last returns the last window that starts at or before t.
func (w Windows) Last(t Instant) int64 {
	return lastNotAfter(t, floorDiv(t.Seconds, w.Step.roughSeconds()), w.Start)
}

// First returns the first window that ends after t.
func (w Windows) First(t Instant) int64 {
	return 1 + lastNotAfter(t, floorDiv(t.Seconds-w.Size.roughSeconds(), w.Step.roughSeconds()), w.End)
}

// lastNotAfter searches outward from a guess for the greatest k whose bound is not after t.
func lastNotAfter(t Instant, guess int64, bound func(int64) Instant) int64 {
	low, high := guess, guess+1
	for stride := int64(1); bound(low).Seconds > t.Seconds; stride *= 2 {
		low, high = low-stride, low
	}
	for stride := int64(1); bound(high).Seconds <= t.Seconds; stride *= 2 {
		low, high = high, high+stride
	}
	for high-low > 1 {
		middle := low + (high-low)/2
		if bound(middle).Seconds <= t.Seconds {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
