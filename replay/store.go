package replay

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
)

// Progress is told the current stage, and which share of it is done. It is called often, by one goroutine at a time.
// It may be nil.
type Progress func(stage string, done float64)

func (p Progress) of(stage string) func(float64) {
	return func(done float64) {
		if p != nil {
			p(stage, done)
		}
	}
}

func orDiscard(log *slog.Logger) *slog.Logger { return cmp.Or(log, slog.New(slog.DiscardHandler)) }

// Store is a data directory that is open for reading. It serves one goroutine.
type Store struct{ history engine.History }

// Open opens a store that no server is using, under a cube file. An empty dataDir means the
// cube file's own. It reads no source, so a file counts as it was stored. The log may be nil.
func Open(cubeFile, dataDir string, log *slog.Logger) (*Store, error) {
	cube, err := config.Load(cubeFile)
	if err != nil {
		return nil, err
	}
	cube.Data = cmp.Or(dataDir, cube.Data)
	history, err := engine.OpenHistory(cube, orDiscard(log))
	if err != nil {
		return nil, err
	}
	return &Store{history}, nil
}

// Live returns the store of a running server, to be read beside its ingest.
func Live(running *engine.Engine) *Store { return &Store{running.History()} }

// Close closes a store that [Open] returned.
func (s *Store) Close() error { return s.history.Close() }

// Views names the views, those that were added on a server included.
func (s *Store) Views() []string { return s.history.ViewNames() }

// Show answers a query from the log as it stood at an epoch, or at the latest if that is nil.
// A view's name stands for the query that it has now. The result's warnings say what retention has taken.
func (s *Store) Show(ctx context.Context, query string, epoch *uint64, progress Progress) (*graphoid.Result, error) {
	return s.history.Query(ctx, query, epoch, progress.of("reading the log"))
}

func (s *Store) timeText(t graphoid.Instant) string {
	return t.In(s.history.Cube().Schema.Zone).Format(time.RFC3339)
}
