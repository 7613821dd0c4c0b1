package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	defaultIdleAfter = 5 * time.Second
	requestTimeout   = 10 * time.Second
	dialTimeout      = 3 * time.Second
	readCommitted    = 1
	// These stand for a timestamp when asking for an offset.
	latestOffset, earliestOffset = -1, -2
)

// ErrNoTopic is wrapped by the error for a topic that does not exist.
var ErrNoTopic = errors.New("no such topic")

// Client reads and writes the topics of one Kafka cluster. It is safe for concurrent use.
type Client struct {
	settings  Kafka
	log       *slog.Logger
	transport *kafka.Transport
	// known holds the brokers last heard of, for when those of the settings are down.
	known atomic.Pointer[[]string]
}

// NewClient returns a client, which connects when it is first used. The log may be nil.
func NewClient(settings Kafka, log *slog.Logger) *Client {
	settings.IdleAfter = cmp.Or(settings.IdleAfter, defaultIdleAfter)
	c := &Client{settings: settings, log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	c.transport = c.newTransport()
	c.known.Store(new([]string))
	return c
}

// newTransport returns a pool of connections that polls the metadata of these topics only.
func (c *Client) newTransport(topics ...string) *kafka.Transport {
	return &kafka.Transport{
		ClientID: clientID, DialTimeout: dialTimeout,
		MetadataTopics: append([]string{}, topics...), MetadataTTL: requestTimeout,
	}
}

// Close drops the connections. Call it once every other call has returned.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Ends asks the brokers for the last stable offset of each partition. It tries once.
func (c *Client) Ends(ctx context.Context, topic string) (map[int32]int64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	leaders, err := c.leaders(ctx, topic)
	if err != nil {
		return nil, err
	}
	return c.offsets(ctx, topic, leaders, latestOffset)
}

// CreateTopic makes a topic, and leaves one that exists as it is. Zero partitions means the broker's default.
func (c *Client) CreateTopic(ctx context.Context, topic string, partitions int) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	// Asking first spares a user who may write to the topic the right to create it.
	if _, err := c.leaders(ctx, topic); !errors.Is(err, ErrNoTopic) {
		return err
	}
	if err := c.create(ctx, topic, cmp.Or(partitions, -1)); err != nil {
		return fmt.Errorf("cannot create topic %s: %w", topic, err)
	}
	for retry := (backoff{}); ; {
		if _, err := c.Ends(ctx, topic); err == nil || !sleep(ctx, retry.next()) {
			return err
		}
	}
}

