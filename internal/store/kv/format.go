package kv

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// FormatVersion is the version of the stored format that this package writes. Each version only adds to the one
// before, so the earlier ones are read in place.
const FormatVersion = 2

// Reads reports whether this package can read a version of the stored format.
func Reads(version int) bool { return version >= 1 && version <= FormatVersion }

// FormatFile names the version of a store. It is a file of its own, so that it can be read before Badger opens.
const FormatFile = "FORMAT"

const (
	formatLine = "graphcube %d\n"
	// unfinishedFormat stands in the FORMAT file until a draft is published, so that Open refuses the directory.
	unfinishedFormat = "unfinished: a restore or rebuild is at work here, or was cut short; " +
		"if so, delete the data directory and do it again\n"
)

// Dir returns where a data directory has its store.
func Dir(dataDir string) string { return filepath.Join(dataDir, "store") }

func formatPath(dataDir string) string { return filepath.Join(Dir(dataDir), FormatFile) }

// Exists reports whether a data directory has a store.
func Exists(dataDir string) bool { return exists(formatPath(dataDir)) }

// MarkUnfinished makes [Open] refuse a data directory until its FORMAT file is replaced.
func MarkUnfinished(dataDir string) error { return writeFormat(dataDir, unfinishedFormat) }

// IsUnfinished reports whether a data directory has the mark of [MarkUnfinished].
func IsUnfinished(dataDir string) bool {
	format, _ := os.ReadFile(formatPath(dataDir))
	return string(format) == unfinishedFormat
}

// CheckFormat refuses a store of another version, or of another program, without touching it.
func CheckFormat(dataDir string) error {
	_, err := readFormat(dataDir)
	return err
}

// readFormat gives 0 where there is no store yet.
func readFormat(dataDir string) (version int, _ error) {
	dir, path := Dir(dataDir), formatPath(dataDir)
	found, err := os.ReadFile(path)
	_, _ = fmt.Sscanf(string(found), formatLine, &version) // What does not parse has no version.
	switch {
	case errors.Is(err, fs.ErrNotExist) && exists(filepath.Join(dir, witnessFile)):
		return 0, fmt.Errorf("%s is missing, so %w", path, codec.ErrDamaged)
	case errors.Is(err, fs.ErrNotExist) && exists(filepath.Join(dir, badger.ManifestFilename)):
		return 0, fmt.Errorf("%s holds a database but no %s file, so it is not graphcube's; set data to another folder",
			dir, FormatFile)
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return 0, err
	case string(found) == unfinishedFormat:
		return 0, fmt.Errorf(
			"%s holds a restore or rebuild that has not ended; if none is at work, delete the data directory and do it again",
			dir)
	case version == 0:
		return 0, fmt.Errorf("%s names no format, so %w", path, codec.ErrDamaged)
	case !Reads(version):
		return 0, fmt.Errorf("%s says %q, and this graphcube reads format %d; run the release that wrote it, or a later one",
			path, strings.TrimSpace(string(found)), FormatVersion)
	}
	return version, nil
}

// markFormat must come before a write, which an earlier release might misread. A store that is only read keeps its
// version. The caller holds the writer's lock.
func (db *DB) markFormat() error {
	if db.writer.format == FormatVersion {
		return nil
	}
	err := writeFormat(filepath.Dir(db.dir), fmt.Sprintf(formatLine, FormatVersion))
	if err != nil {
		return fmt.Errorf("cannot mark the store in %s as format %d: %w", db.dir, FormatVersion, err)
	}
	db.log.Info("the store has a newer format from now on, which earlier releases refuse",
		"was", db.writer.format, "is", FormatVersion)
	db.writer.format = FormatVersion
	return nil
}

// SyncDirectory makes the names in a folder durable.
func SyncDirectory(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	_ = dir.Sync() // Not every system can.
	return dir.Close()
}

// syncParents keeps a power cut from taking a new folder, with all that is synced within it.
func syncParents(dir string) {
	dir, _ = filepath.Abs(dir)
	for ; filepath.Dir(dir) != dir; dir = filepath.Dir(dir) {
		_ = SyncDirectory(filepath.Dir(dir)) // One that cannot be read was not made here.
	}
}

func writeFormat(dataDir, text string) error {
	path := formatPath(dataDir)
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return fmt.Errorf("%w; set data in the cube file to a folder that can be written", err)
	}
	syncParents(filepath.Dir(path))
	return replaceFile(path, text)
}
