package replay

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

var seeds = flag.Uint64("seeds", 5, "how many seeds each property test runs")

func eachSeed(t *testing.T, test func(t *testing.T, seed uint64)) {
	t.Helper()
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			test(t, seed)
		})
	}
}

// stream sends a scenario's records to its topics, a share at a time.
type stream struct {
	*rig
	*scenario.Scenario
	sent []int
}

func newStream(t *testing.T, seed uint64, views int) *stream {
	t.Helper()
	const both = scenario.Algebra | scenario.History
	features := []scenario.Features{scenario.History, both, scenario.Algebra, both | scenario.Topology, scenario.Sparse}
	s := scenario.New(seed, features[seed%5]|scenario.Topics)
	s.AddViews(rand.New(rand.NewPCG(seed, 5)), views)
	st := &stream{newRig(t), s, make([]int, len(s.Sources))}
	st.sendUpTo(0)
	return st
}

func (st *stream) text() string { return st.SchemaYAML() + st.TopicsYAML() + st.ViewsYAML() }

func (st *stream) sendUpTo(share float64) {
	for i, source := range st.Sources {
		var messages []ingest.Message
		for ; st.sent[i] < int(share*float64(len(source.Records))); st.sent[i]++ {
			record := source.Records[st.sent[i]]
			messages = append(
				messages,
				ingest.Message{
					Key:       record.Key,
					Value:     record.Value,
					Partition: new(int32(record.Partition)),
					Time:      record.Timestamp,
				},
			)
		}
		st.produce(source.Name, max(source.Partitions, 1), messages...)
	}
}

func (st *stream) naive() *naive.Data { return must.Get(st.Prefix(st.sent).Load())(st.t) }

func (st *stream) wantViews(how string, data *naive.Data, rows func(view string) []string) {
	st.t.Helper()
	for _, view := range st.Views {
		if diff := must.Get(data.Query(view.Query))(st.t).Diff(rows(view.Name)); diff != "" {
			st.t.Fatalf("%s\n%s: %s\n%s", view.Query, how, diff, st.text())
		}
	}
}

func (st *stream) wantServed(how, cubeFile string, paused bool, data *naive.Data) {
	st.t.Helper()
	st.serve(cubeFile, paused, func(e *engine.Engine) {
		st.catchUp(e)
		st.wantViews(how, data, func(view string) []string { return st.rows(e, view) })
	})
}

func TestEveryWayBackEqualsTheNaiveEvaluator(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		const views = 5
		st := newStream(t, seed, views)
		cube, past := st.cube("data", st.text()), map[uint64]*naive.Data{}
		var midway bytes.Buffer
		wantPast := func(s *Store) {
			for epoch, data := range past {
				st.wantViews(fmt.Sprint("at epoch ", epoch), data,
					func(view string) []string { return linesOf(t, must.Get(s.Show(st.ctx, view, &epoch, nil))(t)) })
			}
		}
		st.serve(cube, false, func(e *engine.Engine) {
			for round, share := range []float64{0.3, 0.6, 1} {
				func() {
					var sending sync.WaitGroup
					defer sending.Wait()
					sending.Go(func() { st.sendUpTo(share) })
					if st.wantAllVerified(Live(e), views); round == 1 {
						must.Do(t, e.History().Backup(st.ctx, &midway))
					}
				}()
				past[st.catchUp(e)] = st.naive()
			}
			wantPast(Live(e))
		})
		final := st.naive()

		var types []Route
		playedSources := "sources:\n"
		for _, source := range st.Sources {
			if route := (Route{source.Into, "played-" + source.Into}); !slices.Contains(types, route) {
				types = append(types, route)
				playedSources += fmt.Sprintf("  - {into: %s, topic: %s}\n", route.Type, route.Topic)
			}
		}
		st.read(cube, func(s *Store) {
			wantPast(s)
			st.wantAllVerified(s, views)
			must.Get(s.Play(st.ctx, PlayOptions{Routes: types, Partitions: 3}))(t)
		})
		st.wantServed("played", st.cube("played", st.SchemaYAML()+playedSources+st.ViewsYAML()), false, final)

		must.Get(Restore(st.ctx, &midway, st.path("restored"), nil, nil))(t)
		st.wantServed("restored and run on", st.cube("restored", st.text()), false, final)

		must.Get(Rebuild{CubeFile: cube, Into: st.path("log")}.FromLog(st.ctx, bytes.NewReader(st.backup())))(t)
		must.Get(Rebuild{CubeFile: cube, Into: st.path("kafka")}.FromKafka(st.ctx, Bounds{}))(t)
		for _, name := range []string{"log", "kafka"} {
			rebuilt := st.cube(name, st.text())
			st.read(rebuilt, func(s *Store) { st.wantAllVerified(s, views) })
			st.wantServed("rebuilt from the "+name, rebuilt, true, final)
			st.wantServed("rebuilt from the "+name+" and run on", rebuilt, false, final)
		}
	})
}

// Under a short retention, views lack corrections and outlive the log. None of that is a difference.
func TestVerifyRaisesNoFalseAlarmBeyondTheHorizon(t *testing.T) {
	var inPart atomic.Int64
	t.Cleanup(func() { t.Logf("%d views were compared in part", inPart.Load()) })
	eachSeed(t, func(t *testing.T, seed uint64) {
		st := newStream(t, seed, 12)
		cube := st.cube(
			"data",
			st.text()+fmt.Sprintf("retention: %s\n", []string{"1h", "1d", "3d", "20d", "200d"}[(seed+seed/5+1)%5]),
		)
		wantNone := func(s *Store) {
			verdicts, differences := st.verify(s)
			if differences != nil {
				t.Fatalf("%+v\n%q\n%s", verdicts, differences, st.text())
			}
			for _, verdict := range verdicts {
				if verdict.Compared && verdict.Unchecked != "" {
					inPart.Add(1)
				}
			}
		}
		for _, share := range []float64{0.3, 0.6, 1} {
			st.sendUpTo(share)
			st.serve(cube, false, func(e *engine.Engine) {
				wantNone(Live(e))
				st.catchUp(e)
				for range 3 {
					wantNone(Live(e))
				}
			})
			st.read(cube, wantNone)
		}
	})
}
