package kv

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

type garbage struct {
	// mu keeps deletes from running beside a collection, which could bring a key back.
	mu sync.Mutex
	// unsettled is set by a delete, until Badger has compacted it.
	unsettled bool
	// outdatedBytes counts the values replaced or deleted since the deletes were last settled.
	outdatedBytes atomic.Int64
}

// Deleting runs a write that deletes keys, while no garbage is being collected.
func (db *DB) Deleting(write func() error) error {
	db.garbage.mu.Lock()
	defer db.garbage.mu.Unlock()
	db.garbage.unsettled = true
	return write()
}

// CollectGarbage gives back the disk of expired edges, outdated checkpoints and replaced files.
// That copies values first, so it stops where free space is short.
func (db *DB) CollectGarbage(ctx context.Context) error {
	mended := map[uint64]bool{}
	for ctx.Err() == nil && db.CheckSpace(rewriteBytes) == nil {
		err := db.rewriteOneFile(mended)
		if errors.Is(err, badger.ErrNoRewrite) || errors.Is(err, badger.ErrRejected) {
			return nil
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (db *DB) rewriteOneFile(mended map[uint64]bool) error {
	db.garbage.mu.Lock()
	defer db.garbage.mu.Unlock()
	if err := mendOutdated(db.filesDir(), mended, db.log); err != nil {
		return err
	}
	return db.badger.RunValueLogGC(outdatedShare)
}

// HasMuchToSettle reports whether [DB.SettleDeletes] would show a fair share of a file to be garbage.
func (db *DB) HasMuchToSettle() bool { return db.garbage.outdatedBytes.Load() >= valueFileBytes/8 }

// SettleDeletes lets [DB.CollectGarbage] see the latest deletes. Otherwise that takes a table's worth of further
// writes.
func (db *DB) SettleDeletes() error {
	db.garbage.mu.Lock()
	defer db.garbage.mu.Unlock()
	db.writer.mu.Lock()
	defer db.writer.mu.Unlock()
	if !db.garbage.unsettled || db.writer.fault != nil || db.CheckSpace(0) != nil {
		return nil
	}
	db.garbage.unsettled = false
	db.garbage.outdatedBytes.Store(0)
	// Dropping a prefix is the one way to have Badger flush and compact, and it needs a key to drop.
	scratch := []byte{codec.ScratchKind}
	if err := db.badger.Update(func(txn *badger.Txn) error { return txn.Set(scratch, scratch) }); err != nil {
		return err
	}
	return db.badger.DropPrefix(scratch)
}
