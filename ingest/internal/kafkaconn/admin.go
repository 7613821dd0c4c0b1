package kafkaconn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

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
		moving := errors.Is(err, kerr.CoordinatorNotAvailable) || errors.Is(err, kerr.CoordinatorLoadInProgress) || errors.Is(err, kerr.NotCoordinator)
		switch {
		case err == nil:
			return nil
		case moving && Sleep(ctx, retry.Next()):
			continue
		case errors.Is(err, kerr.UnknownMemberID), errors.Is(err, kerr.IllegalGeneration), errors.Is(err, kerr.RebalanceInProgress):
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
	request.Group, request.Generation, request.Topics = c.Settings.Group, -1, []kmsg.OffsetCommitRequestTopic{{Topic: topic}}
	for id, offset := range offsets {
		partition := kmsg.NewOffsetCommitRequestTopicPartition()
		partition.Partition, partition.Offset = id, offset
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

const cleanupPolicy, compactPolicy = "cleanup.policy", "compact"

// CreateCompactedTopic makes a topic that keeps the last record of each key for ever. It fails if
// the topic exists with another cleanup policy, as far as this user may see.
func (c *Conn) CreateCompactedTopic(ctx context.Context, topic string) error {
	err := c.CreateTopicWith(ctx, topic, 0, map[string]string{cleanupPolicy: compactPolicy})
	if err != nil {
		return err
	}
	settings, err := c.TopicSettings(ctx, topic)
	if err != nil {
		return err
	}
	policy, known := settings[cleanupPolicy]
	if known && strings.TrimSpace(policy) != compactPolicy {
		return fmt.Errorf("the topic %s has %s=%s, so Kafka would drop what it should keep; "+
			"set that to %s, or name a topic that does not exist yet", topic, cleanupPolicy, policy, compactPolicy)
	}
	return nil
}

// TopicSettings asks the brokers for a topic's settings, such as retention.ms, defaults included.
// It returns nil if this user lacks the right DescribeConfigs. It tries once.
func (c *Conn) TopicSettings(ctx context.Context, topic string) (map[string]string, error) {
	response, err := askAny[*kmsg.DescribeConfigsResponse](ctx, c, func() kmsg.Request {
		resource := kmsg.DescribeConfigsRequestResource{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic}
		return &kmsg.DescribeConfigsRequest{Resources: []kmsg.DescribeConfigsRequestResource{resource}}
	})
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, resource := range response.Resources {
		err := BrokerError(resource.ErrorCode)
		if errors.Is(err, kerr.TopicAuthorizationFailed) {
			return nil, nil
		}
		if err != nil {
			return nil, fmt.Errorf("cannot read the settings of %s: %w", topic, err)
		}
		for _, setting := range resource.Configs {
			if setting.Value != nil {
				settings[setting.Name] = *setting.Value
			}
		}
	}
	return settings, nil
}

// CreateTopicWith is [Client.CreateTopic] with settings for a new topic, such as retention.ms.
func (c *Conn) CreateTopicWith(ctx context.Context, topic string, partitions int, settings map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	// Asking first spares a user who may write to the topic the right to create it.
	if _, err := c.Leaders(ctx, topic); !errors.Is(err, ErrNoTopic) {
		return err
	}
	if err := c.create(ctx, topic, cmp.Or(partitions, -1), settings); err != nil {
		return fmt.Errorf("cannot create topic %s: %w", topic, err)
	}
	for retry := (Backoff{}); ; {
		if _, err := c.Ends(ctx, topic); err == nil || !Sleep(ctx, retry.Next()) {
			return err
		}
	}
}

func (c *Conn) create(ctx context.Context, topic string, partitions int, settings map[string]string) error {
	cluster, err := c.metadata(ctx, topic)
	if err != nil {
		return err
	}
	controller := brokerAddresses(cluster)[cluster.ControllerID]
	if controller == "" {
		return errors.New("the cluster has no controller; try again when it has")
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	wanted := kmsg.CreateTopicsRequestTopic{Topic: topic, NumPartitions: int32(partitions), ReplicationFactor: -1}
	for name, value := range settings {
		wanted.Configs = append(wanted.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: name, Value: &value})
	}
	request.Topics = []kmsg.CreateTopicsRequestTopic{wanted}
	response, _, err := Ask[*kmsg.CreateTopicsResponse](ctx, c, controller, RequestTimeout, request, nil)
	if errors.Is(err, errOldBroker) {
		return fmt.Errorf("the broker at %s is older than Kafka 2.4, so it cannot be asked for its default replicas; "+
			"create the topic with kafka-topics", controller)
	}
	if err != nil {
		return err
	}
	for _, created := range response.Topics {
		if created.ErrorCode != kerr.TopicAlreadyExists.Code {
			err = BrokerError(created.ErrorCode)
		}
	}
	return err
}

// JoinGroup becomes a member of a consumer group, with the client's brokers, TLS and login.
func (c *Conn) JoinGroup(group kafka.ConsumerGroupConfig) (*kafka.ConsumerGroup, error) {
	if c.unusable != nil {
		return nil, fmt.Errorf("cannot join the consumer group %s: %w", group.ID, c.unusable)
	}
	group.Brokers, group.Dialer = c.Settings.Brokers, &kafka.Dialer{ClientID: ClientID, Timeout: DialTimeout, DialFunc: c.Settings.dial}
	if c.Login.Mechanism != nil {
		group.Dialer.SASLMechanism = c.Login
	}
	return kafka.NewConsumerGroup(group)
}
