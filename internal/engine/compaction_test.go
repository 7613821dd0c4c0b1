package engine

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const compactedCube = `
dimensions:
  Phone: {hierarchies: [[operator]], valid_from: since}
edges:
  Call: {from: {caller: Phone}, labels: {network: text}, time: start, measures: [duration], key: id}
sources:
  - {into: Phone, topic: phones}
  - {into: Call, topic: calls}
views:
  total: Call | by caller.operator | aggregate sum(duration)
`

// compactedRig has a broker whose topics are compacted when the test says so.
type compactedRig struct {
	*rig
	cluster *kfake.Cluster
}

// newCompactedRig sends a phone, and calls of 1, 10 and 100 seconds. The first record of each topic stays.
func newCompactedRig(t *testing.T, policy, keptMillis string) compactedRig {
	t.Parallel()
	r := compactedRig{newRig(t, ""), must.Get(kfake.NewCluster(kfake.NumBrokers(1)))(t)}
	t.Cleanup(r.cluster.Close)
	t.Cleanup(r.close)
	r.text = compactedCube + fmt.Sprintf("kafka: {brokers: [%q], idle_after: 100ms}\n", r.cluster.ListenAddrs()[0])
	r.client = ingest.NewClient(ingest.Kafka{Brokers: r.cluster.ListenAddrs()}, nil)
	t.Cleanup(r.client.Close)
	for _, topic := range []string{"phones", "calls"} {
		settings := map[string]string{"cleanup.policy": policy, "delete.retention.ms": keptMillis}
		must.Do(t, r.cluster.CreateTopic(topic, 1, settings))
		r.createTopic(topic, 1)
	}
	r.putPhone("first")
	r.putPhone("a")
	r.putCall(1, 1)
	r.putCall(2, 10)
	r.putCall(3, 100)
	return r
}

// put sends a tombstone for an empty value.
func (r compactedRig) put(topic, key, value string) {
	message := ingest.Message{Key: []byte(key)}
	if value != "" {
		message.Value = []byte(value)
	}
	must.Do(r.t, r.producers[topic].Send(r.ctx, message))
}

func (r compactedRig) putPhone(id string) {
	r.put("phones", id, fmt.Sprintf(`{"id":%q,"operator":"Claro","since":"2000-01-01"}`, id))
}

func (r compactedRig) putCall(id, duration int) {
	r.put("calls", fmt.Sprint(id), call(id, "a", 1, duration))
}

// compact first sends what stays as the last batch, which this broker leaves alone.
func (r compactedRig) compact() {
	r.putPhone("last")
	r.putCall(9, 0)
	r.cluster.Compact()
}

func (r compactedRig) readAndStop() {
	r.open()
	r.catchUp()
	r.close()
}

func (r compactedRig) wantTotal(operator string, total int) {
	r.t.Helper()
	r.catchUp()
	r.wantRows("total", fmt.Sprintf(`{"caller":%q,"sum_duration":%d}`, operator, total))
}

func (r compactedRig) wantHalt(source int, words string) {
	r.t.Helper()
	must.Fail(r.t, r.sources.AwaitEnds(r.ctx, time.Minute, r.sources.All[source]), words)
}

func (r compactedRig) resume(topic, from string) {
	r.t.Helper()
	must.Get(r.ResumeSource(r.ctx, Resume{Source: topic, From: from}))(r.t)
}

// rewritePositions changes what a stopped store has for the calls.
func (r compactedRig) rewritePositions(change func(*store.Position)) {
	r.paused = true
	r.open()
	position := r.sources.Partitions(r.sources.All[1])[0].Position
	change(&position)
	commit := r.commitAt(r.store.Head())
	commit.Positions = []store.Position{position}
	must.Get(r.store.Commit(commit))(r.t)
	r.close()
	r.paused = false
}

func TestMissedTombstonesHaltAndResumingDeletesTheKeys(t *testing.T) {
	r := newCompactedRig(t, "compact", "0")
	r.readAndStop()
	r.put("calls", "2", "")
	r.put("phones", "a", "")
	r.putCall(4, 1000)
	r.compact()
	for range 2 {
		r.close()
		r.open()
		r.wantHalt(0, `1 of the stored keys, such as "a"`)
		r.wantHalt(1, `1 of the stored keys, such as "2"`)
	}
	planned := must.Get(r.ResumeSource(r.ctx, Resume{Source: "calls", DryRun: true}))(t)
	if len(planned) != 1 || planned[0].Cause != "compacted" || planned[0].Deleted != 1 {
		t.Errorf("the plan is %+v", planned)
	}
	r.wantRows("total", `{"caller":"Claro","sum_duration":1111}`)
	r.resume("calls", "")
	r.resume("phones", "")
	r.wantTotal("(unknown)", 1101)
	r.crash()
	r.open()
	r.putPhone("a")
	r.putCall(2, 20)
	r.wantTotal("Claro", 1121)
}

