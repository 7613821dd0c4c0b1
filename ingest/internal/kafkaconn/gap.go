package kafkaconn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Position is a place in a partition, with what it takes to tell that the log there is still the one that was read.
type Position struct {
	Next int64
	// TopicID is as Kafka's tools print it, or empty if unknown.
	TopicID string
	// LeaderEpoch is that of the record before Next, or nil if unknown.
	LeaderEpoch *int32
}

// GapCause says why reading cannot go on from a position.
type GapCause int

// The causes of a gap.
const (
	// Expired means that records were deleted before they were read.
	Expired GapCause = iota
	// Truncated means that records that were read have left the log. Others may have their offsets.
	Truncated
	// Recreated means that another topic has the name now.
	Recreated
	// Gone is Recreated, where the new topic lacks the partition.
	Gone
)

// Gap is a break between what was read of a partition and what Kafka holds now.
type Gap struct {
	Partition int32
	Cause     GapCause
	// Next is where reading was to go on.
	Next int64
	// Kept is where a truncated log parts from what was read, or -1 if Kafka cannot tell.
	Kept int64
	// Held is what the partition holds now, under TopicID.
	Held    Span
	TopicID string
}

// Unread returns the offset of the first record held that has not been read.
func (g Gap) Unread() int64 {
	switch {
	case g.Cause != Truncated:
		return g.Held.From
	case g.Kept < 0:
		return max(min(g.Next, g.Held.Until), g.Held.From)
	}
	return max(g.Kept, g.Held.From)
}

// String says what has happened to the partition.
func (g Gap) String() string {
	switch {
	case g.Cause == Expired:
		return fmt.Sprintf("partition %d lost offsets %d to %d to retention before they were read", g.Partition, g.Next, g.Held.From-1)
	case g.Cause == Truncated && g.Kept < 0:
		return fmt.Sprintf("partition %d was read up to offset %d, but its log went back to an earlier state and now ends at %d", g.Partition, g.Next, g.Held.Until)
	case g.Cause == Truncated:
		return fmt.Sprintf("partition %d was truncated at offset %d after it was read up to %d, and now ends at %d", g.Partition, g.Kept, g.Next, g.Held.Until)
	case g.Cause == Gone:
		return fmt.Sprintf("partition %d was read up to offset %d, but is gone", g.Partition, g.Next)
	}
	return fmt.Sprintf("partition %d was read up to offset %d, and the new one ends at %d", g.Partition, g.Next, g.Held.Until)
}

// ErrOutOfRange is wrapped by every [GapError].
var ErrOutOfRange = errors.New("offset out of range")

// GapError ends the reading of a topic.
type GapError struct {
	Topic string
	// Gaps is not empty. If the topic was recreated, it has every partition, old and new.
	Gaps []Gap
}

// Error names the first gaps.
func (e *GapError) Error() string {
	const maxShown = 4
	var parts []string
	for _, gap := range e.Gaps[:min(len(e.Gaps), maxShown)] {
		parts = append(parts, gap.String())
	}
	if hidden := len(e.Gaps) - maxShown; hidden > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", hidden))
	}
	if e.Gaps[0].Cause >= Recreated {
		return fmt.Sprintf("the topic %s was deleted and made anew, or this is another cluster: %s", e.Topic, strings.Join(parts, "; "))
	}
	return e.Topic + " " + strings.Join(parts, "; ")
}

// Unwrap returns [ErrOutOfRange].
func (e *GapError) Unwrap() error { return ErrOutOfRange }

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

// WithAddedPartitions starts at 0 the partitions that a topic has gained since it was first read, so that what they have lost shows as a gap.
func WithAddedPartitions(leaders Leadership, from map[int32]Position) map[int32]Position {
	all := maps.Clone(from)
	for id := range leaders {
		if _, known := from[id]; !known && len(from) > 0 {
			all[id] = Position{}
		}
	}
	return all
}

