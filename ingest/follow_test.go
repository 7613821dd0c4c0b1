package ingest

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
		var messages []Message
		for _, caller := range batch() {
			messages = append(messages, Message{Value: link(caller), Partition: new(int32(0))})
		}
		send(t, client, name, messages...)
	}
	got := follow(t, client, links, nil, nil).idleAt(0, 10_000)
	wantLines(t, got.rows, want...)
	wantLines(t, got.marks(), "0/10000 false", "4096/10000 false", "8192/10000 false", "10000/10000 false", "10000/10000 true")
	if second := got.chunks[1]; second.Partition != 1 || second.Next != 0 {
		t.Errorf("the empty partition is not announced before the data: %+v", second)
	}
	wantLines(t, follow(t, client, links, map[int32]int64{0: 4567}, nil).idleAt(0, 10_000).rows, want[4567:]...)
}

func TestOnlyCommittedTransactions(t *testing.T) {
	client := startTopic(t, 2)
	plain, writer := otherClient(t, client), otherClient(t, client, kgo.TransactionalID("writer"))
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
	wantLines(t, r.idleAt(0, 9).rows, "[plain] []", "[committed] []", "[plain] []", "[plain] []")

	must.Do(t, writer.BeginTransaction())
	produce(t, writer, 0, "open")
	r.until("the open transaction", func() bool { return !r.last[0].Idle })
	// The time that another partition takes to go idle is enough for this one.
	produce(t, plain, 1, "clock")
	if got := r.idleAt(1, 1); got.marks()[len(got.marks())-1] != "9/9 false" {
		t.Errorf("with a transaction open: %q", got.marks())
	}
	ends, err := client.Ends(t.Context(), topic)
	if err != nil || !maps.Equal(ends, map[int32]int64{0: 9, 1: 1}) {
		t.Errorf("ends %v, %v", ends, err)
	}
	must.Do(t, writer.EndTransaction(t.Context(), kgo.TryCommit))
	wantLines(t, r.idleAt(0, 11).rows[4:], "[clock] []", "[open] []")
	wantLines(t, follow(t, client, links, map[int32]int64{0: 7, 1: 1}, nil).idleAt(0, 11).rows, "[plain] []", "[open] []")
}

func TestStampsTombstonesRejectsAndMissingFields(t *testing.T) {
	client := startTopic(t, 1)
	send(t, client, "",
		Message{Value: []byte(`{"id":1,"caller":"a","duration":null}`), Time: time.UnixMilli(1500)},
		Message{Value: []byte(`oops`)},
		Message{Key: []byte("1"), Time: time.UnixMilli(1200)},
		Message{Key: []byte("2"), Value: []byte{}})
	source := Source{Into: "Keyed", Topic: topic, Fields: map[string]string{"start": "_timestamp", "network": "net.name"}}
	got := follow(t, client, source, nil, nil).idleAt(0, 4)
	wantLines(t, got.rows, "1: [a] [] [(unknown)] 1970-01-01T00:00:01.5Z null", "delete 1: [] [] [(unknown)] null")
	wantLines(t, got.places(), "calls partition 0 offset 1", "calls partition 0 offset 3")
	wantLines(t, got.chunks[0].Missing)
	wantLines(t, got.chunks[len(got.chunks)-1].Missing, "callees", "net.name")
	if keys := got.chunks[1].Keys; keys[0].StampMillis != 1500 || keys[1].StampMillis != 1200 || string(got.rejects[0].Record) != "oops" {
		t.Errorf("keys %+v, rejects %+v", keys, got.rejects)
	}
}

func TestTopicAndPartitionsThatComeLater(t *testing.T) {
	_, client := startBroker(t, devkafka.Options{})
	r := follow(t, client, links, nil, nil)
	trouble := r.trouble()
	if _, err := client.Ends(t.Context(), topic); !errors.Is(err, ErrNoTopic) || !errors.Is(trouble, ErrNoTopic) {
		t.Fatalf("Ends says %v, and health %v", err, trouble)
	}
	must.Do(t, client.CreateTopic(t.Context(), topic, 1))
	must.Do(t, client.CreateTopic(t.Context(), topic, 5))
	send(t, client, "", Message{Value: link("a")})
	r.idleAt(0, 1)

	grow := kmsg.NewPtrCreatePartitionsRequest()
	grow.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: topic, Count: 2}}
	_, err := grow.RequestWith(t.Context(), otherClient(t, client))
	must.Do(t, err)
	send(t, client, "", Message{Value: link("b"), Partition: new(int32(1))})
	wantLines(t, r.idleAt(1, 1).rows, "[a] []", "[b] []")
	r.until("health", func() bool { return r.health == nil })
}

func TestBrokerAwayAndBack(t *testing.T) {
	options := devkafka.Options{Partitions: 1, Topics: []string{topic}, DataDir: t.TempDir()}
	broker, client := startBroker(t, options)
	send(t, client, "", Message{Value: link("a")})
	r := follow(t, client, links, nil, nil)
	r.idleAt(0, 1)

	broker.Close()
	must.Fail(t, r.trouble(), "no answer from Kafka at "+broker.Addr())
	r.until("the end of idleness", func() bool { return !r.last[0].Idle })
	_, err := client.Ends(t.Context(), topic)
	must.Fail(t, err, "no answer")

	options.Listen = broker.Addr()
	startBroker(t, options)
	send(t, client, "", Message{Value: link("b")})
	wantLines(t, r.idleAt(0, 2).rows, "[a] []", "[b] []")
	r.until("health", func() bool { return r.health == nil })
}

