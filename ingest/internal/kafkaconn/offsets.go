package kafkaconn

import (
	"context"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// These stand for a timestamp when asking for an offset.
const (
	EarliestOffset = -2
	latestOffset   = -1
)

// Span is the offsets of a partition from From on, and below Until.
type Span struct{ From, Until int64 }

// Ends asks the brokers for the last stable offset of each partition. It tries once.
func (c *Conn) Ends(ctx context.Context, topic string) (map[int32]int64, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	leaders, err := c.Leaders(ctx, topic)
	if err != nil {
		return nil, err
	}
	return c.Offsets(ctx, topic, leaders, latestOffset)
}

// Spans asks the brokers what each partition holds now, from its first record with a Kafka
// timestamp at or after since, up to the first at or after until. A zero time sets no bound.
func (c *Conn) Spans(ctx context.Context, topic string, since, until time.Time) (map[int32]Span, error) {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	leaders, err := c.Leaders(ctx, topic)
	if err != nil {
		return nil, err
	}
	var found [3]map[int32]int64
	for i, which := range []int64{millisOr(since, EarliestOffset), millisOr(until, latestOffset), latestOffset} {
		if found[i], err = c.Offsets(ctx, topic, leaders, which); err != nil {
			return nil, err
		}
	}
	spans := map[int32]Span{}
	for id, end := range found[2] {
		// A broker answers -1 where no record is that late.
		orEnd := func(offset int64) int64 {
			if offset < 0 {
				return end
			}
			return min(offset, end)
		}
		from := orEnd(found[0][id])
		spans[id] = Span{from, max(from, orEnd(found[1][id]))}
	}
	return spans, nil
}

// millisOr rounds up, since a record of the millisecond that has begun is earlier than the time.
func millisOr(t time.Time, unset int64) int64 {
	if t.IsZero() {
		return unset
	}
	return max(t.Add(time.Millisecond-1).UnixMilli(), 0)
}

// Offsets returns, for every partition in leaders, the EarliestOffset, the latestOffset, or the first at a time in
// milliseconds.
func (c *Conn) Offsets(ctx context.Context, topic string, leaders Leadership, which int64) (map[int32]int64, error) {
	offsets := map[int32]int64{}
	for broker, ids := range leaders.ByBroker() {
		if broker == "" {
			return nil, NoLeaderError(topic, ids[0])
		}
		request := kmsg.NewPtrListOffsetsRequest()
		request.IsolationLevel = ReadCommitted
		request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: topic}}
		for _, id := range ids {
			wanted := kmsg.NewListOffsetsRequestTopicPartition()
			wanted.Partition = id
			wanted.Timestamp = which
			request.Topics[0].Partitions = append(request.Topics[0].Partitions, wanted)
		}
		response, _, err := Ask[*kmsg.ListOffsetsResponse](ctx, c, broker, RequestTimeout, request, nil)
		if err != nil {
			return nil, err
		}
		for _, t := range response.Topics {
			for _, p := range t.Partitions {
				if err := BrokerError(p.ErrorCode); err != nil {
					return nil, fmt.Errorf("%s partition %d: %w", topic, p.Partition, err)
				}
				offsets[p.Partition] = p.Offset
			}
		}
	}
	if len(offsets) != len(leaders) {
		return nil, fmt.Errorf("the brokers gave offsets for %d of the %d partitions of %s",
			len(offsets), len(leaders), topic)
	}
	return offsets, nil
}
