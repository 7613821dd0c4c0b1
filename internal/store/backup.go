package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/dgraph-io/badger/v4"
)

// BackupHeader is a backup's first frame, as JSON. The next frames hold keys and values, each
// behind its length (uvarint), in the order of the keys. An empty frame is the last.
type BackupHeader struct {
	Format int       `json:"format"`
	Epoch  uint64    `json:"epoch"`
	Made   time.Time `json:"made"`
	// Bytes is about what the keys and values come to.
	Bytes int64 `json:"bytes"`
}

// Backup writes the store as it stands at one moment, beside commits and checkpoints.
// Badger's own backup reads from several snapshots, and so can tear an epoch.
func (s *Store) Backup(ctx context.Context, to io.Writer) error {
	return s.db.View(func(txn *badger.Txn) error {
		items := txn.NewIterator(badger.IteratorOptions{})
		defer items.Close()
		header, err := describeSnapshot(items)
		if err != nil {
			return err
		}
		if _, err := to.Write(append([]byte(backupMagic), backupVersion)); err != nil {
			return err
		}
		frames := frameWriter{to: to}
		err = frames.write(header)
		var content, value []byte
		for items.Rewind(); items.Valid() && err == nil; items.Next() {
			if value, err = valueOf(items.Item(), value); err != nil {
				return err
			}
			if content = appendText(appendText(content, items.Item().Key()), value); len(content) >= frameBytes {
				err, content = errors.Join(frames.write(content), context.Cause(ctx)), content[:0]
			}
		}
		if err == nil && len(content) > 0 {
			err = frames.write(content)
		}
		if err != nil {
			return err
		}
		return frames.write(nil)
	})
}

func describeSnapshot(items *badger.Iterator) ([]byte, error) {
	header := BackupHeader{Format: FormatVersion, Made: time.Now().UTC().Truncate(time.Second)}
	for items.Rewind(); items.Valid(); items.Next() {
		item := items.Item()
		if header.Bytes += item.KeySize() + item.ValueSize(); item.Key()[0] != headKind {
			continue
		}
		var head Head
		if err := item.Value(func(value []byte) error { return json.Unmarshal(value, &head) }); err != nil {
			return nil, err
		}
		header.Epoch = head.Epoch
	}
	return json.Marshal(header)
}

// CheckBackup reads a backup to its end, and fails unless it is whole. It tells progress the share that it has read.
func CheckBackup(ctx context.Context, from io.Reader, progress func(float64)) (BackupHeader, error) {
	return readBackup(ctx, from, progress, func(_, _ []byte) error { return nil })
}

// readBackup yields only what has passed its checksum. The receiver owns it.
func readBackup(ctx context.Context, from io.Reader, progress func(float64), yield func(key, value []byte) error) (header BackupHeader, err error) {
	frames := frameReader{from: from}
	if err := frames.start(); err != nil {
		return header, err
	}
	content, err := frames.next()
	switch {
	case err != nil:
		return header, err
	case json.Unmarshal(content, &header) != nil:
		return header, frames.damaged()
	case header.Format != FormatVersion:
		return header, fmt.Errorf("the backup holds a store of format %d, and this graphcube reads format %d; use the release that wrote it, or a later one",
			header.Format, FormatVersion)
	}
	for done := 0; ctx.Err() == nil; {
		if content, err = frames.next(); err != nil {
			return header, err
		} else if len(content) == 0 {
			return header, frames.finish()
		}
		for r := (reader{data: content}); len(r.data) > 0; {
			key, value := r.text(), r.text()
			if len(key) == 0 || len(value) == 0 {
				return header, frames.damaged()
			}
			if err := yield(key, value); err != nil {
				return header, err
			}
		}
		done += len(content)
		progress(min(float64(done)/float64(max(header.Bytes, 1)), 1))
	}
	return header, context.Cause(ctx)
}
