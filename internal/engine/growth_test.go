package engine

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

// restoreBackup puts a backup of the running store in its place, and leaves the rig closed.
func (r *rig) restoreBackup() {
	var backup bytes.Buffer
	must.Do(r.t, r.History().Backup(r.ctx, &backup))
	r.close()
	data := filepath.Join(r.dir, "data")
	must.Do(r.t, os.RemoveAll(data))
	draft := must.Get(store.NewDraft(data))(r.t)
	must.Get(draft.Restore(r.ctx, &backup, slog.New(slog.DiscardHandler), func(float64) {}))(r.t)
	must.Do(r.t, draft.Publish())
}

func TestAnEdgeTypeGrowsOverACutLog(t *testing.T) {
	t.Parallel()
	for _, memory := range []int64{0, 1} {
		r := newCallsRig(t, outliving+"  pairs: Call | by caller, Time.day | aggregate sum(duration)\n")
		r.checkpointEvery, r.viewMemory = time.Millisecond, memory
		r.open()
		r.sendDays(1, 10)
		r.awaitCut("2020-01-06T12:00:00Z")
		r.close()

		r.text = strings.Replace(r.text, "[duration]", "[cost, duration], labels: {network: text}", 1)
		r.reopen()
		r.wantRows("totals", `{"caller":"Claro","count":10,"min_duration":1,"max_duration":10}`)
		// An edge from before is corrected, and so taken back with its columns missing.
		r.send("calls", 0, strings.Replace(call(10, "a", 10, 4), "{", `{"cost":7,"network":"4G",`, 1))
		r.catchUp()
		must.Do(
			t,
			r.AddView("costs", "Call | dice Time.day >= '2020-01-09' | by network | aggregate sum(cost)", ViewOptions{}),
		)
		r.catchUp()
		r.restoreBackup()

		r.text = strings.Replace(r.text, "{caller: Phone}", "{payer: Phone, caller: Phone}", 1)
		r.reopen()
		r.send("calls", 0, strings.Replace(call(11, "a", 10, 2), "{", `{"payer":"b","cost":1,`, 1))
		r.catchUp()
		r.crash()
		r.reopen()
		r.wantRows("totals", `{"caller":"Claro","count":11,"min_duration":1,"max_duration":9}`)
		r.wantRows("pairs | aggregate count()", `{"count":10}`)
		r.wantRows("costs", `{"network":"(unknown)","sum_cost":1}`, `{"network":"4G","sum_cost":7}`)
		r.wantRows("Call | dice Time.day >= '2020-01-09' | by payer | aggregate count()",
			`{"payer":null,"count":2}`, `{"payer":"b","count":1}`)
		if paged := r.Status(false).Views[1].Paged; paged != (memory > 0) {
			t.Errorf("with a memory of %d, paged is %t", memory, paged)
		}
	}
}

func TestAChangeThatIsNotOnlyGrowthIsRefused(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, outliving+"  all: Call | by Phone.operator | aggregate count()\n")
	r.checkpointEvery = time.Millisecond
	r.open()
	r.sendDays(1, 10)
	r.awaitCut("2020-01-06T12:00:00Z")
	r.close()
	before := r.text
	for change, cause := range map[[2]string]string{
		{"{caller: Phone}", "{caller: Phone, payer: Phone}"}:         "the view all has to be built again",
		{"{callees: [Phone]}", "{called: [Phone]}"}:                  "without the list role called",
		{"topic: calls}", "topic: calls, fields: {duration: secs}}"}: "without the measure secs",
	} {
		r.text = strings.Replace(before, change[0], change[1], 1)
		must.Fail(t, r.tryOpen(), cause)
	}
}

func TestAFileIsReadAgainForNewColumnsUnlessTheLogIsCut(t *testing.T) {
	t.Parallel()
	for retention, want := range map[string]string{"": `{"sum_id":3}`, "retention: 4d\n": `{"sum_id":null}`} {
		r := newFileRig(t, "")
		r.write("late.jsonl", call(3, "a", 20, 5), call(0, "b", 21, 6))
		r.text = strings.Replace(r.text, "views:", "  - {into: Call, file: late.jsonl}\nviews:", 1) + retention
		r.checkpointEvery = time.Millisecond
		r.reopen()
		r.eventually("the log is cut", func() bool { return retention == "" || len(r.retention.LogStart()) > 0 })
		r.text = strings.Replace(r.text, "[duration]", "[id, duration]", 1)
		for range 2 {
			r.reopen()
			r.wantRows("totals",
				`{"caller":"Claro","count":2,"sum_duration":15}`, `{"caller":"Movistar","count":2,"sum_duration":26}`)
			r.wantRows("Call | dice Time.day >= '2020-01-20' | aggregate sum(id)", want)
		}
	}
}

