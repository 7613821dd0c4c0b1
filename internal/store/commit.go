package store

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/dgraph-io/badger/v4"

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
}

// Position is how far a partition, or a file, has been stored.
type Position struct {
	Source    int   `json:"-"`
	Partition int32 `json:"partition"`
	// Next is the Kafka offset to resume at, or the count of a file's records.
	Next int64 `json:"next"`
	// Records and Rejected count the good and the bad ones.
	Records  int64 `json:"records"`
	Rejected int64 `json:"rejected"`
	// LatestSeconds is the greatest event time so far, or nil.
	LatestSeconds *int64 `json:"latest_seconds,omitempty"`
	// Finished marks a file that has been read to its end.
	Finished bool `json:"finished,omitempty"`
}

// Chunk is up to 4,096 consecutive records of one partition or file.
type Chunk struct {
	Source    int
	Partition int32
	Edges     *graphoid.Batch
	Keys      []graphoid.EdgeKey
	Members   []graphoid.MemberRecord
	Rejects   []graphoid.Reject
}

// Commit is what one epoch adds.
type Commit struct {
	// Chunks are at most MaxChunks, in order within each partition.
	Chunks    []Chunk
	Positions []Position
	// These three go into the head.
	Closed, Cutoffs map[string]int64
	Horizons        incremental.Horizons
}

// Head returns the state as of the last commit. It belongs to the goroutine that commits.
func (s *Store) Head() Head { return s.head }

// Commit stores the next epoch in one synced transaction, and returns what it does to the edges.
// After an error the store must be closed.
func (s *Store) Commit(commit Commit) (incremental.Epoch, error) {
	head := Head{Epoch: s.head.Epoch + 1, Closed: commit.Closed, Cutoffs: commit.Cutoffs, Horizons: commit.Horizons}
	err := s.update(func(txn *badger.Txn) error {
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

func (s *Store) writeChunk(txn *badger.Txn, codec *segmentCodec, at location, chunk Chunk) (err error) {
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
	if chunk.Rejects != nil {
		set(sourceKey(rejectsKind, bound.ID, uint64(at)), encodeRejects(chunk.Rejects))
	}
	return err
}

// update runs a transaction that also stores the dictionary's new texts, so that no stored symbol lacks one.
func (s *Store) update(write func(*badger.Txn) error) error {
	const pageBytes = 1 << 20
	s.writing.Lock()
	defer s.writing.Unlock()
	texts := s.dict.Texts()
	err := s.db.Update(func(txn *badger.Txn) error {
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

func (s *Store) loadDictionary() error {
	return s.eachValue([]byte{dictionaryKind}, nil, nil, func(key, page []byte) error {
		var packed []byte
		var ends []uint32
		r := reader{data: page}
		for len(r.data) > 0 {
			packed = append(packed, r.text()...)
			ends = append(ends, uint32(len(packed)))
		}
		if r.err != nil || int(binary.BigEndian.Uint32(key[1:])) != s.savedSymbols {
			return errDamaged
		}
		s.dict.InternAll(nil, packed, ends)
		if s.savedSymbols += len(ends); s.savedSymbols != len(s.dict.Texts()) {
			return errDamaged
		}
		return nil
	})
}

// Positions returns those of a source's partitions.
func (s *Store) Positions(source int) ([]Position, error) {
	positions, err := s.positionsOf(s.sources[source].ID)
	for i := range positions {
		positions[i].Source = source
	}
	return positions, err
}

func (s *Store) positionsOf(id uint32) (positions []Position, err error) {
	err = s.eachValue(sourceKey(positionKind, id), nil, nil, func(_, value []byte) error {
		positions = append(positions, Position{})
		return json.Unmarshal(value, &positions[len(positions)-1])
	})
	return positions, err
}
