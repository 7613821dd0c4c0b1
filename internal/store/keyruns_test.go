package store

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func keysOfKind(t *testing.T, s *Store, kind byte) (keys [][]byte) {
	t.Helper()
	must.Do(t, s.db.Each([]byte{kind}, func(item kv.Item) error {
		keys = append(keys, slices.Clone(item.Key()))
		return nil
	}))
	return keys
}

// keyedStep is all that can be seen of a store after an epoch.
type keyedStep struct {
	Verdicts             [][]Lateness
	Changed, Now, Before counted
	ForgottenBefore      uint64
	Survivors            []codec.Location
}

// keyedHistory runs a seed's records, with forgetting and restarts, through an index of some bytes.
func keyedHistory(t *testing.T, seed uint64, keyBytes int64) (steps []keyedStep, mostPages int) {
	const epochs, farAhead = 90, 1 << 30
	rng, dir := rand.New(rand.NewPCG(seed, 4)), t.TempDir()
	retention, reach := []int64{10, 30, epochs}[seed%3], []int64{100, 400, 3000}[seed%3]
	s := openKeyedWithin(t, dir, keyBytes, "calls", "fixes")
	var serial, horizon int64
	var aheadKeys []int64
	for now := range int64(epochs) {
		chunk := LimitedChunk{Chunk: Chunk{Source: rng.IntN(4) / 3, Partition: rng.Int32N(2)}}
		for range 1 + rng.IntN(60) {
			serial++
			id, seconds := serial, now
			switch roll := rng.Int64N(600); {
			case roll < retention:
				id = (id - rng.Int64N(reach)) / 4 * 4
			case roll > 596 && aheadKeys != nil:
				id = aheadKeys[rng.IntN(len(aheadKeys))]
			}
			if rng.IntN(100) == 0 {
				seconds, aheadKeys = farAhead, append(aheadKeys, id)
			}
			key := graphoid.EdgeKey{Key: strconv.FormatInt(id, 10), Deleted: id != serial && rng.IntN(3) == 0}
			key.StampMillis = now + rng.Int64N(20)
			addKeyed(&chunk.Chunk, key, seconds, serial)
			chunk.Limits = append(chunk.Limits, Limit{Horizon: now - 3, Forgetting: true})
		}
		step := keyedStep{Changed: counted{}, Before: counted{}}
		if rng.IntN(2) == 0 {
			step.Verdicts = must.Get(s.JudgeLateness(t.Context(), "Call", []LimitedChunk{chunk}))(t)
		}
		epoch := must.Get(s.Commit(Commit{Chunks: []Chunk{chunk.Chunk}}))(t)
		step.Changed.apply(epoch)
		if rng.IntN(3) == 0 {
			must.Do(t, s.PageKeys(t.Context()))
		}
		if rng.IntN(5) == 0 {
			horizon = max(now-retention, 0)
			must.Do(t, s.Expire("Call", horizon, epoch.Number))
			must.Do(t, s.ForgetKeys(t.Context(), "Call", horizon, epoch.Number))
		}
		if rng.IntN(20) == 0 {
			if rng.IntN(4) == 0 {
				must.Do(t, s.DropKeyRuns())
			}
			must.Do(t, s.Close())
			s = openKeyedWithin(t, dir, keyBytes, "calls", "fixes")
		}
		past := epoch.Number - min(rng.Uint64N(8), epoch.Number-1)
		must.Do(t, s.Scan(t.Context(), incremental.Selection{Edge: "Call", Through: past, AsOf: past}, step.Before.add))
		forgotten := s.Sources()[0].Forgotten()
		step.Now, step.ForgottenBefore, step.Survivors = scanned(t, s), forgotten.Before, forgotten.Survivors
		steps = append(steps, step)
		mostPages = max(mostPages, len(keysOfKind(t, s, codec.KeyRunKind)))
	}
	return steps, mostPages
}

func TestKeysInRunsMeanWhatTheyDoInMemory(t *testing.T) {
	for seed := range uint64(6) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			t.Parallel()
			want, pagesInMemory := keyedHistory(t, seed, 1<<30)
			got, pages := keyedHistory(t, seed, 1<<(10+4*(seed%2)))
			if pagesInMemory > 0 || pages == 0 || pages > 60 {
				t.Errorf("the runs take up to %d pages, and %d where all fits", pages, pagesInMemory)
			}
			for i := range want {
				if !reflect.DeepEqual(got[i], want[i]) {
					t.Fatalf("epoch %d gives %v, want %v", i+1, got[i], want[i])
				}
			}
		})
	}
}

