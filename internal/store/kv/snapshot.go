package kv

import (
	"context"
	"slices"
	"sync"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// Mark is a moment of one store. The zero Mark comes before its first write.
type Mark struct {
	// Writes counts the transactions, also across restarts.
	Writes  uint64
	version uint64
}

type deletion struct {
	key    []byte
	writes uint64
}

// Track makes the store remember what it deletes, so that increments can start from the returned mark, or a later one.
func (db *DB) Track() Mark {
	w := &db.writer
	w.mu.Lock()
	defer w.mu.Unlock()
	w.tracking = true
	return Mark{w.ledger.writes, db.badger.MaxVersion()}
}

// Forget says that no increment will start before a mark.
func (db *DB) Forget(before Mark) {
	w := &db.writer
	w.mu.Lock()
	defer w.mu.Unlock()
	w.deletions = slices.DeleteFunc(slices.Clone(w.deletions), func(d deletion) bool { return d.writes <= before.Writes })
}

// Writes counts the transactions so far.
func (db *DB) Writes() uint64 {
	w := &db.writer
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.ledger.writes
}

// Snapshot is the database at one moment.
type Snapshot struct {
	db        *DB
	txn       *badger.Txn
	done      func()
	ledger    ledger
	deletions []deletion
	format    int
}

// Snapshot returns the present moment, which the caller must close.
func (db *DB) Snapshot() *Snapshot {
	w := &db.writer
	w.mu.Lock()
	defer w.mu.Unlock()
	return db.snapshotLocked()
}

func (db *DB) snapshotLocked() *Snapshot {
	w := &db.writer
	current, done := db.reading()
	return &Snapshot{
		db: db, txn: current.NewTransaction(false), done: sync.OnceFunc(done),
		ledger: w.ledger, deletions: w.deletions, format: w.format,
	}
}

// Format is the version of the stored format that the snapshot has.
func (s *Snapshot) Format() int { return s.format }

// Close lets Badger drop what only the snapshot still needs.
func (s *Snapshot) Close() {
	s.txn.Discard()
	s.done()
}

// Mark names the snapshot's moment.
func (s *Snapshot) Mark() Mark { return Mark{s.ledger.writes, s.txn.ReadTs()} }

// Keys counts the keys that hold data.
func (s *Snapshot) Keys() uint64 { return s.ledger.keys }

// Get reads the value of a key that must be there, reusing buffer.
func (s *Snapshot) Get(key, buffer []byte) ([]byte, error) {
	item, err := s.txn.Get(key)
	if err != nil {
		return nil, err
	}
	s.db.touched(key, item.ValueSize())
	return Item{item}.Value(buffer)
}

// EachKey visits every key with about the bytes that it and its value take. It fails if a key is lost.
func (s *Snapshot) EachKey(ctx context.Context, visit func(item Item, bytes int64) error) error {
	_, err := s.audit(ctx, func(item *badger.Item) error {
		return visit(Item{item}, item.KeySize()+item.ValueSize())
	})
	return err
}

// EachChange visits the keys that were deleted since a mark, with a nil value, and then those that were set.
// Since the zero mark that is every key, and it fails if one is lost. Neither slice outlives the visit.
func (s *Snapshot) EachChange(ctx context.Context, since Mark, visit func(key, value []byte) error) error {
	var value []byte
	read := func(item *badger.Item) (err error) {
		s.db.touched(item.Key(), item.ValueSize())
		value, err = Item{item}.Value(value)
		if err != nil {
			return err
		}
		return visit(item.Key(), value)
	}
	if since == (Mark{}) {
		_, err := s.audit(ctx, read)
		return err
	}
	for _, d := range s.deletions {
		if d.writes <= since.Writes {
			continue
		}
		if err := visit(d.key, nil); err != nil {
			return err
		}
	}
	items := s.txn.NewIterator(badger.IteratorOptions{SinceTs: since.version})
	defer items.Close()
	for items.Rewind(); items.Valid(); items.Next() {
		if !codec.InLedger(items.Item().Key()) {
			continue
		}
		if err := read(items.Item()); err != nil {
			return err
		}
	}
	return nil
}
