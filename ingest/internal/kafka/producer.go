package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/scan"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

const (
	// maxProducedBytes keeps a batch, and so a message, within a broker's default limit.
	maxProducedBytes = 1_000_000
	// sendPatience is how long a send waits with no acknowledgement, beyond what a quota asks for.
	sendPatience = 30 * time.Second
	// byKey stands for the partition of a record that names none.
	byKey = -1
)

var codecs = map[string]kgo.CompressionCodec{
	"none":   kgo.NoCompression(),
	"gzip":   kgo.GzipCompression(),
	"snappy": kgo.SnappyCompression(),
	"lz4":    kgo.Lz4Compression(),
	"zstd":   kgo.ZstdCompression(),
}

// latestTimestamp is the last time that the Kafka client can write.
var latestTimestamp = time.Unix(0, math.MaxInt64)

// Producer writes to one topic. It is idempotent, and safe for concurrent use.
type Producer struct {
	client     *Client
	writer     *kgo.Client
	topic      string
	partitions int32
	progress   *sendProgress
	// sending is shared by the sends, so that Close can wait for them.
	sending sync.RWMutex
}

// NewProducer returns a producer for a topic that exists.
// The codec is none, gzip, snappy, lz4 or zstd. Empty means none.
func (c *Client) NewProducer(ctx context.Context, topic, codec string) (*Producer, error) {
	compression, known := codecs[cmp.Or(codec, "none")]
	if !known {
		return nil, fmt.Errorf("unknown codec %q; use none, gzip, snappy, lz4 or zstd", codec)
	}
	leaders, err := c.Leaders(ctx, topic)
	if err != nil {
		return nil, err
	}
	progress := &sendProgress{client: c, patience: sendPatience}
	// Idempotence and acknowledgement by all replicas stay on, as they are by default.
	options := append(c.WriterOptions(),
		kgo.DisableClientMetrics(),
		kgo.MetadataMinAge(100*time.Millisecond),
		kgo.MetadataMaxAge(kafkaconn.RequestTimeout),
		kgo.RecordPartitioner(kgo.BasicConsistentPartitioner(newPartitioner)),
		kgo.ProducerBatchMaxBytes(maxProducedBytes),
		// The caller of Send holds the messages already, and waits for them.
		kgo.MaxBufferedRecords(math.MaxInt32),
		kgo.DefaultProduceTopic(topic),
		kgo.ProducerBatchCompression(compression),
		kgo.WithHooks(progress),
	)
	writer, err := kgo.NewClient(options...)
	if err != nil {
		return nil, fmt.Errorf("cannot send to %s: %w; check the brokers setting", topic, err)
	}
	return &Producer{client: c, writer: writer, topic: topic, partitions: int32(len(leaders)), progress: progress}, nil
}

// newPartitioner returns a function that the writer calls for one record at a time.
func newPartitioner(topic string) func(record *kgo.Record, partitions int) int {
	java := kgo.StickyKeyPartitioner(nil).ForTopic(topic)
	last := -1
	return func(record *kgo.Record, partitions int) int {
		switch {
		case record.Partition != byKey:
			return int(record.Partition)
		case record.Key != nil:
			return java.Partition(record, partitions)
		}
		last = (last + 1) % partitions
		return last
	}
}

// Send returns once every in-sync replica has the messages, each of them once. They keep their order within a
// partition. Send many at a time for speed. It waits as long as a quota asks, and otherwise gives up when the brokers
// have taken nothing for 30 seconds. After an error, some of the messages may be stored all the same.
func (p *Producer) Send(ctx context.Context, messages ...spec.Message) error {
	records := make([]*kgo.Record, len(messages))
	for i, message := range messages {
		err := p.check(message)
		if err != nil {
			return err
		}
		records[i] = recordOf(message)
	}
	p.sending.RLock()
	defer p.sending.RUnlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The writer does not let go of a record that may have been stored, so it is left behind if the wait ends.
	done := make(chan kgo.ProduceResults, 1)
	go func() { done <- p.writer.ProduceSync(ctx, records...) }()
	began := time.Now()
	for wait := p.progress.timeLeft(began); wait > 0; wait = p.progress.timeLeft(began) {
		select {
		case results := <-done:
			return p.failure(results)
		case <-ctx.Done():
			return fmt.Errorf("cannot send to %s: %w", p.topic, ctx.Err())
		case <-time.After(wait):
		}
	}
	return p.stallError(ctx)
}

