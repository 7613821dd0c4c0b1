package keyindex

import (
	"context"
	"errors"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// EachKey visits the stored keys of a keyed edge type, those of deletes included, with repeats.
func (x *Index) EachKey(ctx context.Context, edge string, visit func(key string)) error {
	for _, s := range x.log.SourcesOf(edge) {
		err := s.EachPage(codec.EdgeKeysKind, 0, func(_ codec.Location, page []byte) error {
			_, keys, err := codec.DecodeKeys(page, nil)
			for _, key := range keys {
				visit(key.Key)
			}
			return errors.Join(err, context.Cause(ctx))
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// LiveKeys gives, by partition, the keys that its last record did not delete, each with the timestamp of that record.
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
func (x *Index) LiveKeys(ctx context.Context, source int, partitions []int32) (LiveKeys, error) {
	live := LiveKeys{}
	for _, partition := range partitions {
		live[partition] = map[string]int64{}
	}
	s := x.log.Sources()[source]
	if s.Edge == nil {
		return live, x.readLiveMembers(ctx, s, live)
	}
	forgotten := s.Forgotten()
	return live, s.EachPage(codec.EdgeKeysKind, 0, func(at codec.Location, page []byte) error {
		partition, keys, err := codec.DecodeKeys(page, nil)
		for row, key := range keys {
			if !forgotten.Has(at + codec.Location(row)) {
				live.note(partition, key)
			}
		}
		return errors.Join(err, context.Cause(ctx))
	})
}

// readLiveMembers goes by each member's latest version, which need not be its last record.
func (x *Index) readLiveMembers(ctx context.Context, s *recordlog.Source, live LiveKeys) error {
	type member struct {
		partition int32
		key       graphoid.Symbol
	}
	latest := map[member]graphoid.Instant{}
	return s.EachPage(codec.MembersKind, 0, func(_ codec.Location, page []byte) error {
		partition, records, err := codec.DecodeMembers(page)
		for _, record := range slices.DeleteFunc(records, codec.IsVacant) {
			subject := member{partition, record.Key}
			from, known := latest[subject]
			if known && record.From != graphoid.NoTime && record.From.Compare(from) < 0 {
				continue
			}
			latest[subject] = record.From
			key := x.dict.Text(record.Key)
			live.note(partition, graphoid.EdgeKey{Key: key, Deleted: record.Deleted, StampMillis: record.StampMillis})
		}
		return errors.Join(err, context.Cause(ctx))
	})
}
