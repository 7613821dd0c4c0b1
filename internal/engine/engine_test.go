package engine

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const fileCube = `
dimensions:
  Phone: {hierarchies: [[operator], [city, state]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration]}
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, file: calls.jsonl}
views:
  totals: Call | by caller.operator | aggregate count(), sum(duration)
`

func newFileRig(t *testing.T, more string) *rig {
	t.Helper()
	r := newRig(t, fileCube+more)
	r.write("phones.csv", "id,operator,city,state,plan", "a,Claro,Portland,OR,gold", "b,Movistar,Portland,ME,basic")
	r.write("calls.jsonl", call(1, "a", 1, 10), "{oops", call(2, "b", 2, 20))
	return r
}

func (r *rig) reopen() {
	r.t.Helper()
	r.close()
	r.open()
	r.catchUp()
}

func (r *rig) readings(query string) []incremental.Reading {
	r.t.Helper()
	return must.Get(r.Query(r.ctx, query, false))(r.t).Readings
}

func TestAFileIsReadOnceAndReplacedWhenItChanges(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	for range 2 {
		r.reopen()
		r.wantRows(
			"totals",
			`{"caller":"Claro","count":1,"sum_duration":10}`,
			`{"caller":"Movistar","count":1,"sum_duration":20}`,
		)
	}
	rejects := r.rejects()
	if len(rejects) != 1 || rejects[0].Place != "calls.jsonl:2" || string(rejects[0].Record) != "{oops" ||
		rejects[0].Cause == "" {
		t.Errorf("the rejects are %+v", rejects)
	}
	if warnings := r.Status(true).Dimensions[0].Warnings; len(warnings) != 1 ||
		!strings.Contains(warnings[0], "by Phone.city, Phone.state") {
		t.Errorf("the warnings on Phone are %q", warnings)
	}

	r.write("phones.csv", "id,operator,city,state", "a,Tuenti,Salta,Salta")
	r.reopen()
	r.wantRows(
		"totals",
		`{"caller":"(unknown)","count":1,"sum_duration":20}`,
		`{"caller":"Tuenti","count":1,"sum_duration":10}`,
	)
	r.write("phones.csv", "id,operator,city,state", "b,Tuenti,Salta,Salta")
	r.crash()
	r.reopen()
	r.wantRows(
		"totals",
		`{"caller":"(unknown)","count":1,"sum_duration":10}`,
		`{"caller":"Tuenti","count":1,"sum_duration":20}`,
	)

	r.write("calls.jsonl", call(3, "b", 1, 5))
	r.reopen()
	r.wantRows("totals", `{"caller":"Tuenti","count":1,"sum_duration":5}`)
	must.Do(t, os.Remove(filepath.Join(r.dir, "calls.jsonl")))
	r.reopen()
	r.wantRows("totals", `{"caller":"Tuenti","count":1,"sum_duration":5}`)
}

func TestASourceThatIsNoLongerListedStopsCountingUntilItIsBack(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	r.reopen()
	original := r.text
	r.text = strings.Replace(original, "  - {into: Call, file: calls.jsonl}\n", "", 1)
	r.reopen()
	r.wantRows("totals")
	r.text = original
	must.Do(t, os.Remove(filepath.Join(r.dir, "calls.jsonl")))
	r.reopen()
	r.wantRows("totals | slice caller", `{"count":2,"sum_duration":30}`)
}

func TestAChangedCubeFileIsTakenInOrRefusedUntouched(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  totals: Call | by caller.operator | aggregate count()\n")
	r.send("phones", 0, `{"id":"a","operator":"Claro","home":{"city":"Salta"}}`)
	r.send("calls", 0, call(1, "a", 1, 10))
	r.reopen()
	r.close()
	original := r.text

	r.text = strings.NewReplacer(
		"[[operator]]", "[[operator], [city]]", "topic: phones}", "topic: phones, fields: {city: home.city}}",
		"edges:\n", "edges:\n  Text: {to: {peers: [Phone]}}\n",
		"[duration]", "[seconds]", "topic: calls}", "topic: calls, fields: {seconds: duration}}",
	).Replace(original) + "  cities: Call | by caller.city | aggregate sum(seconds)\n"
	r.reopen()
	r.wantRows("cities", `{"caller":"Salta","sum_seconds":10}`)
	epoch := r.Status(false).Epoch
	r.close()

	for change, words := range map[[2]string][]string{
		{"[duration]", "[cost]"}: {"calls", "measure cost", "Nothing was changed", "replay rebuild"},
		{", key: id", ""}:        {"key"},
		{"dimensions:", "timezone: Asia/Tokyo\ndimensions:"}: {"timezone", "Asia/Tokyo"},
		{"[[operator]]", "[[operator], [home]]"}:             {`Phone "a"`, "Nothing was changed"},
	} {
		r.text = strings.Replace(original, change[0], change[1], 1)
		must.Fail(t, r.tryOpen(), words...)
	}
	r.text = original
	r.reopen()
	r.wantRows("totals", `{"caller":"Claro","count":1}`)
	if now := r.Status(false).Epoch; now != epoch {
		t.Errorf("the epoch went from %d to %d", epoch, now)
	}
}