func (c *Client) create(ctx context.Context, topic string, partitions int) error {
	cluster, err := c.metadata(ctx, topic)
	if err != nil {
		return err
	}
	controller := brokerAddresses(cluster)[cluster.ControllerID]
	if controller == "" {
		return errors.New("the cluster has no controller; try again when it has")
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics = []kmsg.CreateTopicsRequestTopic{{Topic: topic, NumPartitions: int32(partitions), ReplicationFactor: -1}}
	response, _, err := ask[*kmsg.CreateTopicsResponse](ctx, c, kafka.TCP(controller), requestTimeout, request, nil)
	if err != nil {
		return err
	}
	for _, created := range response.Topics {
		if created.ErrorCode != kerr.TopicAlreadyExists.Code {
			err = kerr.ErrorForCode(created.ErrorCode)
		}
	}
	return err
}

func (c *Client) metadata(ctx context.Context, topic string) (*kmsg.MetadataResponse, error) {
	if len(c.settings.Brokers) == 0 {
		return nil, errors.New("no Kafka broker is named; set kafka: {brokers: [HOST:PORT]}")
	}
	var firstErr error
	for i, broker := range slices.Concat(c.settings.Brokers, *c.known.Load()) {
		if i >= len(c.settings.Brokers) && slices.Contains(c.settings.Brokers, broker) {
			continue
		}
		request := kmsg.NewPtrMetadataRequest()
		request.Topics, request.AllowAutoTopicCreation = []kmsg.MetadataRequestTopic{{Topic: &topic}}, false
		response, _, err := ask[*kmsg.MetadataResponse](ctx, c, kafka.TCP(broker), requestTimeout/2, request, nil)
		if err == nil {
			known := slices.Sorted(maps.Values(brokerAddresses(response)))
			c.known.Store(&known)
			return response, nil
		}
		if firstErr = cmp.Or(firstErr, err); ctx.Err() != nil {
			break
		}
	}
	return nil, firstErr
}

func brokerAddresses(cluster *kmsg.MetadataResponse) map[int32]string {
	addresses := map[int32]string{}
	for _, broker := range cluster.Brokers {
		addresses[broker.NodeID] = net.JoinHostPort(broker.Host, strconv.Itoa(int(broker.Port)))
	}
	return addresses
}

// leadership gives the address of each partition's leader, or "" while it has none.
type leadership map[int32]string

func (l leadership) byBroker() map[string][]int32 {
	led := map[string][]int32{}
	for _, id := range slices.Sorted(maps.Keys(l)) {
		led[l[id]] = append(led[l[id]], id)
	}
	return led
}

func (c *Client) leaders(ctx context.Context, topic string) (leadership, error) {
	cluster, err := c.metadata(ctx, topic)
	if err != nil {
		return nil, err
	}
	addresses, leaders := brokerAddresses(cluster), leadership{}
	for _, t := range cluster.Topics {
		if err := kerr.ErrorForCode(t.ErrorCode); err != nil && !errors.Is(err, kerr.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %s: %w", topic, err)
		}
		for _, p := range t.Partitions {
			leaders[p.Partition] = addresses[p.Leader]
		}
	}
	if len(leaders) == 0 {
		return nil, fmt.Errorf("%w: %s; create it, or correct its name", ErrNoTopic, topic)
	}
	return leaders, nil
}

func noLeaderError(topic string, partition int32) error {
	return fmt.Errorf("%s partition %d has no leader; bring its brokers back", topic, partition)
}

// offsets returns, for every partition in leaders, the earliestOffset, the latestOffset, or the first at a time in milliseconds.
func (c *Client) offsets(ctx context.Context, topic string, leaders leadership, which int64) (map[int32]int64, error) {
	offsets := map[int32]int64{}
	for broker, ids := range leaders.byBroker() {
		if broker == "" {
			return nil, noLeaderError(topic, ids[0])
		}
		request := kmsg.NewPtrListOffsetsRequest()
		request.IsolationLevel, request.Topics = readCommitted, []kmsg.ListOffsetsRequestTopic{{Topic: topic}}
		for _, id := range ids {
			wanted := kmsg.NewListOffsetsRequestTopicPartition()
			wanted.Partition, wanted.Timestamp = id, which
			request.Topics[0].Partitions = append(request.Topics[0].Partitions, wanted)
		}
		response, _, err := ask[*kmsg.ListOffsetsResponse](ctx, c, kafka.TCP(broker), requestTimeout, request, nil)
		if err != nil {
			return nil, err
		}
		for _, t := range response.Topics {
			for _, p := range t.Partitions {
				if err := kerr.ErrorForCode(p.ErrorCode); err != nil {
					return nil, fmt.Errorf("%s partition %d: %w", topic, p.Partition, err)
				}
				offsets[p.Partition] = p.Offset
			}
		}
	}
	if len(offsets) != len(leaders) {
		return nil, fmt.Errorf("the brokers gave offsets for %d of the %d partitions of %s", len(offsets), len(leaders), topic)
	}
	return offsets, nil
}

// backoff doubles a delay up to a limit.
type backoff struct{ delay time.Duration }

func (b *backoff) next() time.Duration {
	const shortest, longest = 25 * time.Millisecond, 2 * time.Second
	b.delay = min(max(2*b.delay, shortest), longest)
	return b.delay
}

// sleep reports false if the context ends first.
func sleep(ctx context.Context, delay time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(delay):
		return true
	}
}
