package kafka

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

func TestEveryCodecAndResuming(t *testing.T) {
	client := startTopic(t, 2)
	var want []string
	batch := func() (callers []string) {
		for range 1000 {
			callers = append(callers, strconv.Itoa(len(want)))
			want = append(want, fmt.Sprintf("[%d] []", len(want)))
		}
		return callers
	}
	for name, codec := range map[string]kgo.CompressionCodec{
		"none": kgo.NoCompression(), "gzip": kgo.GzipCompression(), "snappy": kgo.SnappyCompression(),
		"lz4": kgo.Lz4Compression(), "zstd": kgo.ZstdCompression(),
	} {
		produce(t, otherClient(t, client, kgo.ProducerBatchCompression(codec)), 0, batch()...)
		var messages []spec.Message
		for _, caller := range batch() {
			messages = append(messages, spec.Message{Value: link(caller), Partition: new(int32(0))})
		}
		send(t, client, name, messages...)
	}
	got := follow(t, client, links, nil, nil).idleAt(0, 10_000)
	ingesttest.WantLines(t, got.Rows, want...)
	ingesttest.WantLines(t, got.Marks(), "0/10000 false", "4096/10000 false", "8192/10000 false", "10000/10000 false",
		"10000/10000 true")
	second := got.Chunks[1]
	if second.Partition != 1 || second.Next != 0 {
		t.Errorf("the empty partition is not announced before the data: %+v", second)
	}
	ingesttest.WantLines(t, follow(t, client, links, map[int32]int64{0: 4567}, nil).idleAt(0, 10_000).Rows, want[4567:]...)
}

func TestOnlyCommittedTransactions(t *testing.T) {
	client := startTopic(t, 2)
	plain := otherClient(t, client)
	writer := otherClient(t, client, kgo.TransactionalID("writer"))
	for _, step := range []struct {
		caller string
		commit kgo.TransactionEndTry
	}{{"aborted", kgo.TryAbort}, {"committed", kgo.TryCommit}, {"aborted", kgo.TryAbort}} {
		must.Do(t, writer.BeginTransaction())
		produce(t, writer, 0, step.caller)
		produce(t, plain, 0, "plain")
		must.Do(t, writer.EndTransaction(t.Context(), step.commit))
	}
	r := follow(t, client, links, nil, nil)
	ingesttest.WantLines(t, r.idleAt(0, 9).Rows, "[plain] []", "[committed] []", "[plain] []", "[plain] []")

	must.Do(t, writer.BeginTransaction())
	produce(t, writer, 0, "open")
	r.until("the open transaction", func() bool { return !r.last[0].Idle })
	// The time that another partition takes to go idle is enough for this one.
	produce(t, plain, 1, "clock")
	got := r.idleAt(1, 1)
	if got.Marks()[len(got.Marks())-1] != "9/9 false" {
		t.Errorf("with a transaction open: %q", got.Marks())
	}
	ends, err := client.Ends(t.Context(), ingesttest.Topic)
	if err != nil || !maps.Equal(ends, map[int32]int64{0: 9, 1: 1}) {
		t.Errorf("ends %v, %v", ends, err)
	}
	must.Do(t, writer.EndTransaction(t.Context(), kgo.TryCommit))
	ingesttest.WantLines(t, r.idleAt(0, 11).Rows[4:], "[clock] []", "[open] []")
	ingesttest.WantLines(t, follow(t, client, links, map[int32]int64{0: 7, 1: 1}, nil).idleAt(0, 11).Rows, "[plain] []",
		"[open] []")
}

func TestStampsTombstonesRejectsAndMissingFields(t *testing.T) {
	client := startTopic(t, 1)
	send(t, client, "",
		spec.Message{Value: []byte(`{"id":1,"caller":"a","duration":null}`), Time: time.UnixMilli(1500)},
		spec.Message{Value: []byte(`oops`)},
		spec.Message{Key: []byte("1"), Time: time.UnixMilli(1200)},
		spec.Message{Key: []byte("2"), Value: []byte{}})
	source := spec.Source{
		Into:   "Keyed",
		Topic:  ingesttest.Topic,
		Fields: map[string]string{"start": "_timestamp", "network": "net.name"},
	}
	got := follow(t, client, source, nil, nil).idleAt(0, 4)
	ingesttest.WantLines(t, got.Rows, "1: [a] [] [(unknown)] 1970-01-01T00:00:01.5Z null",
		"delete 1: [] [] [(unknown)] null")
	ingesttest.WantLines(t, got.Places(), "calls partition 0 offset 1", "calls partition 0 offset 3")
	ingesttest.WantLines(t, got.Chunks[0].Missing)
	ingesttest.WantLines(t, got.Chunks[len(got.Chunks)-1].Missing, "callees", "net.name")
	keys := got.Chunks[1].Keys
	if keys[0].StampMillis != 1500 || keys[1].StampMillis != 1200 || string(got.Rejects[0].Record) != "oops" {
		t.Errorf("keys %+v, rejects %+v", keys, got.Rejects)
	}
}

