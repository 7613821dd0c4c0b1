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

const (
	formatFile = "FORMAT"
	formatLine = "graphcube %d\n"
)

// leastLoggedBytes is the size from which Badger keeps a value in its files of values.
const leastLoggedBytes = 1 << 10

// Store is an open data directory. Commit serves one goroutine; all else is safe beside it.
type Store struct {
	dir    string
	log    *slog.Logger
	faults Faults
	db     *badger.DB
	dict   *graphoid.Dictionary

	// rejecting orders changes to the bad records and their tallies. It comes before collecting.
	rejecting sync.Mutex

	// collecting keeps deletes from running beside the collection of garbage, which could bring a key back.
	// It comes before writing, and guards unsettled, which is set by a delete.
	collecting sync.Mutex
	unsettled  bool
	mapped     mapped

	// writing orders the transactions, and guards what follows but for head.
	writing      sync.Mutex
	ledger       ledger
	witness      witness
	writeFault   error
	savedSymbols int
	head         Head
	// deletions are kept only while tracking is set.
	tracking  bool
	deletions []deletion

	// Bind sets these.
	schema      *graphoid.Schema
	sources     []*source
	keys        map[string]*keyIndex
	lineups     map[string]lineup
	oldestEpoch uint64
	// LoadSpellings completes these.
	asWritten *asWritten
	twins     [][]graphoid.Symbol

	// resolving keeps a segment from expiring while an epoch's corrections are being looked up.
	resolving sync.Mutex
	// mu guards the key indexes, and the sources' flips, blocks, expired segments and forgotten keys.
	// All but the blocks change only under resolving too.
	mu sync.RWMutex
}

// Faults lets tests stand in for the disk. Either may be nil.
type Faults struct {
	FreeBytes func() int64
	// Intercept is called in place of each transaction's commit.
	Intercept func(kind Write, commit func() error) error
}

// Open opens the store under a data directory, and makes it if there is none.
func Open(dataDir string, log *slog.Logger) (*Store, error) { return OpenWith(dataDir, log, Faults{}) }

// OpenWith is [Open] with faults.
func OpenWith(dataDir string, log *slog.Logger, faults Faults) (_ *Store, err error) {
	s := &Store{dir: filepath.Join(dataDir, "store"), log: log, faults: faults, dict: graphoid.NewDictionary()}
	if err := CheckFormat(dataDir); err != nil {
		return nil, err
	}
	if path := filepath.Join(s.dir, formatFile); !exists(path) {
		if err := writeDurably(path, fmt.Sprintf(formatLine, FormatVersion)); err != nil {
			return nil, err
		}
	}
	if err := s.checkRoom(0); err != nil {
		return nil, err
	}
	if s.db, err = openBadger(s.dir, log); err != nil {
		return nil, err
	}
	if err := s.load(); err != nil {
		return nil, errors.Join(fmt.Errorf("the store in %s cannot be read: %w", s.dir, err), s.db.Close())
	}
	return s, nil
}

func (s *Store) load() (err error) {
	if s.ledger, err = s.auditKeys(context.Background()); err != nil {
		return err
	}
	if err := s.loadDictionary(); err != nil {
		return err
	}
	if err := getJSON(s, []byte{headKind}, &s.head); err != nil {
		return err
	}
	s.witness, err = openWitness(s.dir, s.ledger.writes)
	return err
}

// Close closes the store. Nothing else may be using it. On a full disk it leaves the files open, and the process must end.
func (s *Store) Close() error {
	if free, known := s.FreeBytes(); known && free < flushBytes {
		return fmt.Errorf("the store was not closed, which loses nothing: %w", s.checkRoom(0))
	}
	return errors.Join(s.db.Close(), s.witness.file.Close())
}

// Dictionary returns the dictionary that the stored symbols belong to. What is added to it is stored with the next write.
func (s *Store) Dictionary() *graphoid.Dictionary { return s.dict }

// CheckFormat reads the version from a file of its own, so that a newer store is refused before Badger touches it.
func CheckFormat(dataDir string) error {
	dir := filepath.Join(dataDir, "store")
	path, version := filepath.Join(dir, formatFile), 0
	found, err := os.ReadFile(path)
	_, _ = fmt.Sscanf(string(found), formatLine, &version) // What does not parse has no version.
	switch {
	case errors.Is(err, fs.ErrNotExist) && exists(filepath.Join(dir, witnessFile)):
		return fmt.Errorf("%s is missing, so %w", path, ErrDamaged)
	case errors.Is(err, fs.ErrNotExist) && exists(filepath.Join(dir, badger.ManifestFilename)):
		return fmt.Errorf("%s holds a database but no %s file, so it is not graphcube's; set data to another folder", dir, formatFile)
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case string(found) == unfinishedFormat:
		return fmt.Errorf("%s holds a restore or rebuild that has not ended; if none is at work, delete the data directory and do it again", dir)
	case version == 0:
		return fmt.Errorf("%s names no format, so %w", path, ErrDamaged)
	case version != FormatVersion:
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
		WithValueThreshold(leastLoggedBytes).
		WithValueLogFileSize(valueFileBytes).
		WithMemTableSize(16 << 20).
		WithNumMemtables(3).
		WithNumCompactors(2).
		// Only a compaction tells Badger which values are outdated, and small keys take long to fill a table.
		WithNumLevelZeroTables(1).
		WithCompression(options.None).
		WithBlockCacheSize(0)
	db, err := openInspected(settings, log)
	switch {
	case err == nil:
		return db, nil
	case isLocked(err):
		return nil, fmt.Errorf("%w %s; stop it, ask it with --server, or set data to another folder", ErrInUse, dir)
	}
	return nil, fmt.Errorf("the store in %s does not open: %w", dir, err)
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