func (p *Producer) check(message spec.Message) error {
	// These bound what Kafka's format adds.
	const batchOverhead, headerOverhead = 100, 10
	size := batchOverhead + len(message.Key) + len(message.Value)
	for _, header := range message.Headers {
		size += headerOverhead + len(header.Name) + len(header.Value)
	}
	switch {
	case message.Partition != nil && (*message.Partition < 0 || *message.Partition >= p.partitions):
		return fmt.Errorf("%s has no partition %d; use 0 to %d", p.topic, *message.Partition, p.partitions-1)
	case size > maxProducedBytes:
		return fmt.Errorf("cannot send to %s: the message %s is past the limit of 1 MB; leave out its largest fields",
			p.topic, scan.Quoted(message.Value))
	case message.Time.After(latestTimestamp):
		return fmt.Errorf("cannot send to %s: the timestamp %s is too late to be written; use one before 2262",
			p.topic, message.Time.Format(time.RFC3339))
	}
	return nil
}

func recordOf(message spec.Message) *kgo.Record {
	record := &kgo.Record{Key: message.Key, Value: message.Value, Timestamp: message.Time, Partition: byKey}
	if message.Partition != nil {
		record.Partition = *message.Partition
	}
	for _, header := range message.Headers {
		record.Headers = append(record.Headers, kgo.RecordHeader{Key: header.Name, Value: header.Value})
	}
	return record
}

func (p *Producer) failure(results kgo.ProduceResults) error {
	failed := 0
	for _, result := range results {
		if result.Err != nil {
			failed++
		}
	}
	if failed == 0 {
		return nil
	}
	cause := withWriteRemedy(results.FirstErr())
	return fmt.Errorf("cannot send %d of %d messages to %s: %w", failed, len(results), p.topic, cause)
}

// withWriteRemedy gives a broker's refusal as a [kafka.Error], which is what callers test for.
func withWriteRemedy(err error) error {
	refusal, refused := errors.AsType[*kerr.Error](err)
	if !refused {
		return err
	}
	code := kafka.Error(refusal.Code)
	switch code {
	case kafka.TopicAuthorizationFailed:
		return fmt.Errorf("%w; grant this user Write on the topic", code)
	case kafka.ClusterAuthorizationFailed:
		return fmt.Errorf("%w; grant this user Write on the topic, "+
			"and before Kafka 2.8 IdempotentWrite on the cluster", code)
	case kafka.InvalidTimestamp:
		return fmt.Errorf("%w; raise the topic's message.timestamp.before.max.ms or message.timestamp.after.max.ms, "+
			"or before Kafka 3.6 its message.timestamp.difference.max.ms", code)
	}
	return code
}

// stallError asks the brokers why they take nothing, since the writer retries in silence.
func (p *Producer) stallError(ctx context.Context) error {
	_, err := p.client.Ends(ctx, p.topic)
	if err != nil {
		return fmt.Errorf("cannot send to %s: %w", p.topic, err)
	}
	return fmt.Errorf("cannot send to %s: the brokers have taken nothing for %v; "+
		"check that it has enough replicas in sync", p.topic, p.progress.patience)
}

// Close waits for the calls of Send, and drops the connections.
func (p *Producer) Close() error {
	p.sending.Lock()
	defer p.sending.Unlock()
	p.writer.Close()
	return nil
}

// sendProgress tells a producer that is slow or throttled from one that is stuck.
type sendProgress struct {
	client   *Client
	patience time.Duration

	mu sync.Mutex
	// activeUntil is the last acknowledgement, or the end of a throttle if that is later.
	activeUntil time.Time
}

// OnProduceBatchWritten implements [kgo.HookProduceBatchWritten].
func (s *sendProgress) OnProduceBatchWritten(kgo.BrokerMetadata, string, int32, kgo.ProduceBatchMetrics) {
	s.noteActive(time.Now())
}

// OnBrokerThrottle implements [kgo.HookBrokerThrottle].
func (s *sendProgress) OnBrokerThrottle(_ kgo.BrokerMetadata, pause time.Duration, _ bool) {
	s.noteActive(time.Now().Add(pause))
	s.client.ReportThrottle("Produce", pause)
}

func (s *sendProgress) noteActive(until time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.activeUntil = kafkaconn.Later(s.activeUntil, until)
}

// timeLeft is how much longer a send may wait.
func (s *sendProgress) timeLeft(began time.Time) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Until(kafkaconn.Later(s.activeUntil, began)) + s.patience
}
