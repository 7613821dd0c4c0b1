package replay

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestEveryCutAndEveryFlippedBitIsRefused(t *testing.T) {
	r, _ := newCalls(t)
	backup := r.backup()
	refusal := func(data []byte) error {
		_, err := CopyBackup(r.ctx, io.Discard, bytes.NewReader(data), nil)
		return err
	}
	must.Do(t, refusal(backup))
	for at := range backup {
		wantWords(t, refusal(backup[:at]), "cut short")
		flipped := slices.Clone(backup)
		if flipped[at] ^= 1 << (at % 3); refusal(flipped) == nil {
			t.Fatalf("a flipped bit in byte %d went unnoticed", at)
		}
	}
	wantWords(t, refusal(append(slices.Clone(backup), 0)), "more follows")
	wantWords(t, refusal([]byte("id,city\n")), "not a graphcube backup")
	wantWords(t, refusal([]byte("graphcube backup\n\x02")), "version 2")
}

func TestAFailedRestoreLeavesNothing(t *testing.T) {
	r, _ := newCalls(t)
	backup := r.backup()
	_, err := Restore(r.ctx, bytes.NewReader(backup[:len(backup)-1]), r.path("new"), nil, nil)
	wantWords(t, err, "cut short")
	r.wantAbsent("new")

	must.Do(t, os.Mkdir(r.path("empty"), 0o700))
	ctx, cancel := context.WithCancel(r.ctx)
	defer cancel()
	if _, err = Restore(
		ctx,
		bytes.NewReader(backup),
		r.path("empty"),
		nil,
		func(string, float64) { cancel() },
	); !errors.Is(
		err,
		context.Canceled,
	) {
		t.Errorf("an interrupted restore gives %v", err)
	}
	must.Get(Restore(r.ctx, bytes.NewReader(backup), r.path("empty"), nil, nil))(t)
	for _, taken := range []string{"data", "empty", "."} {
		_, err = Restore(r.ctx, bytes.NewReader(backup), r.path(taken), nil, nil)
		wantWords(t, err, "is not empty")
	}
	r.read(r.cube("empty", callsCube), func(s *Store) { r.wantAllVerified(s, 2) })
}

// What a directory looks like while it is being made is what a kill would leave.
func TestAHalfMadeDirectoryIsRefused(t *testing.T) {
	r, cube := newCalls(t)
	backup, looks := r.backup(), 0
	look := func(string, float64) {
		looks++
		_, err := store.Open(r.path("new"), slog.New(slog.DiscardHandler))
		wantWords(t, err, "restore or rebuild")
		_, err = Restore(r.ctx, bytes.NewReader(backup), r.path("new"), nil, nil)
		wantWords(t, err, "has not ended")
	}
	must.Get(Rebuild{CubeFile: cube, Into: r.path("new"), Progress: look}.FromLog(r.ctx, bytes.NewReader(backup)))(t)
	if entries := must.Get(os.ReadDir(r.path("new")))(t); looks == 0 || len(entries) != 1 {
		t.Errorf("after %d looks the directory holds %v", looks, entries)
	}
}
