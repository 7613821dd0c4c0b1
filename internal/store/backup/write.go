package backup

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"time"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/recordlog"
)

// Header is a backup's first frame, as JSON. The next frames hold keys and values, each
// behind its length (uvarint), in the order of the keys. An empty frame is the last.
type Header struct {
	Format int       `json:"format"`
	Epoch  uint64    `json:"epoch"`
	Made   time.Time `json:"made"`
	// Bytes is about what the keys and values come to.
	Bytes int64 `json:"bytes"`
	// Keys is set in an increment. It counts those that the store has after it.
	Keys uint64 `json:"keys,omitempty"`
}

// Copier writes backups and increments of an open database, beside its other work.
type Copier struct{ db *kv.DB }

// NewCopier returns the copier of a database.
func NewCopier(db *kv.DB) Copier { return Copier{db} }

// Backup writes the store as it stands at one moment.
// Badger's own backup reads from several snapshots, and so can tear an epoch.
func (c Copier) Backup(ctx context.Context, to io.Writer) error {
	snapshot := c.db.Snapshot()
	defer snapshot.Close()
	header := Header{Format: snapshot.Format(), Made: time.Now().UTC().Truncate(time.Second)}
	var head recordlog.Head
	err := snapshot.EachKey(ctx, func(item kv.Item, size int64) error {
		header.Bytes += size
		if item.Key()[0] != codec.HeadKind {
			return nil
		}
		value, err := item.Value(nil)
		if err != nil {
			return err
		}
		return json.Unmarshal(value, &head)
	})
	if err != nil {
		return err
	}
	header.Epoch = head.Epoch
	return write(ctx, to, header, snapshot, kv.Mark{})
}

// Increment writes what has changed from a mark to the one that it returns.
// It is laid out as a backup in which an empty value deletes its key.
func (c Copier) Increment(ctx context.Context, to io.Writer, since kv.Mark) (kv.Mark, error) {
	snapshot := c.db.Snapshot()
	defer snapshot.Close()
	header := Header{Format: snapshot.Format(), Keys: snapshot.Keys()}
	if err := write(ctx, to, header, snapshot, since); err != nil {
		return kv.Mark{}, err
	}
	return snapshot.Mark(), nil
}

func write(ctx context.Context, to io.Writer, header Header, snapshot *kv.Snapshot, since kv.Mark) error {
	first, err := json.Marshal(header)
	if err != nil {
		return err
	}
	if _, err := to.Write(append([]byte(backupMagic), backupVersion)); err != nil {
		return err
	}
	frames := frameWriter{to: to}
	if err := frames.write(first); err != nil {
		return err
	}
	var content []byte
	err = snapshot.EachChange(ctx, since, func(key, value []byte) error {
		content = codec.AppendText(codec.AppendText(content, key), value)
		if len(content) < frameBytes {
			return nil
		}
		err := frames.write(content)
		content = content[:0]
		return errors.Join(err, context.Cause(ctx))
	})
	if err == nil && len(content) > 0 {
		err = frames.write(content)
	}
	if err != nil {
		return err
	}
	return frames.write(nil)
}
