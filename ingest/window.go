package ingest

import (
	"bytes"
	"errors"
	"io"
)

// window is a view of a stream that grows until it holds the record in hand.
type window struct {
	from   io.Reader
	buffer []byte
	// data is what has been read and not yet taken. A call of more moves it.
	data []byte
	// line is the number of the line where data starts.
	line  int
	ended bool
	err   error
}

func newWindow(from io.Reader) *window {
	return &window{from: from, buffer: make([]byte, 256<<10), line: 1}
}

// more reads on. It fails at the stream's end, and once data is longer than a record may be.
func (w *window) more() bool {
	if w.ended || w.overfull() {
		return false
	}
	if len(w.data) == cap(w.data) {
		if 2*len(w.data) > len(w.buffer) {
			w.buffer = make([]byte, 2*len(w.buffer))
		}
		w.data = w.buffer[:copy(w.buffer, w.data)]
	}
	n, err := io.ReadAtLeast(w.from, w.data[len(w.data):cap(w.data)], 1)
	w.data, w.ended = w.data[:len(w.data)+n], err != nil
	if !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n > 0
}

// overfull leaves room for a carriage return after the longest record.
func (w *window) overfull() bool { return len(w.data) > maxRecordBytes+1 }

func (w *window) take(n int) []byte {
	taken := w.data[:n]
	w.data = w.data[n:]
	w.line += bytes.Count(taken, []byte{'\n'})
	return taken
}

// peekLine returns the next line that is not blank, without its line end, or nil.
// Of a line past the limit it returns only the start, which is itself past the limit.
func (w *window) peekLine() []byte {
	for searched := 0; ; {
		end := bytes.IndexByte(w.data[searched:], '\n')
		if end >= 0 {
			end += searched
		} else if end, searched = len(w.data), len(w.data); w.more() {
			continue
		}
		line := bytes.TrimSuffix(w.data[:end], []byte{'\r'})
		switch {
		case len(w.data) == 0 || w.err != nil:
			return nil
		case len(trimSpace(line)) > 0:
			return line
		}
		w.take(min(end+1, len(w.data)))
		searched = 0
	}
}

// takeLine moves past the line that peekLine gave, and returns it still valid.
func (w *window) takeLine(line []byte) []byte {
	w.line++
	w.data = w.data[len(line):]
	end := bytes.IndexByte(w.data, '\n')
	if end < 0 && !w.ended {
		line = bytes.Clone(line) // The rest of this overlong line will pass through the buffer.
	}
	for ; end < 0; end = bytes.IndexByte(w.data, '\n') {
		if w.data = nil; !w.more() {
			return line
		}
	}
	w.data = w.data[end+1:]
	return line
}

// rawRecord is a record cut from a file. It is valid until the next one is.
type rawRecord struct {
	bytes []byte
	line  int
	// cells is set in a table, and kinds in one whose cells have types.
	cells [][]byte
	kinds []cellKind
	// fault says why the record cannot be read.
	fault error
	// ascii is set for a row of text that is all ASCII.
	ascii bool
}

// recordCutter cuts a file into records. After a broken one it finds the next.
type recordCutter interface {
	next(*rawRecord) bool
}

type jsonLines struct{ *window }

func (l jsonLines) next(record *rawRecord) bool {
	line := l.peekLine()
	if line == nil {
		return false
	}
	record.line = l.line
	record.bytes = l.takeLine(line)
	return true
}
