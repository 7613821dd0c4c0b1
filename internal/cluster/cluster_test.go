package cluster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
)

const bills = `
dimensions: {Phone: {hierarchies: [[city]]}}
edges: {Bill: {from: {payer: Phone}, time: at, measures: [sum], key: id}}
sources: [{into: Phone, topic: phones}, {into: Bill, topic: bills}]
views:
  total: Bill | aggregate count(), least = min(sum)
`

func newBills(t *testing.T, moreViews string) *rig {
	t.Parallel()
	r := newRig(t, bills+moreViews)
	r.createTopic("phones", 1)
	r.createTopic("bills", 3)
	return r
}

func bill(id int, at string, sum int) string {
	return fmt.Sprintf(`{"id":%d,"payer":"p%d","at":"2024-01-%s","sum":%d}`, id, id, at, sum)
}

// billEach gives every shard one bill, of 10, 11 and 12.
func (r *rig) billEach() {
	for shard := range 3 {
		r.send("bills", int32(shard), bill(shard, "01", 10+shard))
	}
}

func lacking(text string, words ...string) error {
	for _, word := range words {
		if !strings.Contains(text, word) {
			return fmt.Errorf("%q lacks %q", text, word)
		}
	}
	return nil
}

func TestASourceIsAllRejectedOnlyIfNoShardHasAGoodRecord(t *testing.T) {
	r := newBills(t, "")
	n := r.join()
	r.send("bills", 1, "{oops")
	r.answer(n, "total", false)
	r.eventually(func() error { return differ(n.RejectedSources("total"), []string{"bills"}) })
	must.Do(t, differ(n.RejectedSources("Phone"), nil))
	r.send("bills", 2, bill(2, "01", 12))
	r.wantRows(n, "total", `{"count":1,"least":12}`)
	must.Do(t, differ(n.RejectedSources("total"), nil))
}

func TestALostMinimumIsFoundOnAnotherShard(t *testing.T) {
	r := newBills(t, "")
	n, s := r.join(), r.watch("total")
	r.billEach()
	r.awaitRows(s, `{"count":3,"least":10}`)
	r.send("bills", 0, bill(0, "01", 50))
	r.awaitRows(s, `{"count":3,"least":11}`)
	r.send("bills", 1, `{"id":1,"_op":"delete"}`)
	r.awaitRows(s, `{"count":2,"least":12}`)
	r.wantRows(n, "total", `{"count":2,"least":12}`)
}

func TestFirstAndLastPassFromShardToShard(t *testing.T) {
	r := newBills(t, "  ends: Bill | derive who = payer.id | aggregate first(sum), last(who)\n")
	n, s := r.join(), r.watch("ends")
	r.billEach()
	r.awaitRows(s, `{"first_sum":10,"last_who":"p2"}`)
	r.send("bills", 0, bill(0, "02", 50))
	r.awaitRows(s, `{"first_sum":11,"last_who":"p0"}`)
	r.send("bills", 0, `{"id":0,"_op":"delete"}`)
	r.awaitRows(s, `{"first_sum":11,"last_who":"p2"}`)
	r.wantRows(n, "ends", `{"first_sum":11,"last_who":"p2"}`)
}

// The tag of a third type is the first that is also the number of some text.
func TestNodesOfThreeTypesMergeAcrossDictionaries(t *testing.T) {
	t.Parallel()
	r := newRig(t, `
dimensions: {A: {}, B: {}, C: {}}
edges: {E: {from: {a: A}, to: {b: B, c: [C]}}}
sources: [{into: E, topic: edges}]
views:
  pairs: E | subsets 2 | aggregate count()
  degrees: E | measure degree()
`)
	r.createTopic("edges", 3)
	r.send("edges", 0, `{"c":["z","y"]}`, `{"a":"x","c":["y"]}`)
	r.send("edges", 1, `{"a":"x","c":["y","z"]}`)
	r.send("edges", 2, `{"a":"w","b":"v"}`, `{"c":["y","z"]}`)
	n := r.join()
	for view, want := range map[string][]string{
		"pairs": {`{"nodes":["A:w","B:v"],"count":1}`, `{"nodes":["A:x","C:y"],"count":2}`, `{"nodes":["A:x","C:z"],"count":1}`, `{"nodes":["C:y","C:z"],"count":3}`},
		"degrees": {
			`{"node":"A:w","degree":1}`, `{"node":"A:x","degree":2}`, `{"node":"B:v","degree":1}`, `{"node":"C:y","degree":1}`, `{"node":"C:z","degree":1}`,
		},
	} {
		r.wantRows(n, view, want...)
		r.awaitRows(r.watch(view), want...)
	}
}

