package ingest

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"slices"
	"strconv"
	"sync"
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
	// answered is the broker to try first, so that one that is down does not cost a timeout each time.
	answered atomic.Pointer[string]
	// offered holds the versions of each broker, by its address.
	offered   sync.Map
	throttles throttles
	login     login
	// unusable is what is wrong with the settings.
	unusable error
	// keep, if set, picks the partitions that are read.
	keep func(partition int32) bool
}

// NewClient returns a client, which connects when it is first used. The log may be nil.
func NewClient(settings Kafka, log *slog.Logger) *Client {
	settings.IdleAfter = cmp.Or(settings.IdleAfter, defaultIdleAfter)
	c := &Client{settings: settings, log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	if settings.SASL != nil {
		c.login, c.unusable = newLogin(*settings.SASL)
	}
	c.transport = c.newTransport()
	c.throttles.until = map[throttled]time.Time{}
	c.throttles.loggedAt = map[string]time.Time{}
	c.known.Store(new([]string))
	return c
}

// newTransport returns a pool of connections that polls the metadata of no topic.
func (c *Client) newTransport() *kafka.Transport {
	transport := &kafka.Transport{
		ClientID: clientID, Dial: c.settings.dial, DialTimeout: dialTimeout,
		MetadataTopics: []string{}, MetadataTTL: requestTimeout,
	}
	if c.login.Mechanism != nil {
		transport.SASL = c.login
	}
	return transport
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
	return c.CreateTopicWith(ctx, topic, partitions, nil)
}

// CreateTopicWith is [Client.CreateTopic] with settings for a new topic, such as retention.ms.
func (c *Client) CreateTopicWith(ctx context.Context, topic string, partitions int, settings map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	// Asking first spares a user who may write to the topic the right to create it.
	if _, err := c.leaders(ctx, topic); !errors.Is(err, ErrNoTopic) {
		return err
	}
	if err := c.create(ctx, topic, cmp.Or(partitions, -1), settings); err != nil {
		return fmt.Errorf("cannot create topic %s: %w", topic, err)
	}
	for retry := (backoff{}); ; {
		if _, err := c.Ends(ctx, topic); err == nil || !sleep(ctx, retry.next()) {
			return err
		}
	}
}

func (c *Client) create(ctx context.Context, topic string, partitions int, settings map[string]string) error {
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
	response, _, err := ask[*kmsg.CreateTopicsResponse](ctx, c, controller, requestTimeout, request, nil)
	if errors.Is(err, errOldBroker) {
		return fmt.Errorf("the broker at %s is older than Kafka 2.4, so it cannot be asked for its default replicas; "+
			"create the topic with kafka-topics", controller)
	}
	if err != nil {
		return err
	}
	for _, created := range response.Topics {
		if created.ErrorCode != kerr.TopicAlreadyExists.Code {
			err = brokerError(created.ErrorCode)
		}
	}
	return err
}

// askAny tries one broker after another. If none answers, the error is that of the first in the settings.
func askAny[R kmsg.Response](ctx context.Context, c *Client, newRequest func() kmsg.Request) (response R, err error) {
	if len(c.settings.Brokers) == 0 {
		return response, errors.New("no Kafka broker is named; set kafka: {brokers: [HOST:PORT]}")
	}
	first := cmp.Or(c.answered.Load(), &c.settings.Brokers[0])
	failures := map[string]error{}
	for _, broker := range slices.Concat([]string{*first}, c.settings.Brokers, *c.known.Load()) {
		if failures[broker] != nil {
			continue
		}
		if response, _, err = ask[R](ctx, c, broker, requestTimeout/2, newRequest(), nil); err == nil {
			c.answered.Store(&broker)
			return response, nil
		}
		if failures[broker] = err; ctx.Err() != nil {
			break
		}
	}
	return response, cmp.Or(failures[c.settings.Brokers[0]], err)
}

func (c *Client) metadata(ctx context.Context, topic string) (*kmsg.MetadataResponse, error) {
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

// leader has no address while the partition has no leader, and the epoch -1 if the broker has none.
type leader struct {
	address string
	epoch   int32
	topicID topicID
}

// leadership gives the leader of each partition.
type leadership map[int32]leader

func (l leadership) topicID() topicID {
	for _, leader := range l {
		return leader.topicID
	}
	return topicID{}
}

func (l leadership) byBroker() map[string][]int32 {
	led := map[string][]int32{}
	for _, id := range slices.Sorted(maps.Keys(l)) {
		led[l[id].address] = append(led[l[id].address], id)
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
		if err := brokerError(t.ErrorCode); err != nil && !errors.Is(err, kerr.UnknownTopicOrPartition) {
			return nil, fmt.Errorf("topic %s: %w", topic, err)
		}
		for _, p := range t.Partitions {
			// Before version 9, a broker could give a stale epoch while partitions were moved.
			if cluster.Version < 9 {
				p.LeaderEpoch = -1
			}
			leaders[p.Partition] = leader{addresses[p.Leader], p.LeaderEpoch, t.TopicID}
		}
	}
	if len(leaders) == 0 {
		return nil, fmt.Errorf("%w: %s; create it, or correct its name", ErrNoTopic, topic)
	}
	return c.ownShare(leaders)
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
		response, _, err := ask[*kmsg.ListOffsetsResponse](ctx, c, broker, requestTimeout, request, nil)
		if err != nil {
			return nil, err
		}
		for _, t := range response.Topics {
			for _, p := range t.Partitions {
				if err := brokerError(p.ErrorCode); err != nil {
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
