package engine

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// Shard is an engine over one part of a cluster's edges, and all its members. It gives the cells of its cuboids, and no rows.
type Shard struct {
	*Engine
	// Opened is the store as it was found.
	Opened store.Mark
	// lineup sums up what all shards must agree on.
	lineup string
}

// share is what sets a shard's engine apart.
type share struct {
	index, count int
	views        []SharedView
	opened       store.Mark
	// others has the watermarks of the other shards, or nil for one that is silent. The engine's mu guards it.
	others []Watermarks
}

// SharedView is a view of a cluster. A successor has a name of its own, so to a shard it is just one more view.
type SharedView struct {
	Name      string
	Query     *plan.Query
	Retention time.Duration
	// Fault is set, in place of Query, where it does not fit the cube file.
	Fault error
}

// SharedName tells a view of the cube file, whose serial is 0, from those that have had its name since.
func SharedName(d store.Definition) string {
	if d.Serial == 0 {
		return d.Name
	}
	return fmt.Sprint(d.Name, serialMark, d.Serial)
}

const serialMark = "@"

func (v SharedView) definition() store.Definition {
	return ViewOptions{Retention: v.Retention}.define(v.Name, "")
}

// OpenShard is [Open] for the shard of an index, whose data directory is dir.
func OpenShard(ctx context.Context, cube *config.Cube, index int, dir string, views []SharedView, log *slog.Logger) (*Shard, error) {
	own, part := *cube, &share{index: index, count: cube.Cluster.Shards, views: views, others: make([]Watermarks, cube.Cluster.Shards-1)}
	own.Data, own.Sources = dir, slices.DeleteFunc(slices.Clone(cube.Sources), func(s ingest.Source) bool {
		return index > 0 && source.IsFinite(s) && cube.Schema.Edge(s.Into) != nil
	})
	lineup, err := lineupOf(cube)
	if err != nil {
		return nil, err
	}
	e, err := Open(ctx, &own, Options{Log: log, share: part})
	if err != nil {
		return nil, err
	}
	return &Shard{e, part.opened, lineup}, nil
}

// speaksFor is false for the sources that a shard reads along with shard 0, which alone tells Kafka of them.
func (e *Engine) speaksFor(s *sourceState) bool {
	return e.options.share == nil || e.options.share.index == 0 || !s.members
}

// KeepViews backfills the views that the shard lacks, and drops those that are not listed.
func (s *Shard) KeepViews(wanted []SharedView) error {
	s.administering.Lock()
	defer s.administering.Unlock()
	if s.running.Err() != nil {
		return context.Cause(s.running)
	}
	var kept, added []*view
	retired := s.allViews()
	for _, shared := range wanted {
		if shared.Fault != nil {
			continue
		}
		v := s.newView(shared.definition(), shared.Query)
		if at := slices.IndexFunc(retired, func(had *view) bool { return had.cutoffKey() == v.cutoffKey() }); at >= 0 {
			kept, retired = append(kept, retired[at]), slices.Delete(retired, at, at+1)
		} else {
			v.cells, added = s.newCells(v), append(added, v)
		}
	}
	if len(added)+len(retired) == 0 {
		return nil
	}
	s.mu.Lock()
	s.views = append(kept, added...)
	s.announce()
	s.mu.Unlock()
	for _, v := range retired {
		s.live.Detach(v.Name)
	}
	err := s.retire(retired...)
	for _, v := range added {
		s.start(v)
	}
	s.nudge()
	return err
}

// Watermarks has those of a shard's partitions, by the types that they go into.
type Watermarks map[string]Watermark

// Watermarks are for the other shards' [Shard.Heed].
func (s *Shard) Watermarks() Watermarks {
	s.mu.Lock()
	defer s.mu.Unlock()
	own := Watermarks{}
	for _, source := range s.sources {
		own[source.Into] = s.settledHere([]string{source.Into}, nil)
	}
	return own
}

// Heed takes the other shards' watermarks, so that nothing expires here before the slowest partition anywhere has passed it.
func (s *Shard) Heed(others []Watermarks) {
	s.mu.Lock()
	same := slices.EqualFunc(s.options.share.others, others, func(a, b Watermarks) bool { return (a == nil) == (b == nil) && maps.Equal(a, b) })
	s.options.share.others = others
	s.mu.Unlock()
	if !same {
		s.nudge()
	}
}

// withOthers is w on one machine.
func (s *share) withOthers(w Watermark, types []string) Watermark {
	if s == nil {
		return w
	}
	for _, other := range s.others {
		w.Unknown = w.Unknown || other == nil
		for _, name := range types {
			if theirs, reads := other[name]; reads {
				w = w.With(theirs)
			}
		}
	}
	return w
}

// Offsets gives, by some name of a source, where each of its partitions goes on.
type Offsets map[string]map[int32]int64

func (s *sourceState) id() string { return s.Into + " " + s.Name }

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
func (s *Shard) Progress() Progress {
	s.mu.Lock()
	defer s.mu.Unlock()
	progress := Progress{Members: Offsets{}, Offsets: Offsets{}, Lineup: s.lineup}
	for _, source := range s.sources {
		offsets := map[int32]int64{}
		for number, p := range source.partitions {
			if progress.Records += p.Records; !p.Gone {
				offsets[number] = p.Next
			}
		}
		if progress.Offsets[source.id()] = offsets; source.members && !source.reader.Finite() {
			progress.Members[source.Name] = offsets
		}
	}
	return progress
}

// Reach returns once each partition has come to a bound, or to where it ends now, or has halted.
func (s *Shard) Reach(ctx context.Context, bound Offsets) error {
	for _, source := range s.sources {
		wanted := bound[source.id()]
		if !source.reader.Finite() && len(wanted) > 0 {
			ends, err := s.endsOf(ctx, source, forever)
			if err != nil {
				return err
			}
			wanted = map[int32]int64{}
			for number, end := range ends {
				wanted[number] = min(end, bound[source.id()][number])
			}
		}
		err := s.awaitNews(ctx, func() bool {
			reached := true
			for number, offset := range wanted {
				reached = reached && source.partitions[number].Next >= offset
			}
			return reached || source.finished() || source.halted != nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Members are those of the last applied epoch.
func (s *Shard) Members() incremental.Members {
	_, members := s.live.Head()
	return members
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
