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
	// Keys is set in an increment. It counts those that the store has after it.
	Keys uint64 `json:"keys,omitempty"`
}

// Backup writes the store as it stands at one moment, beside commits and checkpoints.
// Badger's own backup reads from several snapshots, and so can tear an epoch.
func (s *Store) Backup(ctx context.Context, to io.Writer) error {
	return s.atOneMoment(func(moment snapshot) error {
		header, err := describeSnapshot(ctx, moment)
		if err != nil {
			return err
		}
		out := entryWriter{store: s, frames: frameWriter{to: to}}
		if err := out.start(header); err != nil {
			return err
		}
		if _, err := moment.audit(ctx, func(item *badger.Item) error { return out.copy(ctx, item) }); err != nil {
			return err
		}
		return out.finish()
	})
}

// entryWriter packs keys and values into a backup's frames.
type entryWriter struct {
	store          *Store
	frames         frameWriter
	content, value []byte
}

func (w *entryWriter) start(header []byte) error {
	if _, err := w.frames.to.Write(append([]byte(backupMagic), backupVersion)); err != nil {
		return err
	}
	return w.frames.write(header)
}

func (w *entryWriter) copy(ctx context.Context, item *badger.Item) (err error) {
	w.store.touched(item.Key(), item.ValueSize())
	if w.value, err = valueOf(item, w.value); err != nil {
		return err
	}
	return w.write(ctx, item.Key(), w.value)
}

func (w *entryWriter) write(ctx context.Context, key, value []byte) (err error) {
	if w.content = appendText(appendText(w.content, key), value); len(w.content) >= frameBytes {
		err, w.content = errors.Join(w.frames.write(w.content), context.Cause(ctx)), w.content[:0]
	}
	return err
}

func (w *entryWriter) finish() error {
	if len(w.content) > 0 {
		if err := w.frames.write(w.content); err != nil {
			return err
		}
	}
	return w.frames.write(nil)
}

func describeSnapshot(ctx context.Context, moment snapshot) ([]byte, error) {
	header := BackupHeader{Format: FormatVersion, Made: time.Now().UTC().Truncate(time.Second)}
	var head Head
	_, err := moment.audit(ctx, func(item *badger.Item) error {
		if header.Bytes += item.KeySize() + item.ValueSize(); item.Key()[0] != headKind {
			return nil
		}
		return jsonOf(item, &head)
	})
	if err != nil {
		return nil, err
	}
	header.Epoch = head.Epoch
	return json.Marshal(header)
}

// CheckBackup reads a backup to its end, and fails unless it is whole. It tells progress the share that it has read.
func CheckBackup(ctx context.Context, from io.Reader, progress func(float64)) (BackupHeader, error) {
	return readBackup(ctx, from, progress, func(_, _ []byte) error { return nil })
}

// DefinitionsIn is [Store.Definitions] for a backup.
func DefinitionsIn(ctx context.Context, backup io.Reader, progress func(float64)) (definitions []Definition, err error) {
	_, err = readBackup(ctx, backup, progress, func(key, value []byte) error {
		if key[0] != definitionKind {
			return nil
		}
		return json.Unmarshal(value, &definitions)
	})
	return definitions, err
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
			if !wellFormed(key) || len(value) == 0 && header.Keys == 0 {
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
