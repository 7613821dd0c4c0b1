package kv

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
)

// Badger writes through memory maps, where a full disk ends the process. So free space is checked first.
const (
	// spareBytes are left to Badger's own flushes and compactions by every write.
	spareBytes = 48 << 20
	// flushBytes are what closing may write.
	flushBytes = 20 << 20
	// A file of values is rewritten once half of it is outdated.
	valueFileBytes = 128 << 20
	outdatedShare  = 0.5
	rewriteBytes   = int64(valueFileBytes * (1 - outdatedShare))
	// LeastReserveBytes is the least free space at which ingest may go on, so that garbage can still be collected.
	LeastReserveBytes = 128 << 20
)

// ErrDiskFull is wrapped by the error of a write that was not tried for lack of free space. It can be tried again.
var ErrDiskFull = errors.New("the disk is nearly full")

// FreeBytes measures the free space on the store's disk, if the system tells it.
func (db *DB) FreeBytes() (free int64, known bool) {
	if db.faults.FreeBytes != nil {
		return db.faults.FreeBytes(), true
	}
	return freeBytes(db.dir)
}

// CheckSpace fails with [ErrDiskFull] unless so many bytes can be written.
func (db *DB) CheckSpace(bytes int64) error {
	free, known := db.FreeBytes()
	if known && free < spareBytes+bytes {
		return fmt.Errorf(
			"%w: %s has %s free, and needs %s; free some room there, or move the data directory to a larger disk",
			ErrDiskFull, db.dir, humanize.IBytes(uint64(free)), humanize.IBytes(uint64(spareBytes+bytes)))
	}
	return nil
}
