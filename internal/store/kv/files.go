package kv

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

const (
	// currentFile names the folder that holds Badger's files. Without it they lie in the store's own.
	currentFile = "CURRENT"
	copyPrefix  = "copy-"
)

// files says which of Badger's databases is read. [DB.Purge] replaces it.
type files struct {
	// mu guards what follows. Changing the DB's badger or the folder takes the garbage's and the writer's locks too.
	mu sync.Mutex
	// folder is relative to the store's own, and empty for that.
	folder string
	// readers counts the reads of the DB's badger.
	readers *sync.WaitGroup
	// replaced is the database before the last copy, until its readers are done.
	replaced *replaced
}

type replaced struct {
	badger *badger.DB
	unused chan struct{}
}

// reading returns the database, which stays open until done is called.
func (db *DB) reading() (_ *badger.DB, done func()) {
	f := &db.files
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.readers == nil {
		f.readers = new(sync.WaitGroup)
	}
	f.readers.Add(1)
	return db.badger, f.readers.Done
}

func (db *DB) view(read func(*badger.Txn) error) error {
	current, done := db.reading()
	defer done()
	return current.View(read)
}

// filesDir needs one of the locks that a change of the folder takes.
func (db *DB) filesDir() string { return filepath.Join(db.dir, db.files.folder) }

func readCurrent(dir string) (folder string, _ error) {
	path := filepath.Join(dir, currentFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	if err != nil {
		return "", err
	}
	folder = strings.TrimSpace(string(text))
	named := strings.HasPrefix(folder, copyPrefix) && folder == filepath.Base(folder)
	if !named || !exists(filepath.Join(dir, folder, badger.ManifestFilename)) {
		return "", fmt.Errorf("%s names no database, so %w", path, codec.ErrDamaged)
	}
	return folder, nil
}

// openCurrent opens the database that counts.
func (db *DB) openCurrent() (err error) {
	db.files.folder, err = readCurrent(db.dir)
	if err != nil {
		return err
	}
	db.badger, err = openBadger(db.filesDir(), db.log, db.readOnly)
	if err != nil {
		return err
	}
	// Another process lets go of a database once it has moved on to a copy.
	folder, err := readCurrent(db.dir)
	if err != nil || folder != db.files.folder {
		return errors.Join(fmt.Errorf("%w %s; stop it, or ask it with --server", ErrInUse, db.dir), db.badger.Close())
	}
	return nil
}

// moveTo makes a copy the database. It needs the garbage's and the writer's locks.
func (db *DB) moveTo(copied *badger.DB, folder string) {
	f := &db.files
	f.mu.Lock()
	defer f.mu.Unlock()
	old, readers := &replaced{db.badger, make(chan struct{})}, f.readers
	go func() {
		readers.Wait()
		close(old.unused)
	}()
	db.badger, f.folder = copied, folder
	f.readers, f.replaced = nil, old
}

// dropReplaced waits for the readers of the database before the last copy, and deletes it.
func (db *DB) dropReplaced(ctx context.Context) error {
	db.files.mu.Lock()
	old := db.files.replaced
	db.files.mu.Unlock()
	if old != nil {
		select {
		case <-old.unused:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if err := db.closeReplaced(); err != nil {
			return err
		}
	}
	return db.removeOthers()
}

func (db *DB) closeReplaced() error {
	db.files.mu.Lock()
	old := db.files.replaced
	db.files.replaced = nil
	db.files.mu.Unlock()
	if old == nil {
		return nil
	}
	return old.badger.Close()
}

// removeOthers deletes the files of every database but the current one.
func (db *DB) removeOthers() error {
	db.files.mu.Lock()
	folder := db.files.folder
	db.files.mu.Unlock()
	entries, err := os.ReadDir(db.dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name := entry.Name()
		isCopy := strings.HasPrefix(name, copyPrefix)
		if name == folder || !isCopy && (folder == "" || !isBadgerFile(name)) {
			continue
		}
		if err := os.RemoveAll(filepath.Join(db.dir, name)); err != nil {
			return err
		}
	}
	return SyncDirectory(db.dir)
}

func isBadgerFile(name string) bool {
	names := []string{badger.ManifestFilename, "MANIFEST-REWRITE", badger.KeyRegistryFileName, discardFile, "LOCK"}
	return slices.Contains(names, name) || slices.Contains([]string{".sst", ".vlog", ".mem"}, filepath.Ext(name))
}
