package transcode

import (
	"bytes"
	"cmp"
	"fmt"
	"math/big"
	"strconv"
	"time"
)

type timeKind uint8

const (
	// instant is a moment, and wallClock a date and time with no zone.
	instant timeKind = iota + 1
	wallClock
	date
	timeOfDay
)

// timeType says what an integer counts. The zero value leaves it a number.
type timeType struct {
	kind      timeKind
	perSecond int64
}

// timeTypes goes by the names of Avro's logical types, Kafka Connect's and Debezium's.
var timeTypes = map[string]timeType{
	"date":                   {date, 1},
	"time-millis":            {timeOfDay, 1e3},
	"time-micros":            {timeOfDay, 1e6},
	"timestamp-millis":       {instant, 1e3},
	"timestamp-micros":       {instant, 1e6},
	"timestamp-nanos":        {instant, 1e9},
	"local-timestamp-millis": {wallClock, 1e3},
	"local-timestamp-micros": {wallClock, 1e6},
	"local-timestamp-nanos":  {wallClock, 1e9},

	"org.apache.kafka.connect.data.Date":      {date, 1},
	"org.apache.kafka.connect.data.Time":      {timeOfDay, 1e3},
	"org.apache.kafka.connect.data.Timestamp": {instant, 1e3},

	"io.debezium.time.Date":           {date, 1},
	"io.debezium.time.Time":           {timeOfDay, 1e3},
	"io.debezium.time.MicroTime":      {timeOfDay, 1e6},
	"io.debezium.time.NanoTime":       {timeOfDay, 1e9},
	"io.debezium.time.Timestamp":      {wallClock, 1e3},
	"io.debezium.time.MicroTimestamp": {wallClock, 1e6},
	"io.debezium.time.NanoTimestamp":  {wallClock, 1e9},
}

const (
	connectDecimal  = "org.apache.kafka.connect.data.Decimal"
	variableDecimal = "io.debezium.data.VariableScaleDecimal"
)

func (t timeType) append(out []byte, n int64) []byte {
	const daySeconds, farDays = 86400, 1 << 32
	switch t.kind {
	case date:
		return appendTime(out, min(max(n, -farDays), farDays)*daySeconds, 0, time.DateOnly)
	case instant:
		return appendTime(out, n/t.perSecond, n%t.perSecond*(1e9/t.perSecond), time.RFC3339Nano)
	case wallClock:
		return appendTime(out, n/t.perSecond, n%t.perSecond*(1e9/t.perSecond), "2006-01-02T15:04:05.999999999")
	case timeOfDay:
		return appendClock(out, n/t.perSecond, n%t.perSecond*(1e9/t.perSecond))
	}
	return strconv.AppendInt(out, n, 10)
}

// appendTime spells a time outside the years 1 to 9999 as PostgreSQL does. It spoils a record only if that field is
// read.
func appendTime(out []byte, seconds, nanos int64, layout string) []byte {
	switch {
	case seconds > 253402300799:
		return AppendText(out, Infinity)
	case seconds < -62135596800:
		return AppendText(out, NegativeInfinity)
	}
	return append(time.Unix(seconds, nanos).UTC().AppendFormat(append(out, '"'), layout), '"')
}

// appendClock allows for MySQL's times, which can be negative or longer than a day.
func appendClock(out []byte, seconds, nanos int64) []byte {
	out = append(out, '"')
	if seconds < 0 || nanos < 0 {
		out = append(out, '-')
		seconds = -seconds
		nanos = -nanos
	}
	out = fmt.Appendf(out, "%02d:%02d:%02d.%09d", seconds/3600, seconds/60%60, seconds%60, nanos)
	return append(trimFraction(out), '"')
}

func trimFraction(number []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimRight(number, "0"), []byte{'.'})
}

// appendDecimal writes a big-endian integer in two's complement, with scale digits after the point.
func appendDecimal(out, unscaled []byte, scale int64) []byte {
	const maxDigits, maxUnscaledBytes = 400, 166
	if len(unscaled) > maxUnscaledBytes || scale > maxDigits || scale < -maxDigits {
		return fmt.Appendf(out, `"a decimal past the limit of %d digits"`, maxDigits)
	}
	var n big.Int
	n.SetBytes(unscaled)
	if len(unscaled) > 0 && unscaled[0] >= 0x80 {
		n.Sub(new(big.Int).Lsh(big.NewInt(1), uint(8*len(unscaled))), &n)
		out = append(out, '-')
	}
	var buffer [40]byte
	digits := n.Append(buffer[:0], 10)
	zeros := func(count int) []byte { return bytes.Repeat([]byte{'0'}, count) }
	whole := len(digits) - int(scale)
	switch {
	case scale == 0 || scale < 0 && n.Sign() == 0:
		return append(out, digits...)
	case scale < 0:
		return append(append(out, digits...), zeros(int(-scale))...)
	case whole <= 0:
		return append(append(append(out, "0."...), zeros(-whole)...), digits...)
	default:
		return append(append(append(out, digits[:whole]...), '.'), digits[whole:]...)
	}
}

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
