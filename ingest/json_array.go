package ingest

import (
	"errors"
	"fmt"
)

var errOpenArray = errors.New("the file ends before its JSON array is closed, so records may be missing; export it again")

// jsonValues cuts out the elements of a JSON array, or objects that simply follow each other.
type jsonValues struct {
	*window
	scanner jsonScanner
	inArray bool
	// indent counts the bytes before the element on its line. It is -1 after another element.
	indent int
}

func (j *jsonValues) next(record *rawRecord) bool {
	found := j.skipPunctuation()
	*record = rawRecord{line: j.line}
	if !found {
		record.fault = errOpenArray
		unclosed := j.inArray && j.err == nil
		j.inArray = false
		return unclosed
	}
	// A fault this near the window's end may be a value that goes on beyond it.
	const longestToken = unicodeEscapeBytes
	for {
		j.scanner.data = j.data
		end := j.scanner.value(0, nil, nil, 0)
		cutShort := end == len(j.data) || end == failed && j.scanner.faultAt+longestToken >= len(j.data)
		switch {
		case cutShort && j.more():
			continue
		case end != failed:
			record.bytes, j.indent = j.take(end), -1
		default:
			j.takeBroken(record, cutShort && j.overfull())
		}
		return j.err == nil
	}
}

func (j *jsonValues) skipPunctuation() bool {
	for ; len(j.data) > 0 || j.more(); j.data = j.data[1:] {
		switch c := j.data[0]; {
		case c == '\n':
			j.line++
			j.indent = 0
			continue
		case c == '[' && !j.inArray, c == ']' && j.inArray:
			j.inArray = !j.inArray
		case c != ',' && c != ' ' && c != '\t' && c != '\r':
			return true
		}
		if j.indent >= 0 {
			j.indent++
		}
	}
	return false
}

// takeBroken moves past an element that is malformed or too long. It ends where
// its brackets balance, or before a line that opens an object as far in as it did.
func (j *jsonValues) takeBroken(record *rawRecord, tooLarge bool) {
	j.scanner.data = j.data
	record.fault = j.scanner.fault()
	if tooLarge {
		record.fault = errTooLarge
	}
	var brackets bracketCounter
	indent := -1
	for ; len(j.data) > 0 || j.more(); j.take(1) {
		c := j.data[0]
		if len(record.bytes) > 0 && (brackets.endsAt(c) || c == '{' && indent >= 0 && indent == j.indent) {
			break
		}
		brackets.count(c)
		switch {
		case c == '\n':
			indent = 0
		case indent >= 0 && (c == ' ' || c == '\t'):
			indent++
		default:
			indent = -1
		}
		if len(record.bytes) <= maxRejectBytes {
			record.bytes = append(record.bytes, c)
		}
	}
	j.indent = indent
	if len(j.data) == 0 {
		record.fault = fmt.Errorf("%w (the rejected text runs to the end of the file)", record.fault)
		j.inArray = false
	}
	if len(record.bytes) <= maxRejectBytes {
		record.bytes = trimSpace(record.bytes)
	}
}

// bracketCounter follows the nesting of text that is not quite JSON.
type bracketCounter struct {
	depth           int
	inText, escaped bool
}

func (b *bracketCounter) endsAt(c byte) bool {
	return b.depth <= 0 && !b.inText && (c == ',' || c == ']' || c == '{')
}

func (b *bracketCounter) count(c byte) {
	switch {
	case c == '\n':
		b.inText, b.escaped = false, false
	case b.escaped:
		b.escaped = false
	case c == '"':
		b.inText = !b.inText
	case b.inText:
		b.escaped = c == '\\'
	case c == '{' || c == '[':
		b.depth++
	case c == '}' || c == ']':
		b.depth--
	}
}
