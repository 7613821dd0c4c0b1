package cluster

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
	"github.com/graphcube/graphcube/sinks"
)

var (
	seedCount = flag.Uint64("seeds", 6, "how many seeds the property test runs")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
)

// The one promise, with nodes that come, go and crash: a view, a subscriber's copy of it and any query equal the naive
// evaluator.
func TestAClusterEqualsTheNaiveEvaluator(t *testing.T) {
	count := *seedCount
	if testing.Short() {
		count = 2
	}
	// The seeds spend most of their time waiting for the group, so more run at once than t.Parallel allows.
	var seeds sync.WaitGroup
	slots := make(chan struct{}, 6)
	for seed := *firstSeed; seed < *firstSeed+count; seed++ {
		slots <- struct{}{}
		seeds.Go(func() {
			t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { keepPromise(t, seed) })
			<-slots
		})
	}
	seeds.Wait()
}

func keepPromise(t *testing.T, seed uint64) {
	const rounds, graphs = 4, scenario.Algebra | scenario.Topology
	features := []scenario.Features{
		scenario.Algebra, graphs | scenario.History, scenario.Algebra | scenario.History, graphs,
		scenario.Sparse, scenario.Sparse | scenario.History,
	}[seed%6]
	s, rng := scenario.New(seed, features|scenario.Topics|scenario.Sharded), rand.New(rand.NewPCG(seed, 7))
	s.AddViews(rng, 4)
	r := newRig(t, s.SchemaYAML()+s.TopicsYAML()+s.ViewsYAML())
	r.sweeps = seed%3 == 0
	for _, source := range s.Sources {
		r.createTopic(source.Name, source.Partitions)
	}
	anyNode := func() *testNode { return r.nodes[rng.IntN(len(r.nodes))] }
	r.join()
	r.join()
	subscribers, sent := map[string]*subscriber{}, make([]int, len(s.Sources))
	for left := rounds; left > 0 && !t.Failed(); left-- {
		r.sendSome(s, rng, sent, left)
		if rng.IntN(2) == 0 {
			s.AddViews(rng, 1)
			added := s.Views[len(s.Views)-1]
			must.Do(t, anyNode().AddView(added.Name, added.Query, engine.ViewOptions{}))
		}
		r.disturb(rng, anyNode())
		data := must.Get(s.Prefix(sent).Load())(t)
		for _, view := range s.Views {
			want, answer := must.Get(data.Query(view.Query))(t), r.answer(anyNode(), view.Name, rng.IntN(4) == 0)
			wantNaive(t, want, view.Query, answer)
			if subscribers[view.Name] == nil {
				subscribers[view.Name] = r.watch(view.Name)
			}
			r.await(subscribers[view.Name], func(rows []string, mark sinks.Event) error {
				if mark.Epoch != answer.Epoch {
					return fmt.Errorf("the subscriber of %s is at epoch %d, not %d", view.Name, mark.Epoch, answer.Epoch)
				}
				if diff := want.Diff(rows); diff != "" {
					t.Errorf("%s\nin a subscriber: %s", view.Query, diff)
				}
				return nil
			})
		}
		for range 6 {
			query := s.RandomQuery(rng)
			wantNaive(t, must.Get(data.Query(query))(t), query, r.answer(anyNode(), query, false))
		}
	}
	finer, query := s.RandomCoarsening(rng)
	must.Do(t, anyNode().AddView("finer", finer, engine.ViewOptions{}))
	wantNaive(t, must.Get(must.Get(s.Load())(t).Query(query))(t), query, r.answer(anyNode(), query, false))
}

func wantNaive(t *testing.T, want naive.Result, query string, answer engine.Answer) {
	t.Helper()
	if diff := want.Diff(must.Get(linesOf(answer.Result))(t)); diff != "" {
		t.Errorf("%s\nfrom %v: %s", query, answer.Readings, diff)
	}
}

func (r *rig) sendSome(s *scenario.Scenario, rng *rand.Rand, sent []int, roundsLeft int) {
	for _, i := range rng.Perm(len(sent)) {
		records := s.Sources[i].Next(rng, sent[i], roundsLeft)
		sent[i] += len(records)
		for batch := range slices.Chunk(records, 1+rng.IntN(len(records)+1)) {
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
			must.Do(r.t, r.producers[s.Sources[i].Name].Send(r.ctx, messages...))
		}
	}
}

func (r *rig) disturb(rng *rand.Rand, victim *testNode) {
	switch rng.IntN(6) {
	case 0:
		r.join()
	case 1:
		r.leave(victim)
	case 2:
		r.crash(victim, true)
	case 3:
		r.crash(victim, false)
		must.Get(r.tryStart(victim.Address))(r.t)
	case 4:
		r.leave(victim)
		must.Get(r.tryStart(victim.Address))(r.t)
	}
	if len(r.nodes) == 0 {
		r.join()
	}
}
