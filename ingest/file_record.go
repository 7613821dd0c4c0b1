package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
)

// recordFile reads the wanted fields of a file's records, whatever its format.
type recordFile struct {
	request *fileRequest
	name    string
	cutter  recordCutter
	// failure gives what stopped the cutter, if not the file's end.
	failure func() error
	record  rawRecord
	// ahead is a record that was cut before its turn.
	ahead      *rawRecord
	transcoded bool
	warnings   []string

	// The rest is for tables. ColumnOf gives each slot's column, or -1.
	tabular   bool
	separator byte
	heading   heading
	columns   []string
	columnOf  []int
	numbers   numberReader
	dates     dateReader
	whole     []byte
	// header is kept with each bad row.
	header string
}

func (f *recordFile) next() bool {
	if f.ahead != nil {
		f.record, f.ahead = *f.ahead, nil
	} else if !f.cutter.next(&f.record) {
		return false
	}
	if f.transcoded && f.record.fault == nil && bytes.Contains(f.record.bytes, []byte("\ufffd")) {
		f.record.fault = errUndecoded
	}
	if f.heading.rows != nil && f.record.looksLikeTotals() {
		f.judgeTotals()
	}
	return true
}

// judgeTotals sets aside a row that looks like totals, if it has blanks or is the last.
func (f *recordFile) judgeTotals() {
	f.record = f.record.clone()
	if ahead := new(rawRecord); f.cutter.next(ahead) {
		f.ahead = ahead
	}
	if f.ahead == nil || slices.ContainsFunc(f.record.cells, func(text []byte) bool { return len(text) == 0 }) {
		f.record.fault = errTotalsRow
	}
}

// err says why next stopped, if not for the file's end.
func (f *recordFile) err() error {
	if err := f.failure(); err != nil {
		return fileError(f.name, err)
	}
	return nil
}

