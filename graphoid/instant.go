package graphoid

import (
	"cmp"
	"math"
	"time"
)

// Instant is a moment, counted from 1970-01-01 UTC. Unlike a count of
// nanoseconds it reaches from year 1 to 9999, and unlike time.Time it holds no pointer.
type Instant struct {
	Seconds int64
	Nanos   int32
}

// NoTime stands where there is no time. It comes before every other instant.
var NoTime = Instant{Seconds: math.MinInt64}

// Forever comes after every other instant.
var Forever = Instant{Seconds: math.MaxInt64}

// InstantOf converts a time.
func InstantOf(t time.Time) Instant { return Instant{t.Unix(), int32(t.Nanosecond())} }

// In converts the instant to a time in the given zone.
func (t Instant) In(zone *time.Location) time.Time {
	return time.Unix(t.Seconds, int64(t.Nanos)).In(zone)
}

// Compare returns -1, 0 or 1.
func (t Instant) Compare(other Instant) int {
	if t.Seconds != other.Seconds {
		return cmp.Compare(t.Seconds, other.Seconds)
	}
	return cmp.Compare(t.Nanos, other.Nanos)
}

// Previous returns the instant one nanosecond earlier.
func (t Instant) Previous() Instant {
	if t.Nanos == 0 {
		return Instant{t.Seconds - 1, 999_999_999}
	}
	return Instant{t.Seconds, t.Nanos - 1}
}

const secondsPerDay = 86400

// LocalInstant returns the moment when the zone's clocks show what wall shows in UTC.
// A reading that occurs twice is the earlier one. A reading that the clocks skip
// is taken with the offset from before the change.
func LocalInstant(wall time.Time, zone *time.Location) Instant {
	seconds, _ := fromWall(wall.Unix(), zone)
	return Instant{seconds, int32(wall.Nanosecond())}
}

func offsetAt(seconds int64, zone *time.Location) int64 {
	if zone == time.UTC {
		return 0
	}
	_, offset := time.Unix(seconds, 0).In(zone).Zone()
	return int64(offset)
}

// fromWall converts a clock reading, given as seconds as if in UTC.
func fromWall(wall int64, zone *time.Location) (seconds int64, skipped bool) {
	before := offsetAt(wall-secondsPerDay, zone)
	after := offsetAt(wall+secondsPerDay, zone)
	switch {
	case offsetAt(wall-before, zone) == before:
		return wall - before, false
	case offsetAt(wall-after, zone) == after:
		return wall - after, false
	}
	return wall - before, true
}

// firstAtWall returns the first moment when the zone's clocks show wall or later.
func firstAtWall(wall int64, zone *time.Location) int64 {
	seconds, skipped := fromWall(wall, zone)
	if skipped {
		change, _ := time.Unix(seconds, 0).In(zone).ZoneBounds()
		return change.Unix()
	}
	return seconds
}
