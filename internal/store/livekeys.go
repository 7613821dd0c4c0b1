package store

import (
	"context"
	"errors"

	"github.com/graphcube/graphcube/graphoid"
)

// LiveKeys gives, by partition, the keys that its last word did not delete, each with the timestamp of that record.
type LiveKeys map[int32]map[string]int64

// Count adds up the keys of all partitions.
func (l LiveKeys) Count() (count int) {
	for _, keys := range l {
		count += len(keys)
	}
	return count
}

func (l LiveKeys) note(partition int32, key graphoid.EdgeKey) {
	keys, wanted := l[partition]
	switch {
	case !wanted:
	case key.Deleted:
		delete(keys, key.Key)
	default:
		keys[key.Key] = key.StampMillis
	}
}

// LiveKeys reads those of some partitions of a source of members or of keyed edges.
func (s *Store) LiveKeys(ctx context.Context, source int, partitions []int32) (LiveKeys, error) {
	live := LiveKeys{}
	for _, partition := range partitions {
		live[partition] = map[string]int64{}
	}
	bound := s.sources[source]
	if bound.edge == nil {
		return live, s.readLiveMembers(ctx, bound, live)
	}
	s.mu.RLock()
	forgotten := bound.forgotten
	s.mu.RUnlock()
	return live, s.eachValue(sourceKey(edgeKeysKind, bound.ID), nil, nil, func(place, page []byte) error {
		partition, keys, err := decodeKeys(page, nil)
		for row, key := range keys {
			if !forgotten.has(location(numberIn(place, 0)) + location(row)) {
				live.note(partition, key)
			}
		}
		return errors.Join(err, context.Cause(ctx))
	})
}

// readLiveMembers goes by each member's latest version, which need not be its last record.
func (s *Store) readLiveMembers(ctx context.Context, bound *source, live LiveKeys) error {
	latest := map[Subject]graphoid.Instant{}
	return s.eachValue(sourceKey(membersKind, bound.ID), nil, nil, func(_, page []byte) error {
		partition, records, err := decodeMembers(page)
		for _, record := range records {
			subject := Subject{Partition: partition, Member: record.Key}
			from, known := latest[subject]
			if known && record.From != graphoid.NoTime && record.From.Compare(from) < 0 {
				continue
			}
			latest[subject] = record.From
			key := s.dict.Text(record.Key)
			live.note(partition, graphoid.EdgeKey{Key: key, Deleted: record.Deleted, StampMillis: record.StampMillis})
		}
		return errors.Join(err, context.Cause(ctx))
	})
}
