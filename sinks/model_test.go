package sinks

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/sinks/internal/cell"
	"github.com/graphcube/graphcube/sinks/internal/wire"
)

// model is a view of a count by key that remembers all its epochs. Unmerged, the count is a row's copies.
type model struct {
	measure  string
	unmerged bool

	mu       sync.Mutex
	epochs   []map[string]int64
	warnings []string
	windowed bool
	feeds    []*feed
}

func newModel() *model {
	return &model{measure: "calls", epochs: []map[string]int64{{}}}
}

// commit adds an epoch. A count of 0 deletes.
func (m *model) commit(counts map[string]int64) uint64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	next := maps.Clone(m.epochs[len(m.epochs)-1])
	maps.Copy(next, counts)
	maps.DeleteFunc(next, func(_ string, count int64) bool { return count == 0 })
	m.epochs = append(m.epochs, next)
	for _, f := range m.feeds {
		wire.Signal(f.changed)
	}
	return uint64(len(m.epochs) - 1)
}

func (m *model) at(epoch uint64) map[string]int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.epochs[epoch]
}

// closedAt closes one window every ten epochs.
func closedAt(epoch uint64) string {
	return time.Unix(int64(epoch/10*3600), 0).UTC().Format(time.RFC3339)
}

func (m *model) result(keys []string) *graphoid.Result {
	epoch := uint64(len(m.epochs) - 1)
	counts := m.epochs[epoch]
	result := &graphoid.Result{
		Columns:  []graphoid.Column{{Name: "caller", Key: true}, {Name: m.measure, Key: m.unmerged}},
		Unmerged: m.unmerged, Epoch: epoch, Warnings: m.warnings, Len: len(keys),
	}
	if m.windowed {
		result.ClosedThrough = closedAt(epoch)
	}
	result.Rows = func(yield func(graphoid.Row) bool) {
		cells := make([]json.RawMessage, 2)
		for _, key := range keys {
			value, copies := counts[key], min(counts[key], 1)
			if m.unmerged {
				value, copies = 7, value
			}
			cells[0], cells[1] = cell.AppendString(cells[0][:0], key), strconv.AppendInt(cells[1][:0], value, 10)
			if !yield(graphoid.Row{Cells: cells, Copies: copies}) {
				return
			}
		}
	}
	return result
}

// feed gives the least that Feed promises, and panics if its calls overlap.
type feed struct {
	model   *model
	changed chan struct{}
	// seen holds the states that the next Changes must start from.
	seen []map[string]int64
	busy atomic.Bool
	// before, if set, runs at the start of each call, and can hold it up or fail it.
	before func(ctx context.Context, call string) error
}

func (m *model) newFeed() *feed {
	m.mu.Lock()
	defer m.mu.Unlock()
	f := &feed{model: m, changed: make(chan struct{}, 1), seen: []map[string]int64{m.epochs[len(m.epochs)-1]}}
	m.feeds = append(m.feeds, f)
	return f
}

func (f *feed) Changed() <-chan struct{} { return f.changed }

func (f *feed) call(
	ctx context.Context, name string, keys func(now map[string]int64) []string,
) (*graphoid.Result, error) {
	if f.busy.Swap(true) {
		panic("calls of the feed overlap")
	}
	defer f.busy.Store(false)
	var err error
	if f.before != nil {
		err = f.before(ctx, name)
	}
	f.model.mu.Lock()
	defer f.model.mu.Unlock()
	// A failed call loses its changes.
	result := f.model.result(keys(f.model.epochs[len(f.model.epochs)-1]))
	if err != nil {
		return nil, err
	}
	return result, nil
}

func (f *feed) Changes(ctx context.Context) (*graphoid.Result, error) {
	return f.call(ctx, "Changes", func(now map[string]int64) []string {
		differs := map[string]bool{}
		for _, then := range f.seen {
			for _, key := range slices.AppendSeq(slices.Collect(maps.Keys(then)), maps.Keys(now)) {
				if then[key] != now[key] {
					differs[key] = true
				}
			}
		}
		f.seen = []map[string]int64{now}
		return slices.Sorted(maps.Keys(differs))
	})
}

func (f *feed) Snapshot(ctx context.Context) (*graphoid.Result, error) {
	return f.call(ctx, "Snapshot", func(now map[string]int64) []string {
		f.seen = append(f.seen, now)
		return slices.Sorted(maps.Keys(now))
	})
}

// counts gives the keys 0 to n-1 the same count.
func counts(n int, count int64) map[string]int64 {
	all := make(map[string]int64, n)
	for i := range n {
		all[strconv.Itoa(i)] = count
	}
	return all
}
