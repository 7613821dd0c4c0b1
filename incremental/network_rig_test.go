package incremental_test

import (
	"context"
	"maps"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

// networkLog hands a network's records to a cube an epoch at a time, with no broker and no store.
type networkLog struct {
	schema  *graphoid.Schema
	dict    *graphoid.Dictionary
	sources []*decodedSource
	members incremental.Members
	epoch   uint64
}

type decodedSource struct {
	into    string
	members []graphoid.MemberRecord
	edges   *graphoid.Batch
	keys    []graphoid.EdgeKey
	// added and removed give each edge's epochs, or 0. A delete is never added.
	added, removed []uint64
	// latest leads from a key to the edge that holds, and taken counts the records that are logged.
	latest map[string]int
	taken  int
}

func newNetworkLog(t *testing.T, network *scenario.Network) *networkLog {
	cube := must.Get(config.Load(must.Get(network.WriteFiles(t.TempDir()))(t)))(t)
	l := &networkLog{schema: cube.Schema, dict: graphoid.NewDictionary(), members: incremental.NoMembers(cube.Schema)}
	for i, source := range cube.Sources {
		decoded := &decodedSource{into: source.Into, latest: map[string]int{}}
		must.Do(t, ingest.ReadFile(t.Context(), source, l.schema, l.dict, 0, func(chunk *ingest.Chunk) error {
			decoded.members = append(decoded.members, chunk.Members...)
			if chunk.Edges != nil {
				decoded.edges, decoded.keys = chunk.Edges, chunk.Keys
			}
			return nil
		}))
		count := len(network.Sources[i].Records)
		if len(decoded.members)+len(decoded.keys) != count {
			t.Fatalf("the %d records of %s do not come in one chunk", count, source.Into)
		}
		decoded.added, decoded.removed = make([]uint64, count), make([]uint64, count)
		l.sources = append(l.sources, decoded)
	}
	return l
}

// commit logs each source's records up to its count, as the next epoch.
func (l *networkLog) commit(counts []int) incremental.Epoch {
	l.epoch++
	l.members = maps.Clone(l.members)
	epoch := incremental.Epoch{Number: l.epoch, Members: l.members}
	for i, source := range l.sources {
		first := source.taken
		source.taken = counts[i]
		if first == source.taken {
			continue
		}
		if source.edges == nil {
			run := graphoid.MemberRun{Records: slices.Clone(source.members[first:source.taken])}
			l.members[source.into] = l.members[source.into].With(run)
			continue
		}
		for row := first; row < source.taken; row++ {
			source.log(row, l.epoch)
		}
		added := source.selected(incremental.Selection{After: l.epoch - 1, Through: l.epoch, AsOf: l.epoch})
		epoch.Added = append(epoch.Added, incremental.Edges{Type: source.into, Batch: added})
		revised := source.selected(incremental.Selection{Through: l.epoch - 1, RevisedSince: l.epoch - 1, AsOf: l.epoch})
		if revised.Len > 0 {
			epoch.Revised = append(epoch.Revised, incremental.Edges{Type: source.into, Batch: revised})
		}
	}
	return epoch
}

func (s *decodedSource) log(row int, epoch uint64) {
	key := s.keys[row]
	if earlier, known := s.latest[key.Key]; known {
		s.removed[earlier] = epoch
		delete(s.latest, key.Key)
	}
	if !key.Deleted {
		s.added[row], s.latest[key.Key] = epoch, row
	}
}

func (s *decodedSource) selected(selection incremental.Selection) *graphoid.Batch {
	var rows []int32
	for row, added := range s.added {
		removed := s.removed[row]
		wanted := removed == 0 || removed > selection.AsOf
		if selection.RevisedSince != 0 {
			wanted = !wanted && removed > selection.RevisedSince
		}
		if wanted && added > selection.After && added <= selection.Through {
			rows = append(rows, int32(row))
		}
	}
	b := s.edges.Select(rows)
	if selection.RevisedSince != 0 {
		b.Weights = slices.Repeat([]int64{-1}, b.Len)
	}
	return b
}

func (l *networkLog) Scan(_ context.Context, selection incremental.Selection, yield func(*graphoid.Batch) error) error {
	at := slices.IndexFunc(l.sources, func(s *decodedSource) bool { return s.into == selection.Edge })
	return yield(l.sources[at].selected(selection))
}
