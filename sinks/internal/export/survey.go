package export

import (
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
)

// survey is what the values of a column ask of a format that must name a type before the first row.
type survey struct {
	// wholeDigits and fractionDigits are the most that any number has before and after its point.
	wholeDigits, fractionDigits int
	// beyondInt64 and beyondFloat64 are set by a number that would not read back from that type.
	beyondInt64, beyondFloat64 bool
	// oddTime is set by a time outside the years 0 to 9999, and beyondNanos by one outside those of 64-bit nanoseconds.
	oddTime, needsNanos, beyondNanos bool
}

func surveyColumns(result *graphoid.Result) []survey {
	surveys := make([]survey, len(result.Types))
	layouts := make([]string, len(result.Types))
	for i, t := range result.Types {
		layouts[i] = timeLayout(t)
	}
	for row := range result.Rows {
		for i, raw := range row.Cells {
			switch {
			case cell.IsNull(raw):
			case result.Types[i].Kind == graphoid.NumberColumn:
				surveys[i].addNumber(string(raw))
			case layouts[i] != "":
				surveys[i].addTime(layouts[i], cell.Parse(raw).Text)
			}
		}
	}
	return surveys
}

// timeLayout is empty unless a column's values are instants or days.
func timeLayout(t graphoid.ColumnType) string {
	switch t.Level {
	case graphoid.ExactTime.String(), graphoid.Minute.String(), graphoid.Hour.String():
		return time.RFC3339
	case graphoid.Day.String():
		return time.DateOnly
	}
	return ""
}

// addNumber takes plain digits, as [graphoid.Number.AppendText] writes them.
func (s *survey) addNumber(text string) {
	const digitsThatAlwaysFit = 15
	whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
	s.wholeDigits = max(s.wholeDigits, len(strings.TrimPrefix(whole, "0")))
	s.fractionDigits = max(s.fractionDigits, len(fraction))
	s.beyondInt64 = s.beyondInt64 || fraction != ""
	if len(whole)+len(fraction) <= digitsThatAlwaysFit {
		return
	}
	if !s.beyondInt64 {
		_, err := strconv.ParseInt(text, 10, 64)
		s.beyondInt64 = err != nil
	}
	if !s.beyondFloat64 {
		value, err := strconv.ParseFloat(text, 64)
		s.beyondFloat64 = err != nil || strconv.FormatFloat(value, 'f', -1, 64) != text
	}
}

func (s *survey) addTime(layout, text string) {
	t, err := time.Parse(layout, text)
	s.oddTime = s.oddTime || err != nil
	s.needsNanos = s.needsNanos || t.Nanosecond()%1000 != 0
	s.beyondNanos = s.beyondNanos || !time.Unix(0, t.UnixNano()).Equal(t)
}