func TestNoAnswerPassesForWholeWhileAShardIsAway(t *testing.T) {
	r := newBills(t, "")
	r.join()
	r.join()
	r.billEach()
	r.settle()
	s := r.watch("total")
	r.awaitRows(s, `{"count":3,"least":10}`)
	// Cut off from NATS but still in the group, a node keeps its shards from going to the other.
	owner := slices.IndexFunc(r.nodes, func(n *testNode) bool {
		return slices.ContainsFunc(n.heldShards(), func(h *heldShard) bool { return h.index == n.ownerOf("total") })
	})
	stays, cut := r.nodes[owner], r.nodes[1-owner]
	gone := cut.heldShards()[0].index
	cut.Conn.Close()

	if _, err := stays.Query(r.ctx, "total", false); !errors.Is(err, ErrAway) {
		t.Fatalf("got %v, want that a shard is away", err)
	}
	r.await(s, func(_ []string, mark sinks.Event) error {
		return lacking(strings.Join(mark.Warnings, " "),
			fmt.Sprint("lack the latest records, as part of the cluster is away: shard ", gone))
	})
	report := stays.Report(false)
	if report.Cluster.Shards[gone].State != stateAway {
		t.Errorf("the shards are %+v", report.Cluster.Shards)
	}
	must.Do(t, lacking(strings.Join(report.Sources[1].Warnings, " "), fmt.Sprint("leave out shard ", gone)))

	r.leave(cut)
	r.wantRows(stays, "total", `{"count":3,"least":10}`)
	r.await(s, func(_ []string, mark sinks.Event) error { return differ(mark.Warnings, nil) })
}

func TestASilentFollowerDoesNotHoldUpAViewsOwner(t *testing.T) {
	r := newBills(t, "")
	n, s := r.join(), r.watch("total")
	r.settle()
	total, _ := n.views.Load().answering("total")
	err := call(
		r.ctx,
		n.calls,
		0,
		opFollow,
		followRequest{total.sharedName(), engine.Signature(total.Definition, total.Plan)},
		func([]byte) error {
			r.billEach()
			r.awaitRows(s, `{"count":3,"least":10}`)
			return nil
		},
	)
	// Had the owner waited for this call to be abandoned, it would get no answer now.
	must.Do(t, lacking(fmt.Sprint(err), "another node follows"))
}

func TestAKeyInTwoShardsIsReported(t *testing.T) {
	r := newBills(t, "")
	n, s := r.join(), r.watch("total")
	r.billEach()
	if answer := r.answer(n, "total", false); len(answer.Warnings) > 0 {
		t.Fatal(answer.Warnings)
	}
	r.send("bills", 2, `{"id":1,"_op":"delete"}`)
	reported := func(warnings []string) error {
		return lacking(strings.Join(warnings, " "), "Bill is not partitioned by its key", `"1" is in shards 1 and 2`)
	}
	r.await(s, func(_ []string, mark sinks.Event) error { return reported(mark.Warnings) })
	must.Do(t, reported(r.answer(n, "Bill | by payer | aggregate count()", false).Warnings))
	r.eventually(func() error { return reported(n.Status(false).Sources[1].Warnings) })
	if answer := r.answer(n, "Phone | aggregate count()", false); len(answer.Warnings) > 0 {
		t.Fatal(answer.Warnings)
	}
}

func TestWindowsCloseAndExpireAlikeOnAllShards(t *testing.T) {
	r := newBills(t, fmt.Sprintf(daily, "2d"))
	closed := func(s *subscriber, want string) {
		r.await(s, func(_ []string, mark sinks.Event) error { return differ([]string{mark.ClosedThrough}, []string{want}) })
	}
	r.billEach()
	n, s := r.join(), r.watch("daily")
	r.awaitRows(s, dayRow(1, 3))
	// Only one shard comes this far. The others still hold their part of the first day.
	r.send("bills", 1, bill(4, "09", 1), bill(7, "10 12:00", 1))
	r.awaitRows(s, dayRow(9, 1), dayRow(10, 1))
	closed(s, "2024-01-10T00:00:00Z")
	r.send("bills", 2, bill(5, "02", 1), bill(8, "09", 1))
	r.awaitRows(s, dayRow(9, 2), dayRow(10, 1))
	for _, fromLog := range []bool{false, true} {
		answer := r.answer(n, "daily", fromLog)
		must.Do(
			t,
			differ(append(must.Get(linesOf(answer.Result))(t), answer.ClosedThrough),
				[]string{dayRow(9, 2), dayRow(10, 1), "2024-01-10T00:00:00Z"}),
		)
	}
	r.crash(n, true)
	r.join()
	closed(r.watch("daily"), "2024-01-10T00:00:00Z")
}

