package xlsx

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// numberStyle is what a cell's format says of its number.
type numberStyle struct {
	date, clock bool
	// elapsed is a length of time, which can be negative or of many days.
	elapsed bool
	// digits is the width to which zeros pad it, as in a postal code.
	digits int
}

func (b *workbook) readStyles(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var sheet struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	err := decodePart(b, part, &sheet)
	own := map[int]numberStyle{}
	for _, f := range sheet.Formats {
		own[f.ID] = styleOf(f.Code)
	}
	for _, cell := range sheet.Cells {
		style, declared := own[cell.ID]
		if !declared {
			style = builtInStyle(cell.ID)
		}
		b.styles = append(b.styles, style)
	}
	return err
}

// builtInStyle knows the formats of East Asia and Thailand too.
func builtInStyle(id int) numberStyle {
	switch id {
	case 46, 79:
		return numberStyle{elapsed: true}
	case 18, 19, 20, 21, 32, 33, 45, 47, 75, 76, 78, 80:
		return numberStyle{clock: true}
	}
	return numberStyle{date: id >= 14 && id <= 22 || id >= 27 && id <= 36 || id >= 50 && id <= 58 || id >= 71 && id <= 81}
}

var (
	// formatExtras matches what a number format shows as it is, and all that it has in brackets.
	formatExtras = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|am/pm`)
	// elapsedUnit is the one thing in brackets that shows the number. The others are colours, conditions and locales.
	elapsedUnit = regexp.MustCompile(`^\[(h+|m+|s+)\]$`)
)

// styleOf goes by the first section of a format that shows the number.
func styleOf(code string) numberStyle {
	if strings.Trim(code, "0") == "" {
		return numberStyle{digits: min(len(code), 40)}
	}
	code = formatExtras.ReplaceAllStringFunc(strings.ToLower(code), elapsedUnit.FindString)
	for section := range strings.SplitSeq(code, ";") {
		switch {
		case strings.ContainsAny(section, "yd"):
			return numberStyle{date: true}
		case strings.Contains(section, "["):
			return numberStyle{elapsed: true}
		case strings.ContainsAny(section, "hs"):
			return numberStyle{clock: true}
		case strings.Contains(section, "m"):
			return numberStyle{date: true}
		case strings.ContainsAny(section, "0#?") || strings.Contains(section, "general"):
			return numberStyle{}
		}
	}
	return numberStyle{}
}

// appendNumber writes a cell's number as a spreadsheet means it: a date, a time of day or span, or 15 digits.
func (style numberStyle) appendNumber(out, text []byte, from1904 bool) []byte {
	const daysTo1904, maxSpanDays = 1462, 1e9
	x, err := strconv.ParseFloat(string(text), 64)
	switch {
	case err != nil:
		return append(out, text...)
	case style.date || style.clock && x > notation.SerialEpoch:
		days := x
		if from1904 {
			days += daysTo1904
		}
		if wall, ok := notation.SerialTime(days, time.Millisecond); ok {
			return bytes.TrimSuffix(wall.AppendFormat(out, "2006-01-02 15:04:05.999"), []byte(" 00:00:00"))
		}
	case style.clock && x >= 0, style.elapsed && math.Abs(x) < maxSpanDays:
		// As a number this would be a share of a day, which nobody means by a duration.
		return appendSpan(out, x)
	}
	if scan.SkipDigits(text, 0) == len(text) {
		return append(append(out, strings.Repeat("0", max(0, style.digits-len(text)))...), text...)
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', 14, 64), 64) // It reads what it has written.
	return notation.AppendFloat(out, x, 64)
}

// appendSpan writes days as hours, minutes and seconds.
func appendSpan(out []byte, days float64) []byte {
	const hourMillis = 3600e3
	millis := int64(math.Round(days * 24 * hourMillis))
	if millis < 0 {
		out, millis = append(out, '-'), -millis
	}
	out = fmt.Appendf(out, "%02d", millis/hourMillis)
	return time.UnixMilli(millis).UTC().AppendFormat(out, ":04:05.999")
}
