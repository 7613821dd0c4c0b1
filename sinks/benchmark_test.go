package sinks

import (
	"context"
	"io"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks/internal/publish"
)

func reportPerRow(b *testing.B, rows int) {
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*rows), "ns/row")
}

func BenchmarkWriteRows(b *testing.B) {
	result := sinktest.Customers()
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

func BenchmarkWatchSnapshot(b *testing.B) {
	r, f := newRig(b), fixedFeed{sinktest.Customers()}
	r.limits = publish.DefaultLimits()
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
