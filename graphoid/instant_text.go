package graphoid

import (
	"errors"
	"time"
)

var (
	errNotATime       = errors.New("not a time; write RFC 3339, 2016-10-10, 2016-10-10 12:30:05 or a Unix number")
	errTimeOutOfRange = errors.New("not a time between the years 1 and 9999")
)

const (
	minSeconds = -62135596800 // 0001-01-01T00:00:00Z
	maxSeconds = 253402300799 // 9999-12-31T23:59:59Z
)

// ParseInstant reads RFC 3339, a date, a date with a time of day, or a Unix number:
// seconds below 1e11, then milli-, micro- and nanoseconds. Text without an offset is read in zone.
func ParseInstant(text []byte, zone *time.Location) (Instant, error) {
	var t Instant
	var err error
	if len(text) >= 10 && (text[4] == '-' || text[4] == '/') && text[7] == text[4] {
		t, err = parseDateTime(text, zone)
	} else {
		t, err = parseUnix(text)
	}
	if err == nil && (t.Seconds < minSeconds || t.Seconds > maxSeconds) {
		err = errTimeOutOfRange
	}
	return t, err
}

func parseUnix(text []byte) (Instant, error) {
	n, err := ParseNumber(text)
	if err != nil {
		return Instant{}, errNotATime
	}
	if whole, scale, ok := n.Parts(); ok && scale == 0 {
		perSecond := int64(1)
		for perSecond < 1e9 && (whole/perSecond >= 1e11 || whole/perSecond <= -1e11) {
			perSecond *= 1000
		}
		seconds := floorDiv(whole, perSecond)
		return Instant{seconds, int32((whole - seconds*perSecond) * (1e9 / perSecond))}, nil
	}
	for i := 0; i < 3 && (n.Compare(Int(1e11)) >= 0 || n.Compare(Int(-1e11)) <= 0); i++ {
		n = n.Mul(Decimal(1, 3))
	}
	whole := n.FloorTo(Int(1))
	seconds, _, ok := whole.Parts()
	if !ok {
		return Instant{}, errTimeOutOfRange
	}
	nanos, _, _ := n.Sub(whole).Mul(Int(1e9)).FloorTo(Int(1)).Parts()
	return Instant{seconds, int32(nanos)}, nil
}

// twoDigits reads text[at:at+2]. It gives a number above 99 where those are not digits.
func twoDigits(text []byte, at int) int {
	if at+2 > len(text) || text[at]-'0' > 9 || text[at+1]-'0' > 9 {
		return 100
	}
	return int(text[at]-'0')*10 + int(text[at+1]-'0')
}

func parseDateTime(text []byte, zone *time.Location) (Instant, error) {
	century := twoDigits(text, 0)
	year := twoDigits(text, 2)
	month := twoDigits(text, 5)
	day := twoDigits(text, 8)
	if century > 99 || year > 99 || month < 1 || month > 12 || day < 1 {
		return Instant{}, errNotATime
	}
	year += 100 * century
	if day > 28 && day > time.Date(year, time.Month(month+1), 0, 0, 0, 0, 0, time.UTC).Day() {
		return Instant{}, errNotATime
	}
	t := Instant{Seconds: time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Unix()}
	rest := text[10:]
	if len(rest) > 0 {
		clock, after, ok := parseClock(rest)
		if !ok {
			return Instant{}, errNotATime
		}
		t = Instant{t.Seconds + clock.Seconds, clock.Nanos}
		rest = after
	}
	if len(rest) == 0 {
		t.Seconds, _ = fromWall(t.Seconds, zone)
		return t, nil
	}
	offset, ok := parseOffset(rest)
	if !ok {
		return Instant{}, errNotATime
	}
	t.Seconds -= offset
	return t, nil
}

// parseClock reads "T12:30", with optional seconds and fraction, as time since midnight.
func parseClock(text []byte) (clock Instant, rest []byte, ok bool) {
	hour, minute := twoDigits(text, 1), twoDigits(text, 4)
	if text[0] != ' ' && text[0]|0x20 != 't' || hour > 23 || minute > 59 || text[3] != ':' {
		return clock, nil, false
	}
	clock.Seconds = int64(hour*3600 + minute*60)
	rest = text[6:]
	if len(rest) == 0 || rest[0] != ':' {
		return clock, rest, true
	}
	second := twoDigits(rest, 1)
	if second > 60 {
		return clock, nil, false
	}
	// A leap second stays in its own minute.
	clock.Seconds += int64(min(second, 59))
	rest = rest[3:]
	if len(rest) < 2 || rest[0] != '.' || rest[1]-'0' > 9 {
		return clock, rest, true
	}
	rest = rest[1:]
	for unit := int32(1e8); len(rest) > 0 && rest[0]-'0' <= 9; unit /= 10 {
		clock.Nanos += unit * int32(rest[0]-'0')
		rest = rest[1:]
	}
	return clock, rest, true
}

// parseOffset reads Z, UTC, +01, +0100 or +01:00.
func parseOffset(text []byte) (seconds int64, ok bool) {
	if len(text) > 1 && text[0] == ' ' {
		text = text[1:]
	}
	if len(text) == 1 && text[0]|0x20 == 'z' || string(text) == "UTC" {
		return 0, true
	}
	hours, minutes := twoDigits(text, 1), 100
	switch {
	case len(text) == 3:
		minutes = 0
	case len(text) == 5, len(text) == 6 && text[3] == ':':
		minutes = twoDigits(text, len(text)-2)
	}
	seconds = int64(hours*3600 + minutes*60)
	if text[0] == '-' {
		seconds = -seconds
	}
	return seconds, (text[0] == '+' || text[0] == '-') && hours <= 23 && minutes <= 59
}