func TestTopicAndPartitionsThatComeLater(t *testing.T) {
	_, client := startBroker(t, devkafka.Options{})
	r := follow(t, client, links, nil, nil)
	trouble := r.trouble()
	if _, err := client.Ends(t.Context(), ingesttest.Topic); !errors.Is(err, kafkaconn.ErrNoTopic) ||
		!errors.Is(trouble, kafkaconn.ErrNoTopic) {
		t.Fatalf("Ends says %v, and health %v", err, trouble)
	}
	must.Do(t, client.CreateTopic(t.Context(), ingesttest.Topic, 1))
	must.Do(t, client.CreateTopic(t.Context(), ingesttest.Topic, 5))
	send(t, client, "", spec.Message{Value: link("a")})
	r.idleAt(0, 1)

	grow := kmsg.NewPtrCreatePartitionsRequest()
	grow.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: ingesttest.Topic, Count: 2}}
	_, err := grow.RequestWith(t.Context(), otherClient(t, client))
	must.Do(t, err)
	send(t, client, "", spec.Message{Value: link("b"), Partition: new(int32(1))})
	ingesttest.WantLines(t, r.idleAt(1, 1).Rows, "[a] []", "[b] []")
	r.until("health", func() bool { return r.health == nil })
}

func TestBrokerAwayAndBack(t *testing.T) {
	options := devkafka.Options{Partitions: 1, Topics: []string{ingesttest.Topic}, DataDir: t.TempDir()}
	broker, client := startBroker(t, options)
	send(t, client, "", spec.Message{Value: link("a")})
	r := follow(t, client, links, nil, nil)
	r.idleAt(0, 1)

	broker.Close()
	must.Fail(t, r.trouble(), "no answer from Kafka at "+broker.Addr())
	r.until("the end of idleness", func() bool { return !r.last[0].Idle })
	_, err := client.Ends(t.Context(), ingesttest.Topic)
	must.Fail(t, err, "no answer")

	options.Listen = broker.Addr()
	startBroker(t, options)
	send(t, client, "", spec.Message{Value: link("b")})
	ingesttest.WantLines(t, r.idleAt(0, 2).Rows, "[a] []", "[b] []")
	r.until("health", func() bool { return r.health == nil })
}

func TestLeaderChanges(t *testing.T) {
	cluster, client := startCluster(t, 3, 4, nil)
	r := follow(t, client, links, nil, nil)
	var want []string
	for round := range int32(5) {
		for partition := range int32(4) {
			must.Do(t, cluster.MoveTopicPartition(ingesttest.Topic, partition, (partition+round)%3))
		}
		var messages []spec.Message
		for partition := range int32(4) {
			messages = append(messages, spec.Message{Value: link(strconv.Itoa(len(want))), Partition: &partition})
			want = append(want, fmt.Sprintf("[%d] []", len(want)))
		}
		send(t, client, "", messages...)
		got := r.until("the round's records", func() bool { return len(r.Rows) >= len(want) })
		ingesttest.WantLines(t, slices.Sorted(slices.Values(got.Rows)), slices.Sorted(slices.Values(want))...)
	}
	// The only broker in the settings goes.
	must.Do(t, cluster.RemoveNode(0))
	produce(t, otherClient(t, newTestClient(t, cluster.ListenAddrs()...)), 2, "last")
	r.idleAt(2, 6)
}

func TestOffsetsOutOfRange(t *testing.T) {
	cluster, client := startCluster(t, 1, 1, nil)
	other := otherClient(t, client)
	produce(t, other, 0, "a", "b", "c")
	must.Do(t, cluster.DeleteRecords(ingesttest.Topic, 0, 2))
	got := follow(t, client, links, nil, nil).idleAt(0, 3)
	ingesttest.WantLines(t, slices.Concat(got.Marks()[:1], got.Rows), "2/3 false", "[c] []")

	for want, from := range map[string]map[int32]int64{"lost offsets 1 to 1": {0: 1}, "now ends at 3": {0: 4}, "is gone": {1: 1}} {
		err := follow(t, client, links, from, nil).endError()
		must.Fail(t, err, want)
		if !errors.Is(err, kafkaconn.ErrOutOfRange) {
			t.Errorf("%v is not ErrOutOfRange", err)
		}
	}
	overtaken := follow(t, client, links, nil, func(*decode.Chunk) {
		if err := cluster.DeleteRecords(ingesttest.Topic, 0, 3); err != nil {
			t.Error(err)
		}
	})
	must.Fail(t, overtaken.endError(), "lost offsets 2 to 2")
}

