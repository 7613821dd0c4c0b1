package sources

import (
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
)

// Snapshot is every source at one moment. It never changes, and needs no lock.
type Snapshot struct {
	// Epoch is the last that was applied.
	Epoch   uint64
	Sources []State
	schema  *graphoid.Schema
}

// State is one source in a [Snapshot].
type State struct {
	*Source
	Partitions map[int32]Partition
	// absent is set while its topic does not exist.
	absent bool
}

// Snapshot returns the sources as of the last applied epoch.
func (set *Set) Snapshot() Snapshot {
	set.mu.Lock()
	defer set.mu.Unlock()
	return set.snapshot(nil)
}

// snapshot needs the lock. The plan may be nil.
func (set *Set) snapshot(plan *Plan) Snapshot {
	snapshot := Snapshot{Epoch: set.epoch, schema: set.env.Cube.Schema}
	for _, s := range set.All {
		state := State{Source: s, Partitions: plan.partitionsAfter(s), absent: errors.Is(s.retrying, ingest.ErrNoTopic)}
		snapshot.Sources = append(snapshot.Sources, state)
	}
	return snapshot
}

// Records counts the good records of each edge type and dimension.
func (s Snapshot) Records() map[string]int64 {
	records := map[string]int64{}
	for _, state := range s.Sources {
		for _, p := range state.Partitions {
			records[state.Into] += p.Records
		}
	}
	return records
}

// Loading reports whether a finite source of the types has yet to be read to its end.
func (s Snapshot) Loading(types ...string) bool {
	return slices.ContainsFunc(s.Sources, func(state State) bool {
		return slices.Contains(types, state.Into) && state.Finite() && !state.Partitions[0].Finished
	})
}

// Timed copies the partitions of those types that have event times.
// A source whose partitions are not known yet counts as one that is busy and has no time.
func (s Snapshot) Timed(types ...string) (all []Partition) {
	for _, state := range s.Sources {
		if !slices.Contains(types, state.Into) || !s.isTimed(state.Into) {
			continue
		}
		if len(state.Partitions) == 0 && !state.absent {
			all = append(all, Partition{})
		}
		for _, p := range state.Partitions {
			if !p.Gone {
				all = append(all, p)
			}
		}
	}
	return all
}

func (s Snapshot) isTimed(name string) bool {
	if edge := s.schema.Edge(name); edge != nil {
		return edge.Time != ""
	}
	return s.schema.Dimension(name).ValidFrom != ""
}

// Watermark covers the partitions of the types.
func (s Snapshot) Watermark(types ...string) Watermark { return WatermarkOf(s.Timed(types...)) }

// Offsets gives, by some name of a source, where each of its partitions goes on.
type Offsets map[string]map[int32]int64

// ID names a source alike on every node.
func (s *Source) ID() string { return s.Into + " " + s.Name }

// Offsets tells where each partition goes on.
func (s State) Offsets() map[int32]int64 {
	offsets := map[int32]int64{}
	for number, p := range s.Partitions {
		if !p.Gone {
			offsets[number] = p.Next
		}
	}
	return offsets
}
