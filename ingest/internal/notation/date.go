package notation

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// DateOrder is what is known of a table's dates such as 03/04/2020.
type DateOrder byte

// The orders. Their bytes are stored with rejected rows.
const (
	DayFirst   DateOrder = 'd'
	MonthFirst DateOrder = 'm'
	OrderOpen  DateOrder = '?'
)

// IsPlainTime is a quick test for what the decoder reads by itself: an ISO date with a 24-hour clock, or a Unix number.
func IsPlainTime(text []byte) bool {
	if len(text) >= 10 && text[4] == '-' && text[7] == '-' && scan.IsDigit(text[9]) {
		last := text[len(text)-1]
		hasClock := len(text) >= 16 && text[13] == ':' && (scan.IsDigit(last) || last == 'Z')
		return len(text) == 10 || hasClock && isPlainClock(text[16:])
	}
	return IsPlainNumber(text, true)
}

// isPlainClock looks at what follows the minutes.
func isPlainClock(rest []byte) bool {
	for _, c := range rest {
		if c == ',' || c|0x20 == 'm' {
			return false
		}
	}
	return true
}

// IsDate reports whether a text is a date in any spelling, and not a bare number.
func IsDate(text []byte) bool {
	var d spelledDate
	return d.Parse(text) || len(text) >= 10 && text[4] == '-' && IsPlainTime(text)
}

// spelledDate is a date as people write it, with or without a time of day.
type spelledDate struct {
	clockReading
	parts [3]datePart
	// between is the first character after the first part.
	between byte
	// clock is the time of day from its minutes on, and zone what follows that.
	clock, zone []byte
	// layout is the text as a time format, with a \x00 for each part.
	layout []byte
}

// datePart is a number, or with no digits a month's name.
type datePart struct{ value, digits int }

