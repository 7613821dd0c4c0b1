package store

import (
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/store/codec"
	"github.com/graphcube/graphcube/internal/store/kv"
	"github.com/graphcube/graphcube/internal/store/storetest"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

var keyedType = func() *graphoid.EdgeType {
	keyed := *storetest.CallType
	keyed.Key = "id"
	return &keyed
}()

func openKeyed(t *testing.T, dir string) *Store {
	t.Helper()
	return openKeyedWithin(t, dir, 1<<30, "calls", "fixes")
}

func openKeyedWithin(t testing.TB, dir string, keyBytes int64, names ...string) *Store {
	t.Helper()
	s, err := Open(dir, slog.New(slog.DiscardHandler))
	must.Do(t, err)
	t.Cleanup(func() { _ = s.Close() })
	schema := &graphoid.Schema{Dimensions: callSchema.Dimensions, Edges: []*graphoid.EdgeType{keyedType}, Zone: time.UTC}
	var sources []Source
	for _, name := range names {
		sources = append(sources, Source{Into: "Call", Name: name})
	}
	binding, err := s.Bind(schema, sources)
	must.Do(t, err)
	s.LimitKeys(keyBytes)
	must.Do(t, binding.Apply(0))
	return s
}

// counted sums up edges, which their durations tell apart.
type counted map[countedEdge]int64

type countedEdge struct {
	seconds  int64
	duration string
}

func (c counted) add(b *graphoid.Batch) error {
	for row := range b.Len {
		c[countedEdge{b.Columns[1].Instants[row].Seconds, b.Columns[3].Numbers[row].String()}] += b.Weight(row)
	}
	return nil
}

func (c counted) apply(epoch incremental.Epoch) {
	for _, edges := range append(epoch.Added, epoch.Revised...) {
		_ = c.add(edges.Batch)
	}
}

func (c counted) from(seconds int64) counted {
	maps.DeleteFunc(c, func(edge countedEdge, copies int64) bool { return copies == 0 || edge.seconds < seconds })
	return c
}

func scanned(t *testing.T, s *Store) counted {
	t.Helper()
	found, epoch := counted{}, s.Head().Epoch
	must.Do(t, s.Scan(t.Context(), incremental.Selection{Edge: "Call", Through: epoch, AsOf: epoch}, found.add))
	return found
}

func addKeyed(chunk *Chunk, key graphoid.EdgeKey, seconds, duration int64) {
	if chunk.Edges == nil {
		chunk.Edges = keyedType.NewBatch()
	}
	at := graphoid.Instant{Seconds: seconds}
	if key.Deleted {
		at = graphoid.NoTime
	}
	storetest.AddCall(chunk.Edges, at, graphoid.Int(duration), 2)
	chunk.Keys = append(chunk.Keys, key)
}

// Whatever is forgotten, the log reads as its epochs were applied, also after a restart.
func TestForgettingKeysChangesNoEdgeThatIsKept(t *testing.T) {
	t.Parallel()
	const epochs, retention, farAhead = 150, 10, 1 << 30
	survivors := 0
	for seed := range uint64(6) {
		rng, dir := rand.New(rand.NewPCG(seed, 3)), t.TempDir()
		s, applied, serial, horizon := openKeyed(t, dir), counted{}, int64(0), int64(0)
		var aheadKeys []int64
		for now := range int64(epochs) {
			chunk := Chunk{Source: rng.IntN(4) / 3, Partition: rng.Int32N(2)}
			for range 1 + rng.IntN(60) {
				serial++
				id, seconds := serial, now
				switch roll := rng.IntN(300); {
				case roll < 4:
					id -= rng.Int64N(100)
				case roll < 6 && aheadKeys != nil:
					id = aheadKeys[rng.IntN(len(aheadKeys))]
				}
				if rng.IntN(100) == 0 {
					seconds, aheadKeys = farAhead, append(aheadKeys, id)
				}
				key := graphoid.EdgeKey{Key: strconv.FormatInt(id, 10), Deleted: id != serial && rng.IntN(3) == 0}
				key.StampMillis = now + rng.Int64N(4)
				addKeyed(&chunk, key, seconds, serial)
			}
			epoch, err := s.Commit(Commit{Chunks: []Chunk{chunk}})
			must.Do(t, err)
			applied.apply(epoch)
			if rng.IntN(5) == 0 {
				horizon = max(now-retention, 0)
				must.Do(t, s.Expire("Call", horizon, epoch.Number))
				must.Do(t, s.ForgetKeys(t.Context(), "Call", horizon, epoch.Number))
				survivors += len(s.Sources()[0].Forgotten().Survivors)
			}
			if rng.IntN(30) == 0 {
				must.Do(t, s.Close())
				s = openKeyed(t, dir)
			}
			if got, want := scanned(t, s).from(horizon), applied.from(horizon); !maps.Equal(got, want) {
				t.Fatalf("seed %d, epoch %d: the log has %v, want %v", seed, epoch.Number, got, want)
			}
		}
	}
	if survivors == 0 {
		t.Error("no key outlived its neighbours")
	}
}

func TestEpochsThatRankedKeysByPartOfTheirTimetimestampsAreCorrected(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := openKeyed(t, dir)
	earlier, later := Chunk{Partition: 0}, Chunk{Partition: 1}
	addKeyed(&earlier, graphoid.EdgeKey{Key: "k", StampMillis: 1<<45 - 1}, 0, 1)
	addKeyed(&later, graphoid.EdgeKey{Key: "k", StampMillis: 1 << 45}, 0, 2)
	_, err := s.Commit(Commit{Chunks: []Chunk{earlier, later}})
	must.Do(t, err)
	must.Do(t, kv.PutJSON(s.db, WriteEpoch, []byte{codec.HeadKind}, Head{Epoch: 1}))
	must.Do(t, s.Close())

	s = openKeyed(t, dir)
	applied := scanned(t, s)
	if want := (counted{{0, "1"}: 1}); !maps.Equal(applied, want) {
		t.Fatalf("the first epoch reads as %v, and was applied as %v", applied, want)
	}
	epoch, err := s.Commit(Commit{})
	must.Do(t, err)
	applied.apply(epoch)
	must.Do(t, s.Close())
	want := counted{{0, "2"}: 1}
	if reread := scanned(t, openKeyed(t, dir)); !maps.Equal(applied.from(0), want) || !maps.Equal(reread, want) {
		t.Errorf("the next epoch leads to %v, and a restart to %v; want %v", applied, reread, want)
	}
}

// A producer may have written microseconds or nanoseconds where Kafka wants milliseconds.
func TestKafkaTimetimestampsRankKeysWhateverTheirSize(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s, applied, want := openKeyed(t, dir), counted{}, counted{}
	later, earlier := Chunk{Partition: 0}, Chunk{Partition: 1}
	for i, timestamps := range [][2]int64{
		{1<<45 - 1, 1 << 45},
		{25<<46 + 1<<45 - 1, 25<<46 + 1<<45},
		{25000<<46 + 1<<45 - 1, 25000<<46 + 1<<45},
		{-1, math.MaxInt64},
		{math.MinInt64, 0},
	} {
		addKeyed(&earlier, graphoid.EdgeKey{Key: strconv.Itoa(i), StampMillis: timestamps[0]}, int64(i), 1)
		addKeyed(&later, graphoid.EdgeKey{Key: strconv.Itoa(i), StampMillis: timestamps[1]}, int64(i), 2)
		want[countedEdge{int64(i), "2"}] = 1
	}
	epoch, err := s.Commit(Commit{Chunks: []Chunk{later, earlier}})
	must.Do(t, err)
	applied.apply(epoch)
	must.Do(t, s.Close())
	if reread := scanned(t, openKeyed(t, dir)); !maps.Equal(applied.from(0), want) || !maps.Equal(reread, want) {
		t.Errorf("the epoch gives %v, and a restart %v; want %v", applied, reread, want)
	}
}
