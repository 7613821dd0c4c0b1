package main

import (
	"errors"
	"io"
	"path/filepath"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

// These benchmarks run in one process, so that -cpuprofile shows where the time goes.

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func BenchmarkPaperQueries(b *testing.B) {
	cube, err := writePaperData(b.TempDir())
	check(b, err)
	check(b, withEngine(b.Context(), cube, func(e *engine.Engine) error {
		for _, query := range paperQueries() {
			b.Run(query.level+string(rune('0'+query.n)), func(b *testing.B) {
				for b.Loop() {
					_, err := e.Query(b.Context(), query.String(), true)
					check(b, err)
				}
			})
		}
		b.Run("view", func(b *testing.B) {
			for b.Loop() {
				answer, err := e.Query(b.Context(), paperQuery{"city", 2}.String(), false)
				check(b, err)
				check(b, sinks.WriteRows(io.Discard, sinks.FormatJSON, answer.Result))
			}
		})
		return nil
	}))
}

func BenchmarkBackfill(b *testing.B) {
	const calls = 1_000_000
	dir := b.TempDir()
	check(b, generateCommand{dir, workloadFlags{Calls: calls}}.Run())
	cube, err := config.Load(filepath.Join(dir, "cube.yaml"))
	check(b, err)
	check(b, withEngine(b.Context(), cube, func(e *engine.Engine) error {
		for _, view := range cube.Views {
			b.Run(view.Name, func(b *testing.B) {
				for b.Loop() {
					check(b, e.DropView(view.Name))
					check(b, e.AddView(view.Name, view.Query, engine.ViewOptions{}))
					check(b, e.CatchUp(b.Context(), time.Minute))
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/calls, "ns/call")
			})
		}
		return nil
	}))
}

// The benchmarks check their own answers, so a small run of each is a test of the whole path.
func TestBenchmarksRunAtASmallSize(t *testing.T) {
	check(t, standardCommand{workloadFlags: workloadFlags{Calls: 20_000, Skew: 1}, Runs: 1}.Run(t.Context()))
}

func BenchmarkTopograph(b *testing.B) {
	dir := b.TempDir()
	check(b, topographCommand{Links: 2_000_000}.writeLinks(dir))
	cube, err := config.Parse([]byte(topographCube), filepath.Join(dir, "cube.yaml"))
	check(b, err)
	files, err := engine.OpenFiles(b.Context(), cube, func(graphoid.Reject) {})
	check(b, err)
	for b.Loop() {
		_, err := files.Query(b.Context(), topographLevels+" | by User.rank, User.closed, User.density | aggregate n = count() | aggregate count()")
		check(b, err)
	}
}

func BenchmarkHourlyRanks(b *testing.B) {
	dir := b.TempDir()
	check(b, generateCommand{dir, workloadFlags{Calls: 500_000}}.Run())
	cube, err := config.Load(filepath.Join(dir, "cube.yaml"))
	check(b, err)
	cube.Views = nil
	check(b, withEngine(b.Context(), cube, func(e *engine.Engine) error {
		for b.Loop() {
			check(b, e.AddView("ranks", hourlyRanks, engine.ViewOptions{}))
			check(b, e.CatchUp(b.Context(), time.Minute))
			_, err := e.Query(b.Context(), "ranks | aggregate count()", false)
			check(b, errors.Join(err, e.DropView("ranks")))
		}
		return nil
	}))
}
