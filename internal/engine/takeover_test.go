package engine

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestASuccessorDoesNotInheritTheCutoffOfAnEpochUnderWay(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  daily: {query: \"Call | window 1d | aggregate count()\", retention: 2d}\n")
	r.open()
	r.sendDays(1, 5)
	// The successor has joined the stream, and the loop still takes its predecessor for live.
	query := must.Get(registry.FileCatalog(r.cube).Compile("Call | by Time.day | aggregate count()", nil))(t)
	successor := r.live.NewView("daily", query)
	must.Do(t, r.live.Attach(r.ctx, successor, graphoid.NoTime))
	r.sendDays(6, 6)
	if got := must.Get(successor.Snapshot(r.ctx))(t); got.Len != 6 || got.ClosedThrough != "" {
		t.Errorf("the successor has %d of 6 days, closed through %q", got.Len, got.ClosedThrough)
	}
}

func TestAViewGetsTheMarkOfAnEpochThatPassedAsItJoined(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "")
	r.open()
	r.sendDays(1, 3)
	r.close()
	r.paused = true
	r.open()
	// The test runs the epoch itself, for a view that is listed and has no goroutine to make it join.
	must.Do(t, r.store.SaveDefinitions([]store.Definition{{Name: "daily", Query: "Call | window 1d | aggregate count()"}}))
	listed := must.Get(registry.Open(r.env, registry.Config{Retention: r.retention}))(t)
	must.Do(t, listed.Restore(r.ctx, r.live, nil))
	next := r.plan(r.sources.Plan(nil), r.store.Head())
	next.times = listed.Times(next.read.After)
	next.commit.Closed = next.times.Closed.Stored
	must.Do(t, r.run(next))
	cells := listed.All()[0].Cells
	must.Do(t, r.live.Attach(r.ctx, cells, graphoid.NoTime))
	if got := must.Get(cells.Snapshot(r.ctx))(t).ClosedThrough; got != "2020-01-03T00:00:00Z" {
		t.Errorf("the view is closed through %q", got)
	}
}

func TestAKillAtATakeoverLeavesAStoreThatOpens(t *testing.T) {
	t.Parallel()
	r := cutRig(t)
	r.checkpointEvery = time.Hour
	r.reopen()
	predecessor := r.views.All()[0]
	must.Do(t, r.ReplaceView("totals", "Call | aggregate count()", ViewOptions{DiscardHistory: true}))
	r.catchUp()
	// The kill comes before the predecessor's checkpoint is deleted.
	r.eventually("the predecessor is retired", func() bool { return len(must.Get(r.store.Checkpointed())(t)) == 1 })
	must.Do(t, r.store.SaveCheckpoint(predecessor.ID, "totals", incremental.Checkpoint{Whole: true, Pages: [][]byte{{0}}}))
	r.crash()
	r.open()
	if state := r.Status(false).Views[0].State; state != "live" {
		t.Errorf("the successor is %s again", state)
	}
	r.wantRows("totals", `{"count":5}`)
}

func TestASuccessorOutlivesAViewThatLeftTheCubeFile(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	r.reopen()
	must.Do(t, r.store.SaveDefinitions([]store.Definition{
		{Name: "totals", Query: "Call | aggregate count()", Serial: 1, Pending: true, Overrides: r.cube.Views[0].Query},
	}))
	r.text, _, _ = strings.Cut(r.text, "views:")
	r.reopen()
	r.wantRows("totals", `{"count":2}`)
}

func TestNoViewIsBuiltOnOneThatIsBeingReplaced(t *testing.T) {
	t.Parallel()
	r := newFileRig(t, "")
	r.write("calls.jsonl", slowCalls(40_000)...)
	r.reopen()
	must.Do(t, r.ReplaceView("totals", slowQuery, ViewOptions{DiscardHistory: true}))
	must.Fail(t, r.AddView("best", "totals | top 1 by sum_duration", ViewOptions{}), "totals is being replaced")
	must.Do(t, r.AddView("other", "Call | aggregate count()", ViewOptions{}))
}

