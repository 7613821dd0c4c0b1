package erasure

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"maps"
	"slices"
	"sync"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/spelling"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Stage is what the latest erasure has yet to do.
type Stage int

// The stages, in their order.
const (
	// Removing has the keys remembered, so that later records are dropped. The stored ones still count.
	Removing Stage = iota
	// Rewriting has the records out of the results, and still in the store's values.
	Rewriting
	// Purging has them out of the values, and still in the files.
	Purging
	Complete
)

// Eraser serves one goroutine, but for the methods that only report.
type Eraser struct {
	db   *kv.DB
	log  *recordlog.Log
	dict *graphoid.Dictionary

	// mu guards what follows.
	mu      sync.Mutex
	state   state
	removed recordlog.Erasure
}

// state is stored. Erasures are numbered from 1, and each stage of one covers all before it.
type state struct {
	Salt      []byte `json:"salt"`
	Asked     uint64 `json:"asked"`
	Rewritten uint64 `json:"rewritten"`
	Purged    uint64 `json:"purged"`
	// AskedAfter is an epoch before the first that the latest erasure has stored records in.
	AskedAfter uint64 `json:"asked_after,omitempty"`
	// OldestEpoch is the first that can be read as if no erased record had come.
	OldestEpoch uint64 `json:"oldest_epoch,omitempty"`
}

var stateKey = []byte{codec.ErasedKind}

// Load reads the erased keys, and gives them to the dictionary.
func Load(db *kv.DB, log *recordlog.Log, dict *graphoid.Dictionary, head recordlog.Head) (_ *Eraser, err error) {
	e := &Eraser{db: db, log: log, dict: dict, removed: head.Erasure}
	dict.Spellings.Erased = new(spelling.Erased)
	e.state, err = kv.GetJSON[state](db, stateKey)
	if err != nil {
		return nil, err
	}
	digests := map[string][]spelling.Digest{}
	err = db.EachValue(stateKey, kv.Span{From: digestsKey(0)}, func(_, page []byte) error {
		r := codec.Reader{Data: page}
		dimension := string(r.Text())
		if r.Err != nil || len(r.Data)%len(spelling.Digest{}) != 0 || len(e.state.Salt) != spelling.SaltBytes {
			return codec.ErrValue
		}
		for digest := range slices.Chunk(r.Data, len(spelling.Digest{})) {
			digests[dimension] = append(digests[dimension], spelling.Digest(digest))
		}
		return nil
	})
	for dimension := range digests {
		dict.Spellings.Erased.Add(e.state.Salt, dimension, digests[dimension])
	}
	return e, err
}

func digestsKey(erasure uint64) []byte {
	return binary.BigEndian.AppendUint64([]byte{codec.ErasedKind}, erasure)
}

func (e *Eraser) now() (state, recordlog.Erasure) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.state, e.removed
}

// ErasureStage also returns the epoch that took the latest erasure's records out of the results, once there is one.
func (e *Eraser) ErasureStage() (_ Stage, epoch uint64) {
	s, removed := e.now()
	switch {
	case s.Purged == s.Asked:
		return Complete, removed.Epoch
	case s.Rewritten == s.Asked:
		return Purging, removed.Epoch
	case removed.Number == s.Asked:
		return Rewriting, removed.Epoch
	}
	return Removing, 0
}

// OldestUnerasedEpoch is the first that can be read as if no erased record had come.
func (e *Eraser) OldestUnerasedEpoch() uint64 {
	s, _ := e.now()
	return s.OldestEpoch
}

// BeginErasure remembers keys for good. The stage must not be Rewriting, and no epoch after the given one may have
// been an erasure's.
func (e *Eraser) BeginErasure(dimension string, keys []string, epoch uint64) error {
	s, _ := e.now()
	if s.Salt == nil {
		s.Salt = make([]byte, spelling.SaltBytes)
		rand.Read(s.Salt)
	}
	s.Asked++
	s.AskedAfter = epoch
	known := e.dict.Spellings.Erased.Now()[dimension]
	page := codec.AppendText(nil, dimension)
	var digests []spelling.Digest
	for _, key := range keys {
		if !known.Has([]byte(key)) {
			digest := spelling.DigestOf(s.Salt, dimension, []byte(key))
			digests = append(digests, digest)
			page = append(page, digest[:]...)
		}
	}
	err := e.save(s, func(txn *kv.Txn) error {
		if digests == nil {
			return nil
		}
		return txn.Set(digestsKey(s.Asked), page)
	})
	if err == nil {
		e.dict.Spellings.Erased.Add(s.Salt, dimension, digests)
	}
	return err
}

// save stores a state, with what also sets if that is not nil.
func (e *Eraser) save(s state, also func(*kv.Txn) error) error {
	err := e.db.Write(kv.WriteErasure, func(txn *kv.Txn) error {
		if also != nil {
			if err := also(txn); err != nil {
				return err
			}
		}
		return kv.SetJSON(txn, stateKey, s)
	})
	if err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.state = s
	return nil
}

// NoteRemoved follows the commit of an erasure's last epoch.
func (e *Eraser) NoteRemoved(removed recordlog.Erasure) {
	e.log.NoteErasure(removed.Epoch)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.removed = removed
}

// LoadErasure has the log leave out the erased rows that are still stored. Nothing may run beside it.
func (e *Eraser) LoadErasure() error {
	stage, epoch := e.ErasureStage()
	e.log.NoteErasure(epoch)
	if stage != Rewriting {
		return nil
	}
	search := e.SearchErased()
	if err := search.findEdges(context.Background(), epoch); err != nil {
		return err
	}
	search.void(epoch)
	return nil
}

// EndRewriting says that no value of the store holds anything of the erased records.
func (e *Eraser) EndRewriting() error {
	s, _ := e.now()
	s.Rewritten = s.Asked
	return e.save(s, nil)
}

// PurgeErased takes the old values out of the files, which completes an erasure.
func (e *Eraser) PurgeErased(ctx context.Context) error {
	if err := e.db.Purge(ctx); err != nil {
		return err
	}
	// Every scan that could meet an old segment has ended.
	e.log.DropVoids()
	s, _ := e.now()
	s.Purged = s.Asked
	return e.save(s, nil)
}

// Digests holds the stored keys and values by which erased keys are remembered.
type Digests map[string][]byte

// ErasedDigests reads them, for a store that is built anew from the sources.
func (e *Eraser) ErasedDigests() (Digests, error) {
	digests := Digests{}
	return digests, e.db.EachValue(stateKey, kv.Span{}, func(key, value []byte) error {
		digests[string(key)] = value
		return nil
	})
}

// SaveErasedDigests gives them to a store that has no records yet, and must then be opened again.
func (e *Eraser) SaveErasedDigests(digests Digests) error {
	if len(digests) == 0 {
		return nil
	}
	var was state
	if err := json.Unmarshal(digests[string(stateKey)], &was); err != nil {
		return codec.ErrValue
	}
	pages := e.db.NewBatch(kv.WriteErasure)
	for _, key := range slices.Sorted(maps.Keys(digests)) {
		if err := pages.Set([]byte(key), digests[key]); err != nil {
			return err
		}
	}
	if err := pages.Flush(); err != nil {
		return err
	}
	return e.save(state{Salt: was.Salt, Asked: was.Asked, Rewritten: was.Asked, Purged: was.Asked}, nil)
}
