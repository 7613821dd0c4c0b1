package graphoid

import "time"

// Start returns the first moment of a value of this level, which must be at most [Year].
func (l TimeLevel) Start(value Instant, zone *time.Location) Instant {
	if l <= Hour {
		return value
	}
	return Instant{Seconds: firstAtWall(value.Seconds, zone)}
}
