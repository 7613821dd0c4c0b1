package ingest

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"time"

	kafkago "github.com/segmentio/kafka-go"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest/internal/kafka"
	"github.com/graphcube/graphcube/ingest/internal/kafkaconn"
	"github.com/graphcube/graphcube/ingest/internal/spec"
)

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

// SASL is a login to Kafka. Printing it leaves the password out.
type SASL struct {
	// Mechanism is plain, scram-sha-256 or scram-sha-512.
	Mechanism string
	Username  string
	Password  string `json:"-"`
}

// Format implements [fmt.Formatter].
func (s SASL) Format(out fmt.State, verb rune) {
	kafkaconn.SASL(s).Format(out, verb)
}

// ErrNoTopic is wrapped by the error for a topic that does not exist.
var ErrNoTopic = kafkaconn.ErrNoTopic

// ErrNoShare tells a client made by [Client.Only] that none of a topic's partitions is its own. It is also an
// [ErrNoTopic].
var ErrNoShare = kafkaconn.ErrNoShare

// Producer writes to one topic. It is idempotent, and safe for concurrent use.
type Producer struct{ inner *kafka.Producer }

// Send returns once every in-sync replica has the messages, each of them once. They keep their order within a
// partition. Send many at a time for speed. It waits as long as a quota asks, and otherwise gives up when the brokers
// have taken nothing for 30 seconds. After an error, some of the messages may be stored all the same.
func (p *Producer) Send(ctx context.Context, messages ...Message) error {
	inner := make([]spec.Message, len(messages))
	for i, message := range messages {
		inner[i] = spec.Message(message)
	}
	return p.inner.Send(ctx, inner...)
}

// Close waits for the calls of Send, and drops the connections.
func (p *Producer) Close() error {
	return p.inner.Close()
}

// Client reads and writes the topics of one Kafka cluster. It is safe for concurrent use.
type Client struct{ inner kafka.Client }

// NewClient returns a client, which connects when it is first used. The log may be nil.
func NewClient(settings Kafka, log *slog.Logger) *Client {
	return &Client{kafka.Client{Conn: kafkaconn.New(settings.inner(), log)}}
}

// Only returns another client, to which topics have just the partitions that keep accepts. It is for reading, and must
// be closed too.
func (c *Client) Only(keep func(partition int32) bool) *Client {
	return &Client{kafka.Client{Conn: c.inner.Only(keep)}}
}

// Close drops the connections. Call it once every other call has returned.
func (c *Client) Close() {
	c.inner.Close()
}

// Follow reads the committed records of every partition, new ones too, from the positions in
// from, or else from the earliest. It runs until ctx ends, emit fails or it meets
// a [GapError], and returns that error. After that it calls neither function.
//
// Each partition starts with an empty chunk, and those that exist at the start
// all do so before any data. Later empty chunks tell that Next or Idle has changed. Calls of
// emit are concurrent, but in order for each partition. While one blocks, reading stops.
//
// While brokers or the topic are away, Follow retries. It tells health, which may be nil,
// of each change: an error, or nil once all is well again.
func (c *Client) Follow(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	from map[int32]Position, emit func(*Chunk) error, health func(error),
) error {
	tell := func(trouble error) {
		if health != nil {
			health(publicError(trouble))
		}
	}
	err := c.inner.Follow(ctx, source.inner(), schema, dict, convertMap(from, Position.inner), emitChunks(emit), tell)
	return publicError(err)
}

// Read is [Client.Follow] within spans. It returns nil once each partition's last chunk, whose Next is
// its span's Until, has been emitted. It fails once the topic has been out of reach for as long as patience.
func (c *Client) Read(ctx context.Context, source Source, schema *graphoid.Schema, dict *graphoid.Dictionary,
	spans map[int32]Span, patience time.Duration, emit func(*Chunk) error,
) error {
	err := c.inner.Read(ctx, source.inner(), schema, dict, convertMap(spans, Span.inner), patience, emitChunks(emit))
	return publicError(err)
}

