package sources

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/source"
	"github.com/graphcube/graphcube/internal/store"
)

// causeCompacted is the cause of a [Restart] that settles missed deletes.
const causeCompacted = "compacted"

// missedDeletes halts a source that holds keys of which its topic has no record left.
// They are not deleted unasked, since a key can also be from an earlier topic, or have been removed by retention.
type missedDeletes struct {
	topic string
	keys  store.LiveKeys
	// expired is set if retention may have removed the start of the log.
	expired bool
}

func (m *missedDeletes) Error() string {
	numbers := m.partitions()
	example := slices.Min(slices.Collect(maps.Keys(m.keys[numbers[0]])))
	cause := "they were deleted, and compaction removed their tombstones before they were read"
	if m.expired {
		cause = "either " + cause + ", or retention has removed their records, and Kafka cannot tell which"
	}
	return fmt.Sprintf("the topic %s no longer has %d of the stored keys, such as %q in partition %d: %s. "+
		"While the server runs, `graphcube source resume %[1]s` deletes them and goes on; "+
		"--from stored keeps them instead. "+
		"Lengthen the topic's delete.retention.ms to keep this from happening again",
		m.topic, m.keys.Count(), example, numbers[0], cause)
}

// partitions lists those that have lost keys.
func (m *missedDeletes) partitions() []int32 {
	numbers := slices.Sorted(maps.Keys(m.keys))
	return slices.DeleteFunc(numbers, func(number int32) bool { return len(m.keys[number]) == 0 })
}

func isHalt(err error) bool {
	_, missed := errors.AsType[*missedDeletes](err)
	return missed || errors.Is(err, store.ErrDamaged)
}

var errCompared = errors.New("the keys are compared")

// vanishedKeys returns the stored keys of some partitions that Kafka has no record of. The source must be drained.
//
// Each partition is read until a fetch reaches its end of that moment. An end fixed beforehand would not do:
// a key can be overwritten beyond it, and its earlier record compacted away, while the reading goes on.
func (set *Set) vanishedKeys(ctx context.Context, s *Source, numbers []int32) (store.LiveKeys, error) {
	set.env.Log.Info("comparing the stored keys with the compacted topic, in case deletes were missed", "source", s.Name)
	partitions, done := set.beginComparing(s)
	defer done()
	release := set.env.LeaseSymbols()
	unseen, err := set.env.Store.LiveKeys(ctx, s.Index, numbers)
	release()
	if err != nil {
		return nil, err
	}
	var mu sync.Mutex
	ended := map[int32]bool{}
	compare := func(chunk *ingest.Chunk) error {
		if chunk.TopicID != partitions[chunk.Partition].TopicID {
			return fmt.Errorf("the topic %s has been made anew", s.Name)
		}
		keys, err := set.keysIn(ctx, s, chunk)
		if err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for _, key := range keys {
			delete(unseen[chunk.Partition], key)
		}
		if chunk.Next >= chunk.End || len(unseen[chunk.Partition]) == 0 {
			ended[chunk.Partition] = true
		}
		if len(ended) == len(numbers) {
			return errCompared
		}
		return nil
	}
	err = s.broker.ReadPartitions(ctx, source.Reading{Dictionary: set.env.Store.Dictionary(), Emit: compare}, numbers)
	if !errors.Is(err, errCompared) {
		return nil, err
	}
	return unseen, nil
}

// beginComparing keeps the source's windows open until done is called, since its chunks must wait.
func (set *Set) beginComparing(s *Source) (partitions map[int32]Partition, done func()) {
	set.mu.Lock()
	defer set.mu.Unlock()
	partitions = s.partitions
	s.comparing = true
	s.update(func(_ int32, p *Partition) { p.Idle = p.Gone })
	return partitions, func() {
		set.mu.Lock()
		defer set.mu.Unlock()
		s.comparing = false
		s.update(func(number int32, p *Partition) { p.Idle = partitions[number].Idle })
	}
}