func TestResumingFromStoredKeepsVanishedKeys(t *testing.T) {
	r := newCompactedRig(t, "compact", "0")
	r.readAndStop()
	r.put("calls", "2", "")
	r.compact()
	r.open()
	r.wantHalt(1, "--from stored keeps them")
	r.resume("calls", "stored")
	r.crash()
	r.open()
	r.wantTotal("Claro", 111)
}

func TestCompactionThatHidesNoDeleteHaltsNothing(t *testing.T) {
	r := newCompactedRig(t, "compact", "0")
	r.put("calls", "3", "")
	r.put("phones", "ended", `{"id":"ended","operator":"Claro","since":"2000-01-01"}`)
	r.put("phones", "ended", `{"id":"ended","_op":"delete","since":"2001-01-01"}`)
	r.putCall(5, 5000)
	r.readAndStop()
	r.putCall(2, 15)
	r.putCall(2, 20)
	r.putCall(4, 1000)
	r.put("calls", "4", "")
	r.put("calls", "5", "a bad record, which replaces nothing")
	r.put("phones", "ended", "")
	r.compact()
	r.open()
	r.wantTotal("Claro", 5021)
}

func TestTombstonesMissedWhileCutOff(t *testing.T) {
	r := newCompactedRig(t, "compact", "0")
	// The user may not see the topic's settings either.
	r.cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.DescribeConfigs}, Err: kerr.TopicAuthorizationFailed, Count: -1})
	r.open()
	r.catchUp()
	outage := r.cluster.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Err: kerr.KafkaStorageError, Count: -1})
	r.awaitState(1, "retrying")
	r.put("calls", "2", "")
	r.compact()
	outage.Remove()
	r.wantHalt(1, "tombstones")
	r.resume("calls", "")
	r.wantTotal("Claro", 101)
}

func TestATombstoneMissedDuringTheFirstRead(t *testing.T) {
	r := newCompactedRig(t, "compact", "0")
	r.put("calls", "2", "")
	// The broker gives one batch at a time, and holds back the third until the log is compacted.
	var compacted atomic.Bool
	r.cluster.Fault(kfake.Fault{
		Keys: []kmsg.Key{kmsg.Fetch}, Topic: "calls", Err: kerr.KafkaStorageError, Count: -1,
		When: func(request kmsg.Request) bool {
			return !compacted.Load() && request.(*kmsg.FetchRequest).Topics[0].Partitions[0].FetchOffset >= 2
		},
	})
	r.cluster.ControlKey(kmsg.Fetch.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		request.(*kmsg.FetchRequest).Topics[0].Partitions[0].PartitionMaxBytes = 1
		return nil, nil, false
	})
	r.open()
	r.eventually("two calls are stored", func() bool { return r.Status(false).Sources[1].Records == 2 })
	r.compact()
	compacted.Store(true)
	r.wantHalt(1, `such as "2"`)
	r.resume("calls", "")
	r.wantTotal("Claro", 101)
}

func TestOffsetsGivenUpMayHideTombstones(t *testing.T) {
	r := newCompactedRig(t, "compact,delete", "86400000")
	r.readAndStop()
	r.put("calls", "2", "")
	r.putCall(1, 1)
	r.putCall(3, 100)
	must.Do(t, r.cluster.DeleteRecords("calls", 0, 4))
	r.open()
	r.wantHalt(1, "to retention")
	r.resume("calls", "")
	r.wantHalt(1, "or retention has removed their records")
	r.resume("calls", "")
	r.wantTotal("Claro", 101)
}

func TestAStopShorterThanTombstonesLastNeedsNoComparison(t *testing.T) {
	r := newCompactedRig(t, "compact,delete", "86400000")
	r.readAndStop()
	// The topic was first read long ago, and has been quiet since.
	r.rewritePositions(func(p *store.Position) { p.Freshness = store.Freshness{AtMillis: 1} })
	r.open()
	r.eventually("the partition is fresh", func() bool {
		return r.sources.Partitions(r.sources.All[1])[0].Freshness.AtMillis > 1
	})
	r.close()
	r.putCall(3, 200)
	r.putCall(3, 300)
	r.compact()
	// A comparison would find that the first call is gone.
	must.Do(t, r.cluster.DeleteRecords("calls", 0, 1))
	r.open()
	r.wantTotal("Claro", 311)
}

func TestAStoreWithoutFreshnessIsCompared(t *testing.T) {
	for name, passed := range map[string]bool{"before the gap": false, "past the gap": true} {
		t.Run(name, func(t *testing.T) {
			r := newCompactedRig(t, "compact", "0")
			r.readAndStop()
			r.put("calls", "2", "")
			r.compact()
			r.rewritePositions(func(p *store.Position) {
				p.Freshness = store.Freshness{}
				if passed {
					p.Next++
				}
			})
			r.open()
			r.wantHalt(1, `such as "2"`)
			r.resume("calls", "")
			r.wantTotal("Claro", 101)
		})
	}
}
