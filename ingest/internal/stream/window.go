package stream

import (
	"bytes"
	"errors"
	"io"

	"github.com/graphcube/graphcube/ingest/internal/scan"
)

// Window is a view of a stream that grows until it holds the record in hand.
type Window struct {
	from   io.Reader
	buffer []byte
	// Data is what has been read and not yet taken. A call of More moves it.
	Data []byte
	// Line is the number of the line where Data starts.
	Line  int
	Ended bool
	Err   error
}

// NewWindow returns a window at the start of a stream.
func NewWindow(from io.Reader) *Window { return NewWindowSize(from, 256<<10) }

// NewWindowSize is [NewWindow] with the size that the buffer starts at.
func NewWindowSize(from io.Reader, size int) *Window {
	return &Window{from: from, buffer: make([]byte, size), Line: 1}
}

// More reads on. It fails at the stream's end, and once Data is longer than a record may be.
func (w *Window) More() bool {
	if w.Ended || w.Overfull() {
		return false
	}
	if len(w.Data) == cap(w.Data) {
		if 2*len(w.Data) > len(w.buffer) {
			w.buffer = make([]byte, 2*len(w.buffer))
		}
		w.Data = w.buffer[:copy(w.buffer, w.Data)]
	}
	n, err := io.ReadAtLeast(w.from, w.Data[len(w.Data):cap(w.Data)], 1)
	w.Data = w.Data[:len(w.Data)+n]
	w.Ended = err != nil
	if !errors.Is(err, io.EOF) {
		w.Err = err
	}
	return n > 0
}

// Overfull reports whether Data is longer than the longest record and a carriage return.
func (w *Window) Overfull() bool { return len(w.Data) > scan.MaxRecordBytes+1 }

// Take moves past n bytes, and returns them.
func (w *Window) Take(n int) []byte {
	taken := w.Data[:n]
	w.Data = w.Data[n:]
	w.Line += bytes.Count(taken, []byte{'\n'})
	return taken
}

// PeekLine returns the next line that is not blank, without its line end, or nil.
// Of a line past the limit it returns only the start, which is itself past the limit.
func (w *Window) PeekLine() []byte {
	for searched := 0; ; {
		end := bytes.IndexByte(w.Data[searched:], '\n')
		if end >= 0 {
			end += searched
		} else {
			end = len(w.Data)
			searched = end
			if w.More() {
				continue
			}
		}
		line := bytes.TrimSuffix(w.Data[:end], []byte{'\r'})
		switch {
		case len(w.Data) == 0 || w.Err != nil:
			return nil
		case len(scan.TrimSpace(line)) > 0:
			return line
		}
		w.Take(min(end+1, len(w.Data)))
		searched = 0
	}
}

// TakeLine moves past the line that PeekLine gave, and returns it still valid.
func (w *Window) TakeLine(line []byte) []byte {
	w.Line++
	w.Data = w.Data[len(line):]
	end := bytes.IndexByte(w.Data, '\n')
	if end < 0 && !w.Ended {
		line = bytes.Clone(line) // The rest of this overlong line will pass through the buffer.
	}
	for ; end < 0; end = bytes.IndexByte(w.Data, '\n') {
		w.Data = nil
		if !w.More() {
			return line
		}
	}
	w.Data = w.Data[end+1:]
	return line
}

// HeadBytes is how much of a file its form is told from. It is fixed, so that how the bytes arrive changes nothing.
const HeadBytes = 64 << 10

// Head returns the first HeadBytes of what is left.
func (w *Window) Head() []byte {
	for len(w.Data) < HeadBytes && w.More() {
		continue
	}
	return w.Data[:min(len(w.Data), HeadBytes)]
}

// WindowOn returns a window on bytes that are all at hand, and start on the given line.
func WindowOn(data []byte, line int) *Window { return &Window{Data: data, Line: line, Ended: true} }
