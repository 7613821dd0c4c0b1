package kafka

import (
	"context"
	"errors"
	"io"
	"maps"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/graphcube/graphcube/ingest/internal/ingesttest"
	"github.com/graphcube/graphcube/ingest/internal/spec"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// lossyListener hangs up in place of the next answer, each time that it is armed.
type lossyListener struct {
	net.Listener
	armed atomic.Bool
}

func (l *lossyListener) Accept() (net.Conn, error) {
	connection, err := l.Listener.Accept()
	return lossyConn{connection, l}, err
}

type lossyConn struct {
	net.Conn
	listener *lossyListener
}

func (c lossyConn) Write(answer []byte) (int, error) {
	if c.listener.armed.CompareAndSwap(true, false) {
		return 0, errors.Join(io.ErrClosedPipe, c.Close())
	}
	return c.Conn.Write(answer)
}

func wantEnds(t *testing.T, client *Client, want map[int32]int64) {
	t.Helper()
	ends, err := client.Ends(t.Context(), ingesttest.Topic)
	must.Do(t, err)
	if !maps.Equal(ends, want) {
		t.Errorf("the topic ends at %v, want %v", ends, want)
	}
}

func TestALostAnswerRepeatsNoRecord(t *testing.T) {
	inner, err := net.Listen("tcp", "127.0.0.1:0")
	must.Do(t, err)
	listener := &lossyListener{Listener: inner}
	listen := func(string, string) (net.Listener, error) { return listener, nil }
	cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, ingesttest.Topic), kfake.ListenFn(listen))
	must.Do(t, err)
	t.Cleanup(cluster.Close)
	var produced atomic.Int32
	cluster.ControlKey(kmsg.Produce.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		listener.armed.Store(produced.Add(1) == 1)
		return nil, nil, false
	})
	client := newTestClient(t, inner.Addr().String())
	send(t, client, "", spec.Message{Value: link("a")}, spec.Message{Value: link("b")})
	wantEnds(t, client, map[int32]int64{0: 2})
	if produced.Load() < 2 {
		t.Error("nothing was sent again")
	}
}

func TestMessagesWithoutAKeyTakeTurns(t *testing.T) {
	client := startTopic(t, 3)
	send(t, client, "", make([]spec.Message, 30)...)
	wantEnds(t, client, map[int32]int64{0: 10, 1: 10, 2: 10})
}

func TestASendEndsWhenTheBrokerIsGone(t *testing.T) {
	cluster, client := startCluster(t, 1, 1, nil)
	producer, err := client.NewProducer(t.Context(), ingesttest.Topic, "")
	must.Do(t, err)
	must.Do(t, producer.Send(t.Context(), spec.Message{Value: link("a")}))
	cluster.Close()
	producer.progress.patience = 50 * time.Millisecond
	must.Fail(t, producer.Send(t.Context(), spec.Message{Value: link("b")}), "no answer from Kafka")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	must.Fail(t, producer.Send(ctx, spec.Message{Value: link("c")}), context.Canceled.Error())
	must.Do(t, producer.Close())
}

func TestAThrottleIsNoStall(t *testing.T) {
	progress := &sendProgress{client: newTestClient(t), patience: time.Second}
	progress.OnBrokerThrottle(kgo.BrokerMetadata{}, time.Hour, true)
	left := progress.timeLeft(time.Now().Add(-time.Minute))
	if left < 30*time.Minute {
		t.Errorf("a send that is throttled for an hour gives up in %v", left)
	}
}

func TestAThrottledPartitionIsNotIdle(t *testing.T) {
	cluster, client := startCluster(t, 1, 1, nil)
	r := follow(t, client, links, nil, nil)
	r.idleAt(0, 0)
	var throttling atomic.Bool
	throttling.Store(true)
	cluster.ControlKey(kmsg.Fetch.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		cluster.KeepControl()
		response := &kmsg.FetchResponse{Version: request.GetVersion(), ThrottleMillis: 20}
		return response, nil, throttling.Load()
	})
	r.until("the partition awake", func() bool { return !r.last[0].Idle && r.health == nil })
	if !client.Throttled() {
		t.Error("the client does not tell of the quota")
	}
	send(t, client, "", spec.Message{Value: link("a")})
	throttling.Store(false)
	ingesttest.WantLines(t, r.idleAt(0, 1).Rows, "[a] []")
}

func TestAThrottledRequestWaitsAndSaysWhy(t *testing.T) {
	cluster, client := startCluster(t, 1, 1, nil)
	cluster.ControlKey(kmsg.DescribeConfigs.Int16(), func(request kmsg.Request) (kmsg.Response, error, bool) {
		return &kmsg.DescribeConfigsResponse{Version: request.GetVersion(), ThrottleMillis: 3_600_000}, nil, true
	})
	_, err := client.TopicSettings(t.Context(), ingesttest.Topic)
	must.Do(t, err)
	wantEnds(t, client, map[int32]int64{0: 0})
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	_, err = client.TopicSettings(ctx, ingesttest.Topic)
	must.Fail(t, err, "a quota at the broker")
}

func TestTheOldestBrokersThatWork(t *testing.T) {
	start := func(release *kversion.Versions) *Client {
		cluster, err := kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, ingesttest.Topic),
			kfake.MaxVersions(release))
		must.Do(t, err)
		t.Cleanup(cluster.Close)
		return newTestClient(t, cluster.ListenAddrs()[0])
	}
	must.Do(t, start(kversion.V2_4_0()).CreateCompactedTopic(t.Context(), "new"))
	must.Fail(t, start(kversion.V2_3_0()).CreateTopic(t.Context(), "new", 1), "older than Kafka 2.4")

	oldest := start(kversion.V1_0_0())
	must.Do(t, oldest.CreateTopic(t.Context(), ingesttest.Topic, 1))
	send(t, oldest, "zstd", spec.Message{Value: link("a")})
	ingesttest.WantLines(t, follow(t, oldest, links, nil, nil).idleAt(0, 1).Rows, "[a] []")

	_, err := start(kversion.V0_10_2()).NewProducer(t.Context(), ingesttest.Topic, "")
	must.Fail(t, err, "cannot use Kafka at")
	must.Fail(t, err, "use Kafka 1.0 or later")
}
