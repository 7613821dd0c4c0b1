package kv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// Purge takes out of the files every value that was replaced or deleted before the call. Badger cannot be made to
// drop all of those, so the current values are copied to a new database, and the old one is deleted.
//
// Reads and writes go on beside it. It needs room for the copy, and waits for the reads that began before the change.
// It serves one goroutine, and does not go with [DB.Track].
func (db *DB) Purge(ctx context.Context) error {
	if err := db.dropReplaced(ctx); err != nil {
		return err
	}
	c := &copier{from: db, folder: fmt.Sprint(copyPrefix, db.Writes()), last: db.Snapshot()}
	if exists(filepath.Join(db.dir, c.folder)) {
		c.folder += "b" // Nothing was written since the last copy.
	}
	err := c.run(ctx)
	c.last.Close()
	if err == nil {
		return db.dropReplaced(ctx)
	}
	if c.to != nil {
		err = errors.Join(err, c.to.badger.Close())
	}
	if c.named {
		return err
	}
	return errors.Join(err, db.removeOthers())
}

type copier struct {
	from, to *DB
	folder   string
	// last is what the copy holds. While it is open, Badger keeps every later delete.
	last *Snapshot
	// named is set once the copy may be the one that the next start opens.
	named bool

	entries []copiedEntry
	bytes   int64
}

// copiedEntry deletes its key if it has no value.
type copiedEntry struct {
	key, value []byte
	writeTag   byte
}

func (c *copier) run(ctx context.Context) error {
	// Writes wait for the last pass, so get close first, but do not chase them for ever.
	const maxPasses, closeEnoughBytes = 8, 1 << 20
	if err := c.begin(ctx); err != nil {
		return err
	}
	copied, err := c.copyAfter(ctx, 0)
	if err == nil {
		err = c.to.Audit(ctx)
	}
	for pass := 0; err == nil && pass < maxPasses && copied > closeEnoughBytes; pass++ {
		copied, err = c.catchUp(ctx, c.from.Snapshot())
	}
	if err != nil {
		return err
	}
	return c.takeOver(ctx)
}

func (c *copier) begin(ctx context.Context) error {
	total := int64(0)
	err := c.last.EachKey(ctx, func(_ Item, bytes int64) error {
		total += bytes
		return nil
	})
	if err != nil {
		return err
	}
	if err := c.from.CheckSpace(total + LeastReserveBytes); err != nil {
		return err
	}
	dir := filepath.Join(c.from.dir, c.folder)
	if err := os.Mkdir(dir, 0o750); err != nil {
		return err
	}
	opened, err := openBadger(dir, c.from.log, false)
	if err == nil {
		c.to = &DB{badger: opened}
	}
	return err
}

func (c *copier) catchUp(ctx context.Context, next *Snapshot) (copied int64, _ error) {
	earlier := c.last
	defer earlier.Close()
	c.last = next
	return c.copyAfter(ctx, earlier.txn.ReadTs())
}

// copyAfter copies the keys that have changed since a version, with their write tags, and the ledger with them.
func (c *copier) copyAfter(ctx context.Context, version uint64) (copied int64, _ error) {
	const maxKeys, maxBytes = 1024, 4 << 20
	items := c.last.txn.NewIterator(badger.IteratorOptions{SinceTs: version, AllVersions: version > 0})
	defer items.Close()
	var previous []byte
	for items.Rewind(); items.Valid(); items.Next() {
		item := items.Item()
		if bytes.Equal(item.Key(), previous) || item.Key()[0] == codec.ScratchKind {
			continue
		}
		entry, err := c.read(item)
		if err != nil {
			return copied, err
		}
		previous = entry.key
		size := int64(len(entry.key) + len(entry.value))
		c.entries = append(c.entries, entry)
		c.bytes += size
		copied += size
		if len(c.entries) < maxKeys && c.bytes < maxBytes {
			continue
		}
		if err := errors.Join(context.Cause(ctx), c.flush()); err != nil {
			return copied, err
		}
	}
	return copied, c.flush()
}

func (c *copier) read(item *badger.Item) (entry copiedEntry, err error) {
	entry = copiedEntry{key: item.KeyCopy(nil), writeTag: item.UserMeta()}
	switch {
	case item.IsDeletedOrExpired():
	case entry.key[0] == codec.LedgerKind:
		entry.value, err = item.ValueCopy(nil)
	default:
		c.from.touched(entry.key, item.ValueSize())
		entry.value, err = Item{item}.Value(nil)
		entry.value = seal(entry.key, entry.value)
	}
	return entry, err
}

func (c *copier) flush() error {
	entries, size := c.entries, c.bytes
	c.entries, c.bytes = nil, 0
	if err := c.from.CheckSpace(size); err != nil {
		return err
	}
	err := c.to.badger.Update(func(txn *badger.Txn) (err error) {
		for _, e := range entries {
			if e.value == nil {
				err = txn.Delete(e.key)
			} else {
				err = txn.SetEntry(badger.NewEntry(e.key, e.value).WithMeta(e.writeTag))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	for _, e := range entries {
		c.to.touched(e.key, int64(len(e.value)))
	}
	return err
}

// takeOver copies the rest while writes wait. Replacing the file CURRENT is the one step that makes the copy count.
func (c *copier) takeOver(ctx context.Context) error {
	db, w := c.from, &c.from.writer
	db.garbage.mu.Lock()
	defer db.garbage.mu.Unlock()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.fault != nil {
		return w.fault
	}
	if _, err := c.catchUp(ctx, db.snapshotLocked()); err != nil {
		return err
	}
	if err := errors.Join(db.markFormat(), SyncDirectory(filepath.Join(db.dir, c.folder))); err != nil {
		return err
	}
	c.named = true
	err := db.intercept(WriteCopy, func() error { return replaceFile(filepath.Join(db.dir, currentFile), c.folder+"\n") })
	if err != nil {
		w.fault = fmt.Errorf("cannot move on to the copy in %s: %w; "+
			"check the disk and start again, which goes on from what is stored", db.dir, err)
		return w.fault
	}
	db.moveTo(c.to.badger, c.folder)
	return nil
}

// replaceFile writes a small file whole or not at all.
func replaceFile(path, text string) error {
	file, err := os.Create(path + ".new")
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	return SyncDirectory(filepath.Dir(path))
}
