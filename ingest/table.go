package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// separators are in order of preference.
const separators = ",\t;|"

var (
	errOpenQuote   = errors.New(`a quote opens a field and nothing closes it; close it, and write a quote within it as ""`)
	errBrokenQuote = errors.New(`a quoted field does not end at its closing quote; close it before the separator, and write a quote within it as ""`)
)

// table cuts CSV and its kin into records. Unlike encoding/csv it allocates nothing,
// and after a broken quote it goes back to the lines that the quote would swallow.
type table struct {
	*window
	separator byte
	columns   []string
	scratch   []byte
}

// newTable reads the header, unless columns are given. A zero separator is detected.
func newTable(w *window, separator byte, columns []string) (*table, error) {
	t := &table{window: w, separator: separator, columns: columns}
	line := w.peekLine()
	if line == nil {
		return t, nil
	}
	if separator == 0 {
		t.separator = detectSeparator(line, len(columns))
	}
	if bytes.IndexByte(line, '\r') >= 0 && (bytes.IndexByte(line, '"') < 0 || bytes.IndexByte(w.data, '\n') < 0) {
		return nil, errors.New("its lines end in a bare carriage return; save it with LF or CRLF line ends")
	}
	var first rawRecord
	if len(columns) > 0 {
		t.splitPlain(line, &first)
		if slices.EqualFunc(first.cells, columns, func(c []byte, name string) bool { return string(bytes.Trim(c, `"`)) == name }) {
			return nil, errors.New("its first line is a header; leave out columns, which is for a file without one")
		}
		return t, nil
	}
	if t.next(&first); first.fault != nil {
		return nil, fmt.Errorf("its header cannot be read: %w", first.fault)
	}
	for _, name := range first.cells {
		t.columns = append(t.columns, string(name))
	}
	return t, nil
}

// detectSeparator picks the separator that gives the wanted number of columns, or else the most.
func detectSeparator(line []byte, columns int) byte {
	var counts [256]int
	inQuotes := false
	for _, c := range line {
		if inQuotes = inQuotes != (c == '"'); !inQuotes {
			counts[c]++
		}
	}
	best := separators[0]
	for _, c := range []byte(separators) {
		if counts[c]+1 == columns {
			return c
		}
		if counts[c] > counts[best] {
			best = c
		}
	}
	return best
}

func (t *table) next(record *rawRecord) bool {
	line := t.peekLine()
	if line == nil {
		return false
	}
	record.line, record.fault = t.line, nil
	if bytes.IndexByte(line, '"') < 0 || len(line) > maxRecordBytes {
		record.bytes = t.takeLine(line)
		t.splitPlain(record.bytes, record)
	} else {
		t.nextQuoted(record, len(line))
	}
	switch {
	case len(record.bytes) > maxRecordBytes:
		record.fault = errTooLarge
	case record.fault != nil:
	case len(record.cells) != len(t.columns) && len(t.columns) > 0:
		record.fault = t.countError(record)
	default:
		record.fault = checkUTF8(record.bytes)
	}
	return t.err == nil
}

func (t *table) countError(record *rawRecord) error {
	subject := "the record"
	if breaks := bytes.Count(record.bytes, []byte{'\n'}); breaks > 0 {
		subject = fmt.Sprintf("the record, which its quotes carry on to line %d,", record.line+breaks)
	}
	return fmt.Errorf("%s has %d fields for %d columns; give it one for each, and put quotes around a field that holds %q",
		subject, len(record.cells), len(t.columns), string(t.separator))
}

func (t *table) splitPlain(line []byte, record *rawRecord) {
	cells := record.cells[:0]
	for {
		end := bytes.IndexByte(line, t.separator)
		if end < 0 {
			record.cells = append(cells, line)
			return
		}
		cells, line = append(cells, line[:end]), line[end+1:]
	}
}

func (t *table) nextQuoted(record *rawRecord, lineBytes int) {
	for {
		end, err := t.splitQuoted(record)
		switch {
		case end+1 >= len(t.data) && !t.ended && !t.overfull():
			t.more()
			continue
		case err == nil:
			t.line += bytes.Count(t.data[:end], []byte{'\n'})
			record.bytes = t.takeLine(t.data[:end])
			return
		}
		// Only the first line is given up: those after it may be good records.
		record.bytes = t.takeLine(t.data[:lineBytes])
		// Tab-separated files often give quotes no meaning.
		if t.splitPlain(record.bytes, record); t.separator != '\t' || len(record.cells) != len(t.columns) {
			record.fault = err
		}
		return
	}
}

// splitQuoted splits the record at the window's start, and says where it stopped.
func (t *table) splitQuoted(record *rawRecord) (end int, err error) {
	data := t.data
	record.cells, t.scratch = record.cells[:0], t.scratch[:0]
	endsLine := func(i int) bool {
		return i == len(data) || data[i] == '\n' || data[i] == '\r' && (i+1 == len(data) || data[i+1] == '\n')
	}
	for ; ; end++ {
		var text []byte
		if start := end; end < len(data) && data[end] == '"' {
			if text, end = t.unquote(start); text == nil {
				return len(data), errOpenQuote
			}
		} else {
			for !endsLine(end) && data[end] != t.separator {
				end++
			}
			text = data[start:end]
		}
		record.cells = append(record.cells, text)
		switch {
		case endsLine(end):
			return end, nil
		case data[end] != t.separator:
			return end, errBrokenQuote
		}
	}
}

// unquote reads the quoted field that starts at open. The text is nil if no quote closes it.
func (t *table) unquote(open int) (text []byte, end int) {
	data, first := t.data, len(t.scratch)
	for start := open + 1; ; start = end + 1 {
		length := bytes.IndexByte(data[start:], '"')
		if length < 0 {
			return nil, len(data)
		}
		end = start + length + 1
		switch {
		case end < len(data) && data[end] == '"':
			t.scratch = append(t.scratch, data[start:end]...)
		case start == open+1:
			return data[start : end-1], end
		default:
			t.scratch = append(t.scratch, data[start:end-1]...)
			return t.scratch[first:], end
		}
	}
}
