package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

// awaitErasure returns once it is complete or the engine has stopped. It takes the views' changes meanwhile,
// since a paged view keeps its earlier rows until its subscribers have them.
func (r *rig) awaitErasure() {
	r.t.Helper()
	r.eventually("the erasure is complete", func() bool {
		r.feedsMu.Lock()
		defer r.feedsMu.Unlock()
		for _, s := range r.feeds {
			if r.env.Running.Err() == nil {
				s.pull(r.t, false)
			}
		}
		return r.Status(false).Erasure.Complete || r.env.Running.Err() != nil
	})
}

// eraseThroughFault fails one of the next writes, as a kill at that moment would, and starts again.
// Whoever got no answer asks again.
func (st *stream) eraseThroughFault(request Erasure) {
	fault := &failingWrite{written: st.rng.IntN(2) == 0}
	st.close()
	st.faults.Intercept, st.checkpointEvery = fault.intercept, time.Hour
	st.open()
	st.catchUp()
	fault.mu.Lock()
	fault.left = 1 + st.rng.IntN(12+3*len(st.scenario.Views))
	fault.mu.Unlock()
	_, unanswered := st.Erase(st.ctx, request)
	if unanswered == nil {
		st.awaitErasure()
	}
	if err := st.Close(); err != nil && !errors.Is(err, errInjected) {
		st.t.Fatal(err)
	}
	st.faults.Intercept = nil
	st.open()
	if unanswered != nil {
		must.Get(st.Erase(st.ctx, request))(st.t)
	}
}

// erase returns at any stage of the erasure, perhaps after a crash.
func (st *stream) erase(request Erasure) (report ErasureReport) {
	if st.rng.IntN(3) == 0 {
		st.eraseThroughFault(request)
		return report
	}
	report = must.Get(st.Erase(st.ctx, request))(st.t)
	if st.rng.IntN(2) == 0 {
		st.awaitErasure()
	}
	return report
}

// Whenever members are erased, before, among or after their records, and wherever a crash falls, every result equals
// that of the naive evaluator without the records that name them.
func TestErasureEqualsTheNaiveEvaluator(t *testing.T) {
	var edges, dropped, paged atomic.Int64
	t.Cleanup(func() {
		t.Logf("%d edges were erased, %d records dropped, and %d views paged", edges.Load(), dropped.Load(), paged.Load())
		if !t.Failed() && *seedCount == 0 && !testing.Short() && min(edges.Load(), dropped.Load(), paged.Load()) == 0 {
			t.Error("too few to have tested erasure")
		}
	})
	eachSeed(t, 12, func(t *testing.T, seed uint64) {
		s, rng := scenario.New(seed, featuresOf(seed)|scenario.Topics), rand.New(rand.NewPCG(seed, 11))
		s.AddViews(rng, 4)
		st := newStream(t, s, rng, s.ViewsYAML())
		st.viewMemory = []int64{0, 1, 16 << 10}[seed%3]
		st.open()
		for left := 4; left > 0 && !t.Failed(); left-- {
			st.sendSome(left)
			if rng.IntN(3) == 0 {
				s.AddViews(rng, 1)
				added := s.Views[len(s.Views)-1]
				must.Do(t, st.AddView(added.Name, added.Query, ViewOptions{}))
			}
			if rng.IntN(3) > 0 {
				st.catchUp()
			}
			if left == 2 || rng.IntN(2) == 0 {
				st.awaitEarlierErasure()
				dimension, keys := s.DrawErasure(rng)
				for i, key := range keys {
					keys[i] = strings.ReplaceAll(key, "ü", "u\u0308")
				}
				edges.Add(st.erase(Erasure{Dimension: dimension, Keys: keys}).EdgeRecords)
			}
			st.maybeRestart()
			st.catchUp()
			st.wantViews(fmt.Sprintf("with %d rounds left", left))
		}
		st.awaitErasure()
		st.wantViews("once complete")
		st.wantHistoryWithoutErased()
		st.crash()
		st.open()
		st.catchUp()
		st.wantViews("after the last start")
		status := st.Status(false)
		for _, source := range status.Sources {
			dropped.Add(source.Erased)
		}
		for _, view := range status.Views {
			if view.Paged {
				paged.Add(1)
			}
		}
		if t.Failed() {
			t.Log(s.SchemaYAML()+s.ViewsYAML(), s.Cube.Erased)
		}
	})
}

