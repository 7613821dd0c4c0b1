package engine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
)

const rejectsCube = `dimensions:
  Phone: {hierarchies: [[operator]], valid_from: since}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration], key: id}
sources:
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
views:
  totals: Call | by caller.operator, Time.day | aggregate count(), sum(duration), max(duration)
`

const callCount = "Call | aggregate count(), sum(duration)"

var everyReject = RejectChoice{All: true}

func newRejectsRig(t *testing.T, text string) *rig {
	r := newRig(t, text)
	r.createTopic("phones", 2)
	r.createTopic("calls", 2)
	return r
}

func (r *rig) rejects() (rejects []Reject) {
	must.Do(r.t, r.Rejects("", func(reject Reject) bool {
		rejects = append(rejects, reject)
		return true
	}))
	return rejects
}

func (r *rig) correct(reject Reject, record string) (Retried, error) {
	return r.RetryRejects(r.ctx, Retry{RejectChoice: RejectChoice{IDs: []string{fmt.Sprint(reject.ID)}}, Record: &record})
}

func (r *rig) calls() SourceStatus { return r.Status(false).Sources[1] }

// A key stays in one partition, so a file of the good records in their first order is what the views must equal.
func TestRetriesInAnyOrderAndWithCrashesEqualTheNaiveEvaluator(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		rng, r := rand.New(rand.NewPCG(seed, 0)), newRejectsRig(t, rejectsCube)
		var failNext, written atomic.Bool
		r.faults.Intercept = func(kind store.Write, commit func() error) error {
			switch {
			case kind != store.WriteEpoch || !failNext.Swap(false):
				return commit()
			case written.Load():
				return errors.Join(commit(), errInjected)
			}
			return errInjected
		}
		r.reopen()
		sent := map[string][]string{}
		for round := range 5 {
			batches := map[string]*[2][]string{"phones": {}, "calls": {}}
			for n := range 16 {
				key, day := rng.IntN(4), 1+rng.IntN(3)
				topic, record := "phones", fmt.Sprintf(`{"id":"p%d","operator":"o%d","since":"2020-01-0%d"}`, key, rng.IntN(9), day)
				switch rng.IntN(10) {
				case 0:
					record = fmt.Sprintf(`{"id":"p%d","_op":"delete"}`, key)
				case 1:
					record = fmt.Sprintf(`{"id":"p%d","_op":"delete","since":"2020-01-0%d"}`, key, day)
				case 2:
					key = rng.IntN(16)
					topic, record = "calls", fmt.Sprintf(`{"id":%d,"_op":"delete"}`, key)
				case 3, 4, 5, 6:
					key = rng.IntN(16)
					topic, record = "calls", call(key, fmt.Sprint("p", rng.IntN(4)), day, 16*round+n)
				}
				if rng.IntN(2) == 0 {
					record = fmt.Sprintf("%d!%s", 16*round+n, record)
				}
				sent[topic], batches[topic][key%2] = append(sent[topic], record), append(batches[topic][key%2], record)
			}
			for topic, partitions := range batches {
				r.send(topic, 0, partitions[0]...)
				r.send(topic, 1, partitions[1]...)
			}
			r.catchUp()
			rejects := r.rejects()
			rng.Shuffle(len(rejects), func(i, j int) { rejects[i], rejects[j] = rejects[j], rejects[i] })
			for _, reject := range rejects[:len(rejects)*(round+1)/5] {
				_, mended, _ := strings.Cut(string(reject.Record), "!")
				failNext.Store(rng.IntN(10) == 0)
				written.Store(rng.IntN(2) == 0)
				_, err := r.correct(reject, mended)
				if errors.Is(err, errInjected) {
					must.Fail(t, r.Close(), errInjected.Error())
					r.Engine = nil
					r.reopen()
					_, err = r.correct(reject, mended)
					err = unless(ErrNoReject, err)
				}
				must.Do(t, err)
				sent[reject.Source][slices.Index(sent[reject.Source], string(reject.Record))] = mended
				r.wantAsFiles(sent)
			}
		}
		r.crash()
		r.reopen()
		r.wantAsFiles(sent)
	})
}

