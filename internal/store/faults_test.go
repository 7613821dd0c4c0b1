package store

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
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
	if !errors.Is(err, codec.ErrDamaged) {
		t.Errorf("%s gives %v, want damage", what, err)
	}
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
	file, err := os.OpenFile(slices.Max(tables), os.O_WRONLY, 0)
	must.Do(t, err)
	_, err = file.WriteAt([]byte("rot"), 20)
	must.Do(t, errors.Join(err, file.Close()))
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
