package kv

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// Peek opens a database for reading, without its lock and without changing a byte of it. It reads a copy of the keys
// in a scratch folder, which must outlast it, and the values where they are.
// Beside a writer the copy may miss keys. Then it fails, and another try may do better.
func Peek(dataDir, scratch string) (*DB, error) {
	if err := CheckFormat(dataDir); err != nil {
		return nil, err
	}
	from, err := filepath.Abs(Dir(dataDir))
	if err != nil {
		return nil, err
	}
	// Each kind of file is taken before those that its content moves on to.
	passes := []struct {
		patterns []string
		take     func(from, to string) error
	}{
		{[]string{FormatFile, witnessFile, "CURRENT", badger.KeyRegistryFileName}, copyFile},
		{[]string{"*.mem"}, copyWholeWrites},
		{[]string{badger.ManifestFilename}, copyFile},
		{[]string{"*.sst"}, copyFile},
		{[]string{"*.vlog"}, linkValues},
	}
	for _, pass := range passes {
		if err := takeFiles(from, Dir(scratch), pass.patterns, pass.take); err != nil {
			return nil, err
		}
	}
	db, err := (&DB{dir: Dir(scratch), log: slog.New(slog.DiscardHandler), readOnly: true}).open()
	if err != nil {
		// The scratch folder means nothing to the reader.
		return nil, errors.New(strings.ReplaceAll(err.Error(), Dir(scratch), Dir(dataDir)))
	}
	return db, nil
}

func takeFiles(from, to string, patterns []string, take func(from, to string) error) error {
	entries, err := os.ReadDir(from)
	if err == nil {
		err = os.MkdirAll(to, 0o700)
	}
	if err != nil {
		return err
	}
	for _, entry := range entries {
		matches := func(pattern string) bool {
			matched, _ := filepath.Match(pattern, entry.Name())
			return matched
		}
		source, target := filepath.Join(from, entry.Name()), filepath.Join(to, entry.Name())
		var err error
		switch {
		case entry.IsDir():
			err = takeFiles(source, target, patterns, take)
		case slices.ContainsFunc(patterns, matches):
			err = take(source, target)
		}
		// A writer deletes files once their content is elsewhere.
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }() // It is only read.
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

func linkValues(from, to string) error {
	info, err := os.Stat(from)
	if err != nil || info.Size() == 0 {
		return err
	}
	return os.Symlink(from, to)
}

// copyWholeWrites copies a write-ahead log up to its last whole transaction. Badger will not only read one with more.
func copyWholeWrites(from, to string) error {
	const inTransactionFlag = 1 << 6
	log, err := os.ReadFile(from)
	if err != nil {
		return err
	}
	end := 0
	for at := valuesHeaderBytes; at+2 < len(log); {
		header := codec.Reader{Data: log[at+2:]}
		key, value := header.Uvarint(), header.Uvarint()
		header.Uvarint()
		left := uint64(len(header.Data))
		if header.Err != nil || key == 0 || max(key, value) > left || key+value+crc32.Size > left {
			break
		}
		sumAt := len(log) - len(header.Data) + int(key+value)
		if crc32.Checksum(log[at:sumAt], codec.Castagnoli) != binary.BigEndian.Uint32(log[sumAt:]) {
			break
		}
		if log[at]&inTransactionFlag == 0 {
			end = sumAt + crc32.Size
		}
		at = sumAt + crc32.Size
	}
	if end == 0 {
		return nil
	}
	return os.WriteFile(to, log[:end], 0o600)
}
