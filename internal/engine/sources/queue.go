package sources

import (
	"context"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
)

const (
	// ChunkRows is the most records in a chunk.
	ChunkRows = 4096
	// queuedChunks is how far the readers may run ahead of the loop.
	queuedChunks = 32
	// An epoch ends at this many records or bytes, or when the queue is empty and epochPause has passed
	// since the last one began. The pause bounds the syncs of a trickle.
	epochRecords = 128 << 10
	epochBytes   = 64 << 20
	epochPause   = 10 * time.Millisecond
)

// Arrival is a chunk on its way into an epoch.
type Arrival struct {
	Source *Source
	Chunk  *ingest.Chunk
	// Clock is that of the partition after the chunk, if it has one. Retention sets it.
	Clock *store.Clock
	// StoredRejects counts the records that are both among the edges and among the rejects.
	StoredRejects int
	// Retried gives, for keyed records that were once rejected, the ID by which each ranks.
	Retried []uint64

	// release ends the lease on the symbols of a chunk that was queued.
	release func()
}

// Stored is the chunk as the store takes it.
func (a Arrival) Stored() store.Chunk {
	return store.Chunk{
		Source: a.Source.Index, Partition: a.Chunk.Partition, Retried: a.Retried,
		Edges: a.Chunk.Edges, Keys: a.Chunk.Keys, Members: a.Chunk.Members, Rejects: a.Chunk.Rejects,
	}
}

// GoodRecords counts a chunk's edges or members.
func GoodRecords(chunk *ingest.Chunk) int {
	if chunk.Edges != nil {
		return chunk.Edges.Len
	}
	return len(chunk.Members)
}

// textBytes measures the parts of a chunk that can be large.
func textBytes(chunk *ingest.Chunk) (bytes int) {
	for _, member := range chunk.Members {
		bytes += len(member.Whole)
	}
	for _, reject := range chunk.Rejects {
		bytes += len(reject.Key) + len(reject.Record)
	}
	return bytes
}

// Wake makes the loop plan an epoch, even if no record has come.
func (set *Set) Wake() {
	select {
	case set.queue <- Arrival{}:
	default: // A full queue wakes the loop anyway.
	}
}

// deliver hands a chunk to the loop. The caller has a lease on its symbols.
func (set *Set) deliver(ctx context.Context, s *Source, chunk *ingest.Chunk) error {
	s.inFlight.Add(1)
	release := set.env.LeaseSymbols()
	select {
	case set.queue <- Arrival{Source: s, Chunk: chunk, release: release}:
		return nil
	case <-ctx.Done():
		s.inFlight.Add(-1)
		release()
		return context.Cause(ctx)
	}
}

// drain returns once all that a source has delivered is applied.
func (set *Set) drain(ctx context.Context, s *Source) error {
	return set.env.Until(ctx, func() bool {
		return set.holds(func() bool { return s.inFlight.Load() == 0 })
	})
}

// Gather waits for the chunks of the next epoch. It returns none after a mere [Set.Wake], or once the engine stops.
func (set *Set) Gather(lastBegan time.Time) (arrivals []Arrival) {
	records, bytes := 0, 0
	var pause <-chan time.Time
	for len(arrivals) < store.MaxChunks && records < epochRecords && bytes < epochBytes {
		var next Arrival
		select {
		case next = <-set.queue:
		default:
			select {
			case next = <-set.queue:
			case <-pause:
				return arrivals
			case <-set.env.Running.Done():
				return nil
			}
		}
		if pause == nil {
			pause = time.After(time.Until(lastBegan.Add(epochPause)))
		}
		if next.Chunk != nil {
			arrivals = append(arrivals, next)
			records += GoodRecords(next.Chunk) + len(next.Chunk.Rejects)
			bytes += textBytes(next.Chunk)
		}
	}
	return arrivals
}

// Backlogged reports whether the loop is working through more than an epoch's worth of records.
func (set *Set) Backlogged() bool {
	if set.env.Stall() != nil || set.env.Running.Err() != nil {
		return false
	}
	set.mu.Lock()
	defer set.mu.Unlock()
	behind := int64(0)
	for _, s := range set.All {
		if s.halted != nil || s.retrying != nil {
			continue
		}
		for _, p := range s.partitions {
			behind += max(p.End-p.Next, 0)
		}
	}
	return behind > epochRecords
}
