package tabular

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/internal/spelling"
)

var (
	errOpenQuote   = errors.New(`a quote opens a field and nothing closes it; close it, and write a quote within it as ""`)
	errBrokenQuote = errors.New(
		`a quoted field does not end at its closing quote; close it before the separator, and write a quote within it as ""`)
)

// CSV cuts CSV and its kin into records. encoding/csv cannot read what the release does: it refuses `"a" ,b` and
// `5" disk,b`, turns a quoted CRLF into LF, which changes keys, and loses the lines after a quote that is left open.
// With LazyQuotes it takes those lines for one field, and reports nothing.
type CSV struct {
	*stream.Window
	Separator byte
	Columns   []string
	// headed is set if the columns came from the file.
	headed  bool
	scratch []byte
}

// Next reads a record, and reports whether there was one.
func (t *CSV) Next(record *Record) bool {
	for line := t.PeekLine(); line != nil; line = t.PeekLine() {
		if (line[0] <= '%' || line[0] == '`') && t.isComment(line) {
			t.TakeLine(line)
			continue
		}
		if line[0] == stream.ByteOrderMark[0] && bytes.HasPrefix(line, []byte(stream.ByteOrderMark+`"`)) {
			// The mark of a file that was joined on would hide the quote.
			t.Data = t.Data[len(stream.ByteOrderMark):]
			line = line[len(stream.ByteOrderMark):]
		}
		t.cut(line, record)
		if record.Fault == nil && !record.ASCII {
			record.Fault = record.tidyText()
		}
		switch {
		case record.Fault != nil:
		case len(record.Cells[0]) == 0 && AllEmpty(record.Cells) && len(t.Columns) > 1,
			RepeatsHeader(record.Cells, t.Columns):
			continue
		case record.Bytes[0] == '#' && bytes.HasPrefix(record.Bytes, []byte("# ")):
			record.Fault = errCommentRow
		case len(record.Cells) != len(t.Columns):
			record.Fault = t.countError(record)
		case t.headed && reordersHeader(record.Cells, t.Columns):
			t.Ended = true
			t.Err = fmt.Errorf("line %d is its header again in another order, so the rows below would be misread; "+
				"keep the parts in separate files, and name them with a pattern such as *.csv", record.Line)
		}
		return t.Err == nil
	}
	return false
}

// isComment is sure of a line. One such as "#go,5" or "# a,b" may be a record.
func (t *CSV) isComment(line []byte) bool {
	switch {
	case t.Separator == ' ' && line[0] == '%', isFence(line), string(line) == "\x1a":
		return true
	case line[0] != '#':
		return false
	case len(line) == 1:
		return true
	case t.Separator == ' ' || len(t.Columns) == 1:
		return line[1] == ' ' || line[1] == '#' || t.Separator == ' ' && len(bytes.Fields(line)) != len(t.Columns)
	}
	fields := bytes.Count(line, []byte{t.Separator}) + 1
	return fields == 1 || line[1] == ' ' && fields != len(t.Columns)
}

// isFence finds the lines around a table that was copied from Markdown.
func isFence(line []byte) bool { return len(line) < 10 && bytes.HasPrefix(line, []byte("```")) }

// cut takes the record that starts with the line that PeekLine gave.
func (t *CSV) cut(line []byte, record *Record) {
	record.Line, record.Fault = t.Line, nil
	if bytes.IndexByte(line, '"') < 0 || len(line) > scan.MaxRecordBytes {
		record.Bytes = t.TakeLine(line)
		t.splitPlain(record.Bytes, record)
	} else {
		t.nextQuoted(record, len(line))
	}
	record.ASCII = spelling.IsASCII(record.Bytes)
	if len(record.Bytes) > scan.MaxRecordBytes {
		record.Fault = scan.ErrTooLarge
	}
}

func (t *CSV) countError(record *Record) error {
	subject := "the record"
	if breaks := bytes.Count(record.Bytes, []byte{'\n'}); breaks > 0 {
		subject = fmt.Sprintf("the record, which its quotes carry on to line %d,", record.Line+breaks)
	}
	return fmt.Errorf("%s has %d fields for %d columns; give it one for each, and put quotes around a field that holds %q",
		subject, len(record.Cells), len(t.Columns), string(t.Separator))
}

func (t *CSV) splitPlain(line []byte, record *Record) {
	cells := record.Cells[:0]
	if t.Separator == ' ' {
		for text := range bytes.FieldsFuncSeq(line, func(r rune) bool { return r == ' ' || r == '\t' || r == '\r' }) {
			cells = append(cells, text)
		}
		record.Cells = cells
		return
	}
	for {
		end := bytes.IndexByte(line, t.Separator)
		if end < 0 {
			record.Cells = append(cells, TrimCell(line))
			return
		}
		cells, line = append(cells, TrimCell(line[:end])), line[end+1:]
	}
}

// TrimCell drops padding, which is zero bytes in some exports. It is small enough to be inlined.
func TrimCell(text []byte) []byte {
	for len(text) > 0 && text[0] <= ' ' && text[0] != '\x1b' {
		text = text[1:]
	}
	for len(text) > 0 && text[len(text)-1] <= ' ' {
		text = text[:len(text)-1]
	}
	return text
}

func (t *CSV) nextQuoted(record *Record, lineBytes int) {
	for {
		end, err := t.splitQuoted(record)
		switch {
		case end+1 >= len(t.Data) && !t.Ended && !t.Overfull():
			t.More()
			continue
		case err == nil:
			t.Line += bytes.Count(t.Data[:end], []byte{'\n'})
			record.Bytes = t.TakeLine(t.Data[:end])
			return
		}
		// Only the first line is given up: those after it may be good records.
		record.Bytes = t.TakeLine(t.Data[:lineBytes])
		// Tab-separated files often give quotes no meaning.
		t.splitPlain(record.Bytes, record)
		if t.Separator != '\t' || len(record.Cells) != len(t.Columns) {
			record.Fault = err
		}
		return
	}
}

// splitQuoted splits the record at the window's start, and says where it stopped.
func (t *CSV) splitQuoted(record *Record) (end int, err error) {
	data := t.Data
	record.Cells, t.scratch = record.Cells[:0], t.scratch[:0]
	endsLine := func(i int) bool {
		return i == len(data) || data[i] == '\n' || data[i] == '\r' && (i+1 == len(data) || data[i+1] == '\n')
	}
	spaced := t.Separator == ' '
	skipPadding := func() {
		for !endsLine(end) && (data[end] == ' ' || data[end] == '\r' || data[end] == '\t' && t.Separator != '\t') {
			end++
		}
	}
	for {
		var text []byte
		skipPadding()
		start := end
		if end < len(data) && data[end] == '"' {
			text, end = t.unquote(start)
			if text == nil {
				return len(data), errOpenQuote
			}
		} else {
			for !endsLine(end) && data[end] != t.Separator && (!spaced || data[end] != '\t') {
				end++
			}
			text = TrimCell(data[start:end])
		}
		record.Cells = append(record.Cells, text)
		closed := end
		skipPadding()
		switch {
		case endsLine(end):
			return end, nil
		case spaced && end > closed:
		case data[end] != t.Separator:
			return end, errBrokenQuote
		default:
			end++
		}
	}
}

// unquote reads the quoted field that starts at open. The text is nil if no quote closes it.
func (t *CSV) unquote(open int) (text []byte, end int) {
	data, first := t.Data, len(t.scratch)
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
