package kafkaconn

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// CreateTopic makes a topic, and leaves one that exists as it is. Zero partitions means the broker's default.
func (c *Conn) CreateTopic(ctx context.Context, topic string, partitions int) error {
	return c.CreateTopicWith(ctx, topic, partitions, nil)
}

// CreateTopicWith is [Conn.CreateTopic] with settings for a new topic, such as retention.ms.
func (c *Conn) CreateTopicWith(ctx context.Context, topic string, partitions int, settings map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, RequestTimeout)
	defer cancel()
	// Asking first spares a user who may write to the topic the right to create it.
	_, err := c.Leaders(ctx, topic)
	if !errors.Is(err, ErrNoTopic) {
		return err
	}
	if err := c.create(ctx, topic, cmp.Or(partitions, -1), settings); err != nil {
		return fmt.Errorf("cannot create topic %s: %w", topic, err)
	}
	for retry := (Backoff{}); ; {
		_, err := c.Ends(ctx, topic)
		if err == nil {
			return err
		}
		waited := Sleep(ctx, retry.Next())
		if !waited {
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
