package main

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

// These benchmarks run in one process, so that -cpuprofile shows where the time goes.

func BenchmarkPaperQueries(b *testing.B) {
	cube, err := writePaperData(b.TempDir())
	must.Do(b, err)
	must.Do(b, withEngine(b.Context(), cube, func(e *engine.Engine) error {
		for _, query := range paperQueries() {
			b.Run(query.level+string(rune('0'+query.n)), func(b *testing.B) {
				for b.Loop() {
					_, err := e.Query(b.Context(), query.String(), true)
					must.Do(b, err)
				}
			})
		}
		b.Run("view", func(b *testing.B) {
			for b.Loop() {
				answer, err := e.Query(b.Context(), paperQuery{"city", 2}.String(), false)
				must.Do(b, err)
				must.Do(b, sinks.WriteRows(io.Discard, sinks.FormatJSON, answer.Result))
			}
		})
		return nil
	}))
}

func BenchmarkBackfill(b *testing.B) {
	const calls = 1_000_000
	dir := b.TempDir()
	must.Do(b, generateCommand{dir, workloadFlags{Calls: calls}}.Run())
	cube, err := config.Load(filepath.Join(dir, "cube.yaml"))
	must.Do(b, err)
	must.Do(b, withEngine(b.Context(), cube, func(e *engine.Engine) error {
		for _, view := range cube.Views {
			b.Run(view.Name, func(b *testing.B) {
				for b.Loop() {
					must.Do(b, e.DropView(view.Name))
					must.Do(b, e.AddView(view.Name, view.Query, engine.ViewOptions{}))
					must.Do(b, e.CatchUp(b.Context(), time.Minute))
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/calls, "ns/call")
			})
		}
		return nil
	}))
}

// The benchmarks check their own answers, so a small run of each is a test of the whole path.
func TestBenchmarksRunAtASmallSize(t *testing.T) {
	must.Do(t, standardCommand{workloadFlags: workloadFlags{Calls: 20_000, Skew: 1}, Runs: 1}.Run(t.Context()))
	must.Do(t, latencyCommand{Rate: 5000, For: 500 * time.Millisecond}.Run(t.Context()))
	must.Do(t, budgetCommand{Calls: 30_000, Memory: "8MiB"}.Run(t.Context()))
}

func BenchmarkTopograph(b *testing.B) {
	dir := b.TempDir()
	must.Do(b, topographCommand{Links: 2_000_000}.writeLinks(dir))
	cube, err := config.Parse([]byte(topographCube), filepath.Join(dir, "cube.yaml"))
	must.Do(b, err)
	files, err := engine.OpenFiles(b.Context(), cube, func(graphoid.Reject) {})
	must.Do(b, err)
	for b.Loop() {
		_, err := files.Query(b.Context(),
			topographLevels+" | by User.rank, User.closed, User.density | aggregate n = count() | aggregate count()")
		must.Do(b, err)
	}
}

// BenchmarkPublishing counts what it costs to take in calls and to write all changes of one view as JSON.
func BenchmarkPublishing(b *testing.B) {
	const calls = 1_000_000
	dir := b.TempDir()
	must.Do(b, generateCommand{dir, workloadFlags{Calls: calls}}.Run())
	for name, query := range map[string]string{"ranks": hourlyRanks, "pairs": "Call | by Phone.id | subsets 2 | aggregate count(), min(duration), max(duration), avg(duration)"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				cube, err := config.Load(filepath.Join(dir, "cube.yaml"))
				must.Do(b, err)
				cube.Data, cube.Views = b.TempDir(), []config.View{{Name: name, Query: query}}
				must.Do(b, ingestAndDrain(b.Context(), cube))
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/calls, "ns/call")
		})
	}
}

func ingestAndDrain(ctx context.Context, cube *config.Cube) error {
	caughtUp, drained := make(chan struct{}), make(chan error, 1)
	opened, err := engine.Open(
		ctx,
		cube,
		engine.Options{Log: warnings, Publish: func(ctx context.Context, _ string, feed sinks.Feed, _ time.Duration) error {
			for last := false; !last; {
				select {
				case <-caughtUp:
					last = true
				case <-time.After(100 * time.Millisecond):
				}
				if err := drain(ctx, feed); err != nil && !errors.Is(err, graphoid.ErrStartAgain) {
					drained <- err
					return err
				}
			}
			drained <- nil
			return nil
		}},
	)
	if err != nil {
		return err
	}
	err = opened.CatchUp(ctx, time.Minute)
	close(caughtUp)
	return errors.Join(err, <-drained, opened.Close())
}

func drain(ctx context.Context, feed sinks.Feed) error {
	for {
		changes, err := feed.Changes(ctx)
		if err == nil {
			err = sinks.WriteRows(io.Discard, sinks.FormatJSON, changes)
		}
		if err != nil || !changes.Partial {
			return err
		}
	}
}

// BenchmarkServer runs the whole server beside the development broker. The broker's share of a profile is under kfake.
func BenchmarkServer(b *testing.B) {
	const calls = 3_000_000
	debug.SetGCPercent(40)
	must.Do(b, brokerFlag{}.withBench(b.Context(), func(bench *bench) error {
		_, err := bench.produceWorkload(b.Context(), "calls", workload.Standard(), calls)
		for name, edit := range map[string]func(string) string{"standard": nil, "wide": nil, "ranks": withHourlyRanks} {
			b.Run(name, func(b *testing.B) {
				for b.Loop() {
					cube, err := bench.cube(name, "calls-phones", "calls", name == "wide", edit)
					must.Do(b, err)
					running, err := server.Start(b.Context(), cube, warnings)
					must.Do(b, err)
					client := served{Client: server.Client{URL: running.URL()}}
					epoch, err := client.awaitIngested(b.Context())
					must.Do(b, errors.Join(err, client.awaitPublished(b.Context(), epoch), running.Close(), os.RemoveAll(cube.Data)))
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/calls, "ns/call")
			})
		}
		return err
	}))
}