const daily = "  daily: {query: Bill | window 1d | aggregate count(), retention: %s}\n"

func dayRow(day, count int) string {
	return fmt.Sprintf(`{"window_start":"2024-01-%02dT00:00:00Z","window_end":"2024-01-%02dT00:00:00Z","count":%d}`,
		day, day+1, count)
}

func TestRetentionWaitsForTheSlowestShard(t *testing.T) {
	r := newBills(t, fmt.Sprintf(daily, "2d"))
	r.idleAfter = time.Hour
	r.billEach()
	r.send("bills", 1, bill(4, "09", 1))
	n, s := r.join(), r.watch("daily")
	r.awaitRows(s, dayRow(1, 3), dayRow(9, 1))
	r.wantRows(n, "daily", dayRow(1, 3), dayRow(9, 1))
	r.send("bills", 0, bill(3, "09", 1))
	r.send("bills", 2, bill(5, "09", 1))
	r.awaitRows(s, dayRow(9, 3))
}

func TestARollingRestartLengthensARetention(t *testing.T) {
	r := newBills(t, fmt.Sprintf(daily, "2d"))
	r.billEach()
	r.send("bills", 1, bill(4, "09", 1))
	old := r.join()
	r.awaitRows(r.watch("daily"), dayRow(9, 1))
	// The owner moves to a node with the new file while the others stay behind.
	r.text = bills + fmt.Sprintf(daily, "30d")
	owner := old.ownerOf("daily")
	fresh := r.join()
	r.settle()
	others := slices.DeleteFunc([]int{0, 1, 2}, func(shard int) bool { return shard == owner })
	old.assign(old.generation.Load(), others)
	fresh.assign(fresh.generation.Load(), []int{owner})
	r.eventually(func() error {
		return lacking(strings.Join(fresh.Status(false).Views[1].Warnings, " "), "give every node the same cube file")
	})
	r.leave(old)
	r.awaitRows(r.watch("daily"), dayRow(1, 3), dayRow(9, 1))
}

func TestACubeFileThatWouldLoseFrozenRowsIsRefused(t *testing.T) {
	const cut = "retention: 2d\n"
	r := newBills(t, cut)
	r.billEach()
	n := r.join()
	must.Do(t, n.AddView("cities", "Bill | by payer.city | aggregate count()", engine.ViewOptions{}))
	r.wantRows(n, "cities", `{"payer":"(unknown)","count":3}`)
	for shard := range 3 {
		r.send("bills", int32(shard), bill(3+shard, "09", 1))
	}
	r.eventually(func() error {
		if slices.ContainsFunc(
			n.heldShards(),
			func(h *heldShard) bool { return h.shard.Status(false).LogFrom["Bill"] == "" },
		) {
			return errors.New("a log is not cut yet")
		}
		return nil
	})
	r.leave(n)
	for text, cause := range map[string]string{
		bills + "  cities: Bill | aggregate max(sum)\n" + cut: "the view cities has to be built again",
		strings.Replace(bills, "[[city]]", "[]", 1) + cut:     "the view cities does not fit",
	} {
		r.text = text
		n = r.join()
		if !await(r.ctx, n.Done()) {
			t.Fatal("the node goes on")
		}
		r.nodes = nil
		must.Do(t, lacking(fmt.Sprint(n.close()), cause))
	}
	r.text = bills + cut
	r.wantRows(r.join(), "cities", `{"payer":"(unknown)","count":6}`)
}

