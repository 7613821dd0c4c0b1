package notation

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"github.com/ncruces/go-strftime"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/scan"
)

var shorthands = strings.NewReplacer("%%", "%%", "%F", "%Y-%m-%d", "%T", "%H:%M:%S", "%R", "%H:%M",
	"%D", "%m/%d/%y", "%e", "%d", "%B", "%b", "%A", "%a", "%:z", "%z")

const directives = "YymdjbaHIpMSfz%"

// clockReading gathers the parts of a time, directive by directive. The libraries do not read what the release does.
// timefmt-go takes 30/02 for 1 March and 01/02/20 for the year 20, and its %f ends at 6 digits. go-strftime, like Go's
// layouts, refuses a literal digit, a short %f, +01:00 as %z and March as %b.
type clockReading struct {
	rest                        []byte
	failed, zoned               bool
	year, month, day, yearDay   int
	hour, minute, second, nanos int
	afternoon, offsetSeconds    int
}

func (r *clockReading) read(format string, zone *time.Location) (graphoid.Instant, bool) {
	for i := 0; i < len(format) && !r.failed; i++ {
		switch format[i] {
		case '%':
			i++
			r.directive(format[i])
		case ' ':
			r.rest = bytes.TrimLeft(r.rest, " ")
		default:
			r.failed = !r.accept(format[i : i+1])
		}
	}
	day := max(r.day, r.yearDay)
	wall := time.Date(r.year, time.Month(r.month), day, r.hour+12*r.afternoon, r.minute, r.second, r.nanos, time.UTC)
	if r.failed || len(r.rest) > 0 || wall.Year() != r.year || r.yearDay == 0 && wall.Day() != day {
		return graphoid.NoTime, false
	}
	t := graphoid.InstantOf(wall.Add(-time.Duration(r.offsetSeconds) * time.Second))
	if !r.zoned {
		t = graphoid.LocalInstant(wall, zone)
	}
	return t, InCalendar(t.Seconds)
}

func (r *clockReading) directive(letter byte) {
	switch letter {
	case 'Y':
		r.year = r.number(4, 4, 1, 9999)
	case 'y':
		r.year = 1969 + (r.number(2, 2, 0, 99)+31)%100
	case 'm':
		r.month = r.number(1, 2, 1, 12)
	case 'b':
		r.month = 1 + r.name(12, func(i int) string { return time.Month(i + 1).String() })
	case 'd':
		r.day = r.number(1, 2, 1, 31)
	case 'j':
		r.yearDay = r.number(1, 3, 1, 366)
	case 'a':
		r.name(7, func(i int) string { return time.Weekday(i).String() })
	case 'H':
		r.hour = r.number(1, 2, 0, 23)
	case 'I':
		r.hour = r.number(1, 2, 1, 12) % 12
	case 'p':
		r.afternoon = r.name(2, func(i int) string { return [...]string{"AM", "PM"}[i] })
	case 'M':
		r.minute = r.number(1, 2, 0, 59)
	case 'S':
		r.second = min(r.number(1, 2, 0, 60), 59)
	case 'f':
		before := len(r.rest)
		r.nanos = r.number(1, 9, 0, 999_999_999)
		for range 9 - (before - len(r.rest)) {
			r.nanos *= 10
		}
	case 'z':
		r.offset()
	default:
		r.failed = !r.accept("%")
	}
}

func (r *clockReading) accept(word string) bool {
	if len(r.rest) < len(word) || !strings.EqualFold(string(r.rest[:len(word)]), word) {
		return false
	}
	r.rest = r.rest[len(word):]
	return true
}

func (r *clockReading) number(minDigits, maxDigits, least, most int) int {
	n, digits := 0, 0
	for ; digits < min(maxDigits, len(r.rest)) && scan.IsDigit(r.rest[digits]); digits++ {
		n = 10*n + int(r.rest[digits]-'0')
	}
	r.rest = r.rest[digits:]
	r.failed = r.failed || digits < minDigits || n < least || n > most
	return n
}

// name reads one of count names, whole or cut to three letters.
func (r *clockReading) name(count int, nameOf func(int) string) int {
	for i := range count {
		name := nameOf(i)
		if r.accept(name) || r.accept(name[:min(3, len(name))]) {
			return i
		}
	}
	r.failed = true
	return 0
}

func (r *clockReading) offset() {
	r.zoned = true
	sign := 1
	switch {
	case r.accept("Z"), r.accept("UTC"), r.accept("GMT"):
		return
	case r.accept("-"):
		sign = -1
	case !r.accept("+"):
		r.failed = true
	}
	minutes := 60 * r.number(2, 2, 0, 23)
	if r.accept(":") || len(r.rest) > 0 && scan.IsDigit(r.rest[0]) {
		minutes += r.number(2, 2, 0, 59)
	}
	r.offsetSeconds = sign * 60 * minutes
}

// withNanoseconds makes %f nine digits.
var withNanoseconds = strings.NewReplacer("%%", "%%", "%f", "%N")

// appendStrftime writes a time by a format that has no shorthands.
func appendStrftime(out []byte, local time.Time, expanded string) []byte {
	_, offset := local.Zone()
	if offset%60 != 0 && strings.Contains(strings.ReplaceAll(expanded, "%%", ""), "%z") {
		local = local.UTC() // %z has no place for the seconds of an old local mean time.
	}
	return strftime.AppendFormat(out, withNanoseconds.Replace(expanded), local)
}

// checkStrftime reports what is wrong with a format of directives.
func checkStrftime(format string) error {
	used := ""
	for rest := shorthands.Replace(format); ; rest = rest[1:] {
		var found bool
		_, rest, found = strings.Cut(rest, "%")
		if !found {
			break
		}
		if rest == "" || !strings.Contains(directives, rest[:1]) {
			return fmt.Errorf("time format %q has the unknown directive %%%.1s; "+
				"use %%Y %%y %%m %%b %%B %%d %%e %%j %%a %%A %%H %%I %%p %%M %%S %%f %%z %%F %%T %%R %%D or %%%%", format, rest)
		}
		used += rest[:1]
	}
	switch {
	case !strings.ContainsAny(used, "Yy"):
		return fmt.Errorf("time format %q has no year; write directives such as %%d/%%m/%%Y %%H:%%M, "+
			"or one of unix, unix_ms, unix_us, unix_ns, unix_days and excel", format)
	case strings.Contains(used, "d") && !strings.ContainsAny(used, "mb"):
		return fmt.Errorf("time format %q has a day but no month; the month is %%m, and the minute %%M", format)
	case strings.Contains(used, "I") != strings.Contains(used, "p"):
		return fmt.Errorf("time format %q needs both %%I and %%p for a 12-hour clock; use %%H for a 24-hour one", format)
	}
	return nil
}

// strftimeParser reads times by a format that has been checked.
func strftimeParser(format string, zone *time.Location, mismatch error) TimeParser {
	expanded := shorthands.Replace(format)
	return func(text []byte) (graphoid.Instant, error) {
		reading := clockReading{rest: text, month: 1, day: 1}
		t, ok := reading.read(expanded, zone)
		if !ok {
			return graphoid.NoTime, mismatch
		}
		return t, nil
	}
}

// ExpandFormat replaces the shorthands of a format, such as %F, with what they stand for.
func ExpandFormat(format string) string { return shorthands.Replace(format) }
