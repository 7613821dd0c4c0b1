package replay

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// playedIDs lists the keys of the calls in a topic of one partition, in its order.
func (r *rig) playedIDs(cubeFile, topic string) (ids []string) {
	r.t.Helper()
	spans := must.Get(r.client.Spans(r.ctx, topic, time.Time{}, time.Time{}))(r.t)
	cube := must.Get(config.Load(cubeFile))(r.t)
	source := cube.Sources[1]
	source.Topic = topic
	must.Do(
		r.t,
		r.client.Read(
			r.ctx,
			source,
			cube.Schema,
			graphoid.NewDictionary(),
			spans,
			time.Minute,
			func(chunk *ingest.Chunk) error {
				for _, key := range chunk.Keys {
					ids = append(ids, key.Key)
				}
				return nil
			},
		),
	)
	return ids
}

func TestPlayGoesByEventTimeAndLeavesOutWhatWasCorrected(t *testing.T) {
	r, cube := newCalls(t)
	var uncorrected uint64
	r.read(cube, func(s *Store) { uncorrected = must.Get(s.Epochs(r.ctx, 0, 0, 1))(t).Latest })
	r.sendCalls(
		call(4, "a", "2016-10-09T00:00:00Z", 1),
		call(1, "a", "2016-10-12T00:00:00Z", 1),
		`{"id":2,"_op":"delete"}`,
	)
	r.runToEnd(cube)
	r.read(cube, func(s *Store) {
		for want, options := range map[string]PlayOptions{
			"4.3.1": {},
			"1.2.3": {Epoch: &uncorrected, Speed: 1, MaxPause: time.Millisecond},
			"3":     {Since: "2016-10-11 12:00", Until: "2016-10-12"},
		} {
			options.Routes, options.Partitions = []Route{{"Call", want}}, 1
			must.Get(s.Play(r.ctx, options))(t)
			wantLines(t, r.playedIDs(cube, want), strings.Split(want, ".")...)
		}
		for words, routes := range map[string][]Route{
			"count these records twice": {{"Call", "calls"}},
			"named twice":               {{"Call", "x"}, {"Phone", "x"}},
			`"Call"`:                    {{"Cal", "x"}},
		} {
			_, err := s.Play(r.ctx, PlayOptions{Routes: routes})
			wantWords(t, err, words)
		}
	})
}

func TestThePlayerKeepsItsPace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, start := &player{options: PlayOptions{Speed: 60, MaxPause: time.Minute}}, time.Now()
		var left []time.Duration
		for _, minute := range []int64{1000, 1001, 1001, 1011, 9000, 9002} {
			must.Do(t, p.waitFor(t.Context(), graphoid.Instant{Seconds: 60 * minute}))
			left = append(left, time.Since(start)/time.Millisecond)
			// The time that sending takes must not add up.
			time.Sleep(300 * time.Millisecond)
		}
		if want := []time.Duration{0, 1000, 1300, 11_000, 71_000, 73_000}; !slices.Equal(left, want) {
			t.Errorf("the records left after %d ms, want %d", left, want)
		}
	})
}
