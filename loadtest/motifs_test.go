package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestTwoPathsEqualAPlainLoop(t *testing.T) {
	must.Do(t, motifsCommand{Messages: []int{6000}, Runs: 1}.Run(t.Context()))
}

// BenchmarkMotifs is for profiling.
func BenchmarkMotifs(b *testing.B) {
	dir := b.TempDir()
	must.Do(b, os.WriteFile(filepath.Join(dir, "messages.csv"), messagesCSV(messageLog(2_000_000)), 0o600))
	cube := must.Get(config.Parse([]byte(messagesCube), filepath.Join(dir, "cube.yaml")))(b)
	must.Do(b, withEngine(b.Context(), cube, func(e *engine.Engine) error {
		for _, q := range motifQueries {
			b.Run(q.name, func(b *testing.B) {
				for b.Loop() {
					must.Get(e.Query(b.Context(), "Message | match "+q.query+" | aggregate count()", true))(b)
				}
			})
		}
		return nil
	}))
}
