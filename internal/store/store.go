package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/backup"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/checkpoint"
	"github.com/graphcube/graphcube/internal/store/erasure"
	"github.com/graphcube/graphcube/internal/store/keyindex"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
	"github.com/graphcube/graphcube/internal/store/rejects"
	"github.com/graphcube/graphcube/internal/store/symbols"
)

// Store is an open data directory. Commit serves one goroutine; all else is safe beside it.
type Store struct {
	disk
	*symbols.Table
	*recordlog.Log
	*keyindex.Index
	*rejects.Keeper
	*checkpoint.Views
	*checkpoint.MemberSnapshots
	*erasure.Eraser
	backup.Copier

	db   *kv.DB
	head Head
	// binding is set by Bind.
	binding *catalog.Binding
}

// disk is what callers may do with the database itself.
type disk interface {
	Close() error
	Audit(ctx context.Context) error
	FreeBytes() (free int64, known bool)
	CollectGarbage(ctx context.Context) error
	SettleDeletes() error
	HasMuchToSettle() bool
	Writes() uint64
	Track() Mark
	Forget(before Mark)
}

// ErrNoStore is wrapped by the error for a data directory that has none.
var ErrNoStore = errors.New("holds no store")

// Open opens the store under a data directory, and makes it if there is none.
func Open(dataDir string, log *slog.Logger) (*Store, error) { return OpenWith(dataDir, log, Faults{}) }

// OpenExisting is [Open] for those who only read, and so must not make a store where there is none.
func OpenExisting(dataDir string, log *slog.Logger) (*Store, error) {
	if err := CheckExists(dataDir); err != nil {
		return nil, err
	}
	return Open(dataDir, log)
}

// CheckExists fails if a data directory has no store.
func CheckExists(dataDir string) error {
	if !kv.Exists(dataDir) {
		return fmt.Errorf("%s %w; name the data directory that `graphcube run` has written to", dataDir, ErrNoStore)
	}
	return nil
}

// OpenWith is [Open] with faults.
func OpenWith(dataDir string, log *slog.Logger, faults Faults) (*Store, error) {
	db, err := kv.Open(dataDir, log, faults)
	if err != nil {
		return nil, err
	}
	return load(db)
}

// Exists reports whether a data directory has a store.
func Exists(dataDir string) bool { return kv.Exists(dataDir) }

// Peek opens a store that a server may be using, and changes nothing in it. The scratch folder must outlast it.
func Peek(dataDir, scratch string) (*Store, error) {
	db, err := kv.Peek(dataDir, scratch)
	if err != nil {
		return nil, err
	}
	return load(db)
}

func load(db *kv.DB) (_ *Store, err error) {
	s := &Store{disk: db, db: db, Log: recordlog.New(db), Copier: backup.NewCopier(db)}
	s.Table, err = symbols.Load(db)
	if err == nil {
		s.head, err = recordlog.ReadHead(db)
	}
	if err == nil {
		s.Eraser, err = erasure.Load(db, s.Log, s.Dictionary(), s.head)
	}
	if err != nil {
		return nil, errors.Join(db.Unreadable(err), db.Close())
	}
	s.Index = keyindex.New(db, s.Log, s.Dictionary())
	s.Keeper = rejects.New(db, s.Log)
	s.Views = checkpoint.New(db, s.Table)
	s.MemberSnapshots = checkpoint.NewMemberSnapshots(db, s.Table)
	return s, nil
}

// MaxChunks bounds the chunks of one commit, and keeps it within a Badger transaction.
const MaxChunks = 512

// Commit is what one epoch adds.
type Commit struct {
	// Chunks are at most MaxChunks, in order within each partition.
	Chunks    []Chunk
	Positions []Position
	RejectCap RejectCap
	// Amendment may be nil. With one, the chunks have no bad records.
	Amendment *Amendment
	// Removal is nil unless the chunks are an erasure's.
	Removal *Removal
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
	markRemoval(&head, commit.Removal)

	write := func(writeRejects func(*kv.Txn) error) error {
		return s.WriteWithTexts(kv.WriteEpoch, func(txn *kv.Txn) error {
			if err := writeRejects(txn); err != nil {
				return err
			}
			return s.Append(txn, head, commit.Chunks, commit.Positions)
		})
	}
	if err := s.WithRejects(&head, commit.Chunks, commit.RejectCap, commit.Amendment, write); err != nil {
		return incremental.Epoch{}, fmt.Errorf("storing epoch %d: %w", head.Epoch, err)
	}
	s.head = head
	return s.resolve(commit)
}
