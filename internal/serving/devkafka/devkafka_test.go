package devkafka

import (
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T, options Options) *Broker {
	t.Helper()
	broker, err := Start(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(broker.Close)
	return broker
}

func TestProducingMakesATopicThatOutlivesARestart(t *testing.T) {
	options := Options{Partitions: 3, DataDir: t.TempDir()}
	broker := start(t, options)
	if !strings.HasPrefix(broker.Addr(), "127.0.0.1:") {
		t.Errorf("listening on %s", broker.Addr())
	}
	client, err := kgo.NewClient(kgo.SeedBrokers(broker.Addr()), kgo.AllowAutoTopicCreation())
	if err != nil {
		t.Fatal(err)
	}
	stored, err := client.ProduceSync(t.Context(), &kgo.Record{Topic: "made", Value: []byte("x")}).First()
	if client.Close(); err != nil {
		t.Fatal(err)
	}
	broker.Close()

	options.Topics = []string{"made", "added"}
	cluster := start(t, options).cluster
	for _, topic := range options.Topics {
		if got := len(cluster.PartitionInfos(topic)); got != 3 {
			t.Errorf("%s has %d partitions", topic, got)
		}
	}
	if end := cluster.PartitionInfo("made", stored.Partition).HighWatermark; end != 1 {
		t.Errorf("the partition ends at %d", end)
	}
}

func TestRefusedOptions(t *testing.T) {
	for want, options := range map[string]Options{
		"choose another address": {Listen: start(t, Options{}).Addr()},
		"write HOST:PORT":        {Listen: "9092"},
		"cannot name a topic":    {Topics: []string{"my calls"}},
		"-1 partitions":          {Partitions: -1},
	} {
		if _, err := Start(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", options, err, want)
		}
	}
}
