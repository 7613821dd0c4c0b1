package ingest

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/internal/spelling"
)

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
	// headed is set if the columns came from the file.
	headed  bool
	scratch []byte
}

func (t *table) next(record *rawRecord) bool {
	for line := t.peekLine(); line != nil; line = t.peekLine() {
		if (line[0] <= '%' || line[0] == '`') && t.isComment(line) {
			t.takeLine(line)
			continue
		}
		if line[0] == byteOrderMark[0] && bytes.HasPrefix(line, []byte(byteOrderMark+`"`)) {
			// The mark of a file that was joined on would hide the quote.
			t.data, line = t.data[len(byteOrderMark):], line[len(byteOrderMark):]
		}
		if t.cut(line, record); record.fault == nil && !record.ascii {
			record.fault = record.tidyText()
		}
		switch {
		case record.fault != nil:
		case len(record.cells[0]) == 0 && allEmpty(record.cells) && len(t.columns) > 1, repeatsHeader(record.cells, t.columns):
			continue
		case record.bytes[0] == '#' && bytes.HasPrefix(record.bytes, []byte("# ")):
			record.fault = errCommentRow
		case len(record.cells) != len(t.columns):
			record.fault = t.countError(record)
		case t.headed && reordersHeader(record.cells, t.columns):
			t.ended, t.err = true, fmt.Errorf("line %d is its header again in another order, so the rows below would be misread; "+
				"keep the parts in separate files, and name them with a pattern such as *.csv", record.line)
		}
		return t.err == nil
	}
	return false
}

// isComment is sure of a line. One such as "#go,5" or "# a,b" may be a record.
func (t *table) isComment(line []byte) bool {
	switch {
	case t.separator == ' ' && line[0] == '%', isFence(line), string(line) == "\x1a":
		return true
	case line[0] != '#':
		return false
	case len(line) == 1:
		return true
	case t.separator == ' ' || len(t.columns) == 1:
		return line[1] == ' ' || line[1] == '#' || t.separator == ' ' && len(bytes.Fields(line)) != len(t.columns)
	}
	fields := bytes.Count(line, []byte{t.separator}) + 1
	return fields == 1 || line[1] == ' ' && fields != len(t.columns)
}

// isFence finds the lines around a table that was copied from Markdown.
func isFence(line []byte) bool { return len(line) < 10 && bytes.HasPrefix(line, []byte("```")) }

// cut takes the record that starts with the line that peekLine gave.
func (t *table) cut(line []byte, record *rawRecord) {
	record.line, record.fault = t.line, nil
	if bytes.IndexByte(line, '"') < 0 || len(line) > maxRecordBytes {
		record.bytes = t.takeLine(line)
		t.splitPlain(record.bytes, record)
	} else {
		t.nextQuoted(record, len(line))
	}
	record.ascii = spelling.IsASCII(record.bytes)
	if len(record.bytes) > maxRecordBytes {
		record.fault = errTooLarge
	}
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
	if t.separator == ' ' {
		for text := range bytes.FieldsFuncSeq(line, func(r rune) bool { return r == ' ' || r == '\t' || r == '\r' }) {
			cells = append(cells, text)
		}
		record.cells = cells
		return
	}
	for {
		end := bytes.IndexByte(line, t.separator)
		if end < 0 {
			record.cells = append(cells, trimCell(line))
			return
		}
		cells, line = append(cells, trimCell(line[:end])), line[end+1:]
	}
}

// trimCell drops padding, which is zero bytes in some exports. It is small enough to be inlined.
func trimCell(text []byte) []byte {
	for len(text) > 0 && text[0] <= ' ' && text[0] != '\x1b' {
		text = text[1:]
	}
	for len(text) > 0 && text[len(text)-1] <= ' ' {
		text = text[:len(text)-1]
	}
	return text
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
	spaced := t.separator == ' '
	skipPadding := func() {
		for !endsLine(end) && (data[end] == ' ' || data[end] == '\r' || data[end] == '\t' && t.separator != '\t') {
			end++
		}
	}
	for {
		var text []byte
		skipPadding()
		if start := end; end < len(data) && data[end] == '"' {
			if text, end = t.unquote(start); text == nil {
				return len(data), errOpenQuote
			}
		} else {
			for !endsLine(end) && data[end] != t.separator && (!spaced || data[end] != '\t') {
				end++
			}
			text = trimCell(data[start:end])
		}
		record.cells = append(record.cells, text)
		closed := end
		switch skipPadding(); {
		case endsLine(end):
			return end, nil
		case spaced && end > closed:
		case data[end] != t.separator:
			return end, errBrokenQuote
		default:
			end++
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