func TestViewsChangeThroughAnyNode(t *testing.T) {
	r := newBills(t, "")
	a, b := r.join(), r.join()
	r.billEach()
	s := r.watch("total")
	r.awaitRows(s, `{"count":3,"least":10}`)
	must.Do(t, a.AddView("doubled", "total | project count", engine.ViewOptions{}))
	r.wantRows(b, "doubled", `{"count":3}`)
	for _, err := range []error{b.AddView("doubled", "total", engine.ViewOptions{}), b.DropView("total"), b.CancelBackfill("doubled")} {
		if !errors.Is(err, engine.ErrConflict) {
			t.Errorf("got %v, want a conflict", err)
		}
	}
	must.Do(t, b.DropView("doubled"))
	must.Do(t, a.ReplaceView("total", "Bill | aggregate sum(sum)", engine.ViewOptions{}))
	r.awaitRows(s, `{"sum_sum":33}`)
	r.leave(a)
	r.leave(b)
	c := r.join()
	r.wantRows(c, "total", `{"sum_sum":33}`)
	if answer := r.answer(c, "total", false); answer.Readings[0].View != "total" ||
		!slices.Equal(c.ViewNames(), []string{"total"}) {
		t.Errorf("read %v, of the views %v", answer.Readings, c.ViewNames())
	}
}

func TestANodeWithoutAShardAnswers(t *testing.T) {
	r := newBills(t, "")
	r.shards = 1
	r.send("phones", 0, `{"id":"p1","city":"Salta"}`)
	r.billEach()
	r.join()
	r.settle()
	spare := r.join()
	r.wantRows(
		spare,
		"Bill | by payer.city | aggregate count()",
		`{"payer":"(unknown)","count":2}`,
		`{"payer":"Salta","count":1}`,
	)
	if answer := r.answer(spare, "Bill | dice sum > 99",
		false); answer.Len != 0 || answer.MemberOffsets["phones"][0] != 1 ||
		len(spare.heldShards()) > 0 {
		t.Errorf("got %d rows at %v, from a node with %d shards", answer.Len, answer.MemberOffsets, len(spare.heldShards()))
	}
}

func TestRetriedRecordsReachEveryShardAndOutliveTheDisk(t *testing.T) {
	r := newBills(t, "")
	r.billEach()
	r.send("bills", 2, `{"id":5,"payer":"p1","at":"soon"}`)
	r.send("bills", 1, `{`)
	r.send("phones", 0, `{"city":"Salta"}`)
	n := r.join()
	r.answer(n, "total", false)
	ids := map[string]string{}
	must.Do(t, n.Rejects("", func(reject engine.Reject) bool {
		ids[reject.Place] += fmt.Sprint(reject.ID)
		return true
	}))
	if outcome := must.Get(
		n.RetryRejects(r.ctx, engine.Retry{RejectChoice: engine.RejectChoice{All: true}}),
	)(
		t,
	); outcome.Failed != 3 || len(outcome.Notes) != 3 ||
		len(ids) != 3 {
		t.Fatalf("retrying %v gave %+v", ids, outcome)
	}
	for place, record := range map[string]string{
		"phones partition 0 offset 0": `{"id":"p1","city":"Salta"}`, "bills partition 2 offset 1": `{"id":5,"payer":"p1","at":"2024-01-01"}`,
	} {
		if outcome := must.Get(
			n.RetryRejects(r.ctx, engine.Retry{RejectChoice: engine.RejectChoice{IDs: []string{ids[place]}}, Record: &record}),
		)(
			t,
		); outcome.Counted != 1 {
			t.Errorf("%s: %+v", place, outcome)
		}
	}
	if dropped := must.Get(n.DropRejects(r.ctx, engine.RejectChoice{All: true}))(t); dropped != 1 {
		t.Errorf("dropped %d", dropped)
	}
	r.crash(n, true)
	n = r.join()
	r.wantRows(
		n,
		"Bill | by payer.city | aggregate count()",
		`{"payer":"(unknown)","count":2}`,
		`{"payer":"Salta","count":2}`,
	)
	if _, err := n.Reject(ids["bills partition 1 offset 1"]); !errors.Is(err, engine.ErrNoReject) {
		t.Errorf("got %v for a dropped record", err)
	}
}

