package kv

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/options"
)

// leastLoggedBytes is the size from which Badger keeps a value in its files of values.
const leastLoggedBytes = 1 << 10

// ErrInUse is wrapped by the error for a store that another process has open.
var ErrInUse = errors.New("another graphcube is using")

// DB is an open database. Its locks are taken in the order garbage, writer, mapped, files.
type DB struct {
	dir    string
	log    *slog.Logger
	faults Faults
	badger *badger.DB
	// readOnly is set by [Peek].
	readOnly bool

	garbage garbage
	writer  writer
	mapped  mapped
	files   files
}

// Faults lets tests stand in for the disk. Either may be nil.
type Faults struct {
	FreeBytes func() int64
	// Intercept is called in place of each transaction's commit.
	Intercept func(kind Write, commit func() error) error
}

// Open opens the database under a data directory, and makes it if there is none. It refuses one that has lost keys.
func Open(dataDir string, log *slog.Logger, faults Faults) (_ *DB, err error) {
	db := &DB{dir: Dir(dataDir), log: log, faults: faults}
	db.writer.format, err = readFormat(dataDir)
	if err != nil {
		return nil, err
	}
	if db.writer.format == 0 {
		db.writer.format = FormatVersion
		if err := writeFormat(dataDir, fmt.Sprintf(formatLine, FormatVersion)); err != nil {
			return nil, err
		}
	}
	if err := db.CheckSpace(0); err != nil {
		return nil, err
	}
	return db.open()
}

func (db *DB) open() (*DB, error) {
	if err := db.openCurrent(); err != nil {
		return nil, err
	}
	if err := db.loadLedger(); err != nil {
		return nil, errors.Join(db.Unreadable(err), db.badger.Close())
	}
	return db, nil
}

// Unreadable words an error that keeps the store from opening.
func (db *DB) Unreadable(err error) error {
	return fmt.Errorf("the store in %s cannot be read: %w", db.dir, err)
}

// Close closes the database. Nothing else may be using it.
// On a full disk it leaves the files open, and the process must end.
func (db *DB) Close() error {
	free, known := db.FreeBytes()
	if known && free < flushBytes {
		return fmt.Errorf("the store was not closed, which loses nothing: %w", db.CheckSpace(0))
	}
	return errors.Join(db.closeReplaced(), db.badger.Close(), db.writer.witness.file.Close())
}

func openBadger(dir string, log *slog.Logger, readOnly bool) (*badger.DB, error) {
	settings := badger.DefaultOptions(dir).
		WithLogger(badgerLog{log}).
		WithReadOnly(readOnly).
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
	text := strings.TrimSpace(fmt.Sprintf(format, args...))
	b.log.Error("badger: " + text)
	// Badger only logs this, and would go on to commit keys whose values may not be on the disk.
	if strings.HasPrefix(text, "Error while curlf sync") {
		panic(
			"cannot sync the store's values: " + text + "; check the disk and start again, which goes on from what is stored",
		)
	}
}

func (b badgerLog) Warningf(format string, args ...any) {
	b.log.Warn("badger: " + strings.TrimSpace(fmt.Sprintf(format, args...)))
}

func (badgerLog) Infof(string, ...any) {}

func (badgerLog) Debugf(string, ...any) {}
