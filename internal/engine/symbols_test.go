package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/churn"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// Numbers are used again within days here, so a symbol that was freed too early soon shows another text.
func TestViewsEqualTheNaiveEvaluatorWhileSymbolsAreUsedAgain(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		const days = 12
		rng := rand.New(rand.NewPCG(seed, 9))
		// Few views at a time, so that they do not keep each other's symbols.
		var views []churn.View
		for i := range uint64(3) {
			views = append(views, churn.Views[(3*(seed/2)+i)%uint64(len(churn.Views))])
		}
		st := &stream{rig: newRig(t, churn.Cube(views)), rng: rng}
		st.createTopic("phones", 1)
		st.createTopic("calls", 1)
		st.sweepEvery, st.checkpointEvery, st.viewMemory = 5*time.Millisecond, 30*time.Millisecond, int64(seed%2)
		st.scanRows = int(seed / 2 % 2)
		st.open()
		records := churn.New(rng)
		for day := 0; day < days && !t.Failed(); day++ {
			phones, calls := records.NextDay()
			st.send("phones", 0, phones...)
			st.send("calls", 0, calls...)
			st.catchUp()
			st.eventually("the log is cut", func() bool {
				return day < 4 || st.retention.LogStart()["Call"].Seconds >= records.LogStartSeconds()
			})
			must.Do(t, st.ReclaimSymbols(st.ctx))
			if rng.IntN(8) == 0 {
				st.crash()
				st.open()
			}
			st.wantChurn(records, views, day == days-1)
		}
		st.crash()
		st.open()
		st.eventually("the tags of the first days are freed", func() bool {
			isEarly := func(text string) bool { return churn.IsTagOf(0, text) }
			return !slices.ContainsFunc(st.store.Dictionary().Texts(), isEarly)
		})
		st.wantChurn(records, views, true)
	})
}

// wantChurn leaves most subscribers behind, unless it is to check all, since they then need symbols that have expired.
func (st *stream) wantChurn(records *churn.Stream, views []churn.View, all bool) {
	t := st.t
	data := must.Get(records.Load(t.TempDir()))(t)
	want := func(view churn.View, how string, rows []string) {
		diff := must.Get(records.Diff(data, view, rows))(t)
		if diff != "" {
			t.Errorf("%s %s: %s", view.Query(), how, diff)
		}
	}
	for _, view := range views {
		subscriber := st.subscriber(view.Name)
		if all || subscriber.rows == nil || st.rng.IntN(5) == 0 {
			subscriber.pull(t, false)
			want(view, "in a subscriber", subscriber.lines(t))
		}
		if all || st.rng.IntN(3) == 0 {
			want(view, "live", st.rows(view.Name))
		}
	}
}

func TestASweepKeepsTheSymbolsOfASourceThatTheCubeFileLeavesOut(t *testing.T) {
	const cube = `
dimensions: {Phone: {}}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, labels: {tag: text}}
sources: [{into: Call, topic: calls}%s]
`
	whole := fmt.Sprintf(cube, ", {into: Call, topic: more}")
	r := newRig(t, whole)
	for _, topic := range []string{"calls", "more"} {
		r.createTopic(topic, 1)
		r.send(topic, 0, fmt.Sprintf(`{"caller":"of %s","callee":"b","tag":"tag of %[1]s"}`, topic))
	}
	r.open()
	r.catchUp()
	r.close()

	r.text = fmt.Sprintf(cube, "")
	r.open()
	r.store.Dictionary().Intern("unused")
	must.Do(t, r.ReclaimSymbols(r.ctx))
	if _, found := r.store.Dictionary().Find("unused"); found {
		t.Error("the sweep has freed nothing")
	}
	r.close()

	r.text = whole
	r.open()
	r.wantRows("Call | by caller, tag | aggregate count()",
		`{"caller":"of calls","tag":"tag of calls","count":1}`, `{"caller":"of more","tag":"tag of more","count":1}`)
}

func TestAMemberWhoseSymbolWasFreedStillWarnsOfItsFrozenEdges(t *testing.T) {
	r := newCallsRig(t, outliving)
	r.checkpointEvery = time.Millisecond
	r.open()
	r.send("calls", 0, call(0, "late", 1, 1))
	r.sendDays(1, 10)
	r.awaitRetention()
	must.Do(t, r.ReclaimSymbols(r.ctx))
	if _, found := r.store.Dictionary().Find("late"); found {
		t.Fatal("the symbol is not freed")
	}
	r.send("calls", 0, call(11, "takes the number", 10, 1), call(12, "and another", 10, 1))
	r.catchUp()
	r.close()
	r.open()
	r.wantWarning("totals", "")
	r.send("phones", 0, `{"id":"late","operator":"Claro"}`)
	r.catchUp()
	r.wantWarning("totals", "may be out of date")
}