func TestASnapshotOutlivesKafkasRetentionAndAGapHalts(t *testing.T) {
	r := newBills(t, "")
	r.billEach()
	n := r.join()
	r.wantRows(n, "total", `{"count":3,"least":10}`)
	r.leave(n)
	r.send("bills", 1, bill(4, "01", 1), bill(7, "01", 2))
	client := must.Get(kgo.NewClient(kgo.SeedBrokers(r.broker.Addr())))(t)
	defer client.Close()
	var before kadm.Offsets
	before.AddOffset("bills", 0, 1, -1)
	before.AddOffset("bills", 1, 2, -1)
	must.Get(kadm.NewClient(client).DeleteRecords(r.ctx, before))(t)

	n = r.join()
	r.settle()
	r.eventually(func() error { return lacking(n.Status(false).Sources[1].Error, "source resume bills") })
	if _, err := n.ResumeSource(r.ctx, engine.Resume{Source: "phones"}); !errors.Is(err, engine.ErrNotHalted) {
		t.Errorf("got %v for a source that reads", err)
	}
	if restarts := must.Get(
		n.ResumeSource(r.ctx, engine.Resume{Source: "bills"}),
	)(
		t,
	); len(restarts) != 1 ||
		restarts[0].Partition != 1 {
		t.Errorf("resumed with %+v", restarts)
	}
	r.wantRows(n, "total", `{"count":4,"least":2}`)
}

func TestTheClusterOutlivesNATS(t *testing.T) {
	r := newBills(t, "")
	n, s := r.join(), r.watch("total")
	must.Do(t, n.AddView("most", "Bill | aggregate max(sum)", engine.ViewOptions{}))
	for round, losesStorage := range []bool{false, true} {
		r.send("bills", 0, bill(round, "01", round))
		r.answer(n, "total", false)
		address, dir := strings.TrimPrefix(r.nats.URL(), "nats://"), filepath.Join(r.dir, "nats")
		if r.nats.Close(); losesStorage {
			must.Do(t, os.RemoveAll(dir))
		}
		r.send("bills", 1, bill(10+round, "01", 10+round))
		r.nats = must.Get(embeddednats.Start(address, dir, nil))(t)
		r.awaitRows(s, fmt.Sprintf(`{"count":%d,"least":0}`, 2*round+2))
	}
	r.answer(n, "total", false)
	r.leave(n)
	r.wantRows(r.join(), "most", `{"max_sum":11}`)
}

func TestNodesThatDoNotFitAreRefused(t *testing.T) {
	r := newBills(t, "")
	first := r.join()
	_, err := r.tryStart(first.Address)
	must.Do(t, lacking(fmt.Sprint(err), "a data folder of its own"))
	r.shards = 4
	_, err = r.tryStart("other")
	must.Do(t, lacking(fmt.Sprint(err), "has 3 shards, not 4"))

	r.shards, r.text = 3, strings.Replace(r.text, "topic: bills", "topic: bills, fields: {sum: amount}", 1)
	r.join()
	r.settle()
	_, err = first.Query(r.ctx, "total", false)
	must.Do(t, lacking(fmt.Sprint(err), "another cube file"))
}

func TestASingleServersStoreIsNotPassedOverInSilence(t *testing.T) {
	r := newBills(t, "")
	must.Do(t, os.MkdirAll(filepath.Join(r.dir, "node1", "store"), 0o700))
	r.join()
	r.log.mu.Lock()
	defer r.log.mu.Unlock()
	must.Do(t, lacking(r.log.text.String(), "the store of a single server"))
}

func TestSnapshotsStayFewAndLeaveNothingBehind(t *testing.T) {
	r := newBills(t, "")
	r.shards = 1
	n := r.join()
	r.settle()
	h := n.heldShards()[0]
	const saves = 70
	folded := false
	for id := range saves {
		r.send("bills", 0, bill(id, "01", id))
		must.Do(t, h.shard.CatchUp(r.ctx, time.Minute))
		must.Do(t, h.snapshots.save(r.ctx))
		snapshot := h.lease.record().Snapshot
		if folded = folded || snapshot[len(snapshot)-1].Level > 0; len(snapshot) > 24 {
			t.Fatalf("the snapshot has %d increments", len(snapshot))
		}
	}
	r.leave(n)
	n = r.join()
	stored, _, err := read[record](r.ctx, n.buckets, recordKey(0))
	must.Do(t, err)
	r.wantRows(n, "total", fmt.Sprintf(`{"count":%d,"least":0}`, saves))
	if objects := must.Get(n.buckets.objects.List(r.ctx))(t); !folded || len(objects) > len(stored.Snapshot)+8 {
		t.Errorf("%d objects hold %d increments, folded: %t", len(objects), len(stored.Snapshot), folded)
	}
}
