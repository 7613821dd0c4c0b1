package kv

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// Badger takes the first bad entry of a file of values for its end. It drops all that follows, when it opens the newest
// file and when it rewrites any. So a damaged stretch is first replaced by a deleted entry, and only its own values are
// lost.
//
// An entry is two bytes of flags, the lengths of its key and value and an expiry as uvarints, both of those, and a CRC.
const (
	valuesHeaderBytes = 20
	entryHeaderBytes  = 16
	deletedFlag       = 1
	discardFile       = "DISCARD"
	// A stretch of zeros this long is the unwritten rest of a file.
	searchBytes = 1 << 20
)

// mendNewest mends the file of values that Badger reads when it opens.
func mendNewest(dir string, log *slog.Logger) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	newest := uint64(0)
	for _, entry := range entries {
		var id uint64
		if _, err := fmt.Sscanf(entry.Name(), "%d.vlog", &id); err == nil {
			newest = max(newest, id)
		}
	}
	return mendValues(valuesPath(dir, newest), log)
}

// mendOutdated mends the files that Badger may rewrite. It skips those in done, and adds to it.
func mendOutdated(dir string, done map[uint64]bool, log *slog.Logger) error {
	file, err := os.Open(filepath.Join(dir, discardFile))
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // It is only read.
	for {
		var slot struct{ ID, Outdated uint64 }
		if err := binary.Read(file, binary.BigEndian, &slot); err != nil || slot.ID == 0 {
			return nil //nolint:nilerr // The list ends with the file, or at an empty slot.
		}
		if slot.Outdated == 0 || done[slot.ID] {
			continue
		}
		path := valuesPath(dir, slot.ID)
		info, err := os.Stat(path)
		if err != nil || float64(slot.Outdated) < outdatedShare*float64(info.Size()) {
			continue
		}
		if err := mendValues(path, log); err != nil {
			return err
		}
		done[slot.ID] = true
	}
}

func valuesPath(dir string, id uint64) string {
	return filepath.Join(dir, fmt.Sprintf("%06d.vlog", id))
}

// mendValues replaces each damaged stretch of a file. It leaves a bad last entry, which a crash has torn.
func mendValues(path string, log *slog.Logger) (err error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	values := &valueFile{file: file, buffer: make([]byte, 64<<10)}
	for at := int64(valuesHeaderBytes); ; {
		length := values.soundLength(at)
		if length > 0 {
			at += length
			continue
		}
		next, found := values.nextSound(at + leastLoggedBytes)
		// An entry that was only being written is whole once a later one is.
		if found && values.soundLength(at) > 0 {
			continue
		}
		if !found || values.fault != nil {
			return values.fault
		}
		log.Warn(
			"a stretch of a file is damaged, and any value in it is lost; check the disk, and run `graphcube backup` to see if one was needed",
			"file",
			path,
			"offset",
			at,
			"bytes",
			next-at,
		)
		if _, err := file.WriteAt(deletedEntry(next-at), at); err != nil {
			return err
		}
		if err := file.Sync(); err != nil {
			return err
		}
		at = next
	}
}

// valueFile is read through a buffer, since a map of it would count as resident memory.
type valueFile struct {
	file   io.ReaderAt
	buffer []byte
	// fault is kept, since what could not be read may well be sound.
	fault error
}

func (f *valueFile) ReadAt(into []byte, at int64) (int, error) {
	read, err := f.file.ReadAt(into, at)
	if err != nil && !errors.Is(err, io.EOF) {
		f.fault = err
	}
	return read, err
}

// declaredLength is that of the entry which a header begins, or 0 if the store writes no such header.
func declaredLength(header []byte) int64 {
	if len(header) < entryHeaderBytes {
		return 0
	}
	key, keyBytes := binary.Uvarint(header[2:5])
	if key == 0 {
		return 0
	}
	value, valueBytes := binary.Uvarint(header[2+keyBytes:][:binary.MaxVarintLen32])
	expiry := header[2+keyBytes+max(valueBytes, 0)]
	if value == 0 || value > valueFileBytes || expiry != 0 {
		return 0
	}
	return int64(3+keyBytes+valueBytes) + int64(key+value) + crc32.Size
}

// soundLength is that of the entry at an offset, or 0 if none there passes its checksum.
func (f *valueFile) soundLength(at int64) int64 {
	read, _ := f.ReadAt(f.buffer[:entryHeaderBytes], at)
	length := declaredLength(f.buffer[:read])
	var stored [crc32.Size]byte
	if length == 0 {
		return 0
	}
	if _, err := f.ReadAt(stored[:], at+length-crc32.Size); err != nil {
		return 0
	}
	sum := crc32.New(codec.Castagnoli)
	_, err := io.CopyBuffer(sum, io.NewSectionReader(f, at, length-crc32.Size), f.buffer)
	if err != nil || !bytes.Equal(sum.Sum(nil), stored[:]) {
		return 0
	}
	return length
}

func (f *valueFile) nextSound(from int64) (at int64, found bool) {
	stretch := make([]byte, searchBytes+entryHeaderBytes)
	for ; ; from += searchBytes {
		read, _ := f.ReadAt(stretch, from)
		if !slices.ContainsFunc(stretch[:read], func(b byte) bool { return b != 0 }) {
			return 0, false
		}
		for i := range min(read, searchBytes) {
			if declaredLength(stretch[i:read]) > 0 && f.soundLength(from+int64(i)) > 0 {
				return from + int64(i), true
			}
		}
	}
}

// deletedEntry holds zeros, which fail the seal of any key that still points at it.
func deletedEntry(length int64) []byte {
	// The length of the value is padded to four bytes, so that it does not depend on itself.
	const headerBytes, keyBytes = 8, 16
	entry := make([]byte, length)
	value := length - headerBytes - keyBytes - crc32.Size
	copy(
		entry,
		[]byte{
			deletedFlag,
			0,
			keyBytes,
			byte(value) | 0x80,
			byte(value>>7) | 0x80,
			byte(value>>14) | 0x80,
			byte(value >> 21),
		},
	)
	body := entry[:length-crc32.Size]
	return binary.BigEndian.AppendUint32(body, crc32.Checksum(body, codec.Castagnoli))
}
