package kafkaconn

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func (c *Conn) metadata(ctx context.Context, topic string) (*kmsg.MetadataResponse, error) {
	response, err := askAny[*kmsg.MetadataResponse](ctx, c, func() kmsg.Request {
		return &kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}}
	})
	if err == nil {
		c.known.Store(new(slices.Sorted(maps.Values(brokerAddresses(response)))))
	}
	return response, err
}

func brokerAddresses(cluster *kmsg.MetadataResponse) map[int32]string {
	addresses := map[int32]string{}
	for _, broker := range cluster.Brokers {
		addresses[broker.NodeID] = net.JoinHostPort(broker.Host, strconv.Itoa(int(broker.Port)))
	}
	return addresses
}

// topicID is zero where the broker has none.
type topicID [16]byte

func (id topicID) String() string {
	if id == (topicID{}) {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(id[:])
}

// Leader has no address while the partition has no leader, and the epoch -1 if the broker has none.
type Leader struct {
	Address string
	Epoch   int32
	TopicID topicID
}

// Leadership gives the leader of each partition.
type Leadership map[int32]Leader

func (l Leadership) topicID() topicID {
	for _, leader := range l {
		return leader.TopicID
	}
	return topicID{}
}

// ByBroker lists the partitions that each address leads, in order.
func (l Leadership) ByBroker() map[string][]int32 {
	led := map[string][]int32{}
	for _, id := range slices.Sorted(maps.Keys(l)) {
		led[l[id].Address] = append(led[l[id].Address], id)
	}
	return led
}

// Leaders asks the brokers who leads each partition of a topic.
func (c *Conn) Leaders(ctx context.Context, topic string) (Leadership, error) {
	cluster, err := c.metadata(ctx, topic)
	if err != nil {
		return nil, err
	}
	addresses := brokerAddresses(cluster)
	leaders := Leadership{}
	for _, t := range cluster.Topics {
		err := BrokerError(t.ErrorCode)
		if err != nil && !errors.Is(err, kerr.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %s: %w", topic, err)
		}
		for _, p := range t.Partitions {
			// Before version 9, a broker could give a stale epoch while partitions were moved.
			if cluster.Version < 9 {
				p.LeaderEpoch = -1
			}
			leaders[p.Partition] = Leader{addresses[p.Leader], p.LeaderEpoch, t.TopicID}
		}
	}
	if len(leaders) == 0 {
		return nil, fmt.Errorf("%w: %s; create it, or correct its name", ErrNoTopic, topic)
	}
	if c.keep != nil {
		maps.DeleteFunc(leaders, func(id int32, _ Leader) bool { return !c.keep(id) })
	}
	if len(leaders) == 0 {
		return nil, ErrNoShare
	}
	return leaders, nil
}

// NoLeaderError is the error for a [Leader] without an address.
func NoLeaderError(topic string, partition int32) error {
	return fmt.Errorf("%s partition %d has no leader; bring its brokers back", topic, partition)
}