func TestAViewThatOutlivesTheLogSurvivesAMistakeInTheCubeFile(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "retention: 4d\n")
	r.checkpointEvery = time.Millisecond
	r.open()
	must.Do(t, r.AddView("totals", "Call | by caller.operator | aggregate count()", ViewOptions{}))
	r.sendDays(1, 10)
	r.awaitCut("2020-01-06T12:00:00Z")
	r.close()
	original := r.text
	r.text = strings.Replace(original, "[[operator]]", "[[operater]]", 1)
	must.Fail(t, r.tryOpen(), "totals", "Nothing was changed", "view drop")
	r.text = original
	r.reopen()
	r.wantRows("totals", `{"caller":"Claro","count":10}`)

	// Writing it into the cube file does not build it again, and neither does another source of members.
	r.text += "views:\n  totals: Call | by caller.operator | aggregate count()\n"
	r.reopen()
	r.wantRows("totals", `{"caller":"Claro","count":10}`)
	r.write("more.csv", "id,operator", "c,Tuenti")
	r.text = strings.Replace(r.text, "sources:\n", "sources:\n  - {into: Phone, file: more.csv}\n", 1)
	r.reopen()
	r.wantRows("totals", `{"caller":"Claro","count":10}`)
	r.wantWarning("totals", "")
}

func TestTheMemberOfALateEdgeThatHasExpiredIsAnnounced(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, outliving)
	r.text, r.checkpointEvery = strings.Replace(r.text, ", key: id", "", 1), time.Millisecond
	r.open()
	r.sendDays(1, 10)
	r.awaitCut("2020-01-06T12:00:00Z")
	r.send("calls", 0, call(11, "stranger", 2, 2))
	r.catchUp()
	r.reopen()
	r.eventually(
		"the late edge has left the log",
		func() bool { return r.readings("Call | aggregate sum(duration)")[0].Rows == 5 },
	)
	r.send("phones", 0, `{"id":"stranger","operator":"Claro"}`)
	r.catchUp()
	r.wantWarning("totals", "may be out of date")
}

func TestAPartitionYetToBeReadHoldsTheWatermarkAfterARestart(t *testing.T) {
	t.Parallel()
	r := newRig(t, callsCube)
	r.createTopic("phones", 1)
	r.createTopic("calls", 2)
	r.send("calls", 0, call(1, "a", 9, 1))
	r.open()
	r.catchUp()
	r.close()
	r.paused = true
	r.open()
	if seconds, known := r.sources.Snapshot().Watermark("Call").Seconds(); known {
		t.Errorf("the watermark is %d before Kafka has said what partition 1 holds", seconds)
	}
}

func TestALongerRetentionBringsBackWhatTheLogStillHas(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  daily: {query: \"Call | by Time.day | aggregate count()\", retention: 2d}\n")
	r.open()
	r.sendDays(1, 9)
	for _, step := range []struct {
		from, to string
		days     int
	}{{"2d", "2d", 3}, {"2d", "5d", 6}, {", retention: 5d", "", 9}} {
		r.text = strings.Replace(r.text, step.from, step.to, 1)
		r.reopen()
		r.eventually("the cutoff has moved", func() bool { return len(r.rows("daily")) <= step.days })
		if rows := r.rows("daily"); len(rows) != step.days {
			t.Fatalf("after %q became %q the view has %d days, want %d", step.from, step.to, len(rows), step.days)
		}
		r.wantWarning("daily", "")
	}
}

func TestNoCheckpointBuildsOnOneThatFailed(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  daily: Call | by caller, Time.minute | aggregate count()\n")
	var calls []string
	for id := range 500 {
		calls = append(calls, call(id, strconv.Itoa(id), 1, 1))
	}
	r.send("calls", 0, calls...)
	free, _ := r.fakeDisk()
	r.reopen()
	r.reopen()
	r.send("calls", 0, call(500, "a", 2, 1))
	r.catchUp()
	free.Store(30 << 20)
	wantDiskFull(t, r.views.Checkpoint(r.views.All()[0]))
	free.Store(2 << 30)
	// The next checkpoint has no changed cells of its own, and stores those of the failed one first.
	r.close()
	r.open()
	if rows := r.rows("daily"); len(rows) != 501 {
		t.Errorf("the view has %d of 501 rows", len(rows))
	}
}
