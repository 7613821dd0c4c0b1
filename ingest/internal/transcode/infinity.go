package transcode

import "cmp"

// The spellings of a time after the year 9999 and before the year 1, which are PostgreSQL's.
const (
	Infinity         = "infinity"
	NegativeInfinity = "-infinity"
)

// Debezium gives PostgreSQL's infinities as numbers, which differ by version and between a snapshot and the log.
// Several have overflowed, so that neither their sign nor their size tells.
var (
	infiniteDays = map[int64]string{
		2146033979:  Infinity,
		-2147472692: Infinity,
		-622191234:  Infinity,
		-622191233:  Infinity, // The connector's zone is further east.
		-2147472691: NegativeInfinity,
		-625821272:  NegativeInfinity,
	}
	infiniteTicks = map[int64]string{
		1<<63 - 1:            Infinity,
		9223372036825200000:  Infinity,
		9223372036825200:     Infinity,
		-1 << 63:             NegativeInfinity,
		-9223372036832400000: NegativeInfinity,
		-9223372036832400:    NegativeInfinity,
	}
	infiniteNanos = map[int64]string{
		-29575808000: Infinity,
		22375808000:  NegativeInfinity,
	}
)

// InfinityOf returns the infinity that a connector means by a number of unknown unit, or "".
func InfinityOf(n int64) string {
	return cmp.Or(infiniteDays[n], infiniteTicks[n], infiniteNanos[n])
}

// infinityOf is [InfinityOf] for a known type.
func (t timeType) infinityOf(n int64) string {
	switch {
	case t.kind == date:
		return infiniteDays[n]
	case t.kind == wallClock && t.perSecond == 1e9:
		return cmp.Or(infiniteTicks[n], infiniteNanos[n])
	}
	return ""
}
