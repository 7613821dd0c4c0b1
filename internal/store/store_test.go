package store

import (
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var (
	callType = &graphoid.EdgeType{
		Name: "Call", Roles: []graphoid.Role{{Name: "peers", Dimension: "Phone", List: true}}, Measures: []string{"duration"}, Time: "start",
	}
	callSchema = &graphoid.Schema{Dimensions: []*graphoid.Dimension{{Name: "Phone", Key: "id"}}, Edges: []*graphoid.EdgeType{callType}, Zone: time.UTC}
)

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

func addCall(b *graphoid.Batch, at graphoid.Instant, duration graphoid.Number, peers ...graphoid.Symbol) {
	b.Len++
	b.Columns[0].Symbols = append(b.Columns[0].Symbols, peers...)
	b.Columns[0].EndSet()
	b.Columns[1].Instants, b.Columns[2].Instants = append(b.Columns[1].Instants, at), append(b.Columns[2].Instants, graphoid.NoTime)
	b.Columns[3].Numbers = append(b.Columns[3].Numbers, duration)
}

func describe(b *graphoid.Batch) (rows []string) {
	for row := range b.Len {
		rows = append(rows, fmt.Sprint(b.Columns[0].Set(row), b.Columns[1].Instants[row], b.Columns[2].Instants[row], b.Columns[3].Numbers[row]))
	}
	return rows
}

func TestPackedIntsReadBackAtEveryWidth(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for width := range 65 {
		for _, n := range []int{1, 2, 7, 64, 100} {
			values, base := make([]int64, n), int64(rng.Uint64())
			for i := range values {
				values[i] = base>>width + int64(rng.Uint64()>>(64-width))
			}
			r := reader{data: append(appendInts(nil, values), 42)}
			if got := r.ints(nil, n); !slices.Equal(got, values) || r.err != nil || len(r.data) != 1 {
				t.Fatalf("width %d: got %v, %v with %d bytes left; want %v", width, got, r.err, len(r.data), values)
			}
		}
	}
}

func TestASegmentReadsBackAndATruncatedOneIsRefused(t *testing.T) {
	b := callType.NewBatch()
	for i, text := range []string{"0", "-1.25", "9223372036854775807", "-9223372036854775808", "1e40", "1e-40", ""} {
		n, _ := graphoid.ParseNumber([]byte(text))
		addCall(b, []graphoid.Instant{{Seconds: -5, Nanos: 999_999_999}, graphoid.NoTime, {Seconds: 1 << 37}}[i%3], n, []graphoid.Symbol{7, math.MaxUint32, 0}[:i%4]...)
	}
	var codec segmentCodec
	segment, got, places := codec.encode(callType, b), callType.NewBatch(), []int{0, 1, 2, 3}
	must.Do(t, codec.decode(got, callType, segment, b.Len, places))
	if !slices.Equal(describe(got), describe(b)) {
		t.Errorf("got %v, want %v", describe(got), describe(b))
	}
	for length := range segment {
		if err := codec.decode(got, callType, segment[:length], b.Len, places); !errors.Is(err, errValue) {
			t.Fatalf("cut to %d bytes, it gives %v", length, err)
		}
	}
}

func TestTheIndexOfNodesSkipsSegmentsAndMissesNone(t *testing.T) {
	const segments, rareNodes = 200, 30
	dir, rng := t.TempDir(), rand.New(rand.NewPCG(2, 2))
	s := openCalls(t, dir)
	mentions := map[graphoid.Symbol][]int64{}
	var chunks []Chunk
	for segment := range int64(segments) {
		b := callType.NewBatch()
		// Low rare nodes come up in many runs of a block, and high ones in few.
		rare := graphoid.Symbol(1000 * (1 + rng.IntN(1+rng.IntN(rareNodes))))
		mentions[rare] = append(mentions[rare], segment)
		addCall(b, graphoid.Instant{Seconds: segment}, graphoid.Int(1), rare, 40_001)
		for range runRows {
			addCall(b, graphoid.Instant{Seconds: segment}, graphoid.Int(1), graphoid.Symbol(rng.IntN(900)))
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
			selection := incremental.Selection{Edge: "Call", Through: s.Head().Epoch, AsOf: s.Head().Epoch, Mentions: []graphoid.Symbol{node}}
			must.Do(t, s.Scan(t.Context(), selection, func(b *graphoid.Batch) error {
				// The segments after the last whole block are not indexed, and are read whatever they mention.
				if segment := b.Columns[1].Instants[0].Seconds; segment < segments/blockRuns*blockRuns || b.Columns[0].Symbols[0] == node {
					read = append(read, segment)
				}
				return nil
			}))
			if want := slices.DeleteFunc(slices.Clone(all), func(segment int64) bool { return segment < expiredBefore }); !slices.Equal(read, want) {
				t.Errorf("node %d: read the segments %v, want %v", node, read, want)
			}
		}
	}
	if blocks, _ := s.blocksOf(s.sources[0]); len(blocks) != 1 {
		t.Errorf("%d blocks of the index are left, want 1", len(blocks))
	}
}

func TestAStoreOfAnotherFormatIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	must.Do(t, os.Mkdir(filepath.Join(dir, "store"), 0o750))
	must.Do(t, os.WriteFile(filepath.Join(dir, "store", formatFile), []byte("graphcube 2\n"), 0o600))
	_, err := Open(dir, slog.New(slog.DiscardHandler))
	entries, _ := os.ReadDir(filepath.Join(dir, "store"))
	if err == nil || !strings.Contains(err.Error(), "graphcube 2") || len(entries) != 1 {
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
		must.Do(t, s.SaveCheckpoint(id, "v", incremental.Checkpoint{Position: incremental.Position{Through: epoch, AsOf: epoch}, Whole: whole, Pages: [][]byte{[]byte(page)}}))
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
		must.Do(t, s.write(WritePages, func(txn *transaction) error { return txn.Set(id.pageKey(2+page), []byte("torn")) }))
	}
	want(2, "a", "b")
	save(3, false, "c")
	want(3, "a", "b", "c")
	save(4, true, "d")
	want(4, "d")
}
