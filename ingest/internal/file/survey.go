package file

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

// surveyRecords is how many records a survey reads at least. It goes on while they leave a question open.
const surveyRecords = 1000

// survey works out how a table spells its numbers and dates. It always starts at the first record,
// so what it finds depends on the file alone, and not on where reading resumes.
type survey struct {
	*recordFile
	points, commas, days, months bool
	// ambiguousNumbers and ambiguousDates are set by a value that has two readings.
	ambiguousNumbers, ambiguousDates bool
	// numericDates holds, for a time's slot, the format of which every value so far could be a date rather than a Unix
	// time.
	numericDates map[int]numericDate
	warner       warner
}

type numericDate struct{ format, value, place string }

// findings are what a survey hands to the reading proper.
type findings struct {
	mark     notation.DecimalMark
	order    notation.DateOrder
	warnings []string
}

func (f *recordFile) needsSurvey() bool {
	r := f.request
	return f.tabular && len(r.measures)+len(r.times)+len(r.keys) > 0
}

func (f *recordFile) survey() (findings, error) {
	s := survey{recordFile: f, numericDates: map[int]numericDate{}, warner: newWarner()}
	var first []tabular.Record
	held := 0
	for count := 0; (count < surveyRecords || s.undecided()) && f.next(); count++ {
		if f.record.Fault != nil {
			continue
		}
		s.note()
		if count < surveyRecords {
			s.noteWarnings()
		}
		if count < surveyRecords/10 && held < scan.MaxRecordBytes {
			first = append(first, f.record.Clone())
			held += len(f.record.Bytes)
		}
	}
	found := s.findings()
	for _, slot := range f.request.times {
		d := s.numericDates[slot]
		if d.format != "" {
			return found, fmt.Errorf("%s: field %q is %s, and like all its values that may be a date, or a Unix time; "+
				"set time_format: %q for the date, or time_format: unix", d.place, f.request.paths[slot], d.value, d.format)
		}
	}
	f.adopt(found)
	return found, cmp.Or(f.err(), s.refusal(first))
}

// undecided reports whether more records could settle how the file is read.
func (s *survey) undecided() bool {
	for _, d := range s.numericDates {
		if d.format != "" {
			return true
		}
	}
	markUnknown := !s.points && !s.commas && s.request.Decimal == ""
	orderUnknown := !s.days && !s.months
	return s.ambiguousNumbers && markUnknown || s.ambiguousDates && orderUnknown
}

// each visits the slots that hold text in the current record.
func (s *survey) each(slots []int, visit func(slot int, text []byte, typed bool)) {
	for _, slot := range slots {
		column := s.columnOf[slot]
		if column >= 0 && len(s.record.Cells[column]) > 0 {
			visit(slot, scan.TrimSpace(s.record.Cells[column]), s.record.Kind(column) != tabular.TextCell)
		}
	}
}

func (s *survey) note() {
	s.each(s.request.measures, func(_ int, text []byte, typed bool) {
		if typed || notation.IsPlainNumber(text, false) {
			return
		}
		point, comma := s.numbers.Readings(text)
		s.points = s.points || point != nil && comma == nil
		s.commas = s.commas || comma != nil && point == nil
		if point != nil && comma != nil && !bytes.Equal(point, comma) {
			s.ambiguousNumbers = s.ambiguousNumbers || s.numbers.Mark == notation.MarkOpen || len(point) < len(comma)
		}
	})
	s.each(s.request.times, func(slot int, text []byte, _ bool) {
		path := s.request.paths[slot]
		if d, seen := s.numericDates[slot]; !seen {
			s.numericDates[slot] = numericDate{numericDateFormat(text, path), scan.Quoted(text), s.place()}
		} else if d.format != "" && notation.IsNumber(text) && d.format != numericDateFormat(text, path) {
			s.numericDates[slot] = numericDate{}
		}
		spelled := !notation.IsPlainTime(text) && s.dates.Parse(text)
		if spelled && s.dates.Swappable() {
			shown := s.dates.Shows()
			s.days = s.days || shown == notation.DayFirst
			s.months = s.months || shown == notation.MonthFirst
			s.ambiguousDates = true
		}
	})
}

func (s *survey) noteWarnings() {
	s.each(s.request.keys, func(slot int, text []byte, _ bool) {
		s.warner.noteKey(s.recordFile, slot, text)
		s.warner.noteJoined(s.recordFile, slot, text)
	})
	s.each(s.request.texts, func(slot int, text []byte, _ bool) { s.warner.noteText(s.recordFile, slot, text) })
}

// numericDateFormat gives the format in which a number is a date of our times, if there is one.
// As a Unix time it would fall in 1970, or centuries ahead.
func numericDateFormat(text []byte, path string) string {
	if len(text) > 20 || !notation.IsPlainNumber(text, true) && bytes.Count(text, []byte{','}) != 1 {
		return ""
	}
	const firstSerial, lastSerial = 18264, 58441 // 1950 and 2060
	days, err := strconv.ParseFloat(strings.Replace(string(text), ",", ".", 1), 64)
	if err == nil && days >= firstSerial && days < lastSerial {
		return notation.SerialFormat
	}
	const layout, format = "20060102150405", "%Y%m%d%H%M%S"
	n := len(text)
	inPath := func(word string) bool { return strings.Contains(tabular.FoldName(path), word) }
	isYearOrMonth := (n == 4 || n == 6) && slices.ContainsFunc([]string{"year", "month", "date", "period"}, inPath)
	if n == 8 || n == 12 || n == 14 || isYearOrMonth {
		t, err := time.Parse(layout[:n], string(text))
		if err == nil && t.Year() >= 1900 && t.Year() < 2100 {
			return format[:n-2]
		}
	}
	return ""
}

func (s *survey) findings() findings {
	found := findings{mark: s.numbers.Mark, order: notation.OrderOpen, warnings: s.warner.warnings(len(s.request.paths))}
	switch {
	case s.request.Decimal != "" || s.points == s.commas:
	case s.points:
		found.mark = notation.MarkPoint
	default:
		found.mark = notation.MarkComma
	}
	switch {
	case s.days == s.months:
	case s.days:
		found.order = notation.DayFirst
	default:
		found.order = notation.MonthFirst
	}
	return found
}

// refusal stops a file of which most records would be set aside because one setting is missing.
func (s *survey) refusal(first []tabular.Record) error {
	var refusal error
	scanner := scan.NewScanner(len(s.request.paths))
	ambiguous := 0
	for _, record := range first {
		s.record = record
		err := s.scan(scanner)
		if errors.As(err, new(spellingError)) {
			ambiguous++
			if refusal == nil {
				refusal = fmt.Errorf("%s: %w", s.place(), err)
			}
		}
	}
	if 2*ambiguous <= len(first) {
		return nil
	}
	return refusal
}
