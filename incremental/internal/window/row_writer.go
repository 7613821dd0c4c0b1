package window

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// rowWriter sets the cells of a slide. It alone knows how a window shows in a row's key.
// After an error it drops what it is given, and close returns the error.
type rowWriter struct {
	picker *picker
	cells  *cells.Group
	err    error

	origin int64
	// prefixes has how the keys of a window's rows begin, or nil if it fails the filters.
	prefixes map[int64][]byte
	filter   *expr.Program
	passed   bool

	stretch cells.Stretch
	keys    []byte
	values  cells.Encoded
}

func newRowWriter(p *picker, fused *Fused) *rowWriter {
	w := &rowWriter{picker: p, cells: cells.Finished(p.run, fused.Group), values: cells.NoValues(len(fused.Folds))}
	w.stretch.Reset(len(fused.Folds))
	if fused.windowFilters != nil {
		w.filter = expr.Compile(p.run, fused.windowFilters, nil, nil, func(*graphoid.Batch) error {
			w.passed = true
			return nil
		})
	}
	return w
}

// begin starts a pass, in which no row may be put twice.
func (w *rowWriter) begin(origin int64) {
	w.send()
	w.origin = origin
	w.prefixes = map[int64][]byte{}
}

// put gives a key the values of a frame in some windows. An empty frame takes the rows away.
func (w *rowWriter) put(key string, windows plan.WindowRange, f *frame) {
	f.finish(w.values)
	for window := windows.First; window <= windows.Last && w.err == nil; window++ {
		prefix := w.prefixOf(window)
		if prefix == nil {
			continue
		}
		start := len(w.keys)
		w.keys = append(append(w.keys, prefix...), key...)
		w.stretch.Append(w.keys[start:], f.rows, w.values)
		if len(w.stretch.Keys) == cells.MaxStretch {
			w.send()
		}
	}
}

func (w *rowWriter) prefixOf(window int64) []byte {
	const mostKept = 1 << 16
	prefix, known := w.prefixes[window]
	if known {
		return prefix
	}
	bounds := w.picker.boundsOf(window, w.origin)
	if w.passes(bounds) {
		prefix = batch.AppendInstant(batch.AppendInstant(make([]byte, 0, 18), bounds[0]), bounds[1])
	}
	if len(w.prefixes) == mostKept {
		clear(w.prefixes)
		// Windows that fail the filters would else go by without a look at the time.
		w.send()
	}
	w.prefixes[window] = prefix
	return prefix
}

func (w *rowWriter) passes(bounds [2]graphoid.Instant) bool {
	if w.filter == nil {
		return true
	}
	w.passed = false
	columns := []graphoid.Vector{{Instants: []graphoid.Instant{bounds[0]}}, {Instants: []graphoid.Instant{bounds[1]}}}
	_ = w.filter.Push(&graphoid.Batch{Len: 1, Columns: columns}) // Only its sink could fail.
	return w.passed
}

func (w *rowWriter) send() {
	if w.err == nil {
		w.err = w.cells.Set(&w.stretch)
	}
	w.stretch.Reset(len(w.values.Values))
	w.keys = w.keys[:0]
}

func (w *rowWriter) close() error {
	w.send()
	w.prefixes = nil
	w.cells.Compact()
	return w.err
}
