package notation

import (
	"errors"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// ErrBareNumber is the cause for a number that a [TimeGuard] refuses.
var ErrBareNumber = errors.New("a bare number, which in a change event can count " +
	"days, milliseconds, microseconds or nanoseconds; " +
	"set the source's time_format to unix_days, unix, unix_ms, unix_us or unix_ns, or have the connector send schemas")

// TimeGuard reports whether a whole number, read as t by its size, may well count another unit.
type TimeGuard func(number []byte, t time.Time) bool

// Refuses takes what a parser made of a text. A nil guard refuses nothing.
func (guard TimeGuard) Refuses(text []byte, t graphoid.Instant, err error) bool {
	return guard != nil && IsInteger(text) && (err != nil || guard(text, time.Unix(t.Seconds, 0).UTC()))
}

// GuardDebezium leaves only the years in which a number's size tells its unit.
// The usual reading would take a date for a second of 1970, and the year 9999 in microseconds for 1978 in nanoseconds.
func GuardDebezium(_ []byte, t time.Time) bool { return t.Year() < 1990 || t.Year() >= 2100 }

// GuardAnyRow is for a row that need not be Debezium's. It picks only what is far likelier to be a count of days,
// the year 9999, or a time near 1970 in a finer unit.
func GuardAnyRow(number []byte, t time.Time) bool {
	const lastDay, lastYearStart, lastYearEnd = 2932896, "253370764800", "253402300800"
	isDays := t.Unix() != 0 && max(t.Unix(), -t.Unix()) <= lastDay
	seconds := string(number[:min(len(number), len(lastYearStart))])
	isLastYear := t.Year() == 1978 && lastYearStart <= seconds && seconds < lastYearEnd && len(seconds) == len(lastYearEnd)
	return isDays || isLastYear || t.Year() < 1900 || t.Year() >= 2300
}

// WithoutGuessing refuses a number as a time unless its size leaves one likely unit.
func WithoutGuessing(parse TimeParser) TimeParser {
	return func(text []byte) (graphoid.Instant, error) {
		t, err := parse(text)
		if TimeGuard(GuardDebezium).Refuses(text, t, err) {
			return graphoid.NoTime, ErrBareNumber
		}
		return t, err
	}
}
