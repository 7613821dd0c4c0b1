package store

import (
	"context"
	"path/filepath"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestOneCollectionGivesBackAllOutdatedFiles(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	// Each start begins a new file of values, and each checkpoint outdates the one before.
	for range 3 {
		must.Do(t, s.SaveCheckpoint(ViewID{1}, "v", incremental.Checkpoint{Whole: true, Pages: [][]byte{make([]byte, 1<<20)}}))
		must.Do(t, s.Close())
		s = openCalls(t, dir)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	for s.db.Levels()[0].NumTables > 0 {
		select {
		case <-ctx.Done():
			t.Fatal("Badger does not compact, and so never learns what is outdated")
		case <-time.After(10 * time.Millisecond):
		}
	}
	must.Do(t, s.CollectGarbage(ctx))
	files, err := filepath.Glob(filepath.Join(dir, "store", "*.vlog"))
	if must.Do(t, err); len(files) != 2 {
		t.Errorf("the files are %q, want that of the last checkpoint and the open one", files)
	}
}

func TestAKeyIsRememberedWhileARecordThatItOnceBeatIsKept(t *testing.T) {
	index, strong, weak := newKeyIndex(), graphoid.Origin{Rank: 1}, graphoid.Origin{}
	for i, origin := range []graphoid.Origin{strong, weak, strong} {
		index.add(origin, locate(uint64(i+1), 0), []graphoid.EdgeKey{{Key: "k"}}, func(int32, location) {})
	}
	// Without the first, a restart would take the second to have counted in epoch 2, and retract it in epoch 3.
	if before := index.forgettableBefore(2); before != 1 {
		t.Errorf("the keys before epoch %d can be forgotten, want none", before)
	}
	if before := index.forgettableBefore(3); before != 3 {
		t.Errorf("the keys before epoch %d can be forgotten, want those before 3", before)
	}
}
