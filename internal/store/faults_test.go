package store

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dgraph-io/badger/v4"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func savePage(t *testing.T, s *Store, id ViewID, page []byte) {
	t.Helper()
	must.Do(t, s.SaveCheckpoint(id, "v", incremental.Checkpoint{Whole: true, Pages: [][]byte{page}}))
}

func valueFiles(t *testing.T, dir string) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(dir, "store", "*.vlog"))
	must.Do(t, err)
	return files
}

func wantDamaged(t *testing.T, what string, err error) {
	t.Helper()
	if !errors.Is(err, ErrDamaged) {
		t.Errorf("%s gives %v, want damage", what, err)
	}
}

func TestAKeyThatGoesMissingIsNoticed(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	savePage(t, s, ViewID{1}, []byte("page"))
	must.Do(t, s.Audit(t.Context()))
	must.Do(t, s.db.Update(func(txn *badger.Txn) error { return txn.Delete(ViewID{1}.key(markerKind)) }))
	wantDamaged(t, "an audit", s.Audit(t.Context()))
	wantDamaged(t, "a backup", s.Backup(t.Context(), io.Discard))
	must.Do(t, s.Close())
	_, err := Open(dir, slog.New(slog.DiscardHandler))
	wantDamaged(t, "a start", err)
}

func TestAnAuditFindsATableThatGoesBadWhileItIsOpen(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	savePage(t, s, ViewID{1}, []byte("page"))
	must.Do(t, s.DeleteCheckpoints(func(ViewID) bool { return true }))
	// This leaves every key in one table, which no compaction is about to replace.
	must.Do(t, s.SettleDeletes())
	must.Do(t, s.Audit(t.Context()))
	tables, err := filepath.Glob(filepath.Join(dir, "store", "*.sst"))
	must.Do(t, err)
	table, err := os.OpenFile(slices.Max(tables), os.O_WRONLY, 0)
	must.Do(t, err)
	_, err = table.WriteAt([]byte("rot"), 20)
	must.Do(t, errors.Join(err, table.Close()))
	wantDamaged(t, "an audit", s.Audit(t.Context()))
	wantDamaged(t, "a backup", s.Backup(t.Context(), io.Discard))
}

func TestALostFileOfValuesIsNotReadFromItsSuccessor(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	savePage(t, s, ViewID{1}, bytes.Repeat([]byte{1}, 4096))
	must.Do(t, errors.Join(s.Close(), os.Remove(valueFiles(t, dir)[0])))
	s = openCalls(t, dir)
	savePage(t, s, ViewID{2}, bytes.Repeat([]byte{2}, 4096))
	_, read, err := s.Checkpoint(ViewID{1})
	must.Do(t, err)
	wantDamaged(t, "the first checkpoint", read(func([]byte) error { return nil }))
}

func TestLostLatestWritesAreRefusedUntilTheirWitnessIsDeleted(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	must.Do(t, errors.Join(s.witness.record(s.ledger.writes+1), s.Close()))
	for range 2 {
		_, err := Open(dir, slog.New(slog.DiscardHandler))
		wantDamaged(t, "a start", err)
	}
	must.Do(t, os.Remove(filepath.Join(dir, "store", witnessFile)))
	openCalls(t, dir)
}

func TestDeletesGiveRoomBackWithoutFurtherWrites(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	savePage(t, s, ViewID{1}, make([]byte, 1<<20))
	must.Do(t, s.Close())
	s = openCalls(t, dir)
	must.Do(t, s.DeleteCheckpoints(func(ViewID) bool { return true }))
	must.Do(t, s.SettleDeletes())

	s.faults.FreeBytes = func() int64 { return spareBytes + rewriteBytes - 1 }
	if must.Do(t, s.CollectGarbage(t.Context())); len(valueFiles(t, dir)) != 2 {
		t.Error("a file was rewritten without the room for it")
	}
	s.faults.FreeBytes = nil
	if must.Do(t, s.CollectGarbage(t.Context())); len(valueFiles(t, dir)) != 1 {
		t.Errorf("the files are %q, want only the open one", valueFiles(t, dir))
	}
	must.Do(t, s.Audit(t.Context()))
}
