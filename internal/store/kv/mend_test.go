package kv

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const valueCount, valueBytes = 12, 3000

func numberedKey(i int) []byte { return []byte{codec.PageKind, byte(i)} }

func numberedValue(i int) []byte {
	value := make([]byte, valueBytes)
	_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(value)
	return value
}

// storeValues leaves a stopped store whose first file holds the numbered values.
func storeValues(t *testing.T) (dir, file string) {
	t.Helper()
	dir = t.TempDir()
	s := open(t, dir)
	for i := range valueCount {
		set(t, s, numberedKey(i), numberedValue(i))
	}
	must.Do(t, s.Close())
	return dir, valuesPath(s.dir, 1)
}

// harm gives a function the file from the start of a numbered value on, less a lead.
func harm(t *testing.T, file string, i, lead int, with func(from []byte)) {
	t.Helper()
	content, err := os.ReadFile(file)
	must.Do(t, err)
	with(content[bytes.Index(content, numberedValue(i))-lead:])
	must.Do(t, os.WriteFile(file, content, 0o600))
}

// wantValues expects each value from first on to read right, but for the lost ones, which must be reported.
func wantValues(t *testing.T, s *DB, first int, lost map[int]bool) {
	t.Helper()
	for i := first; i < valueCount; i++ {
		value, err := s.Get(numberedKey(i))
		if lost[i] && !errors.Is(err, codec.ErrDamaged) || !lost[i] && !bytes.Equal(value, numberedValue(i)) {
			t.Errorf("value %d has %d bytes and the error %v; it is lost: %v", i, len(value), err, lost[i])
		}
	}
}

func TestDamageInTheNewestFileCostsOnlyTheValuesThatItTouches(t *testing.T) {
	const keyBytes, headerBytes = 10, 6
	for name, c := range map[string]struct {
		lead int
		with func([]byte)
		lost map[int]bool
	}{
		"a bit of a value":  {0, func(b []byte) { b[100] ^= 1 }, map[int]bool{3: true}},
		"a bit of a length": {keyBytes + headerBytes, func(b []byte) { b[4] ^= 0x20 }, map[int]bool{3: true}},
		"a blank sector":    {0, func(b []byte) { clear(b[100:][:4096]) }, map[int]bool{3: true, 4: true}},
		"two places":        {0, func(b []byte) { b[100]++; b[4*valueBytes+1000]++ }, map[int]bool{3: true, 7: true}},
	} {
		t.Run(name, func(t *testing.T) {
			dir, file := storeValues(t)
			harm(t, file, 3, c.lead, c.with)
			wantValues(t, open(t, dir), 0, c.lost)
		})
	}
}

func TestCollectingGarbageKeepsTheValuesAfterADamagedOne(t *testing.T) {
	const outdated = 9
	dir, file := storeValues(t)
	s := open(t, dir)
	must.Do(t, s.Sweep([]byte{codec.PageKind}, func(key []byte) bool { return key[1] < outdated }))
	must.Do(t, s.Close())
	harm(t, file, 3, 0, func(b []byte) { b[100] ^= 1 })
	s = open(t, dir)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	for exists(file) {
		select {
		case <-ctx.Done():
			t.Fatal("the file is not rewritten")
		case <-time.After(10 * time.Millisecond):
			if s.badger.Levels()[0].NumTables == 0 {
				must.Do(t, s.CollectGarbage(ctx))
			}
		}
	}
	wantValues(t, s, outdated, nil)
}

func TestMendingLeavesSoundAndTornFilesAlone(t *testing.T) {
	_, file := storeValues(t)
	sound, err := os.ReadFile(file)
	must.Do(t, err)
	torn := append(bytes.Clone(sound[:len(sound)-valueBytes/2]), make([]byte, 3*searchBytes)...)
	for _, content := range [][]byte{sound, torn, sound[:len(sound)-2], sound[:valuesHeaderBytes]} {
		if !bytes.Equal(mended(t, content), content) {
			t.Errorf("a file of %d bytes was changed", len(content))
		}
	}
}

func mended(t *testing.T, content []byte) []byte {
	t.Helper()
	file := filepath.Join(t.TempDir(), "000001.vlog")
	must.Do(t, os.WriteFile(file, content, 0o600))
	must.Do(t, mendValues(file, slog.New(slog.DiscardHandler)))
	content, err := os.ReadFile(file)
	must.Do(t, err)
	return content
}

func FuzzMend(f *testing.F) {
	f.Add([]byte{0, 0, 9, 0xff, 0xff, 0xff, 0x3f, 0}, uint16(0))
	f.Add([]byte{1}, uint16(1500))
	f.Fuzz(func(t *testing.T, noise []byte, at uint16) {
		last := deletedEntry(1100)
		content := append(make([]byte, valuesHeaderBytes), bytes.Repeat(last, 4)...)
		copy(content[valuesHeaderBytes+int(at)%3300:len(content)-len(last)], noise)
		once := mended(t, content)
		if !bytes.HasSuffix(once, last) || len(once) != len(content) || !bytes.Equal(mended(t, once), once) {
			t.Fatal("mending harmed a sound entry, or left work undone")
		}
	})
}
