package store

import (
	"cmp"
	"log/slog"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestSmallSlabsStillGiveTheOrderOfTime(t *testing.T) {
	edge := &graphoid.EdgeType{Name: "Call", Time: "start", Key: "id"}
	s, err := Open(t.TempDir(), slog.New(slog.DiscardHandler))
	must.Do(t, err)
	defer func() { must.Do(t, s.Close()) }()
	binding, err := s.Bind(&graphoid.Schema{Edges: []*graphoid.EdgeType{edge}, Zone: time.UTC},
		[]Source{{Into: "Call", Name: "calls"}})
	must.Do(t, err)
	must.Do(t, binding.Apply(0))

	type record struct {
		key     string
		time    graphoid.Instant
		arrival int
	}
	standing, rng := map[string]record{}, rand.New(rand.NewPCG(1, 1))
	for epoch := range 20 {
		chunk := Chunk{Edges: edge.NewBatch()}
		// Some segments are in order, and others reach over all times.
		for spread := []int64{1, 5, 100}[epoch%3]; chunk.Edges.Len < 30; chunk.Edges.Len++ {
			r := record{
				strconv.Itoa(rng.IntN(400)),
				graphoid.Instant{Seconds: (5*int64(epoch) + rng.Int64N(spread)) % 100, Nanos: rng.Int32N(2)},
				30*epoch + chunk.Edges.Len,
			}
			key := graphoid.EdgeKey{Key: r.key, Deleted: rng.IntN(10) == 0}
			if standing[r.key] = r; key.Deleted {
				delete(standing, r.key)
				r.time = graphoid.NoTime
			}
			columns := chunk.Edges.Columns
			chunk.Keys, columns[0].Instants, columns[1].Instants = append(
				chunk.Keys,
				key,
			), append(
				columns[0].Instants,
				r.time,
			), append(
				columns[1].Instants,
				graphoid.NoTime,
			)
		}
		_, err := s.Commit(Commit{Chunks: []Chunk{chunk}})
		must.Do(t, err)
	}
	timeline := Timeline{
		Edge:  "Call",
		Epoch: 20,
		Since: graphoid.Instant{Seconds: 10, Nanos: 1},
		Until: graphoid.Instant{Seconds: 90, Nanos: 1},
	}
	var want []string
	for key, r := range standing {
		if r.time.Compare(timeline.Since) >= 0 && r.time.Compare(timeline.Until) < 0 {
			want = append(want, key)
		}
	}
	slices.SortFunc(want, func(a, b string) int {
		return cmp.Or(standing[a].time.Compare(standing[b].time), standing[a].arrival-standing[b].arrival)
	})
	for _, timeline.SlabRows = range []int{1, 7, 64, 1000} {
		var got []string
		must.Do(t, s.InTimeOrder(t.Context(), timeline, func(slab Slab) error {
			for _, row := range slab.Order {
				if got = append(got, slab.Keys[row]); slab.Edges.Len > timeline.SlabRows ||
					slab.Edges.Columns[0].Instants[row] != standing[slab.Keys[row]].time {
					t.Fatalf("a slab of %d rows has the wrong size, or the wrong time for %s", timeline.SlabRows, slab.Keys[row])
				}
			}
			return nil
		}))
		if !slices.Equal(got, want) {
			t.Errorf("slabs of %d give\n%v, want\n%v", timeline.SlabRows, got, want)
		}
	}
}
