package sinks

import (
	"context"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// customers is a view of five aggregates for each of 60,000 customers.
func customers() *graphoid.Result {
	rows := make([]graphoid.Row, 60_000)
	for i := range rows {
		rows[i] = rowOf(fmt.Sprintf(`"customer-%d"|%d|%d|3|598|%v`, i, i%90, i*7, float64(i)/7), 1)
	}
	result := resultOf("caller* count sum_duration min_duration max_duration avg_duration")
	result.Len, result.Rows = len(rows), slices.Values(rows)
	return result
}

func reportPerRow(b *testing.B, rows int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
}

func BenchmarkWriteRows(b *testing.B) {
	result := customers()
	for _, format := range []Format{FormatJSON, FormatCSV, FormatTable} {
		b.Run(string(format), func(b *testing.B) {
			for b.Loop() {
				must.Do(b, WriteRows(io.Discard, format, result))
			}
			reportPerRow(b, result.Len)
		})
	}
}

// fixedFeed changes every row each time.
type fixedFeed struct{ result *graphoid.Result }

func (fixedFeed) Changed() <-chan struct{}                             { return nil }
func (f fixedFeed) Changes(context.Context) (*graphoid.Result, error)  { return f.result, nil }
func (f fixedFeed) Snapshot(context.Context) (*graphoid.Result, error) { return f.result, nil }

func BenchmarkPublishChanges(b *testing.B) {
	r, f := newRig(b), fixedFeed{customers()}
	r.limits = defaultLimits()
	current := newRun(newPublication(r.publisher(), "by_caller", "by_caller", f, 0, nil))
	for b.Loop() {
		must.Do(b, current.sendChanges(b.Context()))
	}
	reportPerRow(b, f.result.Len)
}

func BenchmarkWatchSnapshot(b *testing.B) {
	r, f := newRig(b), fixedFeed{customers()}
	r.limits = defaultLimits()
	r.serve(f)
	conn := r.connect(nil)
	for b.Loop() {
		for event, err := range Watch(b.Context(), conn, "by_caller", WatchOptions{}) {
			if must.Do(b, err); event.Op == OpProgress {
				break
			}
		}
	}
	reportPerRow(b, f.result.Len)
}
