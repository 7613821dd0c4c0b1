package kafkaconn

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	// RequestTimeout bounds a request that the broker can answer at once.
	RequestTimeout = 10 * time.Second
	// ReadCommitted is the isolation level that hides open transactions.
	ReadCommitted = 1

	defaultIdleAfter = 5 * time.Second
	dialTimeout      = 3 * time.Second
)

// Kafka holds the settings of a client.
type Kafka struct {
	Brokers []string
	// IdleAfter is how long a partition must be silent to count as idle. Zero means 5 seconds.
	IdleAfter time.Duration
	// TLS and SASL are nil where the brokers need none.
	TLS  *tls.Config
	SASL *SASL
	// Group is the consumer group of [Conn.CommitOffsets].
	Group string
}

// ErrNoTopic is wrapped by the error for a topic that does not exist.
var ErrNoTopic = errors.New("no such topic")

// Conn is a pool of connections to one Kafka cluster. It is safe for concurrent use.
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
	throttles throttles
	login     login
	// unusable is what is wrong with the settings.
	unusable error
	// keep, if set, picks the partitions that are read.
	keep func(partition int32) bool
}

// New returns a pool, which connects when it is first used. The log may be nil.
func New(settings Kafka, log *slog.Logger) *Conn {
	settings.IdleAfter = cmp.Or(settings.IdleAfter, defaultIdleAfter)
	c := &Conn{Settings: settings, Log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	if settings.SASL != nil {
		c.login, c.unusable = newLogin(*settings.SASL)
	}
	// An empty list of topics keeps the pool from polling the metadata of all.
	c.transport = &kafka.Transport{
		ClientID: clientID, Dial: c.Settings.dial, DialTimeout: dialTimeout,
		MetadataTopics: []string{}, MetadataTTL: RequestTimeout,
	}
	if c.login.Mechanism != nil {
		c.transport.SASL = c.login
	}
	c.throttles.log = c.Log
	c.throttles.until = map[requestKind]time.Time{}
	c.throttles.loggedAt = map[string]time.Time{}
	c.known.Store(new([]string))
	return c
}

// WriterOptions lets a franz-go client reach the same brokers, with the same TLS and login.
func (c *Conn) WriterOptions() []kgo.Opt {
	options := []kgo.Opt{
		kgo.SeedBrokers(c.Settings.Brokers...),
		kgo.ClientID(clientID),
		kgo.Dialer(func(ctx context.Context, network, address string) (net.Conn, error) {
			ctx, cancel := context.WithTimeout(ctx, dialTimeout)
			defer cancel()
			return c.Settings.dial(ctx, network, address)
		}),
	}
	if c.login.Mechanism != nil {
		options = append(options, kgo.SASL(c.login.Mechanism))
	}
	return options
}

// Close drops the connections. Call it once every other call has returned.
func (c *Conn) Close() { c.transport.CloseIdleConnections() }

// ErrNoShare tells a client made by [Conn.Only] that none of a topic's partitions is its own. It is also an
// [ErrNoTopic].
var ErrNoShare error = noShare{}

type noShare struct{}

func (noShare) Error() string        { return "other readers have all the topic's partitions" }
func (noShare) Is(target error) bool { return errors.Is(ErrNoTopic, target) }

// Only returns another pool, to which topics have just the partitions that keep accepts.
func (c *Conn) Only(keep func(partition int32) bool) *Conn {
	only := New(c.Settings, c.Log)
	only.keep = keep
	return only
}
