package shared

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/store"
)

// Env is given to each part of one engine. Its exported fields do not change once the parts have it.
type Env struct {
	Cube  *config.Cube
	Log   *slog.Logger
	Store *store.Store
	// Running ends when the engine is to stop, with the fault as its cause if there was one.
	Running context.Context
	Stop    context.CancelCauseFunc
	// Paused leaves the sources unread.
	Paused bool
	// Shard is the engine's index among Shards. Both are 0 outside a cluster.
	Shard, Shards int

	changes changes
	disk    disk
}

// InCluster reports whether the engine is a shard.
func (e *Env) InCluster() bool { return e.Shards > 0 }

// LeaseSymbols keeps a sweep from freeing those that the caller holds, until release.
func (e *Env) LeaseSymbols() (release func()) { return e.Store.Dictionary().Table.Lease() }

// TimeText writes Unix seconds in the cube's zone.
func (e *Env) TimeText(seconds int64) string {
	return time.Unix(seconds, 0).In(e.Cube.Schema.Zone).Format(time.RFC3339)
}

// Tracing logs where each phase of work begins and ends, so that the log of a killed process tells what it was doing.
var Tracing = os.Getenv("GRAPHCUBE_TRACE") != ""

// Trace begins a phase.
func (e *Env) Trace(phase string) (end func()) {
	if !Tracing {
		return func() {}
	}
	e.Log.Info("begin", "phase", phase)
	return func() { e.Log.Info("end", "phase", phase) }
}
