package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const countsView = "retention: 7d\nviews:\n  counts: Call | by caller.operator | aggregate count()\n"

var newYear = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

const day = 24 * time.Hour

func callAt(id int, since time.Duration) string {
	return fmt.Sprintf(`{"id":%d,"caller":"a","callees":["z"],"start":%d,"duration":1}`, id, newYear.Add(since).Unix())
}

// callsOver spreads calls evenly over some days, in time order.
func callsOver(days, count int) (calls []string) {
	for id := range count {
		calls = append(calls, callAt(id, time.Duration(days)*day/time.Duration(count)*time.Duration(id)))
	}
	return calls
}

func (r *rig) wantCount(count int) {
	r.t.Helper()
	r.wantRows("counts", fmt.Sprintf(`{"caller":"Claro","count":%d}`, count))
}

func (r *rig) awaitAnyCut() {
	r.t.Helper()
	r.eventually("the log is cut", func() bool { return r.Status(false).LogFrom["Call"] != "" })
}

func TestALoadOfKeyedEdgesCountsWhole(t *testing.T) {
	t.Parallel()
	const count = 6000
	shuffled := callsOver(30, count)
	rand.New(rand.NewPCG(1, 1)).Shuffle(count, func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	inOrder := callsOver(30, count)
	for name, calls := range map[string][]string{
		"as a snapshot":         shuffled,
		"with the latest first": slices.Concat(inOrder[count-5:], inOrder[:count-5]),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newCallsRig(t, countsView)
			r.checkpointEvery, r.firstKeys = time.Millisecond, 100
			r.open()
			for some := range slices.Chunk(calls, count/12) {
				r.send("calls", 0, some...)
				r.catchUp()
			}
			r.awaitAnyCut()
			r.wantCount(count)
			r.wantWarning("counts", "")
		})
	}
}

func TestAFirstLoadMayCorrectAnyOfItsEdges(t *testing.T) {
	t.Parallel()
	const count = 192 << 10 // More than one epoch holds.
	r := newCallsRig(t, countsView)
	r.checkpointEvery = time.Millisecond
	for some := range slices.Chunk(callsOver(30, count), 4096) {
		r.send("calls", 0, some...)
	}
	r.send("calls", 0, callAt(0, time.Hour), `{"id":1,"_op":"delete"}`, callAt(count, 0), callAt(count+1, 0))
	r.open()
	r.catchUp()
	r.awaitAnyCut()
	r.wantCount(count + 1)
	r.wantWarning("counts", "")
}

// forgetfulRig has had a call an hour for 30 days, with the hour as its id, and has let go of the first keys.
func forgetfulRig(t *testing.T, first ...string) *rig {
	t.Helper()
	r := newCallsRig(t, countsView)
	r.checkpointEvery, r.firstKeys = time.Millisecond, 100
	r.open()
	for some := range slices.Chunk(slices.Concat(first, callsOver(30, 720)), 48) {
		r.send("calls", 0, some...)
		r.catchUp()
	}
	r.eventually("the key 100 is forgotten", func() bool { return !r.storesKey("100") })
	return r
}

func (r *rig) storesKey(wanted string) (stored bool) {
	must.Do(r.t, r.store.EachKey(r.ctx, "Call", func(key string) { stored = stored || key == wanted }))
	return stored
}

func TestARecordThatComesTooLateIsKeptAsAReject(t *testing.T) {
	t.Parallel()
	r := forgetfulRig(t)
	late := []string{callAt(100, 100*time.Hour), `{"id":101,"_op":"delete"}`, callAt(9000, 0)}
	r.send("calls", 0, late[0], callAt(700, 29*day), late[1], "{oops", late[2], callAt(701, day))
	must.Do(t, r.producers["calls"].Send(r.ctx, ingest.Message{Key: []byte("102")}))
	r.catchUp()
	for range 2 {
		r.wantCount(720)
		r.wantWarning("counts", "out of date before 2020-01-23")
		var got []string
		for _, reject := range r.rejects() {
			got = append(got, string(reject.Record))
		}
		if want := []string{late[0], late[1], "{oops", late[2], "102"}; !slices.Equal(got, want) {
			t.Fatalf("the rejects are %q, want %q", got, want)
		}
		r.crash()
		r.open()
	}
	first := r.rejects()[0]
	if first.Place != "calls partition 0 offset 720" || !strings.Contains(first.Cause, `"100" ended before 2020-01-23`) {
		t.Errorf("the first is at %q, for %q", first.Place, first.Cause)
	}
	if status := r.Status(false).Sources[1]; status.Records != 722 || status.Rejected != 5 {
		t.Errorf("the status counts %d good and %d bad records", status.Records, status.Rejected)
	}
	if got := must.Get(r.RetryRejects(r.ctx, Retry{RejectChoice: RejectChoice{All: true}}))(t); got.Failed != 5 {
		t.Errorf("a retry gave %+v", got)
	}
	if got := must.Get(r.correct(r.rejects()[3], callAt(9000, 29*day)))(t); got.Counted != 1 {
		t.Errorf("a correction gave %+v", got)
	}
	r.wantCount(721)
}

