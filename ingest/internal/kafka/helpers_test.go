package kafka

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/decode"
	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const (
	testIdleAfter = 40 * time.Millisecond
)

var links = spec.Source{Into: "Link", Topic: ingesttest.Topic}

func newTestClient(tb testing.TB, brokers ...string) *Client {
	tb.Helper()
	client := newClient(kafkaconn.Kafka{Brokers: brokers, IdleAfter: testIdleAfter}, nil)
	tb.Cleanup(client.Close)
	return client
}

func startBroker(tb testing.TB, options devkafka.Options) (*devkafka.Broker, *Client) {
	tb.Helper()
	broker, err := devkafka.Start(options)
	must.Do(tb, err)
	tb.Cleanup(broker.Close)
	return broker, newTestClient(tb, broker.Addr())
}

func startTopic(tb testing.TB, partitions int) *Client {
	tb.Helper()
	_, client := startBroker(tb, devkafka.Options{Partitions: partitions, Topics: []string{ingesttest.Topic}})
	return client
}

// startCluster is for tests that reach into the brokers.
func startCluster(t *testing.T, brokers int, partitions int32, configs map[string]string) (*kfake.Cluster, *Client) {
	t.Helper()
	cluster, err := kfake.NewCluster(kfake.NumBrokers(brokers))
	must.Do(t, err)
	t.Cleanup(cluster.Close)
	must.Do(t, cluster.CreateTopic(ingesttest.Topic, partitions, configs))
	return cluster, newTestClient(t, cluster.ListenAddrs()[0])
}

// otherClient is a second implementation of the protocol, to write what the tests read.
func otherClient(t *testing.T, client *Client, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	other, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(client.Settings.Brokers...), kgo.DefaultProduceTopic(ingesttest.Topic),
		kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerBatchCompression(kgo.NoCompression()),
	}, options...)...)
	must.Do(t, err)
	t.Cleanup(other.Close)
	return other
}

func link(caller string) []byte { return fmt.Appendf(nil, `{"caller":%q}`, caller) }

func produce(t *testing.T, other *kgo.Client, partition int32, callers ...string) {
	t.Helper()
	var records []*kgo.Record
	for _, caller := range callers {
		records = append(records, &kgo.Record{Partition: partition, Key: []byte(caller), Value: link(caller)})
	}
	must.Do(t, other.ProduceSync(t.Context(), records...).FirstErr())
}

func send(tb testing.TB, client *Client, codec string, messages ...spec.Message) {
	tb.Helper()
	producer, err := client.NewProducer(tb.Context(), ingesttest.Topic, codec)
	must.Do(tb, err)
	must.Do(tb, producer.Send(tb.Context(), messages...))
	must.Do(tb, producer.Close())
}

// reading runs Follow, and holds each chunk to its contract.
type reading struct {
	t       *testing.T
	changed chan struct{}
	mu      sync.Mutex
	ingesttest.Outcome
	last   map[int32]*decode.Chunk
	health error
	ended  error
}

// follow calls before, if not nil, as each emit begins.
func follow(t *testing.T, client *Client, source spec.Source, offsets map[int32]int64, before func(*decode.Chunk),
) *reading {
	t.Helper()
	from := map[int32]kafkaconn.Position{}
	for id, offset := range offsets {
		from[id] = kafkaconn.Position{Next: offset}
	}
	return followFrom(t, client, source, from, before)
}

func followFrom(t *testing.T, client *Client, source spec.Source, from map[int32]kafkaconn.Position,
	before func(*decode.Chunk),
) *reading {
	t.Helper()
	r := &reading{t: t, changed: make(chan struct{}, 1), last: map[int32]*decode.Chunk{}}
	dict := graphoid.NewDictionary()
	emit := func(chunk *decode.Chunk) error { //nolint:unparam // Follow sets its type.
		if before != nil {
			before(chunk)
		}
		r.update(func() {
			last, empty := r.last[chunk.Partition], chunk.Edges == nil && len(chunk.Members)+len(chunk.Rejects) == 0
			if last == nil && !empty || chunk.Next > chunk.End || chunk.Idle && (!empty || chunk.Next != chunk.End) ||
				last != nil && (chunk.Next < last.Next || chunk.Next == last.Next && chunk.Idle == last.Idle) {
				t.Errorf("chunk %+v follows %+v", chunk, last)
			}
			r.last[chunk.Partition] = chunk
			r.Add(chunk, dict)
		})
		return nil
	}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		err := client.Follow(ctx, source, ingesttest.Schema, dict, from, emit,
			func(err error) { r.update(func() { r.health = err }) })
		r.update(func() { r.ended = err })
	})
	t.Cleanup(func() {
		cancel()
		running.Wait()
	})
	return r
}

func (r *reading) update(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	select {
	case r.changed <- struct{}{}:
	default:
	}
}

// until waits for a condition, and returns what had been read when it held.
func (r *reading) until(what string, holds func() bool) ingesttest.Outcome {
	r.t.Helper()
	for deadline := time.After(20 * time.Second); ; {
		r.mu.Lock()
		done, got, health, ended := holds(), r.Outcome, r.health, r.ended
		r.mu.Unlock()
		if done {
			return got
		}
		select {
		case <-r.changed:
		case <-deadline:
			r.t.Fatalf("never saw %s: %d rows, health %v, ended %v", what, len(got.Rows), health, ended)
		}
	}
}

func (r *reading) idleAt(partition int32, next int64) ingesttest.Outcome {
	r.t.Helper()
	return r.until(fmt.Sprintf("partition %d idle at %d", partition, next), func() bool {
		last := r.last[partition]
		return last != nil && last.Idle && last.Next == next
	})
}

func (r *reading) endError() (err error) {
	r.t.Helper()
	r.until("the end", func() bool { err = r.ended; return err != nil })
	return err
}

func (r *reading) trouble() (err error) {
	r.t.Helper()
	r.until("trouble", func() bool { err = r.health; return err != nil })
	return err
}

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func newClient(settings kafkaconn.Kafka, log *slog.Logger) *Client {
	return &Client{kafkaconn.New(settings, log)}
}
