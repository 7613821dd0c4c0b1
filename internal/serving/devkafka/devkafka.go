package devkafka

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"regexp"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
)

const (
	defaultPartitions = 4
	maxPartitions     = 10_000
)

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

// Options sets up a broker.
type Options struct {
	// Listen is HOST:PORT. Port 0 takes a free one, and an empty host means loopback.
	// Clients are sent to this address, so name one that they can reach.
	Listen string
	// Partitions is the number that a new topic gets. Zero means 4.
	Partitions int
	// Topics exist from the start. Any other is made when a producer asks for it.
	Topics []string
	// DataDir keeps the topics across restarts. Empty means memory only.
	DataDir string
}

// Broker is a running broker.
type Broker struct {
	cluster *kfake.Cluster
	addr    string
}

// Start returns a broker that is ready for clients.
func Start(options Options) (*Broker, error) {
	partitions := cmp.Or(options.Partitions, defaultPartitions)
	if partitions < 1 || partitions > maxPartitions {
		return nil, fmt.Errorf("a topic cannot have %d partitions; choose 1 to %d", partitions, maxPartitions)
	}
	for _, topic := range options.Topics {
		if !topicName.MatchString(topic) || topic == "." || topic == ".." {
			return nil, fmt.Errorf("%q cannot name a topic; use up to 249 letters, digits, dots, dashes and underscores", topic)
		}
	}
	listener, err := listen(cmp.Or(options.Listen, ":0"))
	if err != nil {
		return nil, err
	}
	settings := []kfake.Opt{
		kfake.NumBrokers(1), kfake.AllowAutoTopicCreation(), kfake.DefaultNumPartitions(partitions),
		kfake.GroupMinSessionTimeout(time.Second),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return listener, nil }),
	}
	if options.DataDir != "" {
		settings = append(settings, kfake.DataDir(options.DataDir))
	}
	cluster, err := kfake.NewCluster(settings...)
	if err != nil {
		_ = listener.Close()
		return nil, fmt.Errorf("cannot start the Kafka broker: %w", err)
	}
	for _, topic := range options.Topics {
		if cluster.TopicInfo(topic) != nil {
			continue
		}
		if err := cluster.CreateTopic(topic, int32(partitions), nil); err != nil {
			cluster.Close()
			return nil, fmt.Errorf("cannot create topic %s: %w", topic, err)
		}
	}
	return &Broker{cluster, listener.Addr().String()}, nil
}

func listen(address string) (net.Listener, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, fmt.Errorf("the Kafka broker cannot listen on %q; write HOST:PORT, such as 127.0.0.1:9092", address)
	}
	address = net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port)
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", address)
	if err != nil {
		return nil, fmt.Errorf("the Kafka broker cannot listen: %w; choose another address, or port 0 for a free one", err)
	}
	return listener, nil
}

// Addr returns the HOST:PORT to give to clients.
func (b *Broker) Addr() string { return b.addr }

// Close stops the broker. A second call does nothing.
func (b *Broker) Close() { b.cluster.Close() }