// IsRecreated reports whether the positions were taken in another topic than the one that leaders describes.
func IsRecreated(leaders Leadership, from map[int32]Position) bool {
	id := leaders.topicID().String()
	for partition, position := range from {
		if _, exists := leaders[partition]; id != "" && position.TopicID != "" {
			if id != position.TopicID {
				return true
			}
		} else if !exists && position.Next > 0 {
			return true
		}
	}
	return false
}

// Inspect returns what the partitions in leaders hold, or a [GapError] if a position does not fit that.
func (c *Conn) Inspect(ctx context.Context, topic string, leaders Leadership, from map[int32]Position) (map[int32]Span, error) {
	starts, err := c.Offsets(ctx, topic, leaders, EarliestOffset)
	if err != nil {
		return nil, err
	}
	ends, err := c.Offsets(ctx, topic, leaders, latestOffset)
	if err != nil {
		return nil, err
	}
	anew := IsRecreated(leaders, from)
	var epochEnds map[int32]int64
	if !anew {
		if epochEnds, err = c.epochEnds(ctx, topic, leaders, from); err != nil {
			return nil, err
		}
	}
	held := map[int32]Span{}
	var gaps []Gap
	for id, leader := range leaders {
		position, resumed := from[id]
		held[id] = Span{starts[id], ends[id]}
		// The end of the epoch is the better witness: the stable offset can lag after a change of leader.
		kept, witnessed := epochEnds[id]
		if !witnessed {
			kept = ends[id]
		}
		gap := Gap{Partition: id, Next: position.Next, Kept: kept, Held: held[id], TopicID: leader.TopicID.String()}
		switch {
		case anew:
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
		if _, exists := leaders[id]; anew && !exists {
			gaps = append(gaps, Gap{Partition: id, Cause: Gone, Next: position.Next})
		}
	}
	if gaps != nil {
		slices.SortFunc(gaps, func(a, b Gap) int { return cmp.Compare(a.Partition, b.Partition) })
		return nil, &GapError{topic, gaps}
	}
	return held, nil
}

// epochEnds asks where the leader epoch of each position ends. It is -1 if the log has not reached that epoch.
func (c *Conn) epochEnds(ctx context.Context, topic string, leaders Leadership, from map[int32]Position) (map[int32]int64, error) {
	const consumerReplica = -1
	ends, asked := map[int32]int64{}, maps.Clone(leaders)
	maps.DeleteFunc(asked, func(id int32, l Leader) bool { return l.Epoch < 0 || from[id].LeaderEpoch == nil })
	for broker, ids := range asked.ByBroker() {
		request := kmsg.NewPtrOffsetForLeaderEpochRequest()
		request.ReplicaID, request.Topics = consumerReplica, []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: topic}}
		for _, id := range ids {
			request.Topics[0].Partitions = append(request.Topics[0].Partitions, kmsg.OffsetForLeaderEpochRequestTopicPartition{
				Partition: id, CurrentLeaderEpoch: leaders[id].Epoch, LeaderEpoch: *from[id].LeaderEpoch,
			})
		}
		response, _, err := Ask[*kmsg.OffsetForLeaderEpochResponse](ctx, c, broker, RequestTimeout, request, nil)
		if errors.Is(err, errOldBroker) {
			continue
		} else if err != nil {
			return nil, err
		}
		for _, t := range response.Topics {
			for _, p := range t.Partitions {
				if err := BrokerError(p.ErrorCode); err != nil {
					return nil, fmt.Errorf("%s partition %d: %w", topic, p.Partition, err)
				}
				if epoch := from[p.Partition].LeaderEpoch; p.EndOffset >= 0 || epoch != nil && *epoch > leaders[p.Partition].Epoch {
					ends[p.Partition] = p.EndOffset
				}
			}
		}
	}
	return ends, nil
}

// Span is the offsets of a partition from From on, and below Until.
type Span struct{ From, Until int64 }
