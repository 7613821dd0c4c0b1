package checkpoint

import (
	"context"
	"encoding/binary"
	"errors"
	"maps"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/symbols"
)

// MemberSnapshots stores, for each dimension, its packed members as of one epoch. They only spare a start the replay
// of the records up to there, so any may be missing.
type MemberSnapshots struct {
	db    *kv.DB
	texts *symbols.Table

	// mu orders the changes, and guards earliest, before which no snapshot is taken.
	mu       sync.Mutex
	earliest uint64
}

// NewMemberSnapshots returns those of a database. They hold symbols of the given table.
func NewMemberSnapshots(db *kv.DB, texts *symbols.Table) *MemberSnapshots {
	return &MemberSnapshots{db: db, texts: texts}
}

// MemberSnapshot names one. Its signature is a digest of all that the members depend on, besides the records.
type MemberSnapshot struct {
	Epoch     uint64 `json:"epoch"`
	Signature string `json:"signature"`
}

// memberMarkers are by dimension. They are written after the blocks, and make them count.
type memberMarkers map[string]memberMarker

type memberMarker struct {
	MemberSnapshot
	FirstBlock uint64 `json:"first_block"`
	EndBlock   uint64 `json:"end_block"`
}

var memberMarkersKey = []byte{codec.MemberMarkersKind}

func memberBlockKey(block uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{codec.MemberBlockKind}, block)
}

func (s *MemberSnapshots) markers() (memberMarkers, error) {
	markers, err := kv.GetJSON[memberMarkers](s.db, memberMarkersKey)
	if errors.Is(err, codec.ErrDamaged) || err == nil && markers == nil {
		return memberMarkers{}, nil
	}
	return markers, err
}

// SaveMembers replaces a dimension's snapshot, whole or not at all.
func (s *MemberSnapshots) SaveMembers(
	ctx context.Context, dimension string, snapshot MemberSnapshot, members *graphoid.Members,
) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	markers, err := s.markers()
	if err != nil || snapshot.Epoch < s.earliest {
		return err
	}
	next := memberMarker{MemberSnapshot: snapshot}
	for _, marker := range markers {
		next.FirstBlock = max(next.FirstBlock, marker.EndBlock)
	}
	next.EndBlock = next.FirstBlock
	batch := s.db.NewBatch(kv.WriteMemberBlocks)
	for block := range members.Blocks() {
		err := errors.Join(context.Cause(ctx), batch.Set(memberBlockKey(next.EndBlock), codec.Compress(block)))
		if err != nil {
			return errors.Join(err, s.sweep(markers))
		}
		next.EndBlock++
	}
	if err := batch.Flush(); err != nil {
		return errors.Join(err, s.sweep(markers))
	}
	markers[dimension] = next
	return s.mark(markers)
}

func (s *MemberSnapshots) mark(markers memberMarkers) error {
	err := s.texts.WriteWithTexts(kv.WriteMemberMarkers, func(txn *kv.Txn) error {
		return kv.SetJSON(txn, memberMarkersKey, markers)
	})
	if err != nil {
		return err
	}
	return s.sweep(markers)
}

func (s *MemberSnapshots) sweep(markers memberMarkers) error {
	return s.db.Sweep([]byte{codec.MemberBlockKind}, func(key []byte) bool {
		block := binary.BigEndian.Uint64(key[1:])
		for _, marker := range markers {
			if marker.FirstBlock <= block && block < marker.EndBlock {
				return false
			}
		}
		return true
	})
}

// ReadMembers returns a dimension's snapshot and its epoch, if it has the wanted signature and is no later.
// Otherwise, or if it is damaged, it returns the empty one that it is given, and 0.
func (s *MemberSnapshots) ReadMembers(
	dimension string, wanted MemberSnapshot, empty *graphoid.Members,
) (*graphoid.Members, uint64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	markers, err := s.markers()
	marker := markers[dimension]
	if err != nil || marker.Signature != wanted.Signature || marker.Epoch > wanted.Epoch {
		return empty, 0, err
	}
	members, malformed := empty.FromBlocks(func(yield func([]byte) bool) {
		for block := marker.FirstBlock; block < marker.EndBlock; block++ {
			var value []byte
			if value, err = s.db.Get(memberBlockKey(block)); err != nil {
				return
			}
			r := codec.Decompress(value)
			if err = r.Err; err != nil || !yield(r.Data) {
				return
			}
		}
	})
	if malformed != nil || errors.Is(err, codec.ErrDamaged) {
		return empty, 0, nil //nolint:nilerr // The records give the same members.
	}
	return members, marker.Epoch, err
}

// PruneMemberSnapshots deletes those that outdated picks, and what a crash has left.
func (s *MemberSnapshots) PruneMemberSnapshots(outdated func(dimension string, snapshot MemberSnapshot) bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	markers, err := s.markers()
	if err != nil {
		return err
	}
	had := len(markers)
	maps.DeleteFunc(markers, func(dimension string, m memberMarker) bool { return outdated(dimension, m.MemberSnapshot) })
	if len(markers) == had {
		return s.sweep(markers)
	}
	return s.mark(markers)
}

// DropMemberSnapshots deletes those from before an epoch, and stores no other such.
func (s *MemberSnapshots) DropMemberSnapshots(before uint64) error {
	s.mu.Lock()
	s.earliest = max(s.earliest, before)
	s.mu.Unlock()
	return s.PruneMemberSnapshots(func(_ string, snapshot MemberSnapshot) bool { return snapshot.Epoch < before })
}
