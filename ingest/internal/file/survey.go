package file

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/internal/spelling"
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

var (
	// floatKey matches a whole number that has passed through a column of floats.
	floatKey = regexp.MustCompile(`^\d+[.,]0$`)
	// mangledKey matches what a spreadsheet makes of a long number or a failed formula, full-width digits, and text
	// written as ="007".
	mangledKey = regexp.MustCompile(`^(\d([.,]\d+)?E\+\d\d|#(N/A|REF!|VALUE!|DIV/0!|NAME\?)|[０-９]+|=".*")$`)
)

// warner gathers a warning for each field whose texts are probably not what was meant. Texts stay as written all the
// same.
type warner struct {
	// floats holds, for a key's slot, a warning if all its values so far look like floats.
	floats, found map[int]string
	// spellings holds the first spelling of each level and label.
	spellings map[foldedText]string
	// keys holds those that were met, and joined those that may be several.
	keys   map[string]bool
	joined []joinedKey
}

// joinedKey is a key such as "a,b". It is probably a list if enough of its parts are keys by themselves,
// which those of "Smith, Ann" seldom are.
type joinedKey struct {
	slot, enough int
	parts        []string
	warning      string
}

type foldedText struct {
	slot int
	text string
}

func newWarner() warner {
	return warner{
		floats:    map[int]string{},
		found:     map[int]string{},
		spellings: map[foldedText]string{},
		keys:      map[string]bool{},
	}
}

func (w *warner) noteKey(f *recordFile, slot int, text []byte) {
	word := func(problem string) string {
		return fmt.Sprintf("%s: field %q is %s, %s; if a program has rewritten it, export that column as text",
			f.place(), f.request.paths[slot], scan.Quoted(text), problem)
	}
	warning, seen := w.floats[slot]
	if seen && warning == "" || !floatKey.Match(text) {
		w.floats[slot] = ""
	} else if !seen {
		w.floats[slot] = word("which like the keys after it is another key than the whole number")
	}
	mayMatch := bytes.ContainsAny(text, "+#=") || !spelling.IsASCII(text)
	if w.found[slot] == "" && mayMatch && mangledKey.Match(text) {
		w.found[slot] = word("which is taken as a key just as it is written")
	}
}

func (w *warner) noteJoined(f *recordFile, slot int, text []byte) {
	const longest = 1 << 10
	if len(text) == 0 || len(text) > longest || text[0] == '[' && json.Valid(text) {
		return
	}
	for key := range strings.SplitSeq(string(text), ";") {
		w.keys[strings.TrimSpace(key)] = true
	}
	parts := strings.FieldsFunc(string(text), func(r rune) bool { return r == ',' || r == '|' })
	if len(parts) < 2 || bytes.IndexByte(text, ';') >= 0 {
		return
	}
	joined := joinedKey{slot: slot, enough: 2}
	joined.warning = fmt.Sprintf("%s: field %q is %s, which is taken as one node; "+
		"for several, write a;b and declare a list role, as in [Phone]",
		f.place(), f.request.paths[slot], scan.Quoted(text))
	if slices.Contains(f.request.lists, slot) {
		joined.enough = 1
	}
	for _, part := range parts {
		joined.parts = append(joined.parts, strings.Trim(part, ` []{}()'"`))
	}
	w.joined = append(w.joined, joined)
}

func (w *warner) noteText(f *recordFile, slot int, text []byte) {
	const least, most = 4, 100 // Short codes often differ only in case.
	if w.found[slot] != "" || len(text) < least || len(text) > most {
		return
	}
	folded := foldedText{slot, strings.TrimSuffix(strings.ToLower(norm.NFKC.String(string(text))), ".")}
	if first, seen := w.spellings[folded]; !seen {
		w.spellings[folded] = string(text)
	} else if first != string(text) {
		w.found[slot] = fmt.Sprintf("%s: field %q is %s here and %q above, and they count apart; "+
			"spell them alike if they are one",
			f.place(), f.request.paths[slot], scan.Quoted(text), first)
	}
}

func (w *warner) warnings(slots int) (warnings []string) {
	for _, joined := range w.joined {
		keys := slices.DeleteFunc(joined.parts, func(part string) bool { return !w.keys[part] })
		if w.found[joined.slot] == "" && len(keys) >= joined.enough {
			w.found[joined.slot] = joined.warning
		}
	}
	for slot := range slots {
		for _, warning := range []string{w.floats[slot], w.found[slot]} {
			if warning != "" {
				warnings = append(warnings, warning)
			}
		}
	}
	return warnings
}
