package kafkaconn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// CommitOffsets stores a topic's offsets in the consumer group of the settings, without joining it.
// They are for tools that show lag: the client never reads them back.
func (c *Conn) CommitOffsets(ctx context.Context, topic string, offsets map[int32]int64) error {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	for retry := (Backoff{}); ; {
		err := c.commitOffsets(ctx, topic, offsets)
		// A cluster sets up its coordinators when it is first asked for one.
		if isAny(err, kerr.CoordinatorNotAvailable, kerr.CoordinatorLoadInProgress, kerr.NotCoordinator) {
			waited := Sleep(ctx, retry.Next())
			if waited {
				continue
			}
		}
		if err == nil {
			return nil
		}
		if isAny(err, kerr.UnknownMemberID, kerr.IllegalGeneration, kerr.RebalanceInProgress) {
			err = errors.New("other consumers are members of it; give kafka.group a name of its own")
		}
		return fmt.Errorf("cannot commit offsets to the consumer group %s: %w", c.Settings.Group, err)
	}
}

func (c *Conn) commitOffsets(ctx context.Context, topic string, offsets map[int32]int64) error {
	found, err := askAny[*kmsg.FindCoordinatorResponse](ctx, c, func() kmsg.Request {
		return &kmsg.FindCoordinatorRequest{CoordinatorKey: c.Settings.Group}
	})
	if err != nil {
		return err
	}
	if err := BrokerError(found.ErrorCode); err != nil {
		return err
	}
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group = c.Settings.Group
	request.Generation = -1
	request.Topics = []kmsg.OffsetCommitRequestTopic{{Topic: topic}}
	for id, offset := range offsets {
		partition := kmsg.NewOffsetCommitRequestTopicPartition()
		partition.Partition = id
		partition.Offset = offset
		request.Topics[0].Partitions = append(request.Topics[0].Partitions, partition)
	}
	coordinator := net.JoinHostPort(found.Host, strconv.Itoa(int(found.Port)))
	response, _, err := Ask[*kmsg.OffsetCommitResponse](ctx, c, coordinator, RequestTimeout, request, nil)
	if err != nil {
		return err
	}
	for _, t := range response.Topics {
		for _, p := range t.Partitions {
			err = cmp.Or(err, BrokerError(p.ErrorCode))
		}
	}
	return err
}

// JoinGroup becomes a member of a consumer group, with the client's brokers, TLS and login.
func (c *Conn) JoinGroup(group kafka.ConsumerGroupConfig) (*kafka.ConsumerGroup, error) {
	if c.unusable != nil {
		return nil, fmt.Errorf("cannot join the consumer group %s: %w", group.ID, c.unusable)
	}
	group.Brokers = c.Settings.Brokers
	group.Dialer = &kafka.Dialer{ClientID: clientID, Timeout: dialTimeout, DialFunc: c.Settings.dial}
	if c.login.Mechanism != nil {
		group.Dialer.SASLMechanism = c.login
	}
	return kafka.NewConsumerGroup(group)
}