// scan fills the scanner's row from the current record.
func (f *recordFile) scan(s *jsonScanner) error {
	switch {
	case f.record.fault != nil:
		return f.record.fault
	case !f.tabular:
		return s.scan(f.record.bytes, f.request.tree)
	}
	s.reset()
	s.ascii = f.record.ascii
	for slot, column := range f.columnOf {
		if column >= 0 {
			s.values[slot].text, s.values[slot].kind = f.record.cells[column], cell
		}
	}
	if f.record.kinds != nil {
		if err := f.scanKinds(s); err != nil {
			return err
		}
	}
	for _, slot := range f.request.measures {
		if !f.numbers.isPlain(s.values[slot].text) {
			if err := f.respell(s, slot, f.numbers.read); err != nil {
				return err
			}
		}
	}
	for _, slot := range f.request.times {
		if !isPlainTime(s.values[slot].text) {
			if err := f.respell(s, slot, f.dates.read); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *recordFile) scanKinds(s *jsonScanner) error {
	for slot, column := range f.columnOf {
		switch {
		case column < 0:
		case f.record.kinds[column] == listCell:
			s.values[slot], _ = s.scanValue(f.record.cells[column])
		case f.record.kinds[column] == brokenCell:
			return fmt.Errorf("field %q %s", f.request.paths[slot], f.record.cells[column])
		}
	}
	return nil
}

// spellingError is about a value that a setting would make readable.
type spellingError struct{ error }

func (f *recordFile) respell(s *jsonScanner, slot int, read func([]byte) ([]byte, error)) error {
	v := &s.values[slot]
	if f.record.kind(f.columnOf[slot]) != textCell {
		return nil
	}
	plain, err := read(trimSpace(v.text))
	if err != nil {
		return spellingError{fmt.Errorf("field %q is %s: %w", f.request.paths[slot], quoted(v.text), err)}
	}
	if plain != nil {
		s.scratch = append(s.scratch, plain...)
		v.text = s.scratch[len(s.scratch)-len(plain):]
	}
	return nil
}

// isSpelledNumber reports whether a cell would not be taken as it stands, were it a measure.
func (f *recordFile) isSpelledNumber(column int) bool {
	text := f.record.cells[column]
	return !f.numbers.isPlain(text) && f.record.kind(column) == textCell && isNumber(text)
}

// json returns the current record, once scanned, as a JSON object. A table's cells become strings, and its lists arrays.
// The wanted fields are named and spelled as the decoder reads them. A member's record is read again when more is
// declared, so there a number that is not wanted yet, and that the decoder could misread, is left out.
func (f *recordFile) json(s *jsonScanner, member bool) []byte {
	if !f.tabular {
		return f.record.bytes
	}
	json := append(f.whole[:0], '{')
	add := func(name string, text []byte, raw bool) {
		if json = append(appendJSONText(json, []byte(name)), ':'); raw {
			json = append(json, text...)
		} else {
			json = appendJSONText(json, text)
		}
		json = append(json, ',')
	}
	for column, text := range f.record.cells {
		kind, wanted := f.record.kind(column), false
		for slot, at := range f.columnOf {
			switch path := f.request.paths[slot]; {
			case at != column:
				continue
			case slices.Contains(f.request.lists, slot):
				add(path, nil, true)
				json = append(appendJSONList(json[:len(json)-1], s.nodes(slot, true)), ',')
			default:
				add(path, s.values[slot].text, kind == listCell)
			}
			wanted = true
		}
		if !wanted && f.columns[column] != "" && kind != brokenCell && (!member || !f.isSpelledNumber(column)) {
			add(f.columns[column], text, kind == listCell)
		}
	}
	f.whole = append(bytes.TrimSuffix(json, []byte{','}), '}')
	return f.whole
}

func appendJSONList(json []byte, items []value) []byte {
	json = append(json, '[')
	for i := range items {
		if !items[i].blank() {
			json = append(appendJSONValue(json, &items[i]), ',')
		}
	}
	return append(bytes.TrimSuffix(json, []byte{','}), ']')
}

func appendJSONValue(json []byte, v *value) []byte {
	switch {
	case v.kind == halfCharacter:
		return append(append(append(json, '"'), v.text...), '"')
	case v.single():
		return appendJSONText(json, v.text)
	}
	return append(json, v.text...)
}

func (f *recordFile) place() string { return filePlace(f.name, int64(f.record.line)) }

func filePlace(name string, line int64) string { return fmt.Sprintf("%s:%d", name, line) }

func (f *recordFile) reject(cause error) graphoid.Reject {
	reject := newReject(f.place(), cause, f.record.bytes)
	reject.Header, reject.Partial = f.header, reject.Partial || isLostRow(cause)
	return reject
}

func (f *recordFile) adopt(found findings) {
	f.numbers.mark, f.dates.order, f.warnings = found.mark, found.order, append(f.warnings, found.warnings...)
	f.header = f.describe()
}

// describe gives the separator, the columns as JSON, the decimal mark and the order of dates.
func (f *recordFile) describe() string {
	columns, _ := json.Marshal(f.columns) // Texts always encode.
	mark := f.numbers.mark
	if _, text := f.cutter.(*table); !text && mark == markComma {
		mark = markOpen // A kept row no longer shows which cells had a type.
	}
	return string(f.separator) + string(columns) + string(mark) + string(f.dates.order)
}

// describedFile stands in for the file that a header describes, which may be gone.
func describedFile(header string, r *fileRequest) (*recordFile, *table, error) {
	end := strings.LastIndexByte(header, ']') + 1
	t := &table{separator: header[0]}
	if end < 2 || json.Unmarshal([]byte(header[1:end]), &t.columns) != nil || len(t.columns) == 0 {
		return nil, nil, fmt.Errorf("%s: the header %s that was kept with a bad record cannot be read", r.name, quoted([]byte(header)))
	}
	f := &recordFile{request: r, name: r.name, cutter: t}
	err := f.setColumns(t.columns, t.separator)
	if spelling := header[end:]; len(spelling) == 2 {
		f.numbers.mark, f.dates.order = decimalMark(spelling[0]), dateOrder(spelling[1])
	}
	if f.header = header; r.Decimal != "" {
		f.numbers.mark = r.mark()
	}
	return f, t, err
}
