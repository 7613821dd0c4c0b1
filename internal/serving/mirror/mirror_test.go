package mirror

import (
	"context"
	"encoding/json"
	"errors"
	"iter"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/sink"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/sinktest"
	"github.com/graphcube/graphcube/sinks"
)

func TestARestartWritesOnlyWhatDiffers(t *testing.T) {
	r := newRig(t)
	r.set(cities(0, 100, 1)...)
	r.start()
	r.awaitEqual()
	r.set(cities(10, 110, 2)...)
	r.awaitEqual()
	if status := r.Status(); status.Records != 210 || status.Syncs != 1 {
		t.Errorf("want 210 records and one sync, got %+v", status)
	}

	r.stop()
	r.cluster.Compact()
	r.set(append(cities(20, 109, 2), "c109=3", "new=1")...)
	r.start()
	r.awaitEqual()
	if written := r.Status().Records; written != 12 {
		t.Errorf("it wrote %d records, want ten tombstones and two rows", written)
	}
}

func TestWhatOthersDoToTheTopicIsUndone(t *testing.T) {
	r := newRig(t)
	r.set(cities(0, 50, 1)...)
	r.start()
	r.awaitEqual()

	// A write that arrives late looks like the first of these.
	r.produce(`{"city":"c1"}`, `{"city":"c1","calls":0}`)
	r.produce("stray", "")
	r.awaitEqual()

	_, err := r.admin.CreatePartitions(t.Context(), 2, topic)
	must.Do(t, err)
	eventually(t, func() error {
		if r.cluster.PartitionInfo(topic, 4).HighWatermark == 0 {
			return errors.New("no row has moved to the new partition")
		}
		return nil
	})
	r.awaitEqual()

	_, err = r.admin.DeleteTopic(t.Context(), topic)
	must.Do(t, err)
	r.awaitEqual()
}

func TestKeysLieWhereTheJavaClientPutsThem(t *testing.T) {
	r := newRig(t)
	r.set(cities(0, 20, 1)...)
	r.start()
	r.awaitEqual()
	r.client.AddConsumeTopics(topic)
	java := kgo.StickyKeyPartitioner(nil).ForTopic(topic)
	for seen := 0; seen < 20; {
		r.client.PollFetches(t.Context()).EachRecord(func(record *kgo.Record) {
			if seen++; int(record.Partition) != java.Partition(record, 3) || string(record.Headers[0].Value) != "by_city" {
				t.Errorf("%s is in partition %d, with %v", record.Key, record.Partition, record.Headers)
			}
		})
	}
}

func TestRefusedWritesShowAndAreMadeUp(t *testing.T) {
	r := newRig(t)
	r.set(cities(0, 20, 1)...)
	r.start()
	r.awaitEqual()

	// One partition takes its share, so that a change is half written.
	refusal := r.cluster.Fault(kfake.Fault{
		Keys: []kmsg.Key{kmsg.Produce}, Partitions: []int32{1, 2}, Err: kerr.TopicAuthorizationFailed, Count: -1,
	})
	r.set(cities(10, 30, 2)...)
	r.awaitError("Authorization")
	r.set(cities(5, 15, 1)...)
	refusal.Remove()
	r.awaitEqual()
}

func TestATopicThatIsNotItsOwnIsLeftAlone(t *testing.T) {
	r := newRig(t)
	must.Do(t, r.cluster.CreateTopic(topic, 1, nil))
	r.produce("customer 1", "Ana")
	r.set("Salta=1")
	r.start()
	r.awaitError("cleanup.policy=delete")

	request := kmsg.NewPtrAlterConfigsRequest()
	request.Resources = []kmsg.AlterConfigsRequestResource{{
		ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic,
		Configs: []kmsg.AlterConfigsRequestResourceConfig{{Name: "cleanup.policy", Value: new("compact")}},
	}}
	_, err := request.RequestWith(t.Context(), r.client)
	must.Do(t, err)
	r.awaitError("no view has written")
	if end := r.cluster.PartitionInfo(topic, 0).HighWatermark; end != 1 {
		t.Errorf("the topic has %d records, want its one", end)
	}
}

func TestARowTooLargeLeavesTheTopic(t *testing.T) {
	r := newRig(t)
	r.set("Salta=1", "Jujuy=1")
	r.start()
	r.awaitEqual()
	r.set("Salta="+strings.Repeat("1", maxRecordBytes), strings.Repeat("x", maxRecordBytes)+"=1", "Jujuy=2")
	eventually(t, func() error {
		if len(r.Status().Warnings) == 0 {
			return errors.New("there is no warning")
		}
		return nil
	})
	r.set("Jujuy=2")
	r.awaitEqual()
}

func TestAResetDropsHalfAChangeAndTakesNewColumns(t *testing.T) {
	r := newRig(t)
	unmerged := rowEvent(sinks.OpUpsert, "Salta", "7")
	unmerged.Columns = []graphoid.Column{{Name: "town", Key: true}, {Name: "n", Key: true}}
	unmerged.Unmerged = true
	unmerged.Row.Copies = 2
	script := []sinks.Event{
		rowEvent(sinks.OpUpsert, "Salta", "1"), {Op: sinks.OpProgress}, rowEvent(sinks.OpUpsert, "Jujuy", "1"),
		{Op: sinks.OpReset, Columns: unmerged.Columns, Unmerged: true}, unmerged, {Op: sinks.OpProgress},
	}
	r.startWith(func(context.Context) iter.Seq2[sinks.Event, error] {
		return func(yield func(sinks.Event, error) bool) {
			for ; len(script) > 0; script = script[1:] {
				if !yield(script[0], nil) {
					return
				}
			}
			yield(sinks.Event{}, sinks.ErrUnknownView)
		}
	})
	r.awaitError("has been dropped")
	rows, err := r.held()
	if err != nil || len(rows) != 1 || rows[`{"town":"Salta","n":7}`] != `{"town":"Salta","n":7,"_copies":2}` {
		t.Errorf("the topic holds %v: %v", rows, err)
	}
}

func TestTheMirrorIsASink(t *testing.T) {
	sinktest.Run(t, func(t *testing.T) (sink.Sink, func() ([]graphoid.Row, uint64)) {
		r := newRig(t)
		m := r.newMirror(nil)
		kafka := ingest.NewClient(m.settings.Kafka, m.settings.Log)
		t.Cleanup(func() { kafka.Close() })
		a := must.Get(newAttempt(t.Context(), m, kafka))(t)
		t.Cleanup(a.close)
		return a, func() (rows []graphoid.Row, epoch uint64) {
			for _, value := range must.Get(r.held())(t) {
				var fields map[string]json.RawMessage
				must.Do(t, json.Unmarshal([]byte(value), &fields))
				row := graphoid.Row{Copies: 1}
				if copies := fields["_copies"]; copies != nil {
					must.Do(t, json.Unmarshal(copies, &row.Copies))
				}
				for _, column := range a.encoder.shape.Columns {
					row.Cells = append(row.Cells, fields[column.Name])
				}
				rows = append(rows, row)
			}
			return rows, m.Status().Epoch
		}
	})
}
