package kv

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func pageKey(i int) []byte { return fmt.Append([]byte{codec.JournalKind}, i) }

// filesWith needs a closed database, whose files are cut to their size.
func filesWith(t *testing.T, dir, text string) (found []string) {
	t.Helper()
	must.Do(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && bytes.Contains(must.Get(os.ReadFile(path))(t), []byte(text)) {
			found = append(found, path)
		}
		return err
	}))
	return found
}

func TestPurgeDropsOldValuesAndKeepsWhatIsWrittenBesideIt(t *testing.T) {
	dir := t.TempDir()
	db := open(t, dir)
	want := map[int][]byte{}
	for i := range 20 {
		set(t, db, pageKey(i), bytes.Repeat([]byte("secret"), 1+i*i*i))
		want[i] = bytes.Repeat([]byte("open"), 1+i*i*i*20)
		set(t, db, pageKey(i), want[i])
	}
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	writer.Go(func() {
		for n := 0; ctx.Err() == nil; n++ {
			i := n * 7 % 40
			want[i] = bytes.Repeat([]byte{byte(n)}, n%3*1000)
			batch := db.NewBatch(WritePages)
			if err := errors.Join(batch.Set(pageKey(i), want[i]), db.Deleting(batch.Flush)); err != nil {
				t.Error(err)
			}
		}
	})
	for range 3 {
		must.Do(t, db.Purge(t.Context()))
	}
	stop()
	writer.Wait()
	must.Do(t, db.Close())
	if found := filesWith(t, dir, "secret"); found != nil {
		t.Errorf("replaced values are still in %v", found)
	}
	db = open(t, dir)
	for i, value := range want {
		if got := must.Get(db.Get(pageKey(i)))(t); !bytes.Equal(got, value) {
			t.Errorf("page %d has %d bytes, want %d", i, len(got), len(value))
		}
	}
	if _, err := Open(dir, slog.New(slog.DiscardHandler), Faults{}); !errors.Is(err, ErrInUse) {
		t.Errorf("a second start gives %v", err)
	}
}

func TestPurgeWaitsForEarlierReads(t *testing.T) {
	db := open(t, t.TempDir())
	set(t, db, pageKey(1), []byte("old"))
	snapshot := db.Snapshot()
	set(t, db, pageKey(1), []byte("new"))
	ctx, giveUp := context.WithCancel(t.Context())
	db.faults.Intercept = func(_ Write, commit func() error) error {
		giveUp()
		return commit()
	}
	if err := db.Purge(ctx); !errors.Is(err, context.Canceled) {
		t.Fatalf("under a reader, a purge gives %v", err)
	}
	if got := must.Get(snapshot.Get(pageKey(1), nil))(t); string(got) != "old" {
		t.Errorf("the reader gets %q", got)
	}
	snapshot.Close()
	must.Do(t, db.Purge(t.Context()))
}

func TestPurgeThatFailsLeavesOneWholeDatabase(t *testing.T) {
	for _, moved := range []bool{false, true} {
		dir := t.TempDir()
		db := open(t, dir)
		set(t, db, pageKey(1), []byte("secret"))
		set(t, db, pageKey(1), []byte("open"))
		db.faults.Intercept = func(_ Write, commit func() error) error {
			if moved {
				must.Do(t, commit())
			}
			return errors.New("power cut")
		}
		if db.Purge(t.Context()) == nil || db.Write(WritePages, func(*Txn) error { return nil }) == nil {
			t.Fatal("the fault is passed over")
		}
		must.Do(t, db.Close())
		db = open(t, dir)
		if got := must.Get(db.Get(pageKey(1)))(t); string(got) != "open" {
			t.Errorf("the value is %q", got)
		}
		must.Do(t, errors.Join(db.Purge(t.Context()), db.Close()))
		if found := filesWith(t, dir, "secret"); found != nil {
			t.Errorf("the replaced value is still in %v", found)
		}
	}
}
