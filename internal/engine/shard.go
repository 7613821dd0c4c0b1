package engine

import (
	"context"
	"io"
	"log/slog"
	"slices"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/engine/retention"
	"github.com/graphcube/graphcube/internal/engine/sources"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// Shard is an engine over one part of a cluster's edges, and all its members.
// It gives the cells of its cuboids, and no rows.
type Shard struct {
	*Engine
	// Opened is the store as it was found.
	Opened store.Mark

	index      int
	firstViews []SharedView
	lineup     string
}

// OpenShard is [Open] for the shard of an index, whose data directory is dir.
func OpenShard(
	ctx context.Context, cube *config.Cube, index int, dir string, views []SharedView, log *slog.Logger,
) (*Shard, error) {
	lineup, err := registry.Lineup(cube)
	if err != nil {
		return nil, err
	}
	own := *cube
	own.Data = dir
	// A finite source has no partitions to share out, so shard 0 takes all its edges.
	own.Sources = slices.DeleteFunc(slices.Clone(cube.Sources), func(s ingest.Source) bool {
		return index > 0 && source.IsFinite(s) && cube.Schema.Edge(s.Into) != nil
	})
	s := &Shard{index: index, firstViews: views, lineup: lineup}
	s.Engine, err = Open(ctx, &own, Options{Log: log, shard: s})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// KeepViews backfills the views that the shard lacks, and drops those that are not listed.
func (s *Shard) KeepViews(wanted []SharedView) error { return s.views.Keep(wanted) }

// Watermarks are for the other shards' [Shard.SetPeerWatermarks].
func (s *Shard) Watermarks() Watermarks {
	now := s.sources.Snapshot()
	own := Watermarks{}
	for _, state := range now.Sources {
		own[state.Into] = retention.Local(now, state.Into)
	}
	return own
}

// SetPeerWatermarks keeps edges from expiring here before the slowest partition anywhere has passed them.
func (s *Shard) SetPeerWatermarks(peers []Watermarks) {
	if s.retention.SetPeers(peers) {
		s.sources.Wake()
	}
}

// Progress says what a shard's cells are of.
type Progress struct {
	// Records counts the good records stored, which is the same for the same offsets on any owner.
	Records int64 `json:"records"`
	// Members are the offsets of the dimensions' topics, by topic.
	Members Offsets `json:"members,omitempty"`
	// Lineup differs between shards that read their sources in different ways.
	Lineup string `json:"lineup"`
	// Offsets cover all sources.
	Offsets Offsets `json:"-"`
}

// Progress is that of the last applied epoch.
func (s *Shard) Progress() Progress { return s.progressAt(s.sources.Snapshot()) }

func (s *Shard) progressAt(now sources.Snapshot) Progress {
	progress := Progress{Members: Offsets{}, Offsets: Offsets{}, Lineup: s.lineup}
	for _, records := range now.Records() {
		progress.Records += records
	}
	for _, state := range now.Sources {
		offsets := state.Offsets()
		progress.Offsets[state.ID()] = offsets
		if state.Members && !state.Finite() {
			progress.Members[state.Name] = offsets
		}
	}
	return progress
}

// AwaitOffsets returns once each partition has come to a bound, or to where it ends now, or has halted.
func (s *Shard) AwaitOffsets(ctx context.Context, bounds Offsets) error {
	return s.sources.AwaitOffsets(ctx, bounds)
}

// Members are those of the last applied epoch. Their symbols hold until release.
func (s *Shard) Members() (_ incremental.Members, release func()) {
	release = s.env.LeaseSymbols()
	_, members := s.live.Head()
	return members, release
}

// Log is the part of the store that copies it, and reads its keys.
type Log interface {
	Writes() uint64
	Increment(ctx context.Context, to io.Writer, since store.Mark) (store.Mark, error)
	Forget(before store.Mark)
	EachKey(ctx context.Context, edge string, visit func(key string)) error
}

// Log serves until the shard is closed.
func (s *Shard) Log() Log { return s.store }

// CloseAfter is [Engine.Close], which calls last once nothing more will be written, unless there was a fault.
func (s *Shard) CloseAfter(last func()) error { return s.closeAfter(last) }