func TestCompactedTopic(t *testing.T) {
	cluster, client := startCluster(t, 1, 1, map[string]string{"cleanup.policy": "compact"})
	other := otherClient(t, client)
	for _, callers := range [][]string{{"a", "b"}, {"b"}, {"b"}, {"c"}} {
		produce(t, other, 0, callers...)
	}
	cluster.Compact()
	ingesttest.WantLines(t, follow(t, client, links, nil, nil).idleAt(0, 5).Rows, "[a] []", "[b] []", "[c] []")
	ingesttest.WantLines(t, follow(t, client, links, map[int32]int64{0: 1}, nil).idleAt(0, 5).Rows, "[b] []", "[c] []")
}

func TestSlowReceiverSeesNoFalseIdleAndNoStarving(t *testing.T) {
	const partitions, each, quiet = 14, 5, 14
	client := startTopic(t, partitions+1)
	// Together the partitions overfill a fetch, and each fills several.
	large := fmt.Appendf(nil, `{"caller":"a","padding":"%s"}`, strings.Repeat("x", 700<<10))
	var messages []spec.Message
	for i := range int32(partitions * each) {
		messages = append(messages, spec.Message{Value: large, Partition: new(i % partitions)})
	}
	send(t, client, "", messages...)
	r := follow(t, client, links, nil, func(chunk *decode.Chunk) {
		if chunk.Edges != nil {
			time.Sleep(testIdleAfter / 2)
		}
	})
	got := r.until("every record", func() bool { return len(r.Rows) == len(messages) })
	started := map[int32]bool{}
	quietIdle := false
	for _, chunk := range got.Chunks {
		switch {
		case chunk.Partition == quiet:
			quietIdle = chunk.Idle
		case chunk.Idle && chunk.Next < each:
			t.Errorf("idle with a backlog: %+v", chunk)
		case chunk.Next == each && len(started) < partitions:
			t.Fatalf("partition %d ended when only %d had started", chunk.Partition, len(started))
		case chunk.Next > 0:
			started[chunk.Partition] = true
		}
	}
	if !quietIdle {
		t.Error("the backlog of others kept the empty partition from going idle")
	}
}

func TestTimeBlockedIsNotSilence(t *testing.T) {
	client := startTopic(t, 1)
	send(t, client, "", spec.Message{Value: link("a")})
	var released atomic.Pointer[time.Time]
	follow(t, client, links, nil, func(chunk *decode.Chunk) {
		if chunk.Edges != nil {
			time.Sleep(3 * testIdleAfter)
			released.Store(new(time.Now()))
		}
		at := released.Load()
		if chunk.Idle && (at == nil || time.Since(*at) < testIdleAfter) {
			t.Error("idle too soon after a blocked emit")
		}
	}).idleAt(0, 1)
}

func TestFollowReturnsTheErrorOfEmit(t *testing.T) {
	client := startTopic(t, 1)
	send(t, client, "", spec.Message{Value: link("a")})
	err := client.Follow(
		t.Context(),
		links,
		ingesttest.Schema,
		graphoid.NewDictionary(),
		nil,
		func(chunk *decode.Chunk) error {
			if chunk.Edges != nil {
				return io.ErrShortWrite
			}
			return nil
		},
		nil,
	)
	if !errors.Is(err, io.ErrShortWrite) {
		t.Error(err)
	}
}

func TestProducer(t *testing.T) {
	const partitions = 7
	client := startTopic(t, partitions)
	java := kgo.StickyKeyPartitioner(nil).ForTopic(ingesttest.Topic)
	want := map[int32]int64{}
	var messages []spec.Message
	for i := range 200 {
		key := []byte(strconv.Itoa(i))
		messages = append(messages, spec.Message{Key: key, Value: link("a")})
		want[int32(java.Partition(&kgo.Record{Key: key}, partitions))]++
	}
	send(t, client, "", messages...)
	if ends, err := client.Ends(t.Context(), ingesttest.Topic); !maps.Equal(ends, want) {
		t.Errorf("ends %v, %v; want %v", ends, err, want)
	}

	_, err := client.NewProducer(t.Context(), ingesttest.Topic, "brotli")
	must.Fail(t, err, "unknown codec")
	_, err = client.NewProducer(t.Context(), "absent", "")
	must.Fail(t, err, kafkaconn.ErrNoTopic.Error())
	producer, err := client.NewProducer(t.Context(), ingesttest.Topic, "")
	must.Do(t, err)
	must.Fail(t, producer.Send(t.Context(), spec.Message{Partition: new(int32(partitions))}), "use 0 to 6")
	must.Fail(t, producer.Send(t.Context(), spec.Message{Value: make([]byte, 2<<20)}), "limit of 1 MB")
	must.Do(t, producer.Close())
}
