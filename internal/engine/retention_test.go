package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/scenario"
)

const callsCube = `
dimensions:
  Phone: {hierarchies: [[operator]]}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration], key: id}
sources:
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
`

func call(id int, caller string, day, duration int) string {
	return fmt.Sprintf(
		`{"id":%d,"caller":%q,"callees":["z"],"start":"2020-01-%02dT12:00:00Z","duration":%d}`,
		id,
		caller,
		day,
		duration,
	)
}

func newCallsRig(t *testing.T, more string) *rig {
	t.Helper()
	r := newRig(t, callsCube+more)
	r.createTopic("phones", 1)
	r.createTopic("calls", 1)
	r.send("phones", 0, `{"id":"a","operator":"Claro"}`, `{"id":"b","operator":"Movistar"}`)
	return r
}

// sendDays sends one call a day, each in an epoch of its own, with the day as its id and duration.
func (r *rig) sendDays(first, last int) {
	for day := first; day <= last; day++ {
		r.send("calls", 0, call(day, "a", day, day))
		r.catchUp()
	}
}

func (r *rig) awaitCut(from string) {
	r.t.Helper()
	r.eventually("the log is cut at "+from, func() bool { return r.Status(false).LogFrom["Call"] == from })
}

func (r *rig) wantWarning(query string, words string) {
	r.t.Helper()
	got := strings.Join(must.Get(r.Query(r.ctx, query, false))(r.t).Warnings, "\n")
	if !strings.Contains(got, words) || words == "" && got != "" {
		r.t.Fatalf("%s warns %q, want %q", query, got, words)
	}
}

const outliving = `retention: 4d
views:
  totals: Call | by caller.operator | aggregate count(), min(duration), max(duration)
`

func cutRig(t *testing.T) *rig {
	t.Helper()
	r := newCallsRig(t, outliving)
	r.checkpointEvery = time.Millisecond
	r.open()
	r.sendDays(1, 10)
	r.awaitCut("2020-01-06T12:00:00Z")
	return r
}

func TestAViewOutlivesTheLog(t *testing.T) {
	t.Parallel()
	r := cutRig(t)
	r.crash()
	r.open()
	r.wantRows("totals", `{"caller":"Claro","count":10,"min_duration":1,"max_duration":10}`)
	r.wantRows("Call | aggregate count()", `{"count":10}`)
	r.wantWarning("totals", "")

	r.wantRows("Call | aggregate sum(duration)", `{"sum_duration":40}`)
	r.wantWarning("Call | aggregate sum(duration)", "only from 2020-01-06T12:00:00Z on")
	r.wantWarning("Call | dice Time.day >= '2020-01-07' | aggregate sum(duration)", "")

	must.Do(t, r.AddView("late", "Call | aggregate sum(duration)", ViewOptions{}))
	r.catchUp()
	r.wantRows("late", `{"sum_duration":40}`)
	r.wantWarning("late", "counts Call only from 2020-01-06T12:00:00Z on")

	// Within retention a correction is exact, and a new member concerns no expired edge.
	r.send("calls", 0, call(8, "b", 8, 50))
	r.send("phones", 0, `{"id":"new","operator":"Claro"}`)
	r.catchUp()
	r.wantRows("totals",
		`{"caller":"Claro","count":9,"min_duration":1,"max_duration":10}`,
		`{"caller":"Movistar","count":1,"min_duration":50,"max_duration":50}`)
	r.wantWarning("totals", "")
}

func TestCorrectionsBeyondTheHorizonAreAnnounced(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		topic, record string
		want          []string
	}{
		"a re-sent edge": {"calls", call(2, "a", 2, 2), []string{`{"caller":"Claro","count":10,"min_duration":1,"max_duration":10}`}},
		"a deleted edge": {"calls", `{"id":2,"_op":"delete"}`, []string{`{"caller":"Claro","count":10,"min_duration":1,"max_duration":10}`}},
		"the four greatest lost": {
			"calls", `{"id":10,"_op":"delete"} {"id":9,"_op":"delete"} {"id":8,"_op":"delete"} {"id":7,"_op":"delete"}`,
			[]string{`{"caller":"Claro","count":6,"min_duration":1,"max_duration":null}`},
		},
		"a moved member": {"phones", `{"id":"a","operator":"Tuenti"}`, []string{
			`{"caller":"Claro","count":5,"min_duration":1,"max_duration":null}`,
			`{"caller":"Tuenti","count":5,"min_duration":6,"max_duration":10}`,
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := cutRig(t)
			r.close()
			r.checkpointEvery = time.Hour
			r.open()
			r.send(test.topic, 0, strings.Fields(test.record)...)
			r.catchUp()
			for _, restart := range []func(){r.crash, r.close, r.close} {
				r.wantRows("totals", test.want...)
				r.wantWarning("totals", "out of date before 2020-01-06T12:00:00Z")
				restart()
				r.open()
			}
		})
	}
}

