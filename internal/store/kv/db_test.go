package kv

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func open(t *testing.T, dir string) *DB {
	t.Helper()
	db := must.Get(Open(dir, slog.New(slog.DiscardHandler), Faults{}))(t)
	t.Cleanup(func() { _ = db.Close() })
	return db
}

func set(t *testing.T, db *DB, key, value []byte) {
	t.Helper()
	must.Do(t, db.Write(WritePages, func(txn *Txn) error { return txn.Set(key, value) }))
}

func valueFiles(t *testing.T, dir string) []string {
	t.Helper()
	return must.Get(filepath.Glob(filepath.Join(Dir(dir), "*.vlog")))(t)
}

// DeleteUncounted loses a key behind the ledger's back.
func (db *DB) DeleteUncounted(key []byte) error {
	return db.badger.Update(func(txn *badger.Txn) error { return txn.Delete(key) })
}

func TestLostLatestWritesAreRefusedUntilTheirWitnessIsDeleted(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir)
	must.Do(t, errors.Join(db.writer.witness.record(db.Writes()+1), db.Close()))
	for range 2 {
		if _, err := Open(dir, slog.New(slog.DiscardHandler), Faults{}); !errors.Is(err, codec.ErrDamaged) {
			t.Errorf("a start gives %v, want damage", err)
		}
	}
	must.Do(t, os.Remove(filepath.Join(Dir(dir), witnessFile)))
	open(t, dir)
}

func TestDeletesGiveSpaceBackWithoutFurtherWrites(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	set(t, s, numberedKey(1), make([]byte, 1<<20))
	must.Do(t, s.Close())
	s = open(t, dir)
	must.Do(t, s.Sweep(numberedKey(1), func([]byte) bool { return true }))
	must.Do(t, s.SettleDeletes())

	s.faults.FreeBytes = func() int64 { return spareBytes + rewriteBytes - 1 }
	if must.Do(t, s.CollectGarbage(t.Context())); len(valueFiles(t, dir)) != 2 {
		t.Error("a file was rewritten without the free space for it")
	}
	s.faults.FreeBytes = nil
	if must.Do(t, s.CollectGarbage(t.Context())); len(valueFiles(t, dir)) != 1 {
		t.Errorf("the files are %q, want only the open one", valueFiles(t, dir))
	}
	must.Do(t, s.Audit(t.Context()))
}

func TestOneCollectionGivesBackAllOutdatedFiles(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	// Each start begins a new file of values, and each value outdates the one before.
	for i := range 3 {
		set(t, s, numberedKey(i), make([]byte, 1<<20))
		must.Do(t, s.Sweep([]byte{codec.PageKind}, func(key []byte) bool { return int(key[1]) < i }))
		must.Do(t, s.Close())
		s = open(t, dir)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	for s.badger.Levels()[0].NumTables > 0 {
		select {
		case <-ctx.Done():
			t.Fatal("Badger does not compact, and so never learns what is outdated")
		case <-time.After(10 * time.Millisecond):
		}
	}
	must.Do(t, s.CollectGarbage(ctx))
	files, err := filepath.Glob(filepath.Join(dir, "store", "*.vlog"))
	if must.Do(t, err); len(files) != 2 {
		t.Errorf("the files are %q, want that of the last value and the open one", files)
	}
}

func TestAStoreOfVersion1IsMarkedBeforeItsFirstWrite(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir)
	set(t, db, numberedKey(1), []byte("old"))
	must.Do(t, errors.Join(db.Close(), writeFormat(dir, "graphcube 1\n")))
	// A kill in the midst of marking leaves this behind.
	must.Do(t, os.WriteFile(formatPath(dir)+".new", []byte("graphc"), 0o600))
	expect := func(want int) {
		t.Helper()
		got := must.Get(readFormat(dir))(t)
		if got != want {
			t.Errorf("the store has version %d, want %d", got, want)
		}
	}
	db = open(t, dir)
	kept := must.Get(db.Get(numberedKey(1)))(t)
	if string(kept) != "old" {
		t.Errorf("the value is %q", kept)
	}
	expect(1)
	db.faults.Intercept = func(_ Write, commit func() error) error {
		expect(2)
		return commit()
	}
	set(t, db, numberedKey(2), []byte("new"))
}