func (r *rig) wantAsFiles(sent map[string][]string) {
	r.t.Helper()
	r.write("phones", sent["phones"]...)
	r.write("calls", sent["calls"]...)
	r.write("naive.yaml", strings.ReplaceAll(r.text, "topic:", "file:"))
	data := must.Get(naive.Open(filepath.Join(r.dir, "naive.yaml")))(r.t)
	for _, query := range []string{"totals", "Phone | asof '2020-01-01' | by Phone, Phone.operator", "Phone | asof '2020-01-02' | by Phone.operator | aggregate count()"} {
		wantNaive(r.t, data, "after a retry", query, r.rows(query))
	}
	rejected := int64(0)
	for _, s := range r.Status(false).Sources {
		if rejected += s.Rejected; s.Records+s.Rejected != int64(len(sent[s.Name])) || s.Rejects.Kept != s.Rejected {
			r.t.Fatalf("after %d records the status is %+v", len(sent[s.Name]), s)
		}
	}
	if kept := len(r.rejects()); kept != len(data.Rejected) || rejected != int64(kept) {
		r.t.Fatalf("%d are kept and %d counted, want %d", kept, rejected, len(data.Rejected))
	}
}

func TestAFixOfTheCubeFileRecoversATopicThatWasAllRejected(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ record, old, new string }{
		"fields":      {`{"ref":1,"caller":"a","start":"2020-01-02","duration":5}`, "topic: calls", "topic: calls, fields: {id: ref}"},
		"time_format": {`{"id":1,"caller":"a","start":"02.01.2020","duration":5}`, "topic: calls", `topic: calls, time_format: "%d.%m.%Y"`},
		"list":        {`{"id":1,"caller":["a","b"],"start":"2020-01-02","duration":5}`, "caller: Phone", "caller: [Phone]"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRejectsRig(t, rejectsCube)
			r.send("calls", 1, c.record, "{oops")
			r.reopen()
			before := r.rejects()
			r.text = strings.Replace(r.text, c.old, c.new, 1)
			for range 2 {
				r.reopen()
				r.wantRows(callCount, `{"count":1,"sum_duration":5}`)
				if left, s := r.rejects(), r.calls(); len(before) != 2 || len(left) != 1 || left[0].ID != before[1].ID ||
					s.Records != 1 ||
					s.Rejected != 1 {
					t.Fatalf("of %+v, %+v are left, and the status is %+v", before, left, s)
				}
			}
		})
	}
}

func TestARoleOfATopicWithStoredEdgesCanBecomeAList(t *testing.T) {
	t.Parallel()
	r := newRejectsRig(t, rejectsCube)
	pair := func(id int, duration string) string {
		return fmt.Sprintf(`{"id":%d,"caller":["a","b"],"start":"2020-01-02","duration":%q}`, id, duration)
	}
	r.send(
		"calls",
		0,
		call(1, "a", 1, 1),
		pair(1, "10"),
		pair(1, "20"),
		pair(2, "4000"),
		call(2, "a", 1, 300),
		pair(3, "long"),
	)
	r.reopen()
	r.text = strings.Replace(r.text, "caller: Phone", "caller: [Phone]", 1)
	r.reopen()
	if got := must.Get(
		r.RetryRejects(r.ctx, Retry{RejectChoice: everyReject}),
	)(
		t,
	); got.Counted != 2 || got.Superseded != 1 ||
		got.Failed != 1 {
		t.Errorf("the retry gave %+v", got)
	}
	r.wantRows(
		"Call | by caller | aggregate sum(duration)",
		`{"caller":["a"],"sum_duration":300}`,
		`{"caller":["a","b"],"sum_duration":20}`,
	)
	if left := r.rejects(); len(left) != 1 || !strings.Contains(left[0].Cause, `"duration"`) {
		t.Errorf("%+v are left", left)
	}
	r.close()
	r.text = rejectsCube
	must.Fail(t, r.tryOpen(), "without the role caller")
}

