package kafka

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kbin"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

// Scan passes on each committed record of a topic below the offsets in ends, one partition after another.
// A message has no time, and its memory is reused. Unlike [Client.Read] it decodes nothing, and tries once.
func (c *Client) Scan(ctx context.Context, topic string, ends map[int32]int64, each func(spec.Message) error) error {
	leaders, err := c.Leaders(ctx, topic)
	if err != nil {
		return err
	}
	starts, err := c.Offsets(ctx, topic, leaders, kafkaconn.EarliestOffset)
	if err != nil {
		return err
	}
	s := &scanner{client: c, topic: topic, each: each, decompressor: decompressor{large: new(sync.Mutex)}}
	for id, start := range starts {
		if err := s.scan(ctx, &partition{id: id, leader: leaders[id], next: start, end: ends[id]}); err != nil {
			return err
		}
	}
	return nil
}

type scanner struct {
	decompressor
	client *Client
	topic  string
	each   func(spec.Message) error
	buffer []byte
}

func (s *scanner) scan(ctx context.Context, p *partition) error {
	// A broker can answer nothing for records that it has, but goes on doing so only where compaction has emptied the
	// log's tail.
	const emptyAnswersAtEnd = 6
	for empty := 0; p.next < p.end && empty < emptyAnswersAtEnd; {
		run, throttled, err := s.fetch(ctx, p)
		if err != nil {
			return fmt.Errorf("reading %s partition %d offset %d: %w", s.topic, p.id, p.next, err)
		}
		for i := range run.batches {
			if err := s.unpack(p, &run.batches[i]); err != nil {
				return err
			}
		}
		if run.next > p.next {
			p.next = run.next
			empty = 0
		} else if !throttled {
			empty++
		}
	}
	return nil
}

func (s *scanner) fetch(ctx context.Context, p *partition) (run batchRun, throttled bool, err error) {
	request := newFetchRequest(s.topic, longestFetchWait, p)
	response, buffer, err := kafkaconn.Ask[*kmsg.FetchResponse](
		ctx, s.client.Conn, p.leader.Address, fetchTimeout, request, s.buffer)
	s.buffer = buffer
	if err == nil {
		err = kafkaconn.BrokerError(response.ErrorCode)
	}
	if err != nil {
		return run, false, err
	}
	// A throttled answer may leave the partition out.
	throttled = response.ThrottleMillis > 0
	if len(response.Topics) == 0 || len(response.Topics[0].Partitions) == 0 {
		return batchRun{next: p.next}, throttled, nil
	}
	run, err = committedBatches(p, &response.Topics[0].Partitions[0])
	return run, throttled, err
}

func (s *scanner) unpack(p *partition, batch *kmsg.RecordBatch) error {
	if batch.NumRecords == 0 {
		return nil
	}
	defer s.release()
	rest, err := s.decompress(compress.Compression(batch.Attributes&codecBits), batch.Records)
	for n := int32(0); n < batch.NumRecords && err == nil; n++ {
		var record kmsg.Record
		after := kbin.Reader{Src: rest}
		after.VarintBytes()
		err = cmp.Or(record.ReadFrom(rest), after.Complete())
		rest = after.Src
		offset := batch.FirstOffset + int64(record.OffsetDelta)
		if err != nil || offset < p.next || offset >= p.end {
			continue
		}
		message := spec.Message{Key: record.Key, Value: record.Value, Partition: &p.id}
		for _, header := range record.Headers {
			message.Headers = append(message.Headers, spec.Header{Name: header.Key, Value: header.Value})
		}
		if err := s.each(message); err != nil {
			return err
		}
	}
	if err != nil {
		return fmt.Errorf("the batch at %s partition %d offset %d cannot be unpacked: %w",
			s.topic, p.id, batch.FirstOffset, err)
	}
	return nil
}
