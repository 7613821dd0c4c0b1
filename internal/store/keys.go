package store

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"

	"github.com/dgraph-io/badger/v4"
)

// A key's first byte says what it holds. Numbers in keys are big-endian, so that keys sort by them.
const (
	headKind       = 'h'
	catalogKind    = 'c'
	dictionaryKind = 'd'
	definitionKind = 'q'
	cutKind        = 'z'
	markerKind     = 'v'
	pageKind       = 'g'
	journalKind    = 'j'
	ledgerKind     = 'l'
	scratchKind    = 'x'

	// These are followed by the number of a source.
	positionKind  = 'p'
	edgesKind     = 'e'
	edgeKeysKind  = 'k'
	membersKind   = 'm'
	rejectsKind   = 'r'
	tallyKind     = 'u'
	retriedKind   = 't'
	blockKind     = 'b'
	nodesKind     = 'n'
	forgottenKind = 'f'
)

var sourceKinds = []byte{
	positionKind, edgesKind, edgeKeysKind, membersKind, rejectsKind, tallyKind, retriedKind, blockKind, nodesKind,
	forgottenKind,
}

const sourcePrefixBytes = 5

// location orders records: the epoch, then 12 bits for a chunk in it, then 12 for a row of the chunk.
type location uint64

const (
	rowBits   = 12
	chunkBits = 12
	// MaxChunks bounds the chunks of one commit, and keeps it within a Badger transaction.
	MaxChunks = 512
)

func locate(epoch uint64, chunk int) location {
	return location(epoch<<(chunkBits+rowBits) | uint64(chunk)<<rowBits)
}

func (l location) epoch() uint64   { return uint64(l) >> (chunkBits + rowBits) }
func (l location) chunk() location { return l &^ (1<<rowBits - 1) }
func (l location) row() int32      { return int32(l - l.chunk()) }

func sourceKey(kind byte, source uint32, numbers ...uint64) []byte {
	key := binary.BigEndian.AppendUint32([]byte{kind}, source)
	for _, number := range numbers {
		key = binary.BigEndian.AppendUint64(key, number)
	}
	return key
}

// numberIn reads the i-th number of a key that sourceKey made.
func numberIn(key []byte, i int) uint64 { return binary.BigEndian.Uint64(key[sourcePrefixBytes+8*i:]) }

// wellFormed reports whether a key is long enough for the numbers of its kind.
func wellFormed(key []byte) bool {
	if len(key) == 0 {
		return false
	}
	switch key[0] {
	case dictionaryKind:
		return len(key) == 1+4
	case markerKind:
		return len(key) == 1+len(ViewID{})
	case pageKind, journalKind:
		return len(key) == 1+len(ViewID{})+8
	case positionKind, edgeKeysKind, membersKind, rejectsKind, tallyKind, retriedKind, blockKind, forgottenKind:
		return len(key) == sourcePrefixBytes+8
	case nodesKind:
		return len(key) == sourcePrefixBytes+2*8
	case edgesKind:
		return len(key) == sourcePrefixBytes+5*8 && summaryIn(key).rows <= 1<<rowBits
	}
	return inLedger(key)
}

// each visits the items that have a prefix, from one key up to another that it leaves out. Either may be nil.
func (s *Store) each(prefix, from, to []byte, visit func(item *badger.Item) error) error {
	return s.db.View(func(txn *badger.Txn) error {
		items := txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
		defer items.Close()
		for items.Seek(from); items.Valid() && (to == nil || bytes.Compare(items.Item().Key(), to) < 0); items.Next() {
			s.touched(items.Item().Key(), items.Item().ValueSize())
			if err := visit(items.Item()); err != nil {
				return err
			}
		}
		return nil
	})
}

// eachValue is each for those who want every value. Neither slice outlives the visit.
func (s *Store) eachValue(prefix, from, to []byte, visit func(key, value []byte) error) error {
	return s.each(prefix, from, to, func(item *badger.Item) error {
		value, err := valueOf(item, nil)
		if err != nil {
			return err
		}
		return visit(item.Key(), value)
	})
}

// valueOf copies a value, so that Badger holds no lock while it is used.
func valueOf(item *badger.Item, buffer []byte) ([]byte, error) {
	value, err := item.ValueCopy(buffer)
	if err != nil {
		return nil, err
	}
	// Badger logs a failed read, and gives nothing instead of an error.
	end := len(value) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(value[end:]) != crc32.Checksum(item.Key(), castagnoli) {
		return nil, errValue
	}
	return value[:end], nil
}

// getJSON leaves into as it is where the key is absent.
func getJSON[T any](s *Store, key []byte, into *T) error {
	err := s.db.View(func(txn *badger.Txn) error {
		item, err := txn.Get(key)
		if err != nil {
			return err
		}
		return jsonOf(item, into)
	})
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil
	}
	return err
}

func jsonOf[T any](item *badger.Item, into *T) error {
	value, err := valueOf(item, nil)
	if err != nil {
		return err
	}
	return json.Unmarshal(value, into)
}

func setJSON[T any](txn *transaction, key []byte, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return txn.Set(key, encoded)
}
