package subscribe

import (
	"context"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// batch is rows to apply in order, and the mark that then holds, if any.
type batch struct {
	rows     []graphoid.Row
	omitted  bool
	progress *sink.Mark

	bytes int
	// places finds a key among the rows. It is built only when a later batch is merged in.
	places map[string]int
}

func newBatch(m *wire.Message, columns int) (batch, error) {
	rows, err := m.SplitRows(columns)
	b := batch{rows: rows, omitted: m.Omitted > 0, progress: m.Progress}
	for _, row := range rows {
		b.bytes += rowBytes(row)
	}
	return b, err
}

// rowBytes estimates the memory that a waiting row takes.
func rowBytes(row graphoid.Row) int {
	const perRow, perCell = 96, 32
	size := perRow
	for _, cell := range row.Cells {
		size += perCell + len(cell)
	}
	return size
}

func (b *batch) empty() bool { return len(b.rows) == 0 && !b.omitted && b.progress == nil }

// merge folds in a later change, keeping the last value of each row.
func (b *batch) merge(later batch, columns []graphoid.Column) {
	b.omitted = b.omitted || later.omitted
	b.progress = later.progress
	if len(b.rows) == 0 {
		b.rows, b.bytes = later.rows, later.bytes
		return
	}
	if b.places == nil && len(later.rows) > 0 {
		b.places = make(map[string]int, len(b.rows))
		for i, row := range b.rows {
			b.places[rowKey(columns, row)] = i
		}
	}
	b.bytes += later.bytes
	for _, row := range later.rows {
		key := rowKey(columns, row)
		if i, ok := b.places[key]; ok {
			b.bytes -= rowBytes(b.rows[i])
			b.rows[i] = row
		} else {
			b.places[key] = len(b.rows)
			b.rows = append(b.rows, row)
		}
	}
}

// backlog holds the changes between one goroutine that reads the stream and one that takes them.
// It grows with the number of rows that differ, not with the number of changes.
type backlog struct {
	columns  []graphoid.Column
	maxBytes int
	added    chan struct{}
	taken    chan struct{}

	mu sync.Mutex
	// The change still arriving is kept apart, so that it does not void the mark of those before it.
	complete, arriving batch
	err                error
}

func newBacklog(columns []graphoid.Column, maxBytes int) *backlog {
	return &backlog{columns: columns, maxBytes: maxBytes, added: make(chan struct{}, 1), taken: make(chan struct{}, 1)}
}

// add waits while the backlog is full.
func (b *backlog) add(ctx context.Context, content batch) error {
	for b.full() {
		select {
		case <-b.taken:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.arriving.rows = append(b.arriving.rows, content.rows...)
	b.arriving.bytes += content.bytes
	b.arriving.omitted = b.arriving.omitted || content.omitted
	b.arriving.progress = content.progress
	if content.progress != nil {
		b.complete.merge(b.arriving, b.columns)
		b.arriving = batch{}
	}
	wire.Signal(b.added)
	return nil
}

func (b *backlog) full() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.complete.bytes+b.arriving.bytes >= b.maxBytes
}

// end makes take return err, once the complete changes are taken.
func (b *backlog) end(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.err = err
	b.arriving = batch{}
	wire.Signal(b.added)
}

// take waits for changes, or for the end.
func (b *backlog) take() (batch, error) {
	for {
		next, err := b.poll()
		if err != nil || !next.empty() {
			wire.Signal(b.taken)
			return next, err
		}
		<-b.added
	}
}

func (b *backlog) poll() (next batch, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.complete.empty() {
		next = b.complete
		b.complete = batch{}
		return next, nil
	}
	next = b.arriving
	b.arriving = batch{}
	return next, b.err
}

// rowKey is equal for two rows exactly when their key cells are.
func rowKey(columns []graphoid.Column, row graphoid.Row) string {
	var buffer [128]byte
	key := buffer[:0]
	for i, column := range columns {
		if column.Key {
			key = append(key, row.Cells[i]...)
			key = append(key, ',')
		}
	}
	return string(key)
}
