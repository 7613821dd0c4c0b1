package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/segmentio/kafka-go"

	"github.com/graphcube/graphcube/ingest"
)

const (
	// viewHeader marks the records of a mirror, so that a topic named by mistake is not emptied.
	viewHeader = "graphcube-view"

	batchRecords, batchBytes = 16 << 10, 4 << 20
)

// place is what compaction keeps one record of. After partitions are added, a key can be in two.
type place struct {
	partition int32
	key       string
}

// writer sends records in batches, and knows where each partition must end.
//
// A send that timed out can be stored late, after newer values, and so can one by a server that has since
// been replaced. Every such record moves an end, as does a log that is cut short, so counting finds them all.
type writer struct {
	mirror     *Mirror
	kafka      *ingest.Client
	producer   *ingest.Producer
	partitions []int
	headers    []ingest.Header
	pending    []ingest.Message
	bytes      int

	// mu keeps a check from falling between a send and its count.
	mu   sync.Mutex
	ends map[int32]int64
}

func newWriter(ctx context.Context, client *ingest.Client, m *Mirror) (w *writer, err error) {
	w = &writer{mirror: m, kafka: client, headers: []ingest.Header{{Name: viewHeader, Value: []byte(m.settings.View)}}}
	w.ends, err = client.Ends(ctx, m.settings.Topic)
	if err != nil {
		return nil, err
	}
	for partition := range len(w.ends) {
		w.partitions = append(w.partitions, partition)
	}
	w.producer, err = client.NewProducer(ctx, m.settings.Topic, "")
	return w, err
}

func (w *writer) close() { _ = w.producer.Close() }

// placeOf picks the partition as the Java client does, which joins in Kafka Streams rely on.
func (w *writer) placeOf(key []byte) place {
	partition := kafka.Murmur2Balancer{}.Balance(kafka.Message{Key: key}, w.partitions...)
	return place{int32(partition), string(key)}
}

// add takes a nil value for a tombstone, and keeps the value.
func (w *writer) add(ctx context.Context, at place, value []byte) error {
	message := ingest.Message{Key: []byte(at.key), Value: value, Partition: &at.partition, Headers: w.headers}
	w.pending = append(w.pending, message)
	w.bytes += len(at.key) + len(value)
	if len(w.pending) < batchRecords && w.bytes < batchBytes {
		return nil
	}
	return w.flush(ctx)
}

func (w *writer) flush(ctx context.Context) error {
	if len(w.pending) == 0 {
		return nil
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if err := w.producer.Send(ctx, w.pending...); err != nil {
		return err
	}
	for _, message := range w.pending {
		w.ends[*message.Partition]++
	}
	w.mirror.update(func(status *Status) { status.Records += int64(len(w.pending)) })
	w.pending = slices.Delete(w.pending, 0, len(w.pending))
	w.bytes = 0
	return nil
}

// settle drops the changes that never got their mark,
// and returns where the topic ends if nothing else has written to it.
func (w *writer) settle() map[int32]int64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.pending, w.bytes = nil, 0
	return maps.Clone(w.ends)
}

// check reports whether the topic has changed other than by this writer. The error then says how.
func (w *writer) check(ctx context.Context) (changed bool, _ error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	topic := w.mirror.settings.Topic
	ends, err := w.kafka.Ends(ctx, topic)
	switch {
	case errors.Is(err, ingest.ErrNoTopic):
		return true, fmt.Errorf("the topic %s has been deleted, and will be made again", topic)
	case err != nil || maps.Equal(ends, w.ends):
		return false, err
	}
	return true, fmt.Errorf("the topic %s does not end where it was written to, and will be set right; "+
		"if this recurs, stop whatever else writes to it", topic)
}