func TestViewsAreAddedReplacedAndDroppedForGood(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	r.reopen()
	must.Do(t, r.AddView("top_operator", "totals | top 1 by sum_duration", ViewOptions{}))
	must.Fail(t, r.AddView("totals", "Call", ViewOptions{}), "already", "view replace")
	must.Fail(t, r.AddView("a.b", "Call", ViewOptions{}), "letters")
	must.Fail(t, r.AddView("Call", "Call", ViewOptions{}), "edge type")
	must.Fail(t, r.AddView("loop", "loop | top 1 by count", ViewOptions{}), "itself")
	must.Fail(t, r.DropView("total"), `did you mean "totals"`)
	must.Fail(t, r.DropView("totals"), "top_operator")
	r.reopen()
	r.wantRows("top_operator", `{"caller":"Movistar","count":1,"sum_duration":20}`)
	must.Fail(t, r.CancelBackfill("top_operator"), "not backfilling")

	must.Do(t, r.DropView("top_operator"))
	must.Do(t, r.ReplaceView("totals", "Call | aggregate max(duration)", ViewOptions{}))
	r.crash()
	r.reopen()
	r.wantRows("totals", `{"max_duration":20}`)
	if names := r.ViewNames(); !slices.Equal(names, []string{"totals"}) {
		t.Errorf("the views are %v", names)
	}
	r.eventually(
		"the predecessor's checkpoint is gone",
		func() bool { return len(must.Get(r.store.Checkpointed())(t)) == 1 },
	)

	must.Do(t, r.DropView("totals"))
	r.reopen()
	if names := r.ViewNames(); names != nil {
		t.Errorf("the dropped view is back: %v", names)
	}
	r.text = strings.Replace(r.text, ", sum(duration)", "", 1)
	r.reopen()
	r.wantRows("totals", `{"caller":"Claro","count":1}`, `{"caller":"Movistar","count":1}`)
}

// slowQuery makes thousands of subsets of each of slowCalls' hyperedges, so that a backfill lasts.
const slowQuery = "Call | subsets 3 | slice nodes | aggregate count()"

func slowCalls(count int) []string {
	callees := make([]string, 39)
	for i := range callees {
		callees[i] = fmt.Sprint(i)
	}
	return slices.Repeat(
		[]string{`{"caller":"a","callees":[` + strings.Join(callees, ",") + `],"start":0,"duration":1}`},
		count,
	)
}

func TestAReplacedViewAnswersUntilItsSuccessorIsReady(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "limits: {query_time: 50ms}\n")
	r.write("calls.jsonl", slowCalls(40_000)...)
	r.reopen()
	must.Do(t, r.ReplaceView("totals", slowQuery, ViewOptions{}))
	must.Fail(t, r.ReplaceView("totals", "Call", ViewOptions{}), "view cancel")
	for range 2 {
		r.wantRows("totals", `{"caller":"Claro","count":40000,"sum_duration":40000}`)
		if views := r.Status(
			false,
		).Views; len(views) != 2 || views[0].State != "live" || !views[1].Replaces ||
			views[1].State != "backfilling" {
			t.Fatalf("the views are %+v", views)
		}
		r.close()
		r.open()
	}
	must.Do(t, r.CancelBackfill("totals"))
	r.reopen()
	r.wantRows("totals", `{"caller":"Claro","count":40000,"sum_duration":40000}`)

	if _, err := r.Query(r.ctx, slowQuery, false); !errors.Is(err, ErrTimeLimit) {
		t.Errorf("the slow query ended with %v, want the time limit", err)
	}
	cancelled, cancel := context.WithCancel(r.ctx)
	cancel()
	if _, err := r.Query(cancelled, slowQuery, false); !errors.Is(err, context.Canceled) {
		t.Errorf("the cancelled query ended with %v", err)
	}
}

