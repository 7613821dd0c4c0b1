package file

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/stream"
	"github.com/graphcube/graphcube/ingest/internal/tabular"
)

var errOpenArray = errors.New("the file ends before its JSON array is closed, so records may be missing; " +
	"export it again")

// jsonValues cuts out the elements of a JSON array, or objects that simply follow each other.
type jsonValues struct {
	*stream.Window
	scanner scan.Scanner
	inArray bool
	// indent counts the bytes before the element on its line. It is -1 after another element.
	indent int
}

func (j *jsonValues) Next(record *tabular.Record) bool {
	found := j.skipPunctuation()
	*record = tabular.Record{Line: j.Line}
	if !found {
		record.Fault = errOpenArray
		unclosed := j.inArray && j.Err == nil
		j.inArray = false
		return unclosed
	}
	for {
		end, valid, cutShort := j.scanner.Skip(j.Data)
		grown := cutShort && j.More()
		switch {
		case grown:
			continue
		case valid:
			record.Bytes = j.Take(end)
			j.indent = -1
		default:
			j.takeBroken(record, cutShort && j.Overfull())
		}
		return j.Err == nil
	}
}

func (j *jsonValues) skipPunctuation() bool {
	for ; len(j.Data) > 0 || j.More(); j.Data = j.Data[1:] {
		c := j.Data[0]
		switch {
		case c == '\n':
			j.Line++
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
// its brackets balance, or before a line that opens an object at the same indentation.
func (j *jsonValues) takeBroken(record *tabular.Record, tooLarge bool) {
	record.Fault = j.scanner.FaultIn(j.Data)
	if tooLarge {
		record.Fault = scan.ErrTooLarge
	}
	var brackets bracketCounter
	indent := -1
	for ; len(j.Data) > 0 || j.More(); j.Take(1) {
		c := j.Data[0]
		opensSibling := c == '{' && indent >= 0 && indent == j.indent
		if len(record.Bytes) > 0 && (brackets.endsAt(c) || opensSibling) {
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
		if len(record.Bytes) <= decode.MaxRejectBytes {
			record.Bytes = append(record.Bytes, c)
		}
	}
	j.indent = indent
	if len(j.Data) == 0 {
		record.Fault = fmt.Errorf("%w (the rejected text runs to the end of the file)", record.Fault)
		j.inArray = false
	}
	if len(record.Bytes) <= decode.MaxRejectBytes {
		record.Bytes = scan.TrimSpace(record.Bytes)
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

type jsonLines struct{ *stream.Window }

func (l jsonLines) Next(record *tabular.Record) bool {
	line := l.PeekLine()
	if line == nil {
		return false
	}
	record.Line = l.Line
	record.Bytes = l.TakeLine(line)
	return true
}

// jsonCutter returns the cutter for a file of JSON, or nil if the file is a table.
func jsonCutter(w *stream.Window, extension string) recordCutter {
	// Blank lines are passed before the head is read, which may move the first line.
	w.PeekLine()
	w.Head()
	first := scan.TrimSpace(w.PeekLine())
	_, rest, _ := bytes.Cut(w.Data[:min(len(w.Data), stream.HeadBytes)], []byte{'\n'})
	hasObjects := bytes.HasPrefix(first, []byte("{")) || bytes.HasPrefix(scan.TrimSpace(rest), []byte(`{"`))
	namedLines := extension == ".jsonl" || extension == ".ndjson"
	switch {
	case extension == ".csv" || extension == ".tsv":
		return nil
	case namedLines && string(first) != "[":
		return jsonLines{w}
	case bytes.HasPrefix(first, []byte("[")) || string(first) == "{":
		return &jsonValues{Window: w}
	case extension == ".json" || hasObjects:
		return jsonLines{w}
	}
	return nil
}
