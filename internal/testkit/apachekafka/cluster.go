package apachekafka

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"maps"
	mathrand "math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"
)

const (
	jarsVariable                      = "GRAPHCUBE_KAFKA_JARS"
	plainListener, controllerListener = "PLAINTEXT", "CONTROLLER"
)

// ErrNoJars is what a test skips on.
var ErrNoJars = errors.New(jarsVariable + " is not set; run this through .ci/with-kafka")

// Options sets up a cluster.
type Options struct {
	// Dir takes the nodes' settings, data and logs. The caller removes it.
	Dir string
	// Brokers is the number of nodes, each a broker and a controller. Zero means 1. Topics are replicated to three at
	// most.
	Brokers int
	// Listeners gives the security protocol of each listener besides the plain one, by its name.
	Listeners map[string]string
	// Properties add to the brokers' settings, or replace them.
	Properties map[string]string
	// FormatArgs go to the storage tool, as --add-scram does.
	FormatArgs []string
	// LongRun has Java optimise for speed once it is warm, instead of for a quick start.
	LongRun bool
}

// Cluster is a running cluster.
type Cluster struct {
	// Brokers are in the order of their node ids, which start at 0.
	Brokers []*Broker
	jars    string
	dir     string
	longRun bool
}

// Start returns a cluster that is ready for clients. The context bounds only the start.
func Start(ctx context.Context, options Options) (*Cluster, error) {
	c := &Cluster{jars: os.Getenv(jarsVariable), dir: options.Dir, longRun: options.LongRun}
	if c.jars == "" {
		return nil, ErrNoJars
	}
	if err := c.place(ctx, options); err != nil {
		return nil, err
	}
	id := base64.RawURLEncoding.EncodeToString([]byte(rand.Text()[:16]))
	starting, ctx := errgroup.WithContext(ctx)
	for node, b := range c.Brokers {
		starting.Go(func() error {
			if err := b.format(ctx, id, c.properties(node, options), options.FormatArgs); err != nil {
				return err
			}
			return b.Start(ctx)
		})
	}
	if err := starting.Wait(); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

// place picks ports below those that the system hands out, so that they stay free while a broker is down.
func (c *Cluster) place(ctx context.Context, options Options) error {
	const firstPort, ports, attempts = 10_000, 5_000, 100
	for node := range cmp.Or(options.Brokers, 1) {
		b := &Broker{cluster: c, dir: filepath.Join(options.Dir, fmt.Sprint("node", node)), addresses: map[string]string{}}
		for _, name := range append(slices.Collect(maps.Keys(options.Listeners)), plainListener, controllerListener) {
			for attempt := 1; b.addresses[name] == ""; attempt++ {
				listener, err := new(net.ListenConfig).Listen(ctx, "tcp", fmt.Sprint("127.0.0.1:", firstPort+mathrand.IntN(ports)))
				if err == nil {
					defer func() { _ = listener.Close() }()
					b.addresses[name] = listener.Addr().String()
				} else if attempt == attempts {
					return fmt.Errorf("no free port for Kafka: %w", err)
				}
			}
		}
		c.Brokers = append(c.Brokers, b)
	}
	return nil
}

func (c *Cluster) properties(node int, options Options) map[string]string {
	b := c.Brokers[node]
	var voters, advertised, protocols []string
	for id, voter := range c.Brokers {
		voters = append(voters, fmt.Sprint(id, "@", voter.addresses[controllerListener]))
	}
	for name, address := range b.addresses {
		advertised = append(advertised, name+"://"+address)
		protocols = append(protocols, name+":"+cmp.Or(options.Listeners[name], "PLAINTEXT"))
	}
	replicas := strconv.Itoa(min(len(c.Brokers), 3))
	properties := map[string]string{
		"process.roles":                            "broker,controller",
		"node.id":                                  strconv.Itoa(node),
		"log.dirs":                                 b.DataDir(),
		"listeners":                                strings.Join(advertised, ","),
		"advertised.listeners":                     strings.Join(advertised, ","),
		"listener.security.protocol.map":           strings.Join(protocols, ","),
		"inter.broker.listener.name":               plainListener,
		"controller.listener.names":                controllerListener,
		"controller.quorum.voters":                 strings.Join(voters, ","),
		"num.partitions":                           "4",
		"default.replication.factor":               replicas,
		"offsets.topic.num.partitions":             "1",
		"offsets.topic.replication.factor":         replicas,
		"transaction.state.log.num.partitions":     "1",
		"transaction.state.log.replication.factor": replicas,
		"transaction.state.log.min.isr":            "1",
		// A killed broker is replaced as leader, or let back in, only once its session has run out.
		"broker.session.timeout.ms":      "4000",
		"broker.heartbeat.interval.ms":   "500",
		"log.cleaner.dedupe.buffer.size": "8388608",
	}
	maps.Copy(properties, options.Properties)
	return properties
}

// Addrs returns each broker's plain HOST:PORT.
func (c *Cluster) Addrs() (addresses []string) {
	for _, b := range c.Brokers {
		addresses = append(addresses, b.Addr())
	}
	return addresses
}

// Java returns a command that runs a class or a source file with Kafka's jars.
func (c *Cluster) Java(ctx context.Context, args ...string) *exec.Cmd {
	// The codecs unpack their native libraries, and a killed process leaves those behind.
	flags := []string{"-Xmx512m", "-XX:-UsePerfData", "-Djava.io.tmpdir=" + c.dir, "-cp", filepath.Join(c.jars, "*")}
	if !c.longRun {
		flags = append(flags, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
	}
	return exec.CommandContext(ctx, "java", append(flags, args...)...)
}

// Close kills the brokers that are running.
func (c *Cluster) Close() {
	for _, b := range c.Brokers {
		b.Kill()
	}
}
