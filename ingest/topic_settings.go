package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// TopicSettings asks the brokers for a topic's settings, such as retention.ms, defaults included.
// It returns nil if this user lacks the right DescribeConfigs. It tries once.
func (c *Client) TopicSettings(ctx context.Context, topic string) (map[string]string, error) {
	response, err := askAny[*kmsg.DescribeConfigsResponse](ctx, c, func() kmsg.Request {
		resource := kmsg.DescribeConfigsRequestResource{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: topic}
		return &kmsg.DescribeConfigsRequest{Resources: []kmsg.DescribeConfigsRequestResource{resource}}
	})
	if err != nil {
		return nil, err
	}
	settings := map[string]string{}
	for _, resource := range response.Resources {
		err := brokerError(resource.ErrorCode)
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
