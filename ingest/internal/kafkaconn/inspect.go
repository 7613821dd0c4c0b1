package kafkaconn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Gaps asks the brokers whether reading can go on from the positions, and returns where it cannot. It tries once.
func (c *Conn) Gaps(ctx context.Context, topic string, from map[int32]Position) ([]Gap, error) {
	leaders, err := c.Leaders(ctx, topic)
	if err == nil {
		_, err = c.Inspect(ctx, topic, leaders, WithAddedPartitions(leaders, from))
	}
	if found, ok := errors.AsType[*GapError](err); ok {
		return found.Gaps, nil
	}
	return nil, err
}

// Inspect returns what the partitions in leaders hold, or a [GapError] if a position does not fit that.
func (c *Conn) Inspect(ctx context.Context, topic string, leaders Leadership, from map[int32]Position,
) (map[int32]Span, error) {
	starts, err := c.Offsets(ctx, topic, leaders, EarliestOffset)
	if err != nil {
		return nil, err
	}
	ends, err := c.Offsets(ctx, topic, leaders, latestOffset)
	if err != nil {
		return nil, err
	}
	recreated := IsRecreated(leaders, from)
	var epochEnds map[int32]int64
	if !recreated {
		if epochEnds, err = c.epochEnds(ctx, topic, leaders, from); err != nil {
			return nil, err
		}
	}
	held := map[int32]Span{}
	var gaps []Gap
	for id, leader := range leaders {
		position, resumed := from[id]
		held[id] = Span{starts[id], ends[id]}
		// The end of the epoch is preferred, since the stable offset can lag after a change of leader.
		kept, hasEpochEnd := epochEnds[id]
		if !hasEpochEnd {
			kept = ends[id]
		}
		gap := Gap{Partition: id, Next: position.Next, Kept: kept, Held: held[id], TopicID: leader.TopicID.String()}
		switch {
		case recreated:
			gap.Cause = Recreated
		case resumed && kept < position.Next:
			gap.Cause = Truncated
		case resumed && position.Next < starts[id]:
			gap.Cause = Expired
		default:
			continue
		}
		gaps = append(gaps, gap)
	}
	for id, position := range from {
		_, exists := leaders[id]
		if recreated && !exists {
			gaps = append(gaps, Gap{Partition: id, Cause: Gone, Next: position.Next})
		}
	}
	if gaps != nil {
		slices.SortFunc(gaps, func(a, b Gap) int { return cmp.Compare(a.Partition, b.Partition) })
		return nil, &GapError{topic, gaps}
	}
	return held, nil
}

// WithAddedPartitions starts at 0 the partitions that a topic has gained since it was first read, so that what they
// have lost shows as a gap.
func WithAddedPartitions(leaders Leadership, from map[int32]Position) map[int32]Position {
	all := maps.Clone(from)
	for id := range leaders {
		_, known := from[id]
		if !known && len(from) > 0 {
			all[id] = Position{}
		}
	}
	return all
}

// IsRecreated reports whether the positions were taken in another topic than the one that leaders describes.
func IsRecreated(leaders Leadership, from map[int32]Position) bool {
	id := leaders.topicID().String()
	for partition, position := range from {
		_, exists := leaders[partition]
		hasIDs := id != "" && position.TopicID != ""
		if hasIDs && id != position.TopicID {
			return true
		}
		if !hasIDs && !exists && position.Next > 0 {
			return true
		}
	}
	return false
}

// epochEnds asks where the leader epoch of each position ends. It is -1 if the log has not reached that epoch.
func (c *Conn) epochEnds(ctx context.Context, topic string, leaders Leadership, from map[int32]Position,
) (map[int32]int64, error) {
	const consumerReplica = -1
	ends := map[int32]int64{}
	asked := maps.Clone(leaders)
	maps.DeleteFunc(asked, func(id int32, l Leader) bool { return l.Epoch < 0 || from[id].LeaderEpoch == nil })
	for broker, ids := range asked.ByBroker() {
		request := kmsg.NewPtrOffsetForLeaderEpochRequest()
		request.ReplicaID = consumerReplica
		request.Topics = []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: topic}}
		for _, id := range ids {
			request.Topics[0].Partitions = append(request.Topics[0].Partitions, kmsg.OffsetForLeaderEpochRequestTopicPartition{
				Partition: id, CurrentLeaderEpoch: leaders[id].Epoch, LeaderEpoch: *from[id].LeaderEpoch,
			})
		}
		response, _, err := Ask[*kmsg.OffsetForLeaderEpochResponse](ctx, c, broker, RequestTimeout, request, nil)
		if errors.Is(err, errOldBroker) {
			continue
		}
		if err != nil {
			return nil, err
		}
		for _, t := range response.Topics {
			for _, p := range t.Partitions {
				if err := BrokerError(p.ErrorCode); err != nil {
					return nil, fmt.Errorf("%s partition %d: %w", topic, p.Partition, err)
				}
				epoch := from[p.Partition].LeaderEpoch
				aheadOfLeader := epoch != nil && *epoch > leaders[p.Partition].Epoch
				if p.EndOffset >= 0 || aheadOfLeader {
					ends[p.Partition] = p.EndOffset
				}
			}
		}
	}
	return ends, nil
}
