package backup

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/store/catalog"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
)

// Draft is a data directory in the making. Its store is built to one side, and counts only once it is published.
type Draft struct {
	dataDir string
	// made is set if there was no directory before.
	made bool
}

// NewDraft claims a directory that is empty or does not exist.
func NewDraft(dataDir string) (*Draft, error) {
	entries, err := os.ReadDir(dataDir)
	d := &Draft{dataDir: dataDir, made: errors.Is(err, fs.ErrNotExist)}
	if d.made {
		err = os.MkdirAll(dataDir, 0o750)
	}
	if kv.IsUnfinished(dataDir) {
		return nil, fmt.Errorf("%s holds a restore or rebuild that has not ended; if none is at work, delete the directory",
			dataDir)
	}
	occupied := slices.ContainsFunc(entries, func(entry fs.DirEntry) bool { return entry.Name() != "lost+found" })
	if occupied {
		return nil, fmt.Errorf("%s is not empty, and nothing in it was changed; name a new directory with --into", dataDir)
	}
	if err == nil {
		// Of two that start at once, only one makes this.
		err = os.Mkdir(d.storeDir(), 0o750)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; name a new directory that can be written with --into", err)
	}
	if err := kv.MarkUnfinished(dataDir); err != nil {
		return nil, errors.Join(err, d.Discard())
	}
	return d, nil
}

func (d *Draft) storeDir() string { return kv.Dir(d.dataDir) }

// Dir is the data directory to open until the draft is published.
func (d *Draft) Dir() string { return filepath.Join(d.dataDir, "unfinished") }

// Discard leaves things as NewDraft found them.
func (d *Draft) Discard() error {
	err := os.RemoveAll(d.Dir())
	if err == nil {
		err = os.RemoveAll(d.storeDir())
	}
	if err == nil && d.made {
		err = os.Remove(d.dataDir)
	}
	return err
}

// Publish puts the draft's store, which must be closed, in its place. Replacing the FORMAT file is the one step that
// makes it count.
func (d *Draft) Publish() error {
	built := kv.Dir(d.Dir())
	move := func(name string) error {
		return os.Rename(filepath.Join(built, name), filepath.Join(d.storeDir(), name))
	}
	entries, err := os.ReadDir(built)
	for _, entry := range entries {
		if err == nil && entry.Name() != kv.FormatFile {
			err = move(entry.Name())
		}
	}
	if err == nil {
		err = kv.SyncDirectory(d.storeDir())
	}
	if err == nil {
		err = move(kv.FormatFile)
	}
	if err != nil {
		return err
	}
	return errors.Join(
		kv.SyncDirectory(d.storeDir()),
		os.RemoveAll(d.Dir()),
		kv.SyncDirectory(d.dataDir),
		kv.SyncDirectory(filepath.Dir(d.dataDir)),
	)
}

// Restore fills the draft with a backup as it is.
func (d *Draft) Restore(
	ctx context.Context, backup io.Reader, log *slog.Logger, progress func(float64),
) (Header, error) {
	return d.fill(ctx, backup, log, progress, func(_, value []byte) ([]byte, error) { return value, nil })
}

// CopyLog fills the draft with a backup's log, without its checkpoints, and fits its catalog to a cube file.
// The notices say what that could not carry.
func (d *Draft) CopyLog(
	ctx context.Context,
	backup io.Reader,
	schema *graphoid.Schema,
	declared []catalog.Source,
	log *slog.Logger,
	progress func(float64),
) (notices []string, err error) {
	var c catalog.Catalog
	fitted := false
	_, err = d.fill(ctx, backup, log, progress, func(key, value []byte) (_ []byte, err error) {
		switch key[0] {
		case codec.MarkerKind, codec.PageKind:
			return nil, nil
		case codec.CatalogKind:
			if err := json.Unmarshal(value, &c); err != nil {
				return nil, err
			}
			if notices, err = c.Fit(schema, declared); err != nil {
				return nil, err
			}
			fitted = true
			return json.Marshal(c)
		}
		return value, nil
	})
	if err == nil && !fitted {
		err = errors.New("the store has never had a source, so there is no log to rebuild from; use --kafka")
	}
	return notices, err
}

// fill stores what change makes of each value, unless that is nil.
func (d *Draft) fill(
	ctx context.Context,
	backup io.Reader,
	log *slog.Logger,
	progress func(float64),
	change func(key, value []byte) ([]byte, error),
) (header Header, err error) {
	db, err := kv.Open(d.Dir(), log, kv.Faults{})
	if err != nil {
		return header, err
	}
	copied := db.NewBatch(kv.WriteCopy)
	header, err = read(ctx, backup, progress, func(key, value []byte) (err error) {
		value, err = change(key, value)
		if err != nil || value == nil {
			return err
		}
		return copied.Set(key, value)
	})
	if err == nil {
		err = copied.Flush()
	}
	return header, errors.Join(err, db.Close())
}

// Assemble fills the draft from increments, the first of which starts at the zero mark. It returns the count of its
// writes.
func (d *Draft) Assemble(
	ctx context.Context, count int, open func(i int) (io.ReadCloser, error), log *slog.Logger,
) (writes uint64, err error) {
	db, err := kv.Open(d.Dir(), log, kv.Faults{})
	if err != nil {
		return 0, err
	}
	for i := 0; i < count && err == nil; i++ {
		var from io.ReadCloser
		from, err = open(i)
		if err == nil {
			err = errors.Join(absorb(ctx, db, from), from.Close())
		}
	}
	return db.Writes(), errors.Join(err, db.Close())
}

func absorb(ctx context.Context, db *kv.DB, increment io.Reader) error {
	copied := db.NewBatch(kv.WriteCopy)
	header, err := read(ctx, increment, func(float64) {}, copied.Set)
	if err != nil {
		return err
	}
	if err := copied.Flush(); err != nil {
		return err
	}
	snapshot := db.Snapshot()
	defer snapshot.Close()
	if snapshot.Keys() != header.Keys {
		return fmt.Errorf("an increment leads to %d keys, where there were %d, so %w",
			snapshot.Keys(), header.Keys, codec.ErrDamaged)
	}
	return nil
}