func TestLeaderChanges(t *testing.T) {
	cluster, client := startCluster(t, 3, 4, nil)
	r := follow(t, client, links, nil, nil)
	var want []string
	for round := range int32(5) {
		for partition := range int32(4) {
			must.Do(t, cluster.MoveTopicPartition(topic, partition, (partition+round)%3))
		}
		var messages []Message
		for partition := range int32(4) {
			messages = append(messages, Message{Value: link(strconv.Itoa(len(want))), Partition: &partition})
			want = append(want, fmt.Sprintf("[%d] []", len(want)))
		}
		send(t, client, "", messages...)
		got := r.until("the round's records", func() bool { return len(r.rows) >= len(want) })
		wantLines(t, slices.Sorted(slices.Values(got.rows)), slices.Sorted(slices.Values(want))...)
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
	must.Do(t, cluster.DeleteRecords(topic, 0, 2))
	got := follow(t, client, links, nil, nil).idleAt(0, 3)
	wantLines(t, slices.Concat(got.marks()[:1], got.rows), "2/3 false", "[c] []")

	for want, from := range map[string]map[int32]int64{"lost offsets 1 to 1": {0: 1}, "now ends at 3": {0: 4}, "is gone": {1: 1}} {
		err := follow(t, client, links, from, nil).endError()
		if must.Fail(t, err, want); !errors.Is(err, ErrOutOfRange) {
			t.Errorf("%v is not ErrOutOfRange", err)
		}
	}
	overtaken := follow(t, client, links, nil, func(*Chunk) {
		if err := cluster.DeleteRecords(topic, 0, 3); err != nil {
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
	wantLines(t, follow(t, client, links, nil, nil).idleAt(0, 5).rows, "[a] []", "[b] []", "[c] []")
	wantLines(t, follow(t, client, links, map[int32]int64{0: 1}, nil).idleAt(0, 5).rows, "[b] []", "[c] []")
}

func TestSlowReceiverSeesNoFalseIdleAndNoStarving(t *testing.T) {
	const partitions, each, quiet = 14, 5, 14
	client := startTopic(t, partitions+1)
	// Together the partitions overfill a fetch, and each fills several.
	large := fmt.Appendf(nil, `{"caller":"a","padding":"%s"}`, strings.Repeat("x", 700<<10))
	var messages []Message
	for i := range int32(partitions * each) {
		messages = append(messages, Message{Value: large, Partition: new(i % partitions)})
	}
	send(t, client, "", messages...)
	r := follow(t, client, links, nil, func(chunk *Chunk) {
		if chunk.Edges != nil {
			time.Sleep(testIdleAfter / 2)
		}
	})
	got := r.until("every record", func() bool { return len(r.rows) == len(messages) })
	started, quietIdle := map[int32]bool{}, false
	for _, chunk := range got.chunks {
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
	send(t, client, "", Message{Value: link("a")})
	var released atomic.Pointer[time.Time]
	follow(t, client, links, nil, func(chunk *Chunk) {
		if chunk.Edges != nil {
			time.Sleep(3 * testIdleAfter)
			released.Store(new(time.Now()))
		}
		if at := released.Load(); chunk.Idle && (at == nil || time.Since(*at) < testIdleAfter) {
			t.Error("idle too soon after a blocked emit")
		}
	}).idleAt(0, 1)
}

func TestFollowReturnsTheErrorOfEmit(t *testing.T) {
	client := startTopic(t, 1)
	send(t, client, "", Message{Value: link("a")})
	err := client.Follow(t.Context(), links, testSchema, graphoid.NewDictionary(), nil, func(chunk *Chunk) error {
		if chunk.Edges != nil {
			return io.ErrShortWrite
		}
		return nil
	}, nil)
	if !errors.Is(err, io.ErrShortWrite) {
		t.Error(err)
	}
}

func TestProducer(t *testing.T) {
	const partitions = 7
	client := startTopic(t, partitions)
	java, want := kgo.StickyKeyPartitioner(nil).ForTopic(topic), map[int32]int64{}
	var messages []Message
	for i := range 200 {
		key := []byte(strconv.Itoa(i))
		messages = append(messages, Message{Key: key, Value: link("a")})
		want[int32(java.Partition(&kgo.Record{Key: key}, partitions))]++
	}
	send(t, client, "", messages...)
	if ends, err := client.Ends(t.Context(), topic); !maps.Equal(ends, want) {
		t.Errorf("ends %v, %v; want %v", ends, err, want)
	}

	_, err := client.NewProducer(t.Context(), topic, "brotli")
	must.Fail(t, err, "unknown codec")
	_, err = client.NewProducer(t.Context(), "absent", "")
	must.Fail(t, err, ErrNoTopic.Error())
	producer, err := client.NewProducer(t.Context(), topic, "")
	must.Do(t, err)
	must.Fail(t, producer.Send(t.Context(), Message{Partition: new(int32(partitions))}), "use 0 to 6")
	must.Fail(t, producer.Send(t.Context(), Message{Value: make([]byte, 2<<20)}), "limit of 1 MB")
	must.Do(t, producer.Close())
}
