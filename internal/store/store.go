// Package store keeps the log, the sources' positions and the views' checkpoints in Badger.
// It owns the stored format, which docs/format.md draws.
package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"

	"github.com/graphcube/graphcube/graphoid"
)

// FormatVersion is the version of the stored format that this package writes.
const FormatVersion = 1

const formatFile = "FORMAT"

// Store is an open data directory. Commit serves one goroutine; all else is safe beside it.
type Store struct {
	db   *badger.DB
	dict *graphoid.Dictionary

	// writing orders the transactions that extend the dictionary, and guards savedSymbols.
	writing      sync.Mutex
	savedSymbols int
	head         Head

	// Bind sets these.
	schema      *graphoid.Schema
	sources     []*source
	keys        map[string]*keyIndex
	lineups     map[string]lineup
	oldestEpoch uint64

	// resolving keeps a segment from expiring while an epoch's corrections are being looked up.
	resolving sync.Mutex
	// mu guards the key indexes, and the sources' flips, blocks and expired segments.
	mu sync.RWMutex
}

// Open opens the store under a data directory, and makes it if there is none.
func Open(dataDir string, log *slog.Logger) (*Store, error) {
	dir := filepath.Join(dataDir, "store")
	if err := checkFormat(dir); err != nil {
		return nil, err
	}
	db, err := openBadger(dir, log)
	if err != nil {
		return nil, err
	}
	s := &Store{db: db, dict: graphoid.NewDictionary()}
	if err := errors.Join(s.loadDictionary(), getJSON(s, []byte{headKind}, &s.head)); err != nil {
		return nil, errors.Join(fmt.Errorf("the store in %s cannot be read: %w", dir, err), db.Close())
	}
	return s, nil
}

// Close closes the store. Nothing else may be using it.
func (s *Store) Close() error { return s.db.Close() }

// Dictionary returns the dictionary that the stored symbols belong to. What is added to it is stored with the next write.
func (s *Store) Dictionary() *graphoid.Dictionary { return s.dict }

// checkFormat reads the version from a file of its own, so that a newer store is refused before Badger touches it.
func checkFormat(dir string) error {
	path, want := filepath.Join(dir, formatFile), fmt.Sprintf("graphcube %d\n", FormatVersion)
	found, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if others, _ := filepath.Glob(filepath.Join(dir, "MANIFEST*")); others != nil {
			return fmt.Errorf("%s holds a database but no %s file, so it is not graphcube's; set data to another folder", dir, formatFile)
		}
		return writeDurably(path, want)
	case err != nil:
		return err
	case string(found) == unfinishedFormat:
		return fmt.Errorf("%s holds a restore or rebuild that has not ended; if none is at work, delete the data directory and do it again", dir)
	case string(found) != want:
		return fmt.Errorf("%s says %q, and this graphcube reads format %d; run the release that wrote it, or a later one",
			path, strings.TrimSpace(string(found)), FormatVersion)
	}
	return nil
}

func writeDurably(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return fmt.Errorf("%w; set data in the cube file to a folder that can be written", err)
	}
	file, err := os.Create(path + ".new")
	if err != nil {
		return err
	}
	_, err = file.WriteString(text)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	// Badger syncs the folder when it opens.
	return os.Rename(file.Name(), path)
}

func openBadger(dir string, log *slog.Logger) (*badger.DB, error) {
	settings := badger.DefaultOptions(dir).
		WithLogger(badgerLog{log}).
		WithSyncWrites(true).
		WithDetectConflicts(false).
		WithMetricsEnabled(false).
		WithVerifyValueChecksum(true).
		WithChecksumVerificationMode(options.OnBlockRead).
		// Segments and pages go to the value log, where compaction does not copy them about.
		WithValueThreshold(1 << 10).
		WithValueLogFileSize(128 << 20).
		WithMemTableSize(16 << 20).
		WithNumMemtables(3).
		WithNumCompactors(2).
		// Only a compaction tells Badger which values are outdated, and small keys take long to fill a table.
		WithNumLevelZeroTables(1).
		WithCompression(options.None).
		WithBlockCacheSize(0)
	db, err := badger.Open(settings)
	if err != nil && !isLocked(err) && removeEmptyFiles(dir) {
		db, err = badger.Open(settings)
	}
	switch {
	case err == nil:
		return db, nil
	case isLocked(err):
		return nil, fmt.Errorf("another graphcube is using %s; stop it, ask it with --server, or set data to another folder", dir)
	}
	return nil, fmt.Errorf("the store in %s does not open: %w", dir, err)
}

func isLocked(err error) bool { return strings.Contains(err.Error(), "Another process is using") }

// removeEmptyFiles clears what a kill leaves between making a file and sizing it, on which Badger fails.
func removeEmptyFiles(dir string) (worthRetrying bool) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		extension := filepath.Ext(entry.Name())
		if info, err := entry.Info(); err == nil && info.Size() == 0 && (extension == ".mem" || extension == ".vlog" || entry.Name() == "DISCARD") {
			_ = os.Remove(filepath.Join(dir, entry.Name())) // If it stays, the next open says so.
		}
	}
	return err == nil
}

// CollectGarbage gives back the disk of expired edges, outdated checkpoints and replaced files.
func (s *Store) CollectGarbage(ctx context.Context) error {
	const leastWaste = 0.5
	// Badger rewrites one file at a call.
	for ctx.Err() == nil {
		switch err := s.db.RunValueLogGC(leastWaste); {
		case errors.Is(err, badger.ErrNoRewrite), errors.Is(err, badger.ErrRejected):
			return nil
		case err != nil:
			return err
		}
	}
	return nil
}

// badgerLog passes on Badger's errors and warnings.
type badgerLog struct{ log *slog.Logger }

func (b badgerLog) Errorf(format string, args ...any) {
	b.log.Error("badger: " + strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (b badgerLog) Warningf(format string, args ...any) {
	b.log.Warn("badger: " + strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (badgerLog) Infof(string, ...any)  {}
func (badgerLog) Debugf(string, ...any) {}