func TestARetryIsRefusedOnceRetentionHidesItsTurn(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "retention: 2d\n")
	r.firstKeys = 1
	if !strings.Contains(r.text, "key: id") {
		r.text = strings.Replace(r.text, "[duration]", "[duration], key: id", 1)
	}
	r.checkpointEvery = 1
	r.send("calls", 0, "{oops")
	r.reopen()
	r.sendDays(1, 9)
	var first store.Reject
	must.Do(t, r.store.Rejects(1, 0, func(page []store.Reject) error {
		first = page[0]
		return store.SkipRest
	}))
	r.eventually("the key 1 has expired", func() bool {
		search := r.store.NewSuccessors(1)
		search.Watch(first, store.Subject{Edge: "1"})
		must.Do(t, search.Scan(r.ctx))
		later, _ := search.After(first, store.Subject{Edge: "1"})
		return len(later) == 0
	})
	if got := must.Get(
		r.correct(r.rejects()[0], call(1, "a", 9, 7)),
	)(
		t,
	); got.Failed != 1 ||
		!strings.Contains(got.Notes[0].Cause, "may have removed a later record") {
		t.Errorf("the retry gave %+v", got)
	}
}

func (r *rig) flood(count int) {
	r.send("calls", 0, slices.Repeat([]string{strings.Repeat("x", 10_000)}, count)...)
	r.catchUp()
}

func TestTheCapKeepsTheNewestAndCountsTheRest(t *testing.T) {
	t.Parallel()
	r := newRejectsRig(t, rejectsCube+"limits: {rejects: 1MB}\n")
	r.reopen()
	for _, count := range []int{30, 30, 250, 30} {
		r.flood(count)
	}
	r.crash()
	r.reopen()
	kept, s := r.rejects(), r.calls()
	if len(kept) > 100 || kept[len(kept)-1].Offset != 339 || s.Rejected != 340 || s.Rejects.Kept != int64(len(kept)) ||
		s.Rejects.NotKept != 340-s.Rejects.Kept ||
		len(s.Warnings) != 1 ||
		!strings.Contains(s.Warnings[0], fmt.Sprint(s.Rejects.NotKept, " bad records are no longer kept")) {
		t.Errorf("%d are kept, and the status is %+v", len(kept), s)
	}
	dropped := must.Get(r.DropRejects(r.ctx, everyReject))(t)
	if s := r.calls(); dropped != int64(len(kept)) || r.rejects() != nil || s.Rejected != 340 ||
		s.Rejects != (RejectsStatus{Dropped: 340}) ||
		s.Warnings != nil {
		t.Errorf("%d were dropped, and the status is %+v", dropped, s)
	}
}

func (r *rig) readLetters(count int) (letters []kafka.Message) {
	reader := kafka.NewReader(
		kafka.ReaderConfig{Brokers: []string{r.broker.Addr()}, Topic: "dead", MaxBytes: 10 << 20, MaxWait: 50e6},
	)
	for range count {
		letters = append(letters, must.Get(reader.ReadMessage(r.ctx))(r.t))
	}
	must.Do(r.t, reader.Close())
	return letters
}

func headerOf(letter kafka.Message, name string) string {
	if at := slices.IndexFunc(letter.Headers, func(h kafka.Header) bool { return h.Key == "graphcube-"+name }); at >= 0 {
		return string(letter.Headers[at].Value)
	}
	return ""
}

