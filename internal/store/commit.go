package store

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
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
	LastReject uint64 `json:"last_reject,omitempty"`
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

// Commit is what one epoch adds.
type Commit struct {
	// Chunks are at most MaxChunks, in order within each partition.
	Chunks    []Chunk
	Positions []Position
	RejectCap RejectCap
	// Amendment may be nil. With one, the chunks have no bad records.
	Amendment *Amendment
	// These go into the head.
	Closed, Cutoffs map[string]int64
	Horizons        incremental.Horizons
	KeyedRetention
}

// Head returns the state as of the last commit. It belongs to the goroutine that commits.
func (s *Store) Head() Head { return s.head }

// Commit stores the next epoch in one synced transaction, and returns what it does to the edges.
// After an error the store must be closed.
func (s *Store) Commit(commit Commit) (incremental.Epoch, error) {
	head := s.head
	head.Epoch++
	head.Closed, head.Cutoffs = commit.Closed, commit.Cutoffs
	head.Horizons, head.KeyedRetention = commit.Horizons, commit.KeyedRetention
	head.CheckedFrom = cmp.Or(head.CheckedFrom, head.Epoch)
	err := s.updateWithRejects(commit, &head, func(txn *transaction) error {
		var codec segmentCodec
		for i, chunk := range commit.Chunks {
			if err := s.writeChunk(txn, &codec, locate(head.Epoch, i), chunk); err != nil {
				return err
			}
		}
		for _, p := range commit.Positions {
			if err := setJSON(txn, sourceKey(positionKind, s.sources[p.Source].ID, uint64(p.Partition)), p); err != nil {
				return err
			}
		}
		return setJSON(txn, []byte{headKind}, head)
	})
	if err != nil {
		return incremental.Epoch{}, fmt.Errorf("storing epoch %d: %w", head.Epoch, err)
	}
	s.head = head
	return s.resolve(head.Epoch, commit.Chunks)
}

func (s *Store) writeChunk(txn *transaction, codec *segmentCodec, at location, chunk Chunk) (err error) {
	bound := s.sources[chunk.Source]
	set := func(key, value []byte) {
		if err == nil {
			err = txn.Set(key, value)
		}
	}
	if chunk.Edges != nil {
		set(summarize(at, bound.edge, chunk.Edges, chunk.Keys).key(bound.ID), codec.encode(bound.edge, chunk.Edges))
	}
	if chunk.Keys != nil {
		set(sourceKey(edgeKeysKind, bound.ID, uint64(at)), encodeKeys(chunk.Partition, chunk.Keys))
	}
	if chunk.Members != nil {
		set(sourceKey(membersKind, bound.ID, uint64(at)), encodeMembers(chunk.Partition, chunk.Members))
	}
	if chunk.Retried != nil {
		set(sourceKey(retriedKind, bound.ID, uint64(at)), encodeIDs(chunk.Retried))
	}
	return err
}

// update runs a transaction that also stores the dictionary's new texts, so that no stored symbol lacks one.
func (s *Store) update(kind Write, write func(*transaction) error) error {
	const pageBytes = 1 << 20
	s.writing.Lock()
	defer s.writing.Unlock()
	texts := s.dict.Texts()
	err := s.transact(kind, func(txn *transaction) error {
		for next := s.savedSymbols; next < len(texts); {
			key, page := binary.BigEndian.AppendUint32([]byte{dictionaryKind}, uint32(next)), []byte(nil)
			for ; next < len(texts) && len(page) < pageBytes; next++ {
				page = appendText(page, texts[next])
			}
			if err := txn.Set(key, page); err != nil {
				return err
			}
		}
		return write(txn)
	})
	if err == nil {
		s.savedSymbols = len(texts)
	}
	return err
}

// decodeTexts returns the texts of a page of the dictionary end to end, and where each ends.
func decodeTexts(page []byte) (packed []byte, ends []uint32, err error) {
	r := reader{data: page}
	for len(r.data) > 0 {
		packed = append(packed, r.text()...)
		ends = append(ends, uint32(len(packed)))
	}
	return packed, ends, r.err
}

func (s *Store) loadDictionary() error {
	return s.eachValue([]byte{dictionaryKind}, nil, nil, func(key, page []byte) error {
		packed, ends, err := decodeTexts(page)
		if err != nil || int(binary.BigEndian.Uint32(key[1:])) != s.savedSymbols {
			return errValue
		}
		s.dict.InternAll(nil, packed, ends)
		if s.savedSymbols += len(ends); s.savedSymbols != len(s.dict.Texts()) {
			return errValue
		}
		return nil
	})
}