func (st *stream) awaitEarlierErasure() {
	if st.Status(false).Erasure != nil {
		st.awaitErasure()
	}
}

func (st *stream) wantViews(when string) {
	t, data := st.t, must.Get(st.scenario.Prefix(st.sent).Load())(st.t)
	for _, view := range st.scenario.Views {
		subscriber := st.subscriber(view.Name)
		subscriber.pull(t, false)
		wantNaive(t, data, when+", in a subscriber", view.Query, subscriber.lines(t))
		wantNaive(t, data, when+", live", view.Query, st.rows(view.Name))
		fromLog := must.Get(st.Query(st.ctx, view.Name, true))(t).Result
		wantNaive(t, data, when+", from the log", view.Query, linesOf(t, fromLog))
	}
}

// wantHistoryWithoutErased reads the oldest epoch that can be read, and one in the middle.
func (st *stream) wantHistoryWithoutErased() {
	oldest, latest, _ := st.History().Epochs()
	for _, epoch := range []uint64{oldest, (oldest + latest) / 2} {
		for _, edge := range st.scenario.Cube.Edges {
			role := edge.Roles[0]
			result := must.Get(st.History().Query(st.ctx, edge.Name, &epoch, func(float64) {}))(st.t)
			for _, key := range st.scenario.Cube.Erased[role.Dimension] {
				for _, line := range linesOf(st.t, result) {
					if strings.Contains(line, fmt.Sprintf("%q:%q", role.Name, key)) {
						st.t.Errorf("epoch %d still has %s", epoch, line)
					}
				}
			}
		}
	}
}

// Beyond the horizon the counts stay, and the answer says so. After it, all is exact.
func TestErasureUnderRetention(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		rng := rand.New(rand.NewPCG(seed, 12))
		s := lateScenario(lateStream(rng))
		calls := s.Sources[1].Records
		for i := range calls {
			if rng.IntN(5) == 0 {
				calls[i].Value = []byte(strings.Replace(string(calls[i].Value), `"a"`, `"c"`, 1))
			}
		}
		st := newStream(t, s, rng, lateViews)
		st.checkpointEvery, st.viewMemory, st.firstKeys, st.idleAfter = time.Millisecond, int64(seed%2), 20, "1h"
		st.send("phones", 0, string(s.Sources[0].Records[0].Value), string(s.Sources[0].Records[1].Value))
		st.sent[0] = 2
		st.open()
		st.catchUp()
		for left := 8; left > 0; left-- {
			st.sendSome(left)
			st.catchUp()
			if left == 1+int(seed%2) {
				st.eventually("the log is cut", func() bool { return len(st.Status(false).LogFrom) > 0 })
				st.erase(Erasure{Dimension: "Phone", Keys: []string{"c"}})
				st.maybeRestart()
			}
		}
		s.Cube.Erased = map[string][]string{"Phone": {"c"}}
		st.awaitErasure()
		report := must.Get(st.Erase(st.ctx, Erasure{Dimension: "Phone", Keys: []string{"c"}}))(t)
		if len(report.Warnings) != 1 || !strings.HasPrefix(report.Warnings[0], "retention has frozen Call before") {
			t.Errorf("the warnings are %q", report.Warnings)
		}
		const dice = " | dice Time.day >= '2020-01-26'"
		const recent = dice + " | by caller.operator, Time.day | aggregate count()"
		want := func(data *naive.Data) {
			wantNaive(t, data, "live", "Call"+recent, st.rows("daily"+dice))
			fromLog := must.Get(st.Query(st.ctx, "Call"+recent, true))(t).Result
			wantNaive(t, data, "from the log", "Call"+recent, linesOf(t, fromLog))
		}
		data := st.withoutLate(true)
		want(data)
		st.crash()
		st.open()
		want(data)
	})
}
