package kv

import (
	"bytes"
	"sync"

	"github.com/dgraph-io/badger/v4"
)

// Badger reads and writes its files of values through memory maps, so every byte that was ever touched would count
// as the process's memory. Now and then those maps are emptied. The system's cache keeps the bytes while it can.
const (
	unmapEveryBytes = 16 << 20
	// One key is noted for about this many bytes, to lead back to its file.
	sampleEveryBytes = 512 << 10
)

type mapped struct {
	mu                      sync.Mutex
	samples                 [][]byte
	sinceSample, sinceUnmap int64
}

// touched notes a value that was written or may be read.
func (db *DB) touched(key []byte, valueBytes int64) {
	if valueBytes < leastLoggedBytes {
		return
	}
	m := &db.mapped
	m.mu.Lock()
	m.sinceSample += valueBytes
	if m.sinceSample >= sampleEveryBytes {
		m.samples = append(m.samples, bytes.Clone(key))
		m.sinceUnmap += m.sinceSample
		m.sinceSample = 0
	}
	var samples [][]byte
	if m.sinceUnmap >= unmapEveryBytes {
		samples, m.samples = m.samples, nil
		m.sinceUnmap = 0
	}
	m.mu.Unlock()
	if samples != nil {
		db.unmap(samples)
	}
}

// unmap ignores errors: it only saves memory, and whoever needs such a value will meet them.
func (db *DB) unmap(samples [][]byte) {
	_ = db.view(func(txn *badger.Txn) error {
		var maps valueMaps
		for _, key := range samples {
			if item, err := txn.Get(key); err == nil {
				// Badger keeps the value's file in its place for just as long as this call lasts.
				_ = item.Value(maps.emptyAround)
			}
		}
		return nil
	})
}