// keysIn lists the keys that a chunk has a record of. A bad record stands for its Kafka key, as it does for compaction.
func (set *Set) keysIn(ctx context.Context, s *Source, chunk *ingest.Chunk) (keys []string, err error) {
	chunks := []*ingest.Chunk{chunk}
	if len(chunk.Rejects) > 0 {
		tombstones := make([]graphoid.Reject, len(chunk.Rejects))
		for i, reject := range chunk.Rejects {
			tombstones[i] = reject
			tombstones[i].Tombstone, tombstones[i].Partial = true, false
		}
		named, _, err := ingest.RereadRejects(ctx, s.Source, set.env.Cube.Schema, set.env.Store.Dictionary(), tombstones)
		if err != nil {
			return nil, err
		}
		chunks = append(chunks, named)
	}
	for _, chunk := range chunks {
		for _, key := range chunk.Keys {
			keys = append(keys, key.Key)
		}
		for _, member := range chunk.Members {
			keys = append(keys, set.env.Store.Dictionary().Text(member.Key))
		}
	}
	return keys, nil
}

// plan says how the partitions that were compared go on: where they were, and verified.
func (m *missedDeletes) plan(request Resume, partitions map[int32]Partition) ([]Restart, []store.Position) {
	var restarts []Restart
	var positions []store.Position
	for number := range m.keys {
		position := partitions[number].Position
		position.Freshness = verified(partitions[number])
		positions = append(positions, position)
	}
	for _, number := range m.partitions() {
		next := partitions[number].Next
		restart := Restart{Partition: number, Cause: causeCompacted, Stored: next, Next: next}
		if request.From != "stored" {
			restart.Deleted = len(m.keys[number])
		}
		restarts = append(restarts, restart)
	}
	return restarts, positions
}

// deleteVanished stores a delete for each key, in place of the tombstone that was missed. The source must be halted.
// The partitions are stored as verified only afterwards, so a crash leads to the same halt with the keys that are left.
func (set *Set) deleteVanished(s *Source, missed *missedDeletes) error {
	release := set.env.LeaseSymbols()
	defer release()
	partitions := set.Partitions(s)
	for number, timestamps := range missed.keys {
		p := partitions[number]
		for keys := range slices.Chunk(slices.Sorted(maps.Keys(timestamps)), ChunkRows) {
			chunk := set.deletesOf(s, keys, timestamps)
			chunk.Partition, chunk.Next, chunk.End = number, p.Next, p.End
			chunk.TopicID, chunk.LeaderEpoch = p.TopicID, p.LeaderEpoch
			if err := set.deliver(set.env.Running, s, chunk); err != nil {
				return err
			}
		}
	}
	return set.drain(context.Background(), s)
}

// deletesOf gives each delete the timestamp of the record that it ends, so that it ranks as that did among partitions.
func (set *Set) deletesOf(s *Source, keys []string, timestamps map[string]int64) *ingest.Chunk {
	chunk := &ingest.Chunk{}
	if s.Members {
		ended := graphoid.Version{From: graphoid.NoTime, Deleted: true}
		for _, key := range keys {
			symbol := set.env.Store.Dictionary().Intern(key)
			record := graphoid.MemberRecord{Key: symbol, Version: ended, StampMillis: timestamps[key]}
			chunk.Members = append(chunk.Members, record)
		}
		return chunk
	}
	for _, key := range keys {
		chunk.Keys = append(chunk.Keys, graphoid.EdgeKey{Key: key, Deleted: true, StampMillis: timestamps[key]})
	}
	chunk.Edges = blankEdges(set.env.Cube.Schema.Edge(s.Into), len(keys))
	return chunk
}

// blankEdges returns the rows that go with deletes.
func blankEdges(edge *graphoid.EdgeType, rows int) *graphoid.Batch {
	batch := edge.NewBatch()
	batch.Len = rows
	for i := range batch.Columns {
		column := &batch.Columns[i]
		for range rows {
			switch {
			case i < len(edge.Roles):
				column.EndSet()
			case i < edge.TimeColumn():
				column.Symbols = append(column.Symbols, graphoid.Unknown)
				column.EndSet()
			case i <= edge.EndColumn():
				column.Instants = append(column.Instants, graphoid.NoTime)
			default:
				column.Numbers = append(column.Numbers, graphoid.Number{})
			}
		}
	}
	return batch
}