// narrowed takes columns from an edge type at random, and names them.
func narrowed(rng *rand.Rand, edge naive.EdgeType) (_ naive.EdgeType, dropped []string) {
	drops := func(name string) bool {
		if rng.IntN(2) == 0 {
			return false
		}
		dropped = append(dropped, name)
		return true
	}
	edge.Labels = slices.DeleteFunc(slices.Clone(edge.Labels), func(l naive.Label) bool { return drops(l.Name) })
	if at := rng.IntN(3); len(edge.Measures) > max(at, 1) && drops(edge.Measures[at]) {
		edge.Measures = slices.Delete(slices.Clone(edge.Measures), at, at+1)
	}
	if at := rng.IntN(3); len(edge.Roles) > 2 && drops(edge.Roles[at].Name) {
		edge.Roles = slices.Delete(slices.Clone(edge.Roles), at, at+1)
	}
	return edge, dropped
}

// forget takes fields from the records that have been sent, as the naive evaluator will get them.
func (st *stream) forget(dropped map[string][]string) {
	for i, source := range st.scenario.Sources {
		for at, record := range source.Records[:st.sent[i]] {
			var fields map[string]json.RawMessage
			if dropped[source.Into] == nil || json.Unmarshal(record.Value, &fields) != nil || fields == nil {
				continue
			}
			for _, name := range dropped[source.Into] {
				delete(fields, name)
			}
			source.Records[at].Value = must.Get(json.Marshal(fields))(st.t)
		}
	}
}

func TestViewsEqualTheNaiveEvaluatorAsTheSchemaGrows(t *testing.T) {
	var carried atomic.Int64
	t.Cleanup(func() {
		if t.Logf("%d views kept their cells", carried.Load()); carried.Load() == 0 {
			t.Error("too few to have tested that")
		}
	})
	eachSeed(t, 12, func(t *testing.T, seed uint64) {
		s, rng := scenario.New(seed, featuresOf(seed%6)|scenario.Topics), rand.New(rand.NewPCG(seed, 9))
		grown, dropped := slices.Clone(s.Cube.Edges), map[string][]string{}
		for i, edge := range grown {
			s.Cube.Edges[i], dropped[edge.Name] = narrowed(rng, edge)
		}
		st := newStream(t, s, rng, "")
		st.viewMemory = int64(seed % 2)
		st.open()
		s.AddViews(rng, 6)
		for _, view := range s.Views {
			must.Do(t, st.AddView(view.Name, view.Query, ViewOptions{}))
		}
		st.sendSome(2)
		st.catchUp()
		st.close()

		st.forget(dropped)
		s.Cube.Edges = grown
		before := st.text
		st.text = s.SchemaYAML() + s.TopicsYAML()
		st.open()
		for _, v := range st.views.All() {
			if st.text != before && slices.ContainsFunc(v.Types, func(name string) bool { return dropped[name] != nil }) &&
				st.views.StateOf(v) == registry.Live {
				carried.Add(1)
			}
		}
		st.sendSome(1)
		st.maybeRestart()
		st.catchUp()
		data := must.Get(s.Load())(t)
		for _, view := range st.Status(false).Views {
			// A new role can make a query ambiguous.
			if view.Error == "" {
				wantNaive(t, data, view.Name, view.Query, st.rows(view.Name))
			}
		}
		if t.Failed() {
			t.Log(before, st.text)
		}
	})
}

func TestAnErasureReachesEdgesFromBeforeAndAfterGrowth(t *testing.T) {
	t.Parallel()
	r := newErasureRig(t)
	r.send("calls", 0, `{"id":1,"caller":"a","shop":"s","duration":1}`, `{"id":1,"caller":"x","shop":"s","duration":2}`)
	r.reopen()
	r.text = strings.Replace(r.text, "{caller: Phone}", "{payer: Phone, caller: Phone}", 1)
	r.reopen()
	r.send("calls", 0,
		`{"id":2,"caller":"a","payer":"x","shop":"s","duration":4}`,
		`{"id":3,"caller":"a","payer":"a","shop":"s","duration":8}`)
	r.catchUp()
	r.erasePhones("x")
	must.Do(t, r.AwaitErasure(r.ctx))
	r.close()
	if got := r.foresee(r.text).Effects; !slices.Equal(got, []string{"view calls would keep its cells"}) {
		t.Errorf("the forecast is %q", got)
	}
	r.reopen()
	r.wantRows("calls", `{"caller":"Salta","shop":"s","sum_duration":9}`)
	r.wantRows("Call | by payer | aggregate sum(duration)",
		`{"payer":null,"sum_duration":1}`, `{"payer":"a","sum_duration":8}`)
}