// programDates turn the spellings of programs into ones that people use. Each has a year of four digits, and one
// reading.
var programDates = []struct {
	pattern *regexp.Regexp
	usual   string
}{
	// Mon Mar  2 08:15:00 UTC 2026
	{regexp.MustCompile(`^((?:\pL{3} )?\pL{3} +\d\d?) (\d\d:.*) (\d{4})$`), "$1 $3 $2"},
	// 02MAR2026:08:15:00
	{regexp.MustCompile(`^(\d\d?)(\pL{3})(\d{4})\b`), "$1 $2 $3"},
	// 20260302T081500Z
	{regexp.MustCompile(`^(\d{8}T\d\d)(\d\d)(\d\d)`), "$1:$2:$3"},
	// 20260302 08:15
	{regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)[T ](\d\d:)`), "$1-$2-$3 $4"},
	// 2026-03-02 08:15:00,250
	{regexp.MustCompile(`^(\d{4}-.*:\d\d:\d\d),(\d)`), "$1.$2"},
	// A zone's name after its offset
	{regexp.MustCompile(`^(.*\d{4}.*:.*(?:[+-]\d\d:?\d\d|Z))(?: [A-Z]{3,5}| \(.*\)|\[.*\])$`), "$1"},
}

// Parse takes a text apart, and reports whether it is a date.
func (d *spelledDate) Parse(text []byte) bool {
	const shortest, longest = 5, 100
	if len(text) < shortest || len(text) > longest {
		return false
	}
	parsed := d.parseUsual(text)
	if parsed {
		return true
	}
	if !bytes.Contains(text, []byte("19")) && !bytes.Contains(text, []byte("20")) {
		return false
	}
	usual := text
	for _, form := range programDates {
		if form.pattern.Match(usual) {
			usual = form.pattern.ReplaceAll(usual, []byte(form.usual))
		}
	}
	return !bytes.Equal(usual, text) && d.parseUsual(usual) && !d.shortYear()
}

func (d *spelledDate) parseUsual(text []byte) bool {
	*d = spelledDate{clockReading: clockReading{rest: text}, layout: d.layout[:0]}
	if scan.IsLetter(text[0]) {
		d.name(7, func(i int) string { return time.Weekday(i).String() })
		if !d.failed {
			d.layout = append(d.layout, "%a"...)
			d.literals(",. ")
		}
		d.failed = false
	}
	for i := range d.parts {
		d.readPart(i)
		if i == 0 && len(d.rest) > 0 {
			d.between = d.rest[0]
		}
		parted := d.literals(",./- 年月日년월일")
		if d.failed || !parted && i < 2 {
			return false
		}
	}
	return len(d.rest) == 0 || d.readClock()
}

// literals moves past any of some characters, and reports whether there was one.
func (d *spelledDate) literals(set string) bool {
	rest := bytes.TrimLeft(d.rest, set)
	skipped := d.rest[:len(d.rest)-len(rest)]
	d.layout = append(d.layout, skipped...)
	d.rest = rest
	return len(skipped) > 0
}

func (d *spelledDate) readPart(i int) {
	d.layout = append(d.layout, 0)
	before := len(d.rest)
	if before > 0 && scan.IsDigit(d.rest[0]) {
		d.parts[i].value = d.number(1, 4, 0, 9999)
		d.parts[i].digits = before - len(d.rest)
		if len(d.rest) > 1 && scan.IsLetter(d.rest[1]) {
			_ = d.accept("st") || d.accept("nd") || d.accept("rd") || d.accept("th")
		}
		return
	}
	d.parts[i].value = 1 + d.name(12, func(i int) string { return time.Month(i + 1).String() })
	if d.parts[i].value == 9 {
		d.accept("t")
	}
}

func (d *spelledDate) readClock() bool {
	d.literals("Tat: ")
	d.hour = d.number(1, 2, 0, 23)
	d.clock = d.rest[:len(d.rest)-len(bytes.TrimLeft(d.rest, "0123456789:."))]
	d.rest = bytes.TrimLeft(d.rest[len(d.clock):], " \u00a0\u202f")
	clock := ":%M"
	if len(d.clock) >= len(":00:00.0") {
		clock = ":%M:%S.%f"
	} else if len(d.clock) >= len(":00:00") {
		clock = ":%M:%S"
	}
	afternoon := d.accept("PM")
	twelveHours := afternoon || d.accept("AM")
	if twelveHours {
		d.failed = d.failed || d.hour < 1 || d.hour > 12
		d.hour %= 12
		if afternoon {
			d.hour += 12
		}
		d.layout = append(append(append(d.layout, "%I"...), clock...), " %p"...)
	} else {
		d.layout = append(append(d.layout, "%H"...), clock...)
	}
	d.zone = bytes.TrimPrefix(bytes.TrimLeft(d.rest, " "), []byte("GMT"))
	if len(d.rest) > 0 {
		d.layout = append(d.layout, " %z"...)
		if len(d.zone) == 0 {
			d.zone = []byte("Z")
		}
	}
	d.rest = d.zone
	if len(d.rest) > 0 {
		d.offset()
	}
	return !d.failed && len(d.rest) == 0 && len(d.clock) >= 3 && d.clock[0] == ':'
}

// shortYear reports whether the century, and often the year's place, would be a guess.
func (d *spelledDate) shortYear() bool { return d.parts[0].digits != 4 && d.parts[2].digits != 4 }

// Swappable reports whether the spelling leaves open which of day and month comes first.
func (d *spelledDate) Swappable() bool {
	return d.parts[2].digits == 4 && d.parts[0].digits > 0 && d.parts[1].digits > 0
}

// Shows gives the order that the numbers of a swappable date prove. With dots the day comes first.
func (d *spelledDate) Shows() DateOrder {
	first := d.parts[0].value
	second := d.parts[1].value
	switch {
	case first <= 12 && second > 12 && second <= 31:
		return MonthFirst
	case first > 12 && first <= 31 && second <= 12, d.between == '.':
		return DayFirst
	}
	return OrderOpen
}

// format gives the time format that reads the text, with the directives for its parts.
func (d *spelledDate) format(directives ...string) string {
	format := string(d.layout)
	for i, directive := range directives {
		if d.parts[i].digits == 0 {
			directive = "%b"
		}
		format = strings.Replace(format, "\x00", directive, 1)
	}
	return fmt.Sprintf("time_format: %q", format)
}

func (d *spelledDate) remedy(year string) string {
	switch {
	case d.parts[0].digits == 0:
		return "set " + d.format("%m", "%d", year)
	case d.parts[1].digits == 0:
		return "set " + d.format("%d", "%m", year)
	}
	return fmt.Sprintf("set %s if the day comes first, or %s", d.format("%d", "%m", year), d.format("%m", "%d", year))
}

// DateReader reads the dates of one table.
type DateReader struct {
	Order DateOrder
	spelledDate
	out []byte
}

// Read gives nil, and no error, for what is no such date. The result is valid until the next call.
func (d *DateReader) Read(text []byte) ([]byte, error) {
	if !d.Parse(text) {
		return nil, nil
	}
	day := d.parts[0]
	month := d.parts[1]
	year := d.parts[2]
	shown := d.Shows()
	bothMayBeMonths := max(day.value, month.value) <= 12
	switch {
	case d.shortYear():
		return nil, errors.New("its year has two digits, which leaves it open to several readings; " + d.remedy("%y"))
	case day.digits == 4:
		year, day = day, year
	case day.digits == 0:
		day, month = month, day
	case !d.Swappable() || day.value == month.value:
	case d.Order == OrderOpen && shown == OrderOpen && bothMayBeMonths:
		return nil, errors.New("the day or the month may come first, and the file does not show which; " + d.remedy("%Y"))
	case d.Order != OrderOpen && shown != OrderOpen && shown != d.Order && !bothMayBeMonths:
		return nil, errors.New("its day and month are the other way round from the file's earlier dates; " +
			"correct it, or " + d.remedy("%Y"))
	case d.Order == MonthFirst, d.Order == OrderOpen && shown == MonthFirst:
		day, month = month, day
	}
	wall := time.Date(year.value, time.Month(month.value), day.value, d.hour, 0, 0, 0, time.UTC)
	wellFormed := day.digits > 0 && day.digits <= 2 && month.digits <= 2
	exists := wall.Day() == day.value && int(wall.Month()) == month.value
	if !wellFormed || !exists {
		return nil, nil
	}
	if d.clock == nil {
		d.out = wall.AppendFormat(d.out[:0], time.DateOnly)
	} else {
		d.out = append(append(wall.AppendFormat(d.out[:0], "2006-01-02T15"), d.clock...), d.zone...)
	}
	return d.out, nil
}