func TestAnUpdateThatRedatesAFrozenEdgeNeverCountsItTwice(t *testing.T) {
	t.Parallel()
	for _, firstKeys := range []int64{100, 0} {
		r := newCallsRig(t, countsView)
		r.checkpointEvery, r.firstKeys = time.Millisecond, firstKeys
		r.open()
		r.catchUp()
		r.send("calls", 0, append(callsOver(30, 720)[:240], callAt(5, 29*day))...)
		r.catchUp()
		r.send("calls", 0, callsOver(30, 720)[240:]...)
		r.catchUp()
		r.awaitRetention()
		if firstKeys == 0 { // The default is more than the test sends.
			r.send("calls", 0, callAt(6, 29*day))
			r.catchUp()
		} else if r.storesKey("5") {
			t.Fatal("the key is not forgotten")
		}
		r.wantCount(720)
		if got := must.Get(r.RetryRejects(r.ctx, Retry{RejectChoice: RejectChoice{All: true}}))(t); got.Counted != 0 {
			t.Errorf("a retry gave %+v", got)
		}
	}
}

func TestALateRowOfAFileIsKeptAsAReject(t *testing.T) {
	t.Parallel()
	r := forgetfulRig(t)
	r.write("more.csv", "id,caller,callees,start,duration", "9000,a,z,2020-01-30,1", "100,a,z,2020-01-05,1")
	r.text = strings.Replace(r.text, "retention:", "  - {into: Call, file: more.csv}\nretention:", 1)
	r.reopen()
	r.wantCount(721)
	rejects := r.rejects()
	if len(rejects) != 1 || rejects[0].Place != "more.csv:3" || string(rejects[0].Record) != "100,a,z,2020-01-05,1" {
		t.Fatalf("the rejects are %+v", rejects)
	}
	if got := must.Get(r.correct(rejects[0], "9001,a,z,2020-01-30,1"))(t); got.Counted != 1 {
		t.Errorf("a correction gave %+v", got)
	}
}

func TestADeleteThatOvertakesItsEdgeStillHolds(t *testing.T) {
	t.Parallel()
	r := forgetfulRig(t)
	r.createTopic("fixes", 1)
	r.send("fixes", 0, `{"id":9000,"_op":"delete"}`)
	r.text = strings.Replace(r.text, "retention:", "  - {into: Call, topic: fixes}\nretention:", 1)
	r.reopen()
	r.send("calls", 0, callAt(9000, 29*day))
	r.catchUp()
	r.wantCount(720)
}

func TestAnEdgeDatedFarAheadHoldsOnlyItsOwnKey(t *testing.T) {
	t.Parallel()
	const farAhead = 80 * 365 * day
	r := forgetfulRig(t, callAt(9000, farAhead), callAt(9001, farAhead), `{"id":9001,"_op":"delete"}`)
	for range 2 {
		r.wantRows("Call | dice Time.year > '2090' | by Time.year | aggregate count()", `{"year":"2099","count":1}`)
		r.crash()
		r.open()
	}
	r.send("calls", 0, callAt(9000, 29*day))
	r.catchUp()
	r.wantCount(721)
	r.wantWarning("counts", "")
	for id := range 200 {
		r.send("calls", 0, callAt(1000+id, 30*day+time.Duration(id)*2*time.Hour))
	}
	r.catchUp()
	r.send("calls", 0, callAt(2000, 47*day))
	r.eventually("its first page of keys is gone", func() bool { return !r.storesKey("9001") })
}

func TestAFewOddTimesMoveNoHorizon(t *testing.T) {
	t.Parallel()
	const year = 365 * day
	odd := func(id int) []string { return []string{callAt(id, 3*year), callAt(id+1, 3*year), callAt(id+2, 3*year)} }
	r := newRig(t, callsCube+countsView+"  daily: {query: Call | by Time.day | aggregate count(), retention: 7d}\n")
	r.createTopic("phones", 1)
	r.createTopic("calls", 9)
	r.send("phones", 0, `{"id":"a","operator":"Claro"}`)
	r.idleAfter = "20ms"
	r.open()
	calls := callsOver(5, 600)
	for _, some := range [][]string{odd(1000), calls[:2], calls[2:300], odd(2000), calls[300:], odd(3000), nil} {
		r.send("calls", 0, some...)
		for partition := 1; some == nil && partition < 9; partition++ {
			r.send("calls", int32(partition), odd(4000+3*partition)...)
		}
		r.catchUp()
		r.eventually("the topic is idle", func() bool { return r.Status(false).Sources[1].State == "idle" })
	}
	r.send("calls", 0, callAt(0, time.Hour))
	r.catchUp()
	r.wantCount(633)
	r.wantRows("daily | by Time.year", `{"year":"2020","count":600}`, `{"year":"2022","count":33}`)
	if horizons := r.retention.Horizons(); len(horizons) > 0 {
		t.Errorf("the horizons are %v", horizons)
	}
}

func TestAMissedTombstoneIsAppliedThoughTheBacklogOutrunsRetention(t *testing.T) {
	r := newCompactedRig(t, "compact", "0")
	r.text += "retention: 4d\n"
	r.readAndStop()
	r.put("calls", "2", "")
	for day := 2; day <= 20; day++ {
		r.put("calls", fmt.Sprint(100+day), call(100+day, "a", day, 0))
	}
	r.compact()
	r.open()
	r.wantHalt(1, `1 of the stored keys, such as "2"`)
	r.resume("calls", "")
	r.wantTotal("Claro", 101)
}