func TestABackfillResumesFromItsCheckpoint(t *testing.T) {
	t.Parallel()
	const query = "Call | by caller.operator | aggregate count(), max(duration)"
	r := newCallsRig(t, "")
	r.open()
	r.sendDays(1, 3)
	half, members := r.live.Head()
	r.sendDays(4, 6)

	// This is what a crash leaves half-way: some edges, counted as of a later epoch.
	definition := store.Definition{Name: "late", Query: query, Serial: 1}
	compiled := must.Get(registry.FileCatalog(r.cube).Compile(query, nil))(t)
	cells := r.live.NewView("late", compiled)
	head, _ := r.live.Head()
	must.Do(t, r.live.CatchUp(r.ctx, []*incremental.View{cells}, incremental.Position{Through: half, AsOf: head}, members))
	must.Do(t, r.store.SaveCheckpoint(r.views.ViewID(definition, compiled), "late", must.Get(cells.Checkpoint())(t)))
	must.Do(t, r.store.SaveDefinitions([]store.Definition{definition}))

	r.send("calls", 0, `{"id":3,"_op":"delete"}`, call(5, "b", 5, 1))
	r.send("phones", 0, `{"id":"a","operator":"Tuenti"}`)
	r.catchUp()
	r.crash()
	r.open()
	if resumed := r.views.All()[0]; !resumed.Restored() {
		t.Fatal("the backfill began again from nothing")
	}
	r.catchUp()
	r.wantRows(
		"late",
		`{"caller":"Movistar","count":1,"max_duration":1}`,
		`{"caller":"Tuenti","count":4,"max_duration":6}`,
	)
}

func TestARestatementPublishesOnlyTheCellsThatChange(t *testing.T) {
	t.Parallel()
	r := newRig(t, strings.Replace(callsCube, "[[operator]]", "[[operator]], valid_from: since", 1)+
		"views:\n  daily: Call | by caller.operator, Time.day | aggregate count(), max(duration)\n")
	r.createTopic("phones", 1)
	r.createTopic("calls", 1)
	r.send("phones", 0, `{"id":"a","operator":"Claro","since":"2019-01-01"}`)
	r.open()
	r.sendDays(1, 9)
	subscriber := r.subscriber("daily")
	subscriber.pull(t, true)
	for _, test := range []struct {
		topic, record string
		rows          int
	}{
		{"calls", call(4, "a", 4, 4), 0},
		{"calls", call(4, "a", 4, 1), 1},
		{"phones", `{"id":"a","operator":"Movistar","since":"2020-01-08"}`, 4},
		{"phones", `{"id":"a","operator":"Claro","since":"2020-01-03"}`, 0},
	} {
		r.send(test.topic, 0, test.record)
		r.catchUp()
		if rows := subscriber.pull(t, false); rows != test.rows {
			t.Errorf("%s changed %d rows, want %d", test.record, rows, test.rows)
		}
	}
}

func TestThePlannerSaysWhatItRead(t *testing.T) {
	t.Parallel()
	r := newCallsRig(
		t,
		"views:\n  daily: Call | by caller, Time.day | aggregate count()\n  totals: Call | by caller | aggregate count()\n",
	)
	r.open()
	r.sendDays(1, 9)
	for query, want := range map[string]incremental.Reading{
		"Call | by caller.operator | aggregate count()":                 {View: "totals", Rows: 1},
		"Call | by Time.week | aggregate count()":                       {View: "daily", Rows: 9},
		"Call | aggregate sum(duration)":                                {Source: "Call", Rows: 9},
		"Call | dice Time.day = '2020-01-03' | aggregate sum(duration)": {Source: "Call", Rows: 1},
		"Call | dice not time < '2020-01-08' | aggregate sum(duration)": {Source: "Call", Rows: 2},
		"Call | asof '2020-01-04' | aggregate sum(duration)":            {Source: "Call", Rows: 3},
	} {
		if got := r.readings(query); !slices.Equal(got, []incremental.Reading{want}) {
			t.Errorf("%s read %v, want %v", query, got, want)
		}
	}
}

