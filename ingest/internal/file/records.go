package file

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/notation"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
	"github.com/graphcube/graphcube/ingest/internal/transcode"
)

// recordCutter cuts a file into records. After a broken one it finds the next.
type recordCutter interface {
	Next(*tabular.Record) bool
}

// recordFile reads the wanted fields of a file's records, whatever its format.
type recordFile struct {
	request *request
	name    string
	cutter  recordCutter
	// failure gives what stopped the cutter, if not the file's end.
	failure func() error
	record  tabular.Record
	// ahead is a record that was cut early, to see whether there is one.
	ahead      *tabular.Record
	transcoded bool
	warnings   []string

	// The rest is for tables. columnOf gives each slot's column, or -1.
	tabular   bool
	separator byte
	heading   tabular.Heading
	columns   []string
	columnOf  []int
	numbers   notation.NumberReader
	dates     notation.DateReader
	whole     []byte
	// header is kept with each bad row.
	header string
}

func (f *recordFile) next() bool {
	if f.ahead != nil {
		f.record = *f.ahead
		f.ahead = nil
	} else if !f.cutter.Next(&f.record) {
		return false
	}
	if f.transcoded && f.record.Fault == nil && bytes.Contains(f.record.Bytes, []byte("\ufffd")) {
		f.record.Fault = tabular.ErrUndecoded
	}
	if f.heading.Rows != nil && f.record.LooksLikeTotals() {
		f.judgeTotals()
	}
	return true
}

// judgeTotals sets aside a row that looks like totals, if it has blanks or is the last.
func (f *recordFile) judgeTotals() {
	f.record = f.record.Clone()
	ahead := new(tabular.Record)
	isLast := !f.cutter.Next(ahead)
	if !isLast {
		f.ahead = ahead
	}
	hasBlanks := slices.ContainsFunc(f.record.Cells, func(text []byte) bool { return len(text) == 0 })
	if isLast || hasBlanks {
		f.record.Fault = tabular.ErrTotalsRow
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
func (f *recordFile) scan(s *scan.Scanner) error {
	switch {
	case f.record.Fault != nil:
		return f.record.Fault
	case !f.tabular:
		return s.Scan(f.record.Bytes, f.request.tree)
	}
	s.Reset()
	s.ASCII = f.record.ASCII
	for slot, column := range f.columnOf {
		if column >= 0 {
			s.Values[slot].Text = f.record.Cells[column]
			s.Values[slot].Kind = scan.Cell
		}
	}
	if f.record.Kinds != nil {
		if err := f.scanKinds(s); err != nil {
			return err
		}
	}
	for _, slot := range f.request.measures {
		if !f.numbers.IsPlain(s.Values[slot].Text) {
			if err := f.respell(s, slot, f.numbers.Read); err != nil {
				return err
			}
		}
	}
	for _, slot := range f.request.times {
		if !notation.IsPlainTime(s.Values[slot].Text) {
			if err := f.respell(s, slot, f.dates.Read); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *recordFile) scanKinds(s *scan.Scanner) error {
	for slot, column := range f.columnOf {
		switch {
		case column < 0:
		case f.record.Kinds[column] == tabular.ListCell:
			s.Values[slot], _ = s.ScanValue(f.record.Cells[column])
		case f.record.Kinds[column] == tabular.BrokenCell:
			return fmt.Errorf("field %q %s", f.request.paths[slot], f.record.Cells[column])
		}
	}
	return nil
}

// spellingError is about a value that a setting would make readable.
type spellingError struct{ error }

func (f *recordFile) respell(s *scan.Scanner, slot int, read func([]byte) ([]byte, error)) error {
	v := &s.Values[slot]
	if f.record.Kind(f.columnOf[slot]) != tabular.TextCell {
		return nil
	}
	plain, err := read(scan.TrimSpace(v.Text))
	if err != nil {
		return spellingError{fmt.Errorf("field %q is %s: %w", f.request.paths[slot], scan.Quoted(v.Text), err)}
	}
	if plain != nil {
		s.Scratch = append(s.Scratch, plain...)
		v.Text = s.Scratch[len(s.Scratch)-len(plain):]
	}
	return nil
}

// isSpelledNumber reports whether a cell would not be taken as it stands, were it a measure.
func (f *recordFile) isSpelledNumber(column int) bool {
	text := f.record.Cells[column]
	return !f.numbers.IsPlain(text) && f.record.Kind(column) == tabular.TextCell && notation.IsNumber(text)
}

// json returns the current record, once scanned, as a JSON object. A table's cells become strings, and its lists
// arrays. The wanted fields are named and spelled as the decoder reads them. A member's record is read again when more
// is declared, so there a number that is not wanted yet, and that the decoder could misread, is left out.
func (f *recordFile) json(s *scan.Scanner, member bool) []byte {
	if !f.tabular {
		return f.record.Bytes
	}
	json := append(f.whole[:0], '{')
	add := func(name string, text []byte, raw bool) {
		json = append(transcode.AppendText(json, name), ':')
		if raw {
			json = append(json, text...)
		} else {
			json = transcode.AppendText(json, text)
		}
		json = append(json, ',')
	}
	for column, text := range f.record.Cells {
		kind := f.record.Kind(column)
		wanted := false
		for slot, at := range f.columnOf {
			path := f.request.paths[slot]
			switch {
			case at != column:
				continue
			case slices.Contains(f.request.lists, slot):
				json = append(transcode.AppendText(json, path), ':')
				json = append(scan.AppendJSONList(json, s.Nodes(slot, true)), ',')
			default:
				add(path, s.Values[slot].Text, kind == tabular.ListCell)
			}
			wanted = true
		}
		if wanted || f.columns[column] == "" || kind == tabular.BrokenCell {
			continue
		}
		if !member || !f.isSpelledNumber(column) {
			add(f.columns[column], text, kind == tabular.ListCell)
		}
	}
	f.whole = transcode.Close(json, '}')
	return f.whole
}

func (f *recordFile) place() string { return decode.FilePlace(f.name, int64(f.record.Line)) }

func (f *recordFile) reject(cause error) graphoid.Reject {
	reject := decode.NewReject(f.place(), cause, f.record.Bytes)
	reject.Header = f.header
	reject.Partial = reject.Partial || isLostRow(cause)
	return reject
}

func (f *recordFile) adopt(found findings) {
	f.numbers.Mark = found.mark
	f.dates.Order = found.order
	f.warnings = append(f.warnings, found.warnings...)
	f.header = f.describe()
}

// describe gives the separator, the columns as JSON, the decimal mark and the order of dates.
func (f *recordFile) describe() string {
	columns, _ := json.Marshal(f.columns) // Texts always encode.
	mark := f.numbers.Mark
	_, text := f.cutter.(*tabular.CSV)
	if !text && mark == notation.MarkComma {
		mark = notation.MarkOpen // A kept row no longer shows which cells had a type.
	}
	return string(f.separator) + string(columns) + string(mark) + string(f.dates.Order)
}