func TestDeadLettersAreSentAgainUnlessNotedAsSent(t *testing.T) {
	t.Parallel()
	r := newRejectsRig(t, rejectsCube+"dead_letters: dead\n")
	r.createTopic("dead", 1)
	must.Do(
		t,
		r.producers["calls"].Send(
			r.ctx,
			ingest.Message{Key: []byte("k"), Value: []byte("{oops\xff"), Partition: new(int32(1))},
			ingest.Message{
				Key:       []byte{0},
				Partition: new(int32(1)),
			},
			ingest.Message{Value: make([]byte, 990_000), Partition: new(int32(1))},
		),
	)
	r.faults.Intercept = (&failingWrite{kinds: []store.Write{store.WriteSent}, left: 1}).intercept
	r.open()
	r.eventually("the status shows the fault", func() bool { return r.Status(false).DeadLetters.Error != "" })
	_, r.Engine, r.faults.Intercept = r.Close(), nil, nil
	r.reopen()
	r.eventually("all are sent", func() bool { return r.calls().Rejects.Unsent == 0 })
	r.reopen()
	cause := r.rejects()[0].Cause
	r.close()
	total := must.Get(r.client.Ends(r.ctx, "dead"))(t)[0]
	letters := r.readLetters(int(total))
	if total < 4 || total > 6 || headerOf(letters[0], "id") != headerOf(letters[total-3], "id") {
		t.Fatalf("%d letters were sent, want the first twice", total)
	}
	bad, tombstone, large := letters[total-3], letters[total-2], letters[total-1]
	if string(bad.Key) != "k" || string(bad.Value) != "{oops\xff" || headerOf(bad, "source") != "calls" ||
		headerOf(bad, "place") != "calls partition 1 offset 0" || headerOf(bad, "cause") != cause {
		t.Errorf("the first letter is %+v", bad)
	}
	if string(tombstone.Key) != "\x00" || len(tombstone.Value) != 0 || len(large.Value) != 900<<10 ||
		headerOf(large, "partial") != "true" {
		t.Errorf("the others are %+v, and %d bytes with %s", tombstone, len(large.Value), large.Headers)
	}
}

func TestALetterThatTheTopicRefusesHoldsUpOnlyItsOwnSource(t *testing.T) {
	t.Parallel()
	r := newRejectsRig(t, rejectsCube+"dead_letters: dead\n")
	admin := must.Get(kgo.NewClient(kgo.SeedBrokers(r.broker.Addr())))(t)
	defer admin.Close()
	must.Get((&kmsg.CreateTopicsRequest{Topics: []kmsg.CreateTopicsRequestTopic{{
		Topic: "dead", NumPartitions: 1, ReplicationFactor: 1, Configs: []kmsg.CreateTopicsRequestTopicConfig{{Name: "max.message.bytes", Value: new("2000")}},
	}}}).RequestWith(r.ctx, admin))(t)
	r.send("phones", 0, strings.Repeat("x", 5000), "after")
	r.send("calls", 0, "bad")
	r.reopen()
	remedy := fmt.Sprint("rejects drop ", r.rejects()[0].ID)
	r.eventually("the other source's letter is sent, and the status names the refused one", func() bool {
		return r.calls().Rejects.Unsent == 0 && strings.Contains(r.Status(false).DeadLetters.Error, remedy)
	})
	must.Get(r.DropRejects(r.ctx, RejectChoice{IDs: []string{fmt.Sprint(r.rejects()[0].ID)}}))(t)
	r.eventually("the rest is sent", func() bool { return r.Status(false).Sources[0].Rejects.Unsent == 0 })
	if total := must.Get(r.client.Ends(r.ctx, "dead"))(t)[0]; total != 2 {
		t.Errorf("%d letters were sent, want each of two once", total)
	}
}

func TestIngestGoesOnWhileDeadLettersFailAndTheCapSaysWhatTheyMissed(t *testing.T) {
	t.Parallel()
	r := newRejectsRig(
		t,
		strings.ReplaceAll(rejectsCube, "topic:", "file:")+"limits: {rejects: 1MB}\ndead_letters: dead\n# topic:\n",
	)
	r.broker.Close()
	r.write("phones", `{"id":"a","operator":"Claro","since":0}`)
	r.write("calls", append([]string{call(1, "a", 1, 5)}, slices.Repeat([]string{strings.Repeat("x", 10_000)}, 300)...)...)
	r.reopen()
	r.wantRows(callCount, `{"count":1,"sum_duration":5}`)
	r.eventually("the status shows the fault", func() bool { return r.Status(false).DeadLetters.Error != "" })
	if s := r.calls(); s.Rejects.NeverSent < 200 || s.Rejects.Unsent+s.Rejects.NeverSent != 300 ||
		!strings.Contains(fmt.Sprint(s.Warnings), "never reached") {
		t.Errorf("the status is %+v", s)
	}
}
