package kafkaconn

import (
	"cmp"
	"context"
	"crypto/tls"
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
	RequestTimeout   = 10 * time.Second
	DialTimeout      = 3 * time.Second
	ReadCommitted    = 1
	// These stand for a timestamp when asking for an offset.
	latestOffset, EarliestOffset = -1, -2
)

// ErrNoTopic is wrapped by the error for a topic that does not exist.
var ErrNoTopic = errors.New("no such topic")

// Client reads and writes the topics of one Kafka cluster. It is safe for concurrent use.
type Conn struct {
	Settings  Kafka
	Log       *slog.Logger
	transport *kafka.Transport
	// known holds the brokers last heard of, for when those of the settings are down.
	known atomic.Pointer[[]string]
	// answered is the broker to try first, so that one that is down does not cost a timeout each time.
	answered atomic.Pointer[string]
	// offered holds the versions of each broker, by its address.
	offered   sync.Map
	Throttles throttles
	Login     login
	// unusable is what is wrong with the settings.
	unusable error
	// keep, if set, picks the partitions that are read.
	keep func(partition int32) bool
}

// New returns a client, which connects when it is first used. The log may be nil.
func New(settings Kafka, log *slog.Logger) *Conn {
	settings.IdleAfter = cmp.Or(settings.IdleAfter, defaultIdleAfter)
	c := &Conn{Settings: settings, Log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	if settings.SASL != nil {
		c.Login, c.unusable = newLogin(*settings.SASL)
	}
	c.transport = c.newTransport()
	c.Throttles.until = map[RequestKind]time.Time{}
	c.Throttles.loggedAt = map[string]time.Time{}
	c.known.Store(new([]string))
	return c
}

// newTransport returns a pool of connections that polls the metadata of no topic.
func (c *Conn) newTransport() *kafka.Transport {
	transport := &kafka.Transport{
		ClientID: ClientID, Dial: c.Settings.dial, DialTimeout: DialTimeout,
		MetadataTopics: []string{}, MetadataTTL: RequestTimeout,
	}
	if c.Login.Mechanism != nil {
		transport.SASL = c.Login
	}
	return transport
}

// Close drops the connections. Call it once every other call has returned.
func (c *Conn) Close() { c.transport.CloseIdleConnections() }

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

// CreateTopic makes a topic, and leaves one that exists as it is. Zero partitions means the broker's default.
func (c *Conn) CreateTopic(ctx context.Context, topic string, partitions int) error {
	return c.CreateTopicWith(ctx, topic, partitions, nil)
}

// askAny tries one broker after another. If none answers, the error is that of the first in the settings.
func askAny[R kmsg.Response](ctx context.Context, c *Conn, newRequest func() kmsg.Request) (response R, err error) {
	if len(c.Settings.Brokers) == 0 {
		return response, errors.New("no Kafka broker is named; set kafka: {brokers: [HOST:PORT]}")
	}
	first := cmp.Or(c.answered.Load(), &c.Settings.Brokers[0])
	failures := map[string]error{}
	for _, broker := range slices.Concat([]string{*first}, c.Settings.Brokers, *c.known.Load()) {
		if failures[broker] != nil {
			continue
		}
		if response, _, err = Ask[R](ctx, c, broker, RequestTimeout/2, newRequest(), nil); err == nil {
			c.answered.Store(&broker)
			return response, nil
		}
		if failures[broker] = err; ctx.Err() != nil {
			break
		}
	}
	return response, cmp.Or(failures[c.Settings.Brokers[0]], err)
}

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

func (l Leadership) ByBroker() map[string][]int32 {
	led := map[string][]int32{}
	for _, id := range slices.Sorted(maps.Keys(l)) {
		led[l[id].Address] = append(led[l[id].Address], id)
	}
	return led
}

func (c *Conn) Leaders(ctx context.Context, topic string) (Leadership, error) {
	cluster, err := c.metadata(ctx, topic)
	if err != nil {
		return nil, err
	}
	addresses, leaders := brokerAddresses(cluster), Leadership{}
	for _, t := range cluster.Topics {
		if err := BrokerError(t.ErrorCode); err != nil && !errors.Is(err, kerr.UnknownTopicOrPartition) {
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
	return c.ownShare(leaders)
}

func NoLeaderError(topic string, partition int32) error {
	return fmt.Errorf("%s partition %d has no leader; bring its brokers back", topic, partition)
}

// Offsets returns, for every partition in leaders, the earliestOffset, the latestOffset, or the first at a time in milliseconds.
func (c *Conn) Offsets(ctx context.Context, topic string, leaders Leadership, which int64) (map[int32]int64, error) {
	offsets := map[int32]int64{}
	for broker, ids := range leaders.ByBroker() {
		if broker == "" {
			return nil, NoLeaderError(topic, ids[0])
		}
		request := kmsg.NewPtrListOffsetsRequest()
		request.IsolationLevel, request.Topics = ReadCommitted, []kmsg.ListOffsetsRequestTopic{{Topic: topic}}
		for _, id := range ids {
			wanted := kmsg.NewListOffsetsRequestTopicPartition()
			wanted.Partition, wanted.Timestamp = id, which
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
		return nil, fmt.Errorf("the brokers gave offsets for %d of the %d partitions of %s", len(offsets), len(leaders), topic)
	}
	return offsets, nil
}

// Kafka holds the settings of a [Client].
type Kafka struct {
	Brokers []string
	// IdleAfter is how long a partition must be silent to count as idle. Zero means 5 seconds.
	IdleAfter time.Duration
	// TLS and SASL are nil where the brokers need none.
	TLS  *tls.Config
	SASL *SASL
	// Group is the consumer group of [Client.CommitOffsets].
	Group string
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

// ErrNoShare tells a client made by [Client.Only] that none of a topic's partitions is its own. It is also an [ErrNoTopic].
var ErrNoShare error = noShare{}

type noShare struct{}

func (noShare) Error() string        { return "other readers have all the topic's partitions" }
func (noShare) Is(target error) bool { return errors.Is(ErrNoTopic, target) }

// Only returns another client, to which topics have just the partitions that keep accepts. It is for reading, and must be closed too.
func (c *Conn) Only(keep func(partition int32) bool) *Conn {
	only := New(c.Settings, c.Log)
	only.keep = keep
	return only
}

func (c *Conn) ownShare(all Leadership) (Leadership, error) {
	if c.keep != nil {
		maps.DeleteFunc(all, func(id int32, _ Leader) bool { return !c.keep(id) })
	}
	if len(all) == 0 {
		return nil, ErrNoShare
	}
	return all, nil
}