// Scan passes on each committed record of a topic below the offsets in ends, one partition after another.
// A message has no time, and its memory is reused. Unlike [Client.Read] it decodes nothing, and tries once.
func (c *Client) Scan(ctx context.Context, topic string, ends map[int32]int64, each func(Message) error) error {
	return c.inner.Scan(ctx, topic, ends, func(message spec.Message) error { return each(Message(message)) })
}

// SampleTopic reads up to most of a topic's records, good and bad together. Unless the options name an envelope, it
// looks for one.
func (c *Client) SampleTopic(ctx context.Context, topic string, options TopicOptions, most int) (TopicSample, error) {
	sample, err := c.inner.SampleTopic(ctx, topic, options.inner(), most)
	return publicTopicSample(sample), publicError(err)
}

// Ends asks the brokers for the last stable offset of each partition. It tries once.
func (c *Client) Ends(ctx context.Context, topic string) (map[int32]int64, error) {
	return c.inner.Ends(ctx, topic)
}

// Spans asks the brokers what each partition holds now, from its first record with a Kafka
// timestamp at or after since, up to the first at or after until. A zero time sets no bound.
func (c *Client) Spans(ctx context.Context, topic string, since, until time.Time) (map[int32]Span, error) {
	spans, err := c.inner.Spans(ctx, topic, since, until)
	return convertMap(spans, func(span kafkaconn.Span) Span { return Span(span) }), err
}

// Gaps asks the brokers whether reading can go on from the positions, and returns where it cannot. It tries once.
func (c *Client) Gaps(ctx context.Context, topic string, from map[int32]Position) ([]Gap, error) {
	gaps, err := c.inner.Gaps(ctx, topic, convertMap(from, Position.inner))
	return convertSlice(gaps, publicGap), err
}

// Throttled reports whether a quota holds back the client's reading, or did a moment ago. That is no failure:
// the client waits as the brokers ask, and no partition is idle while its fetches wait.
func (c *Client) Throttled() bool {
	return c.inner.Throttled()
}

// NewProducer returns a producer for a topic that exists.
// The codec is none, gzip, snappy, lz4 or zstd. Empty means none.
func (c *Client) NewProducer(ctx context.Context, topic, codec string) (*Producer, error) {
	inner, err := c.inner.NewProducer(ctx, topic, codec)
	if err != nil {
		return nil, err
	}
	return &Producer{inner}, nil
}

// CreateTopic makes a topic, and leaves one that exists as it is. Zero partitions means the broker's default.
func (c *Client) CreateTopic(ctx context.Context, topic string, partitions int) error {
	return c.inner.CreateTopicWith(ctx, topic, partitions, nil)
}

// CreateTopicWith is [Client.CreateTopic] with settings for a new topic, such as retention.ms.
func (c *Client) CreateTopicWith(ctx context.Context, topic string, partitions int, settings map[string]string) error {
	return c.inner.CreateTopicWith(ctx, topic, partitions, settings)
}

// CreateCompactedTopic makes a topic that keeps the last record of each key for ever. It fails if
// the topic exists with another cleanup policy, as far as this user may see.
func (c *Client) CreateCompactedTopic(ctx context.Context, topic string) error {
	return c.inner.CreateCompactedTopic(ctx, topic)
}

// TopicSettings asks the brokers for a topic's settings, such as retention.ms, defaults included.
// It returns nil if this user lacks the right DescribeConfigs. It tries once.
func (c *Client) TopicSettings(ctx context.Context, topic string) (map[string]string, error) {
	return c.inner.TopicSettings(ctx, topic)
}

// CommitOffsets stores a topic's offsets in the consumer group of the settings, without joining it.
// They are for tools that show lag: the client never reads them back.
func (c *Client) CommitOffsets(ctx context.Context, topic string, offsets map[int32]int64) error {
	return c.inner.CommitOffsets(ctx, topic, offsets)
}

// JoinGroup becomes a member of a consumer group, with the client's brokers, TLS and login.
func (c *Client) JoinGroup(group kafkago.ConsumerGroupConfig) (*kafkago.ConsumerGroup, error) {
	return c.inner.JoinGroup(group)
}
