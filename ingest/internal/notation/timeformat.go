package notation

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
)

// unixDigits gives, for each Unix format, the decimal places between its unit and a second.
var unixDigits = map[string]int32{"unix": 0, "unix_ms": 3, "unix_us": 6, "unix_ns": 9}

var errTimeRange = errors.New("not a time between the years 1 and 9999; check the source's time_format")

// CheckTimeFormat reports what is wrong with a source's time format. A format is empty, one of
// unix, unix_ms, unix_us, unix_ns, unix_days and excel, or strftime directives such as "%d/%m/%Y %H:%M".
func CheckTimeFormat(format string) error {
	if IsUnixFormat(format) || format == DaysFormat || format == "" || format == SerialFormat {
		return nil
	}
	return checkStrftime(format)
}

// TimeParser reads a time in a source's format.
type TimeParser func(text []byte) (graphoid.Instant, error)

// NewTimeParser returns the parser for a format. Times without an offset are in the zone, which is UTC if nil.
func NewTimeParser(format string, zone *time.Location) (TimeParser, error) {
	if err := CheckTimeFormat(format); err != nil {
		return nil, err
	}
	if zone == nil {
		zone = time.UTC
	}
	if format == "" {
		return func(text []byte) (graphoid.Instant, error) {
			t, err := graphoid.ParseInstant(text, zone)
			if err != nil {
				err = fmt.Errorf("%w, or set the source's time_format", err)
			}
			return t, err
		}, nil
	}
	mismatch := fmt.Errorf("not a time in the format %q; correct the value or the source's time_format", format)
	if digits, unix := unixDigits[format]; unix {
		return func(text []byte) (graphoid.Instant, error) {
			n, err := graphoid.ParseNumber(text)
			if err != nil {
				return graphoid.NoTime, mismatch
			}
			return unixInstant(n.Mul(graphoid.Decimal(1, digits)))
		}, nil
	}
	if format == SerialFormat {
		return func(text []byte) (graphoid.Instant, error) {
			days, err := strconv.ParseFloat(strings.Replace(string(text), ",", ".", 1), 64)
			wall, ok := SerialTime(days, time.Second)
			if err == nil && ok {
				return graphoid.LocalInstant(wall, zone), nil
			}
			return graphoid.NoTime, mismatch
		}, nil
	}
	if format == DaysFormat {
		return dayParser(zone, mismatch), nil
	}
	return strftimeParser(format, zone, mismatch), nil
}

// SerialFormat counts days as spreadsheets do. Day SerialEpoch is 1970-01-01.
const (
	SerialFormat = "excel"
	SerialEpoch  = 25569
)

// SerialTime gives the wall time of a spreadsheet's day number, to the nearest step.
func SerialTime(days float64, step time.Duration) (wall time.Time, ok bool) {
	// Spreadsheets count a 29 February 1900, as day 60.
	if days < 60 {
		days++
	}
	const endOfYear9999 = 2958465.99999
	millis := int64(math.Round((days - SerialEpoch) * 86400e3))
	return time.UnixMilli(millis).UTC().Round(step), days >= 2 && days < endOfYear9999
}

func unixInstant(n graphoid.Number) (graphoid.Instant, error) {
	whole := n.FloorTo(graphoid.Int(1))
	seconds, _, ok := whole.Reduced().Parts()
	if !ok || !InCalendar(seconds) {
		return graphoid.NoTime, errTimeRange
	}
	nanos, _, _ := n.Sub(whole).Mul(graphoid.Int(1e9)).FloorTo(graphoid.Int(1)).Reduced().Parts()
	return graphoid.Instant{Seconds: seconds, Nanos: int32(nanos)}, nil
}

// InCalendar reports whether a Unix time lies in the years 1 to 9999.
func InCalendar(seconds int64) bool { return -62135596800 <= seconds && seconds <= 253402300799 }

// LocalTimeLayout spells a wall time, which has no zone.
const LocalTimeLayout = "2006-01-02T15:04:05.999999999"

// IsUnixFormat reports whether a format counts seconds, or parts of them, since 1970.
func IsUnixFormat(format string) bool {
	_, unix := unixDigits[format]
	return unix
}

// AppendTime writes a time as a source's time format reads it, as far as the format can hold it.
// The format must have been through [ExpandFormat].
func AppendTime(out []byte, t graphoid.Instant, expanded string, zone *time.Location) []byte {
	if expanded == "" {
		return t.In(time.UTC).AppendFormat(out, time.RFC3339Nano)
	}
	if expanded == DaysFormat {
		return appendDay(out, t, zone)
	}
	if digits, unix := unixDigits[expanded]; unix {
		if digits == 0 && t.Nanos == 0 {
			return strconv.AppendInt(out, t.Seconds, 10)
		}
		seconds := graphoid.Int(t.Seconds).Add(graphoid.Decimal(int64(t.Nanos), 9))
		for range digits / 3 {
			seconds = seconds.Mul(graphoid.Int(1000))
		}
		return append(out, seconds.Reduced().String()...)
	}
	local := t.In(zone)
	_, offset := local.Zone()
	if expanded == SerialFormat {
		return strconv.AppendFloat(out, SerialEpoch+float64(t.Seconds+int64(offset))/86400, 'f', 8, 64)
	}
	return appendStrftime(out, local, expanded)
}

// DaysFormat counts days since 1970, as connectors write a date.
const DaysFormat = "unix_days"

const daySeconds = 86400

// dayParser gives the start of the day in a zone.
func dayParser(zone *time.Location, mismatch error) TimeParser {
	return func(text []byte) (graphoid.Instant, error) {
		days, err := strconv.ParseInt(string(text), 10, 32)
		if err != nil {
			return graphoid.NoTime, mismatch
		}
		if !InCalendar(days * daySeconds) {
			return graphoid.NoTime, errTimeRange
		}
		return graphoid.LocalInstant(time.Unix(days*daySeconds, 0).UTC(), zone), nil
	}
}

// appendDay writes the day in which a time falls.
func appendDay(out []byte, t graphoid.Instant, zone *time.Location) []byte {
	year, month, day := t.In(zone).Date()
	return strconv.AppendInt(out, time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()/daySeconds, 10)
}
