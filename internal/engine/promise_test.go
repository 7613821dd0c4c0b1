package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

func featuresOf(seed uint64) scenario.Features {
	const graphs = scenario.Algebra | scenario.Topology
	return []scenario.Features{
		scenario.Core, scenario.Algebra, scenario.History, scenario.Algebra | scenario.History,
		graphs, graphs | scenario.History, scenario.Sparse, scenario.Sparse | scenario.History,
	}[seed%8]
}

func wantNaive(t *testing.T, data *naive.Data, how, query string, got []string) {
	t.Helper()
	if diff := must.Get(data.Query(query))(t).Diff(got); diff != "" {
		t.Errorf("%s\n%s: %s", query, how, diff)
	}
}

func openFiles(t *testing.T, s *scenario.Scenario) *Files {
	t.Helper()
	cube := must.Get(config.Load(must.Get(s.WriteFiles(t.TempDir()))(t)))(t)
	return must.Get(OpenFiles(t.Context(), cube, func(graphoid.Reject) {}))(t)
}

func TestQueriesOverFilesEqualTheNaiveEvaluator(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, seed uint64) {
		s, rng := scenario.New(seed, featuresOf(seed)), rand.New(rand.NewPCG(seed, 1))
		s.AddViews(rng, 3)
		files, data := openFiles(t, s), must.Get(s.Load())(t)
		for range 25 {
			query := s.RandomQuery(rng)
			answer, err := files.Query(t.Context(), query)
			if err != nil {
				t.Errorf("%s: %v", query, err)
				continue
			}
			wantNaive(t, data, "from files", query, linesOf(t, answer.Result))
		}
		if t.Failed() {
			t.Log(s.SchemaYAML() + s.ViewsYAML())
		}
	})
}

// On star-shaped data the steps are the classical roll-up, drill-down, slice and dice.
func TestStepsEqualTheClassicalCubeOnStars(t *testing.T) {
	eachSeed(t, 15, func(t *testing.T, seed uint64) {
		star, rng := scenario.NewStar(seed), rand.New(rand.NewPCG(seed, 2))
		files := openFiles(t, star.Scenario)
		for range 20 {
			query, want := star.RandomCase(rng)
			if diff := naive.Diff(want, linesOf(t, must.Get(files.Query(t.Context(), query))(t).Result), 1e-9); diff != "" {
				t.Errorf("%s: %s", query, diff)
			}
		}
	})
}

// stream sends a scenario's records to its topics, a random piece at a time.
type stream struct {
	*rig
	scenario *scenario.Scenario
	rng      *rand.Rand
	sent     []int
}

func newStream(t *testing.T, s *scenario.Scenario, rng *rand.Rand, views string) *stream {
	t.Helper()
	st := &stream{
		rig:      newRig(t, s.SchemaYAML()+s.TopicsYAML()+views),
		scenario: s,
		rng:      rng,
		sent:     make([]int, len(s.Sources)),
	}
	// Mostly, any epoch that reads the log leaves its views behind.
	st.scanRows = min(len(s.Sources[0].Records)%4, 1)
	if rng.IntN(3) == 0 {
		st.sweepEvery = 10 * time.Millisecond
	}
	for _, source := range s.Sources {
		st.createTopic(source.Name, max(source.Partitions, 1))
	}
	return st
}

