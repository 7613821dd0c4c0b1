package kv

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"hash/crc64"
	"io"
	"os"
	"path/filepath"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
)

// Badger drops what it cannot read in silence: the rest of a table, or of a write-ahead log. The ledger shows
// a hole among the writes, and the witness shows that the latest are missing.

// ledger sums up all other keys. Each transaction stores it.
type ledger struct{ writes, keys, digest uint64 }

var ecma = crc64.MakeTable(crc64.ECMA)

// A key's write tag is the low byte of the number of the write that set it, which tells it from an older version.
func fingerprint(key []byte, writeTag byte) uint64 {
	return crc64.Checksum(key, ecma) * (2*uint64(writeTag) + 1)
}

func (l *ledger) add(key []byte, writeTag byte) {
	l.keys++
	l.digest += fingerprint(key, writeTag)
}

func (l *ledger) remove(key []byte, writeTag byte) {
	l.keys--
	l.digest -= fingerprint(key, writeTag)
}

func (l ledger) encode() []byte {
	return binary.AppendUvarint(binary.AppendUvarint(binary.AppendUvarint(nil, l.writes), l.keys), l.digest)
}

func (l *ledger) decode(value []byte) error {
	r := codec.Reader{Data: value}
	*l = ledger{writes: r.Uvarint(), keys: r.Uvarint(), digest: r.Uvarint()}
	return r.Err
}

// audit visits the keys of the snapshot, and then holds them to its stored ledger. Visit may be nil.
func (s *Snapshot) audit(ctx context.Context, visit func(*badger.Item) error) (stored ledger, err error) {
	var found ledger
	items := s.txn.NewIterator(badger.IteratorOptions{})
	defer items.Close()
	for items.Rewind(); items.Valid(); items.Next() {
		item := items.Item()
		switch {
		case codec.InLedger(item.Key()):
			found.add(item.Key(), item.UserMeta())
			if visit != nil {
				err = visit(item)
			}
			if err == nil && found.keys%1024 == 0 {
				err = context.Cause(ctx)
			}
		case item.Key()[0] == codec.LedgerKind:
			err = item.Value(stored.decode)
		}
		if err != nil {
			return stored, err
		}
	}
	// A table that is lost can take the latest ledger along with its keys.
	if stored.writes < s.ledger.writes {
		return stored, fmt.Errorf("only %d of %d writes can be read, so %w",
			stored.writes, s.ledger.writes, codec.ErrDamaged)
	}
	found.writes = stored.writes
	if found != stored {
		return stored, fmt.Errorf("the %d keys that can be read are not the %d that were written, so %w",
			found.keys, stored.keys, codec.ErrDamaged)
	}
	return stored, nil
}

// Audit fails unless the keys are those that were written. It reads no values.
func (db *DB) Audit(ctx context.Context) error {
	snapshot := db.Snapshot()
	defer snapshot.Close()
	_, err := snapshot.audit(ctx, nil)
	return err
}

func (db *DB) loadLedger() (err error) {
	snapshot := db.Snapshot()
	defer snapshot.Close()
	w := &db.writer
	if w.ledger, err = snapshot.audit(context.Background(), nil); err != nil {
		return err
	}
	w.witness, err = openWitness(db.dir, w.ledger.writes)
	return err
}

const witnessFile = "WRITES"

// witness counts the writes in a file that Badger knows nothing of. It is written after each
// and not synced, so a power cut can leave it behind the ledger, but never ahead.
type witness struct{ file *os.File }

func openWitness(dir string, writes uint64) (witness, error) {
	file, err := os.OpenFile(filepath.Join(dir, witnessFile), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return witness{}, err
	}
	w := witness{file}
	if err := w.confirm(writes); err != nil {
		return w, errors.Join(err, file.Close())
	}
	return w, nil
}

// confirm fails if the store has had more writes than it now holds. A count that cannot be read is written anew.
func (w witness) confirm(writes uint64) error {
	stored := make([]byte, 8+crc32.Size)
	if _, err := w.file.ReadAt(stored, 0); err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	seen := binary.LittleEndian.Uint64(stored)
	if seen > writes && bytes.Equal(stored, encodeCount(seen)) {
		return fmt.Errorf("it holds only the first %d of its %d writes, so %w. "+
			"Or, if the sources still hold the records since, delete %s to go on from there",
			writes, seen, codec.ErrDamaged, w.file.Name())
	}
	return w.record(writes)
}

func (w witness) record(writes uint64) error {
	_, err := w.file.WriteAt(encodeCount(writes), 0)
	return err
}

func encodeCount(writes uint64) []byte {
	count := binary.LittleEndian.AppendUint64(nil, writes)
	return binary.LittleEndian.AppendUint32(count, crc32.Checksum(count, codec.Castagnoli))
}
