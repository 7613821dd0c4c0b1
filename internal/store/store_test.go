package store

import (
	"encoding/binary"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/storetest"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var callSchema = &graphoid.Schema{
	Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id"}},
	Edges:      []*graphoid.EdgeType{storetest.CallType},
	Zone:       time.UTC,
}

func openCalls(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir, slog.New(slog.DiscardHandler))
	must.Do(t, err)
	t.Cleanup(func() { _ = s.Close() })
	binding, err := s.Bind(callSchema, []Source{{Into: "Call", Name: "calls"}})
	must.Do(t, err)
	must.Do(t, binding.Apply(0))
	return s
}

func TestTheIndexOfNodesSkipsSegmentsAndMissesNone(t *testing.T) {
	const segments, rareNodes = 200, 30
	const blockRuns, runRows = 64, 2048
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(2, 2))
	s := openCalls(t, dir)
	mentions := map[graphoid.Symbol][]int64{}
	var chunks []Chunk
	for segment := range int64(segments) {
		b := storetest.CallType.NewBatch()
		// Low rare nodes come up in many runs of a block, and high ones in few.
		rare := graphoid.Symbol(1000 * (1 + rng.IntN(1+rng.IntN(rareNodes))))
		mentions[rare] = append(mentions[rare], segment)
		storetest.AddCall(b, graphoid.Instant{Seconds: segment}, graphoid.Int(1), rare, 40_001)
		for range runRows {
			storetest.AddCall(b, graphoid.Instant{Seconds: segment}, graphoid.Int(1), graphoid.Symbol(rng.IntN(900)))
		}
		if chunks = append(chunks, Chunk{Edges: b}); rng.IntN(5) == 0 || segment == segments-1 {
			_, err := s.Commit(Commit{Chunks: chunks})
			must.Do(t, errors.Join(err, s.IndexNodes(t.Context())))
			chunks = nil
		}
	}
	must.Do(t, s.Close())
	s = openCalls(t, dir)
	for _, expiredBefore := range []int64{0, 150} {
		must.Do(t, s.Expire("Call", expiredBefore, s.Head().Epoch))
		for node, all := range mentions {
			var read []int64
			selection := incremental.Selection{
				Edge:     "Call",
				Through:  s.Head().Epoch,
				AsOf:     s.Head().Epoch,
				Mentions: []graphoid.Symbol{node},
			}
			must.Do(t, s.Scan(t.Context(), selection, func(b *graphoid.Batch) error {
				// The segments after the last whole block are not indexed, and are read whatever they mention.
				if segment := b.Columns[1].Instants[0].Seconds; segment < segments/blockRuns*blockRuns ||
					b.Columns[0].Symbols[0] == node {
					read = append(read, segment)
				}
				return nil
			}))
			if want := slices.DeleteFunc(
				slices.Clone(all),
				func(segment int64) bool { return segment < expiredBefore },
			); !slices.Equal(
				read,
				want,
			) {
				t.Errorf("node %d: read the segments %v, want %v", node, read, want)
			}
		}
	}
	blocks := must.Get(kv.AllJSON[struct{}](s.db, []byte{codec.BlockKind}))(t)
	if len(blocks) != 1 {
		t.Errorf("%d blocks of the index are left, want 1", len(blocks))
	}
}

func TestAnEdgeThatNeverExpiresKeepsOnlyItsOwnBlockOfTheIndex(t *testing.T) {
	const blocks, blockRuns, runRows = 4, 64, 2048
	s := openCalls(t, t.TempDir())
	var chunks []Chunk
	for segment := range int64(blocks * blockRuns) {
		b := storetest.CallType.NewBatch()
		for range runRows {
			storetest.AddCall(b, graphoid.Instant{Seconds: segment}, graphoid.Int(1), graphoid.Symbol(2+segment))
		}
		chunks = append(chunks, Chunk{Edges: b})
	}
	storetest.AddCall(chunks[0].Edges, graphoid.NoTime, graphoid.Int(1), 2)
	_, err := s.Commit(Commit{Chunks: chunks})
	must.Do(t, errors.Join(err, s.IndexNodes(t.Context()), s.Expire("Call", 3*blockRuns, 1)))

	var read []graphoid.Symbol
	wanted := []graphoid.Symbol{2, 2 + 3*blockRuns}
	selection := incremental.Selection{Edge: "Call", Through: 1, AsOf: 1, Mentions: wanted}
	must.Do(t, s.Scan(t.Context(), selection, func(b *graphoid.Batch) error {
		read = append(read, b.Columns[0].Symbols[0])
		return nil
	}))
	left := must.Get(kv.AllJSON[struct{}](s.db, []byte{codec.BlockKind}))(t)
	if len(left) != 2 || !slices.Equal(read, wanted) {
		t.Errorf("%d blocks are left, which lead to the segments of %v", len(left), read)
	}
}

func TestAStoreOfAnotherFormatIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	must.Do(t, os.Mkdir(filepath.Join(dir, "store"), 0o750))
	must.Do(t, os.WriteFile(filepath.Join(dir, "store", kv.FormatFile), []byte("graphcube 99\n"), 0o600))
	_, err := Open(dir, slog.New(slog.DiscardHandler))
	entries, _ := os.ReadDir(filepath.Join(dir, "store"))
	if err == nil || !strings.Contains(err.Error(), "graphcube 99") || len(entries) != 1 {
		t.Errorf("got %v, and %d files", err, len(entries))
	}
}

func TestTheEmptyFilesThatAKillLeavesDoNotStopAStart(t *testing.T) {
	dir := t.TempDir()
	s := openCalls(t, dir)
	symbol := s.Dictionary().Intern("kept")
	_, err := s.Commit(Commit{})
	must.Do(t, errors.Join(err, s.Close()))
	for _, name := range []string{"00009.mem", "000009.vlog"} {
		must.Do(t, os.WriteFile(filepath.Join(dir, "store", name), nil, 0o600))
	}
	if s = openCalls(t, dir); s.Head().Epoch != 1 || s.Dictionary().Text(symbol) != "kept" {
		t.Errorf("the store came back at epoch %d, with %q", s.Head().Epoch, s.Dictionary().Texts())
	}
}

func TestPagesCountOnlyUpToTheirMarker(t *testing.T) {
	s, id := openCalls(t, t.TempDir()), ViewID{1}
	save := func(epoch uint64, whole bool, page string) {
		must.Do(
			t,
			s.SaveCheckpoint(
				id,
				"v",
				incremental.Checkpoint{
					Position: incremental.Position{Through: epoch, AsOf: epoch},
					Whole:    whole,
					Pages:    [][]byte{[]byte(page)},
				},
			),
		)
	}
	want := func(epoch uint64, want ...string) {
		t.Helper()
		position, read, err := s.Checkpoint(id)
		must.Do(t, err)
		var got []string
		must.Do(t, read(func(page []byte) error {
			got = append(got, string(page))
			return nil
		}))
		if position.Through != epoch || !slices.Equal(got, want) {
			t.Errorf("got %v at %v, want %v at %d", got, position, want, epoch)
		}
	}
	save(1, true, "a")
	save(2, false, "b")
	for page := range uint64(3) {
		key := binary.BigEndian.AppendUint64(append([]byte{codec.PageKind}, id[:]...), 2+page)
		must.Do(t, kv.PutJSON(s.db, WritePages, key, "torn"))
	}
	want(2, "a", "b")
	save(3, false, "c")
	want(3, "a", "b", "c")
	save(4, true, "d")
	want(4, "d")
}