func TestAChangeThatWouldLoseAViewsHistoryIsRefused(t *testing.T) {
	t.Parallel()
	r := cutRig(t)
	must.Fail(t, r.ReplaceView("totals", "Call | aggregate count()", ViewOptions{}), "would be lost", "--discard-history")
	r.close()
	original := r.text
	r.text = strings.Replace(original, "max(duration)", "sum(duration)", 1)
	must.Fail(t, r.tryOpen(), "totals", "2020-01-06T12:00:00Z", "Nothing was changed", "another name")

	// A further source takes nothing away.
	r.write("more.jsonl", call(99, "b", 10, 7))
	r.text = strings.Replace(original, "sources:\n", "sources:\n  - {into: Call, file: more.jsonl}\n", 1)
	r.open()
	r.catchUp()
	r.wantRows("totals | project count", `{"caller":"Claro","count":10}`, `{"caller":"Movistar","count":1}`)
}

func TestAViewsOwnRetentionDropsWholePeriods(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, `views:
  daily: {query: "Call | by Time.day | aggregate sum(duration)", retention: 2d}
  hopping: {query: "Call | window 3d every 1d | aggregate sum(duration) | project sum_duration", retention: 1d}
`)
	r.open()
	r.sendDays(1, 3)
	views := []string{"daily", "hopping"}
	for _, view := range views {
		r.subscriber(view).pull(t, true)
	}
	r.sendDays(4, 9)
	r.send("calls", 0, call(50, "a", 2, 100))
	r.catchUp()
	window := func(start, sum int) string {
		return fmt.Sprintf(
			`{"window_start":"2020-01-%02dT00:00:00Z","window_end":"2020-01-%02dT00:00:00Z","sum_duration":%d}`,
			start,
			start+3,
			sum,
		)
	}
	for range 2 {
		r.wantRows(
			"daily",
			`{"day":"2020-01-07","sum_duration":7}`,
			`{"day":"2020-01-08","sum_duration":8}`,
			`{"day":"2020-01-09","sum_duration":9}`,
		)
		r.wantRows("hopping", window(6, 21), window(7, 24), window(8, 17), window(9, 9))
		for _, view := range views {
			r.wantWarning(view, "")
			subscriber := r.subscriber(view)
			subscriber.pull(t, false)
			fromLog := linesOf(t, must.Get(r.Query(r.ctx, view, true))(t).Result)
			if got := subscriber.lines(t); !slices.Equal(got, r.rows(view)) || !slices.Equal(got, fromLog) {
				t.Errorf("%s: a subscriber has %v, and the log gives %v", view, got, fromLog)
			}
		}
		r.wantRows("daily | by Time.month", `{"month":"2020-01","sum_duration":24}`)
		// A query that does not name the view is not cut short by it.
		r.wantRows("Call | by Time.day | aggregate sum(duration) | by Time.month", `{"month":"2020-01","sum_duration":145}`)
		r.crash()
		r.open()
	}
	must.Fail(t, r.AddView("all", "Call | by caller | aggregate count()", ViewOptions{Retention: time.Hour}), "Time.day")
}

// With the log cut short, a view either equals the naive evaluator over the records that were not rejected,
// or says that it may not.
func TestNoViewIsSilentlyWrongUnderRetention(t *testing.T) {
	var exactPastCut atomic.Int64
	t.Cleanup(func() {
		if t.Logf(
			"%d views were exact after the log was cut",
			exactPastCut.Load(),
		); exactPastCut.Load() == 0 &&
			*seedCount == 0 {
			t.Error("retention was never put to the test")
		}
	})
	eachSeed(t, 16, func(t *testing.T, seed uint64) {
		s, rng := scenario.New(seed, featuresOf(seed/2)|scenario.Topics), rand.New(rand.NewPCG(seed, 5))
		s.AddViews(rng, 6)
		st := newStream(t, s, rng, s.ViewsYAML()+"retention: 2h\n")
		st.checkpointEvery, st.viewMemory = time.Millisecond, int64(seed%2)
		// A network moves edges to later times, which makes a new edge of one whose key is forgotten.
		if s.Features&scenario.Sparse == 0 {
			st.firstKeys = int64(rng.IntN(2))
		}
		st.open()
		for left := 6; left > 0 && !t.Failed(); left-- {
			st.sendSome(left)
			st.maybeRestart()
			st.catchUp()
			// A view that does not warn has missed no delete of a frozen edge.
			data := st.withoutLate(false)
			for _, view := range s.Views {
				answer := must.Get(st.Query(st.ctx, view.Name, false))(t)
				if slices.ContainsFunc(
					answer.Warnings,
					func(warning string) bool { return strings.HasPrefix(warning, "the view ") },
				) {
					continue
				}
				wantNaive(t, data, view.Name, view.Query, linesOf(t, answer.Result))
				if len(st.Status(false).LogFrom) > 0 {
					exactPastCut.Add(1)
				}
			}
		}
	})
}

func TestATimeInTheFutureExpiresNothing(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  hourly: {query: Call | window 1h | aggregate count(), retention: 6h}\n")
	r.open()
	for id, ahead := range []time.Duration{-30 * time.Hour, -time.Hour, 20 * time.Hour} {
		r.send("calls", 0, fmt.Sprintf(`{"id":%d,"caller":"a","start":%d}`, id, time.Now().Add(ahead).Unix()))
		r.catchUp()
	}
	if rows := r.rows("hourly"); len(rows) != 2 {
		t.Errorf("the view has %q, want the last hour's call and the one ahead", rows)
	}
}