// sendSome sends about one of the remaining rounds' shares, in any order of sources and in batches of any size.
func (st *stream) sendSome(roundsLeft int) {
	for _, i := range st.rng.Perm(len(st.sent)) {
		source := st.scenario.Sources[i]
		records := source.Next(st.rng, st.sent[i], roundsLeft)
		st.sent[i] += len(records)
		for batch := range slices.Chunk(records, 1+st.rng.IntN(len(records)+1)) {
			var messages []ingest.Message
			for _, record := range batch {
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
			must.Do(st.t, st.producers[source.Name].Send(st.ctx, messages...))
		}
	}
}

func (st *stream) maybeRestart() {
	switch st.rng.IntN(6) {
	case 0:
		st.close()
	case 1, 2:
		st.crash()
	default:
		return
	}
	st.checkpointEvery = []time.Duration{time.Millisecond, 30 * time.Millisecond, time.Hour}[st.rng.IntN(3)]
	st.open()
}

// The one promise: whatever the order, the batching, the restarts and the moment a view is
// added, the view, a subscriber's copy of it and its query over the log all equal the naive evaluator.
func TestLiveViewsEqualTheNaiveEvaluator(t *testing.T) {
	eachSeed(t, 24, func(t *testing.T, seed uint64) { keepPromise(t, seed, 0) })
}

// The same, with so little memory that each view is paged, sooner or later, if it can be.
func TestPagedViewsEqualTheNaiveEvaluator(t *testing.T) {
	var paged atomic.Int64
	t.Cleanup(func() {
		if t.Logf("%d views were paged", paged.Load()); paged.Load() == 0 {
			t.Error("too few to have tested paging")
		}
	})
	eachSeed(t, 16, func(t *testing.T, seed uint64) {
		for _, view := range keepPromise(t, seed, []int64{1, 4 << 10, 16 << 10, 64 << 10, 256 << 10}[seed%5]).Views {
			if view.Paged {
				paged.Add(1)
			}
		}
	})
}

func keepPromise(t *testing.T, seed uint64, viewMemory int64) Status {
	const rounds, fromStart = 6, 5
	s, rng := scenario.New(seed, featuresOf(seed)|scenario.Topics), rand.New(rand.NewPCG(seed, 3))
	s.AddViews(rng, fromStart)
	st := newStream(t, s, rng, s.ViewsYAML())
	st.viewMemory = viewMemory
	st.open()
	for left := rounds; left > 0 && !t.Failed(); left-- {
		st.sendSome(left)
		if rng.IntN(2) == 0 {
			s.AddViews(rng, 1)
			added := s.Views[len(s.Views)-1]
			must.Do(t, st.AddView(added.Name, added.Query, ViewOptions{}))
		}
		st.maybeRestart()
		st.catchUp()
		data := must.Get(s.Prefix(st.sent).Load())(t)
		for _, view := range s.Views {
			how := fmt.Sprintf("%s with %d rounds left, ", view.Name, left)
			if left == 1 || rng.IntN(4) > 0 {
				subscriber := st.subscriber(view.Name)
				subscriber.pull(t, rng.IntN(8) == 0)
				wantNaive(t, data, how+"in a subscriber", view.Query, subscriber.lines(t))
			}
			if left == 1 || rng.IntN(3) == 0 {
				live := st.rows(view.Name)
				wantNaive(t, data, how+"live", view.Query, live)
				if fromLog := linesOf(t, must.Get(st.Query(st.ctx, view.Name, true))(t).Result); !slices.Equal(live, fromLog) {
					t.Errorf("%s\n%sdiffers from the log, in value or in order", view.Query, how)
				}
			}
		}
	}
	rejected := int64(0)
	for _, source := range st.Status(false).Sources {
		rejected += source.Rejected
	}
	if t.Failed() {
		t.Log(s.SchemaYAML() + s.ViewsYAML())
	} else if rejected != int64(s.Malformed()) {
		t.Errorf("%d records were rejected, want %d", rejected, s.Malformed())
	}
	return st.Status(false)
}

// The naive evaluator lacks the functions that have no one right answer. They must still not depend on how the records
// came.
func TestLiveCommunitiesAndCentralitiesEqualTheLog(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		s, rng := scenario.New(seed, scenario.History|scenario.Topics), rand.New(rand.NewPCG(seed, 5))
		st := newStream(t, s, rng, "")
		st.open()
		steps := []string{
			"measure louvain(), heavy = louvain(weight = count()), eigenvector(weight = count()), betweenness(error = 0.9)",
			"window 1y | measure graph modularity(), heavy = modularity(weight = count())",
			"undirected | enrich c = louvain(), e = eigenvector() | by nodes.c, nodes.e | aggregate count()",
		}
		for i, step := range steps {
			must.Do(t, st.AddView(fmt.Sprint("v", i), "Call | "+step, ViewOptions{}))
		}
		for left := 4; left > 0; left-- {
			st.sendSome(left)
			st.maybeRestart()
			st.catchUp()
			for i, step := range steps {
				name := fmt.Sprint("v", i)
				live, fromLog := st.rows(name), linesOf(t, must.Get(st.Query(st.ctx, name, true))(t).Result)
				if !slices.Equal(live, fromLog) || left == 1 && len(live) == 0 {
					t.Errorf("%s\nlive: %s\nfrom the log: %s", step, live, fromLog)
				}
			}
		}
	})
}

func TestAnswersFromFinerViewsEqualTheNaiveEvaluator(t *testing.T) {
	var asked, fromViews atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d of %d queries were answered from views", fromViews.Load(), asked.Load())
		if 5*fromViews.Load() < asked.Load() {
			t.Error("too few of them to have tested the planner")
		}
	})
	eachSeed(t, 20, func(t *testing.T, seed uint64) {
		s, rng := scenario.New(seed, featuresOf(seed)), rand.New(rand.NewPCG(seed, 4))
		r := newRig(t, s.SchemaYAML()+s.FilesYAML())
		must.Get(s.WriteFiles(r.dir))(t)
		data := must.Get(s.Load())(t)
		r.open()
		for i := range 15 {
			view, query := s.RandomCoarsening(rng)
			must.Do(t, r.AddView(fmt.Sprint("finer", i), view, ViewOptions{}))
			r.catchUp()
			for _, text := range []string{query, s.RandomQuery(rng)} {
				answer := must.Get(r.Query(r.ctx, text, false))(t)
				wantNaive(t, data, fmt.Sprintf("after adding %s, from %v", view, answer.Readings), text, linesOf(t, answer.Result))
				if asked.Add(1); answer.Readings[0].View != "" {
					fromViews.Add(1)
				}
			}
		}
		if t.Failed() {
			t.Log(s.SchemaYAML())
		}
	})
}
