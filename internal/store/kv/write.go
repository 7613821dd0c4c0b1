package kv

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"sync"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// Write says what a transaction is for.
type Write string

// The kinds of transaction.
const (
	WriteEpoch       Write = "an epoch"
	WritePages       Write = "a checkpoint's pages"
	WriteJournals    Write = "a paged view's journals"
	WriteMarker      Write = "a checkpoint's marker"
	WriteIndexPages  Write = "the index's pages"
	WriteIndexBlock  Write = "a block of the index"
	WriteCatalog     Write = "the catalog"
	WriteDefinitions Write = "the views' definitions"
	WriteCut         Write = "the log's horizons"
	WriteSent        Write = "how far the dead letters are sent"
	WriteTexts       Write = "the dictionary"
	WriteDeletes     Write = "deletes"
	WriteErasure     Write = "an erasure"
	WriteCopy        Write = "a copy"

	WriteKeyPages      Write = "pages of the index of keys"
	WriteKeyRuns       Write = "the list of the runs of keys"
	WriteMemberBlocks  Write = "a snapshot of members"
	WriteMemberMarkers Write = "the list of the snapshots of members"
	WriteThinning      Write = "what is left of members' records"
)

// writer is the state that transactions change.
type writer struct {
	// mu orders the transactions, and guards the rest.
	mu      sync.Mutex
	ledger  ledger
	witness witness
	// format is the version that the store is marked with.
	format int
	// fault is the error of a commit that failed.
	fault error
	// deletions are kept only while tracking is set.
	tracking  bool
	deletions []deletion
}

// Txn is a transaction. It keeps the ledger in step with what it sets and deletes.
type Txn struct {
	txn    *badger.Txn
	ledger ledger
	bytes  int64
	// outdatedBytes are those of the values that it replaces or deletes.
	outdatedBytes int64
	// largestKey is that of the largest value that was set.
	largestKey   []byte
	largestBytes int
	deleted      []deletion
}

// sealOf is what a key's value ends with. Badger's own checksum also passes for another
// key's value, which is what a pointer finds once a lost file's number has been used again.
func sealOf(key []byte) uint32 { return crc32.Checksum(key, codec.Castagnoli) }

func seal(key, value []byte) []byte {
	sealed := append(make([]byte, 0, len(value)+crc32.Size), value...)
	return binary.LittleEndian.AppendUint32(sealed, sealOf(key))
}

// Set stores a value.
func (t *Txn) Set(key, value []byte) error {
	if err := t.uncount(key); err != nil {
		return err
	}
	sealed := seal(key, value)
	writeTag := byte(t.ledger.writes)
	t.ledger.add(key, writeTag)
	t.bytes += int64(len(key) + len(sealed))
	if len(sealed) > t.largestBytes {
		t.largestKey, t.largestBytes = key, len(sealed)
	}
	return t.txn.SetEntry(badger.NewEntry(key, sealed).WithMeta(writeTag))
}

// SetJSON stores a value as JSON.
func SetJSON[T any](txn *Txn, key []byte, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return txn.Set(key, encoded)
}

// Delete removes a key. Where garbage may be collected, it must run within [DB.Deleting].
func (t *Txn) Delete(key []byte) error {
	if err := t.uncount(key); err != nil {
		return err
	}
	t.deleted = append(t.deleted, deletion{key, t.ledger.writes})
	return t.txn.Delete(key)
}

func (t *Txn) uncount(key []byte) error {
	item, err := t.txn.Get(key)
	if err == nil {
		t.ledger.remove(key, item.UserMeta())
		t.outdatedBytes += item.ValueSize()
	} else if !errors.Is(err, badger.ErrKeyNotFound) {
		return err
	}
	return nil
}

