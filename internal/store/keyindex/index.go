package keyindex

import (
	"context"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Index holds the keys of all keyed edge types.
type Index struct {
	db   *kv.DB
	log  *recordlog.Log
	dict *graphoid.Dictionary

	// mu guards the tables' content and expired. It also keeps a segment from expiring while its rows are looked up.
	mu sync.Mutex
	// tables are by edge type. The map is filled at the start, and then only read.
	tables map[string]*table
	// expired gives, by the rank of a source, about how many edges each segment had that is gone while its keys
	// are still known.
	expired []map[codec.Location]int

	paging paging
}

// New returns an empty index over a log.
func New(db *kv.DB, log *recordlog.Log, dict *graphoid.Dictionary) *Index {
	return &Index{db: db, log: log, dict: dict}
}

// revised holds, by source, the earlier segments that an epoch has toggled rows of.
type revised map[*recordlog.Source]map[codec.Location]bool

// Resolve works out which edges the head's epoch adds, now that it is stored, and which earlier ones it revises.
func (x *Index) Resolve(head recordlog.Head, chunks []recordlog.Chunk) (incremental.Epoch, error) {
	epoch, err := x.resolve(head, chunks)
	if err != nil {
		return epoch, x.explain(err)
	}
	return epoch, x.freezeFull(head.Epoch)
}

func (x *Index) resolve(head recordlog.Head, chunks []recordlog.Chunk) (incremental.Epoch, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	number, sources := head.Epoch, x.log.Sources()
	epoch := incremental.Epoch{Number: number}
	touched := revised{}
	x.reach(number, head.CheckedFrom, touched)
	for i, chunk := range chunks {
		if chunk.Keys == nil {
			continue
		}
		err := x.addKeys(sources[chunk.Source], chunk.Partition, codec.Locate(number, i), chunk.Keys, touched)
		if err != nil {
			return epoch, err
		}
	}
	for i, chunk := range chunks {
		if chunk.Edges == nil {
			continue
		}
		s := sources[chunk.Source]
		counting := s.Choose(codec.Locate(number, i), chunk.Edges.Len, incremental.Selection{AsOf: number})
		epoch.Added = append(epoch.Added, incremental.Edges{Type: s.Into, Batch: counting.From(chunk.Edges)})
	}
	epoch.Stray = x.StrayAfter(number - 1)
	selection := incremental.Selection{AsOf: number, RevisedSince: number - 1}
	for s, segments := range touched {
		err := s.Scan(context.Background(), recordlog.Only(segments), selection, func(b *graphoid.Batch) error {
			epoch.Revised = append(epoch.Revised, incremental.Edges{Type: s.Into, Batch: b})
			return nil
		})
		if err != nil {
			return epoch, err
		}
	}
	return epoch, nil
}

// addKeys indexes keys that follow one another from a location on. Touched may be nil.
func (x *Index) addKeys(
	s *recordlog.Source, partition int32, at codec.Location, keys []graphoid.EdgeKey, touched revised,
) error {
	t := x.tables[s.Into]
	digests, err := x.recall(t, keys)
	if err != nil {
		return err
	}
	unknownDelete := t.add(graphoid.Origin{Rank: s.Rank, Partition: partition}, at, keys, digests)
	x.passToggles(t, at.Epoch(), touched)
	// In a checked epoch, a delete that may concern a frozen edge has been rejected instead.
	if unknownDelete && t.unchecked {
		t.lastStray.Store(at.Epoch())
	}
	return nil
}

// reach readies the tables for an epoch, which may be the first that is checked. Touched may be nil.
func (x *Index) reach(epoch, checkedFrom uint64, touched revised) {
	if checkedFrom == 0 || epoch < checkedFrom {
		return
	}
	for _, t := range x.tables {
		if t.unchecked {
			t.beginChecked()
			x.passToggles(t, checkedFrom, touched)
		}
	}
}

// passToggles hands a table's toggles to the log, as those of an epoch.
func (x *Index) passToggles(t *table, epoch uint64, touched revised) {
	for rank, rows := range t.toggled {
		if len(rows) == 0 {
			continue
		}
		s := x.log.Sources()[rank]
		stored := rows[:0]
		for _, row := range rows {
			if x.hasExpired(s, row.Chunk()) {
				t.lastStray.Store(epoch)
				continue
			}
			stored = append(stored, row)
			if touched == nil || row.Epoch() == epoch {
				continue
			}
			if touched[s] == nil {
				touched[s] = map[codec.Location]bool{}
			}
			touched[s][row.Chunk()] = true
		}
		s.Toggle(epoch, stored)
		t.toggled[rank] = rows[:0]
	}
}

func (x *Index) hasExpired(s *recordlog.Source, chunk codec.Location) bool {
	_, expired := x.expired[s.Rank][chunk]
	return expired
}

// StrayAfter names the edge types that have had, since an epoch, a correction to an edge that is not in the log.
func (x *Index) StrayAfter(epoch uint64) (edges []string) {
	for edge, t := range x.tables {
		if t.lastStray.Load() > epoch {
			edges = append(edges, edge)
		}
	}
	return edges
}
