package kv

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// SkipRest ends an iteration early and without an error, when a visitor returns it.
var SkipRest = errors.New("skip the rest") //nolint:revive,staticcheck // It is a signal, named like fs.SkipAll.

// Item is a key whose value has yet to be read. It does not outlive its visit or its snapshot.
type Item struct{ item *badger.Item }

// Key returns the key, which the caller must not keep.
func (i Item) Key() []byte { return i.item.Key() }

// ValueBytes is about the size of the value.
func (i Item) ValueBytes() int64 { return i.item.ValueSize() }

// Value checks the value's seal. It copies the value into buffer, so that Badger holds no lock while it is used.
func (i Item) Value(buffer []byte) ([]byte, error) {
	value, err := i.item.ValueCopy(buffer)
	if err != nil {
		return nil, err
	}
	// Badger logs a failed read, and gives nothing instead of an error.
	end := len(value) - crc32.Size
	if end < 0 || binary.LittleEndian.Uint32(value[end:]) != sealOf(i.Key()) {
		return nil, codec.ErrValue
	}
	return value[:end], nil
}

// Span holds the keys from From on, and before To. Nil is no bound.
type Span struct{ From, To []byte }

// EachIn visits the items that have a prefix and lie in rising spans, all as of one moment.
func (db *DB) EachIn(prefix []byte, spans []Span, visit func(Item) error) error {
	err := db.view(func(txn *badger.Txn) error {
		items := txn.NewIterator(badger.IteratorOptions{Prefix: prefix})
		defer items.Close()
		for _, span := range spans {
			for items.Seek(span.From); items.Valid(); items.Next() {
				item := items.Item()
				if span.To != nil && bytes.Compare(item.Key(), span.To) >= 0 {
					break
				}
				db.touched(item.Key(), item.ValueSize())
				if err := visit(Item{item}); err != nil {
					return err
				}
			}
		}
		return nil
	})
	if errors.Is(err, SkipRest) {
		return nil
	}
	return err
}

// Each visits all items that have a prefix.
func (db *DB) Each(prefix []byte, visit func(Item) error) error {
	return db.EachIn(prefix, []Span{{}}, visit)
}

// EachValue visits the keys of a span that have a prefix, with their values. A key does not outlive its visit.
func (db *DB) EachValue(prefix []byte, span Span, visit func(key, value []byte) error) error {
	return db.EachIn(prefix, []Span{span}, func(item Item) error {
		value, err := item.Value(nil)
		if err != nil {
			return err
		}
		return visit(item.Key(), value)
	})
}

// Get returns a key's value, or nil if the key is absent.
func (db *DB) Get(key []byte) (value []byte, err error) {
	err = db.view(func(txn *badger.Txn) error {
		item, err := txn.Get(key)
		if err != nil {
			return err
		}
		db.touched(key, item.ValueSize())
		value, err = Item{item}.Value(nil)
		return err
	})
	if errors.Is(err, badger.ErrKeyNotFound) {
		return nil, nil
	}
	return value, err
}

// GetJSON decodes a key's value. It gives the zero value if the key is absent.
func GetJSON[T any](db *DB, key []byte) (decoded T, err error) {
	value, err := db.Get(key)
	if value != nil {
		err = json.Unmarshal(value, &decoded)
	}
	return decoded, err
}

// AllJSON decodes the values of the keys that have a prefix.
func AllJSON[T any](db *DB, prefix []byte) (all []T, err error) {
	err = db.EachValue(prefix, Span{}, func(_, value []byte) error {
		all = append(all, *new(T))
		return json.Unmarshal(value, &all[len(all)-1])
	})
	return all, err
}