func TestSuggestedViewsAnswerTheQueriesAskedWithinTheBudget(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	var calls []string
	for id := range 3000 {
		calls = append(calls, call(id, []string{"a", "b"}[id%2], 1+id%28, id))
	}
	r.write("calls.jsonl", calls...)
	r.reopen()
	queries := []string{
		"Call | dice caller.state = 'OR' | by Time.week | aggregate max(duration)",
		"Call | by Time.day | aggregate avg(duration)",
	}
	for _, query := range append(queries, "totals") {
		r.rows(query)
	}
	if none := must.Get(r.Suggest(r.ctx, 100))(t); none != nil {
		t.Errorf("100 bytes gave %+v", none)
	}
	suggestions := must.Get(r.Suggest(r.ctx, 1<<20))(t)
	if len(suggestions) != 1 || len(suggestions[0].Helps) != 2 {
		t.Fatalf("got %+v, want one view for both queries", suggestions)
	}
	must.Do(t, r.AddView("suggested", suggestions[0].Query, ViewOptions{}))
	r.catchUp()
	for _, query := range queries {
		if got := r.readings(query); got[0] != (incremental.Reading{View: "suggested", Rows: suggestions[0].Cells}) {
			t.Errorf("%s read %v", query, got)
		}
	}
}

func TestLimitsAreMetAloud(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "  pairs: Call | subsets 2 | aggregate count()\n")
	callees := make([]string, 1500)
	for i := range callees {
		callees[i] = fmt.Sprint(i)
	}
	huge := `{"caller":"a","callees":[` + strings.Join(callees, ",") + `],"start":0}`
	r.write("calls.jsonl", call(1, "a", 1, 10), huge)
	for range 2 {
		r.reopen()
		r.wantRows("pairs", `{"nodes":["a","z"],"count":1}`)
		r.wantWarning("pairs", "more than 1000000 subsets or links: 1")
	}
	r.wantWarning("Call | undirected | measure degree()", "more than 1000000 subsets or links: 1")
	r.wantWarning("Call | dice size() < 100 | subsets 2 | aggregate sum(duration)", "")
	r.wantWarning(
		"Call | window all every 1h | aggregate count() | top 1 by count | dice count > 5",
		"more than 20000 windows",
	)
	if warnings := r.Status(false).Views[1].Warnings; len(warnings) != 1 {
		t.Errorf("status shows the warnings %q", warnings)
	}
}

func TestAQueryPastItsMemoryIsRefused(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "limits: {query_memory: 1MB}\n")
	r.write("calls.jsonl", slowCalls(1)...)
	r.reopen()
	_, err := r.Query(r.ctx, "Call | subsets 4 | aggregate count()", false)
	must.Fail(t, err, "memory", "limits.query_memory")
}

func TestASecondEngineOnOneStoreIsRefused(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	r.open()
	first := r.Engine
	must.Fail(t, r.tryOpen(), "another graphcube")
	r.Engine = first
}

func TestWindowsCloseByTheSlowestBusyPartition(t *testing.T) {
	t.Parallel()
	r := newRig(t, callsCube+"views:\n  daily: {query: \"Call | window 1d | aggregate count()\", lateness: 1d}\n")
	r.createTopic("phones", 1)
	r.createTopic("calls", 3)
	r.send("calls", 0, call(1, "a", 9, 1), `{"id":2,"caller":"a","start":"9999-01-01"}`)
	r.send("calls", 1, call(3, "a", 4, 1))
	r.open()
	closedThrough := func() string { return r.Status(false).Views[0].ClosedThrough }

	// Partition 2 never has a record. Once all three are idle, the latest time counts, but not that of the year 9999.
	r.eventually("windows close", func() bool { return closedThrough() == "2020-01-08T00:00:00Z" })
	r.send("calls", 1, call(4, "a", 4, 1))
	r.catchUp()
	r.wantRows(
		"daily | dice window_start = '2020-01-04'",
		`{"window_start":"2020-01-04T00:00:00Z","window_end":"2020-01-05T00:00:00Z","count":2}`,
	)
	r.crash()
	r.open()
	r.catchUp()
	if got := must.Get(r.Query(r.ctx, "daily", false))(t).ClosedThrough; got != "2020-01-08T00:00:00Z" {
		t.Errorf("after a late event and a crash the mark is at %q", got)
	}
}

func TestAnEndInTheYear9999DoesNotStretchTheWindows(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
dimensions: {User: {}}
edges:
  Friend: {to: {pair: [User]}, time: since, valid_until: until}
sources: [{into: Friend, file: friends.csv}]
`)
	r.write("friends.csv", "pair,since,until", "a;b,2020-01-01,9999-12-31", "b;c,2020-06-01,2021-06-01")
	r.reopen()
	r.wantRows("Friend | window 1y | aggregate count()",
		`{"window_start":"2020-01-01T00:00:00Z","window_end":"2021-01-01T00:00:00Z","count":2}`,
		`{"window_start":"2021-01-01T00:00:00Z","window_end":"2022-01-01T00:00:00Z","count":2}`)
}