// Write runs one synced transaction. Every change to the store goes through it.
func (db *DB) Write(kind Write, fill func(*Txn) error) error {
	w := &db.writer
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.fault != nil {
		return w.fault
	}
	t := &Txn{txn: db.badger.NewTransaction(true), ledger: w.ledger}
	defer t.txn.Discard()
	t.ledger.writes++
	if err := fill(t); err != nil {
		return err
	}
	if err := db.CheckSpace(t.bytes); err != nil {
		return err
	}
	if err := db.markFormat(); err != nil {
		return err
	}
	if err := db.commit(kind, t); err != nil {
		// Nobody knows whether it is on the disk, so nothing may build on either outcome.
		w.fault = fmt.Errorf("cannot write %s to %s: %w; "+
			"check the disk and start again, which goes on from what is stored", kind, db.dir, err)
		return w.fault
	}
	w.ledger = t.ledger
	db.garbage.outdatedBytes.Add(t.outdatedBytes)
	if w.tracking {
		w.deletions = append(w.deletions, t.deleted...)
	}
	if t.largestBytes >= leastLoggedBytes {
		db.touched(t.largestKey, t.bytes)
	}
	return nil
}

func (db *DB) commit(kind Write, t *Txn) error {
	commit := func() error {
		if err := t.txn.Set([]byte{codec.LedgerKind}, t.ledger.encode()); err != nil {
			return err
		}
		if err := t.txn.Commit(); err != nil {
			return err
		}
		return db.writer.witness.record(t.ledger.writes)
	}
	return db.intercept(kind, commit)
}

func (db *DB) intercept(kind Write, commit func() error) error {
	if db.faults.Intercept != nil {
		return db.faults.Intercept(kind, commit)
	}
	return commit()
}

// PutJSON stores one value as JSON, in a transaction of its own.
func PutJSON[T any](db *DB, kind Write, key []byte, value T) error {
	return db.Write(kind, func(txn *Txn) error { return SetJSON(txn, key, value) })
}

// Batch sets keys in as many transactions as they need.
type Batch struct {
	db           *DB
	kind         Write
	keys, values [][]byte
	bytes        int
}

// NewBatch starts a batch, which must be flushed at its end.
func (db *DB) NewBatch(kind Write) *Batch { return &Batch{db: db, kind: kind} }

// Set adds a value to the batch. An empty one deletes its key.
func (b *Batch) Set(key, value []byte) error {
	// Values of up to 1 KiB count in full against Badger's limit on a transaction.
	// And an epoch should not wait behind a long write.
	const maxKeys, maxBytes = 1024, 4 << 20
	b.keys, b.values = append(b.keys, key), append(b.values, value)
	b.bytes += len(value)
	if len(b.keys) < maxKeys && b.bytes < maxBytes {
		return nil
	}
	return b.Flush()
}

// Flush writes what the batch holds.
func (b *Batch) Flush() error {
	keys, values := b.keys, b.values
	b.keys, b.values, b.bytes = nil, nil, 0
	if keys == nil {
		return nil
	}
	return b.db.Write(b.kind, func(t *Txn) error {
		for i, key := range keys {
			var err error
			if len(values[i]) == 0 {
				err = t.Delete(key)
			} else {
				err = t.Set(key, values[i])
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Sweep deletes the keys with a prefix that outdated picks. It is not atomic, so nothing may still refer to them.
func (db *DB) Sweep(prefix []byte, outdated func(key []byte) bool) error {
	const keysAtOnce = 4096
	var keys [][]byte
	deleteKeys := func(txn *Txn) error {
		for _, key := range keys {
			if err := txn.Delete(key); err != nil {
				return err
			}
		}
		keys = nil
		return nil
	}
	flush := func() error { return db.Write(WriteDeletes, deleteKeys) }
	err := db.Each(prefix, func(item Item) error {
		if outdated(item.Key()) {
			keys = append(keys, bytes.Clone(item.Key()))
		}
		if len(keys) < keysAtOnce {
			return nil
		}
		return db.Deleting(flush)
	})
	if err != nil || len(keys) == 0 {
		return err
	}
	return db.Deleting(flush)
}
