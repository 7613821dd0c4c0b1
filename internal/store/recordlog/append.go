package recordlog

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Head is the state of the store as of its last commit.
type Head struct {
	Epoch uint64 `json:"epoch"`
	// Closed gives, for each windowed view, the end of its latest closed window in Unix seconds.
	Closed map[string]int64 `json:"closed,omitempty"`
	// Cutoffs gives, for each view with a retention of its own, the time by which its cells expire.
	Cutoffs map[string]int64 `json:"cutoffs,omitempty"`
	// Horizons are where corrections stop. The log is cut there later, once every view is checkpointed past this epoch.
	Horizons incremental.Horizons `json:"horizons,omitempty"`
	KeyedRetention
	// CheckedFrom is the first epoch whose keyed records were checked against the horizon, and ranked by their whole
	// timestamps. It is 0 in a store that has had none.
	CheckedFrom uint64 `json:"checked_from,omitempty"`
	// LastReject is the ID of the latest bad record.
	LastReject uint64  `json:"last_reject,omitempty"`
	Erasure    Erasure `json:"erasure,omitzero"`
}

// KeyedRetention is what retention has done to the keyed edge types. It does not change once shared.
type KeyedRetention struct {
	// KeepsKeys lists those that have a horizon, and have yet to forget a key.
	KeepsKeys []string `json:"keeps_keys,omitempty"`
	// RejectedBefore gives the latest horizon that a record came too late for.
	RejectedBefore map[string]int64 `json:"rejected_before,omitempty"`
}

// ForgetsKeys reports whether the store may have let go of keys of an edge type.
func (h Head) ForgetsKeys(edge string) bool {
	_, has := h.Horizons[edge]
	return has && !slices.Contains(h.KeepsKeys, edge)
}

// Chunk is up to 4,096 consecutive records of one partition or file.
type Chunk struct {
	Source    int
	Partition int32
	Edges     *graphoid.Batch
	Keys      []graphoid.EdgeKey
	Members   []graphoid.MemberRecord
	Rejects   []graphoid.Reject
	// Retried gives, in a chunk of keyed records that were once rejected, the ID by which each row ranks.
	Retried []uint64
}

// ReadHead returns the stored head.
func ReadHead(db *kv.DB) (Head, error) { return kv.GetJSON[Head](db, []byte{codec.HeadKind}) }

// Append adds an epoch's chunks and positions to a transaction, with the head that it leads to.
func (l *Log) Append(txn *kv.Txn, head Head, chunks []Chunk, positions []Position) error {
	var segments codec.SegmentCodec
	for i, chunk := range chunks {
		if err := l.sources[chunk.Source].append(txn, &segments, codec.Locate(head.Epoch, i), chunk); err != nil {
			return err
		}
	}
	for _, p := range positions {
		key := codec.SourceKey(codec.PositionKind, l.sources[p.Source].ID, uint64(p.Partition))
		if err := kv.SetJSON(txn, key, p); err != nil {
			return err
		}
	}
	return kv.SetJSON(txn, []byte{codec.HeadKind}, head)
}

func (s *Source) append(txn *kv.Txn, segments *codec.SegmentCodec, at codec.Location, chunk Chunk) (err error) {
	set := func(key, value []byte) {
		if err == nil {
			err = txn.Set(key, value)
		}
	}
	if chunk.Edges != nil {
		summary := codec.Summarize(at, s.Edge, chunk.Edges, chunk.Keys)
		set(summary.Key(s.ID), segments.Encode(s.Edge, chunk.Edges))
	}
	if chunk.Keys != nil {
		set(s.Key(codec.EdgeKeysKind, at), codec.EncodeKeys(chunk.Partition, chunk.Keys))
	}
	if chunk.Members != nil {
		set(s.Key(codec.MembersKind, at), codec.EncodeMembers(chunk.Partition, chunk.Members))
	}
	if chunk.Retried != nil {
		set(s.Key(codec.RetriedKind, at), codec.EncodeIDs(chunk.Retried))
	}
	return err
}
