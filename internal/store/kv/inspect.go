package kv

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/table"
	"github.com/dgraph-io/ristretto/v2/z"

	"github.com/graphcube/graphcube/internal/store/codec"
)

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// inspect looks for the damage that Badger must not meet. Without a manifest it deletes every table, and
// on a damaged table it panics in a goroutine of its own, or compacts away what it cannot read.
func inspect(settings badger.Options) error {
	dir := settings.Dir
	path := filepath.Join(dir, badger.ManifestFilename)
	if !exists(path) {
		if exists(filepath.Join(dir, witnessFile)) {
			return fmt.Errorf("%s is missing, so %w", path, codec.ErrDamaged)
		}
		return nil
	}
	// Files that are in use change under the inspection. With the wrong magic number Badger tries its lock, and gives up
	// just after.
	const wrongMagic = 0x5ac3
	db, err := badger.Open(settings.WithExternalMagic(wrongMagic))
	if err == nil {
		return errors.Join(fmt.Errorf("%s has another magic number, so %w", path, codec.ErrDamaged), db.Close())
	}
	if isLocked(err) {
		return err
	}
	if err := dropTornChange(path); err != nil {
		return err
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	manifest, _, err := badger.ReplayManifestFile(file, 0, settings)
	if err := errors.Join(err, file.Close()); err != nil {
		return fmt.Errorf("%s cannot be read, so %w", path, codec.ErrDamaged)
	}
	for id := range manifest.Tables {
		if err := inspectTable(table.NewFilename(id, dir)); err != nil {
			return err
		}
	}
	return removeUnsizedFiles(dir)
}

func inspectTable(path string) (err error) {
	damaged := fmt.Errorf("%s is missing or fails its checksums, so %w", path, codec.ErrDamaged)
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return damaged
	}
	file, err := z.OpenMmapFile(path, os.O_RDONLY, 0)
	if err != nil {
		return err
	}
	defer func() {
		if recover() != nil {
			err = damaged
		}
		_ = file.Close(-1) // It was only read.
	}()
	opened, err := table.OpenTable(file, table.Options{})
	if err != nil || opened.VerifyChecksum() != nil {
		return damaged
	}
	return nil
}

// removeUnsizedFiles clears what a kill leaves between making a file and sizing it, on which Badger fails.
func removeUnsizedFiles(dir string) error {
	const discardBytes = 1 << 20
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		info, statErr := entry.Info()
		if statErr != nil {
			return statErr
		}
		isLog := strings.HasSuffix(entry.Name(), ".mem") || strings.HasSuffix(entry.Name(), ".vlog")
		// DISCARD holds only hints for the collection of garbage.
		shortHints := entry.Name() == discardFile && info.Size() < discardBytes
		if shortHints || isLog && info.Size() == 0 {
			err = errors.Join(err, os.Remove(filepath.Join(dir, entry.Name())))
		}
	}
	return err
}

// openInspected opens Badger once its files are safe to open.
// Badger gives all errors as text, so the message cannot tell damage from a fault of the system.
func openInspected(settings badger.Options, log *slog.Logger) (db *badger.DB, err error) {
	if err := inspect(settings); err != nil {
		return nil, err
	}
	if !settings.ReadOnly {
		if err := mendNewest(settings.Dir, log); err != nil {
			return nil, err
		}
	}
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%v, so %w", fault, codec.ErrDamaged)
		}
	}()
	if db, err = badger.Open(settings); err != nil {
		return nil, fmt.Errorf("%w. Unless that names a fault of the system, such as a permission, %w", err, codec.ErrDamaged)
	}
	return db, nil
}

func isLocked(err error) bool { return strings.Contains(err.Error(), "Another process is using") }
