package rejects

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Keeper holds the bad records of the log's sources.
type Keeper struct {
	db  *kv.DB
	log *recordlog.Log

	// mu orders changes to the records and their tallies. It is taken before any lock of the database.
	mu sync.Mutex
	// tallies are by the rank of a source. They can be read without the lock.
	tallies []atomic.Pointer[Tally]
}

// New returns a keeper whose tallies are yet to be loaded.
func New(db *kv.DB, log *recordlog.Log) *Keeper { return &Keeper{db: db, log: log} }

// Tally says what has become of a source's bad records. Each is in one of Kept, Lost, Dropped and Retried.
type Tally struct {
	Kept  int64 `json:"kept"`
	Bytes int64 `json:"bytes"`
	// Lost were let go for the cap, Dropped on a user's word, and Retried have since been read.
	Lost    int64 `json:"lost,omitempty"`
	Dropped int64 `json:"dropped,omitempty"`
	Retried int64 `json:"retried,omitempty"`
	// Unsent counts those kept that the dead-letter topic lacks, and NeverSent those that it lacked when they were lost.
	Unsent    int64 `json:"unsent,omitempty"`
	NeverSent int64 `json:"never_sent,omitempty"`
	// None with an ID up to LostThrough is kept, and none up to SentThrough is unsent.
	LostThrough uint64 `json:"lost_through,omitempty"`
	SentThrough uint64 `json:"sent_through,omitempty"`
}

func (t *Tally) count(r codec.Reject, copies int64) {
	t.Kept += copies
	t.Bytes += copies * r.Bytes()
	if r.ID > t.SentThrough {
		t.Unsent += copies
	}
}

// ReadTally returns the tally that is stored under a source's ID.
func ReadTally(db *kv.DB, id uint32) (Tally, error) {
	return kv.GetJSON[Tally](db, codec.SourceKey(codec.TallyKind, id, 0))
}

// LoadTallies reads those of the log's sources. Nothing may run beside it.
func (k *Keeper) LoadTallies() error {
	k.tallies = make([]atomic.Pointer[Tally], len(k.log.Sources()))
	for rank, s := range k.log.Sources() {
		tally, err := ReadTally(k.db, s.ID)
		if err != nil {
			return err
		}
		k.tallies[rank].Store(&tally)
	}
	return nil
}

// RejectTally returns a source's tally as of the last write.
func (k *Keeper) RejectTally(source int) Tally { return *k.tallies[source].Load() }

// page holds what is left of one chunk's bad records. Its number is the last ID that it ever held.
type page struct {
	number  uint64
	rejects []codec.Reject
}

func (k *Keeper) key(kind byte, source int, numbers ...uint64) []byte {
	return codec.SourceKey(kind, k.log.Sources()[source].ID, numbers...)
}

// eachPage visits a source's pages from the one that holds an ID on.
func (k *Keeper) eachPage(source int, from uint64, visit func(page) error) error {
	from = max(from, k.RejectTally(source).LostThrough+1)
	span := kv.Span{From: k.key(codec.RejectsKind, source, from)}
	return k.db.EachValue(k.key(codec.RejectsKind, source), span, func(key, value []byte) error {
		rejects, err := codec.DecodeRejects(value)
		if err != nil {
			return err
		}
		return visit(page{codec.NumberIn(key, 0), rejects})
	})
}

// Rejects yields a source's bad records from an ID on, oldest first, a page at a time.
// Yield may return [kv.SkipRest].
func (k *Keeper) Rejects(source int, from uint64, yield func([]codec.Reject) error) error {
	return k.eachPage(source, from, func(p page) error {
		rejects := slices.DeleteFunc(p.rejects, func(r codec.Reject) bool { return r.ID < from })
		if len(rejects) == 0 {
			return nil
		}
		return yield(rejects)
	})
}

// MarkSent notes that the dead-letter topic has these, which [Keeper.Rejects] gave from the tally's SentThrough on.
func (k *Keeper) MarkSent(source int, sent []codec.Reject) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	tally := k.RejectTally(source)
	last := sent[len(sent)-1].ID
	err := k.Rejects(source, tally.SentThrough+1, func(kept []codec.Reject) error {
		for _, r := range kept {
			if r.ID > last {
				return kv.SkipRest
			}
			tally.Unsent--
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, r := range sent {
		if r.ID <= tally.LostThrough && tally.NeverSent > 0 {
			tally.NeverSent-- // It was lost while on its way.
		}
	}
	tally.SentThrough = last
	if err := kv.PutJSON(k.db, kv.WriteSent, k.key(codec.TallyKind, source, 0), tally); err != nil {
		return err
	}
	k.tallies[source].Store(&tally)
	return nil
}