// commitKeys stores an edge of a duration for each of some keys.
func commitKeys(t *testing.T, s *Store, source, first, end int, duration int64) error {
	chunk := Chunk{Source: source}
	for id := first; id < end; id++ {
		addKeyed(&chunk, graphoid.EdgeKey{Key: strconv.Itoa(id)}, 0, duration)
	}
	if _, err := s.Commit(Commit{Chunks: []Chunk{chunk}}); err != nil {
		return err
	}
	return s.PageKeys(t.Context())
}

func wantDurations(t *testing.T, s *Store, want counted) {
	t.Helper()
	if got := scanned(t, s); !maps.Equal(got, want) {
		t.Fatalf("the log has %v, want %v", got, want)
	}
}

func spoil(t *testing.T, s *Store, keys ...[]byte) {
	t.Helper()
	for _, key := range keys {
		must.Do(t, s.db.Write(WriteKeyPages, func(txn *kv.Txn) error { return txn.Set(key, []byte{0xff}) }))
	}
}

func TestAStartReadsNoKeyThatIsInARun(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := openKeyedWithin(t, dir, 1<<14, "calls")
	must.Do(t, commitKeys(t, s, 0, 0, 1000, 1))
	must.Do(t, commitKeys(t, s, 0, 500, 1500, 2))
	spoil(t, s, keysOfKind(t, s, codec.EdgeKeysKind)...)
	must.Do(t, s.Close())

	s = openKeyedWithin(t, dir, 1<<14, "calls", "fixes")
	must.Do(t, commitKeys(t, s, 1, 400, 600, 3))
	wantDurations(t, s, counted{{0, "1"}: 400, {0, "3"}: 200, {0, "2"}: 900})
}

func TestRunsAreBuiltAgainForOtherRanksOrAfterDamage(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := openKeyedWithin(t, dir, 1<<14, "calls", "fixes")
	must.Do(t, commitKeys(t, s, 0, 0, 1000, 1))
	must.Do(t, commitKeys(t, s, 1, 500, 1000, 2))
	wantDurations(t, s, counted{{0, "1"}: 500, {0, "2"}: 500})
	must.Do(t, s.Close())

	s = openKeyedWithin(t, dir, 1<<14, "calls")
	wantDurations(t, s, counted{{0, "1"}: 1000})
	must.Do(t, commitKeys(t, s, 0, 0, 1000, 1))
	must.Do(t, s.Close())

	s = openKeyedWithin(t, dir, 1<<14, "calls", "fixes")
	wantDurations(t, s, counted{{0, "1"}: 500, {0, "2"}: 500})
	must.Do(t, s.Close())

	s = openKeyedWithin(t, dir, 1<<14, "fixes", "calls")
	wantDurations(t, s, counted{{0, "1"}: 1000})
	spoil(t, s, keysOfKind(t, s, codec.KeyRunKind)...)
	err := commitKeys(t, s, 1, 0, 100, 3)
	if err == nil || !strings.Contains(err.Error(), "start again") {
		t.Fatalf("a damaged page gives %v", err)
	}
	must.Do(t, s.Close())

	s = openKeyedWithin(t, dir, 1<<14, "fixes", "calls")
	wantDurations(t, s, counted{{0, "1"}: 900, {0, "3"}: 100})
	spoil(t, s, keysOfKind(t, s, codec.KeyRunKind)...)
	must.Do(t, s.Close())
	wantDurations(t, openKeyedWithin(t, dir, 1<<14, "fixes", "calls"), counted{{0, "1"}: 900, {0, "3"}: 100})
}

// BenchmarkNewKeys takes epochs of new keys into an index that holds them all, and into one that pages them.
func BenchmarkNewKeys(b *testing.B) {
	const epochs, chunksEach = 32, 16
	for name, keyBytes := range map[string]int64{"in memory": 1 << 30, "paged": 8 << 20} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s, id := openKeyedWithin(b, b.TempDir(), keyBytes, "calls"), 0
				for range epochs {
					chunks := make([]Chunk, chunksEach)
					for row := range chunksEach * codec.ChunkRows {
						id++
						addKeyed(&chunks[row/codec.ChunkRows], graphoid.EdgeKey{Key: strconv.Itoa(id)}, 0, 1)
					}
					must.Get(s.Commit(Commit{Chunks: chunks}))(b)
					must.Do(b, s.PageKeys(b.Context()))
				}
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*epochs*chunksEach*codec.ChunkRows), "ns/key")
		})
	}
}
