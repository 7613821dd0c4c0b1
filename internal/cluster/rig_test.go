package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks"
)

func linesOf(result *graphoid.Result) ([]string, error) {
	var out bytes.Buffer
	err := sinks.WriteRows(&out, sinks.FormatJSON, result)
	return strings.FieldsFunc(out.String(), func(r rune) bool { return r == '\n' }), err
}

// transcript is shown if its test fails.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(data)
}

// rig is a cluster of three shards in this process, with its own Kafka and NATS.
type rig struct {
	// sweeps, if set, has symbols freed all the time.
	sweeps    bool
	t         *testing.T
	ctx       context.Context
	dir, text string
	shards    int
	idleAfter time.Duration
	broker    *devkafka.Broker
	nats      *embeddednats.Server
	client    *ingest.Client
	producers map[string]*ingest.Producer
	log       transcript
	nodes     []*testNode
	started   int
}

type testNode struct {
	*Node
	close func() error
}

func newRig(t *testing.T, text string) *rig {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	r := &rig{
		t:         t,
		ctx:       ctx,
		dir:       t.TempDir(),
		text:      text,
		shards:    3,
		idleAfter: 200 * time.Millisecond,
		producers: map[string]*ingest.Producer{},
	}
	r.broker = must.Get(devkafka.Start(devkafka.Options{Listen: "127.0.0.1:0"}))(t)
	r.nats = must.Get(embeddednats.Start("127.0.0.1:0", filepath.Join(r.dir, "nats"), nil))(t)
	r.client = ingest.NewClient(ingest.Kafka{Brokers: []string{r.broker.Addr()}}, nil)
	t.Cleanup(func() {
		cancel()
		var closing sync.WaitGroup
		for _, n := range r.nodes {
			closing.Go(func() {
				if err := n.close(); err != nil {
					t.Error(err)
				}
			})
		}
		closing.Wait()
		for _, producer := range r.producers {
			must.Do(t, producer.Close())
		}
		r.client.Close()
		r.nats.Close()
		if r.broker.Close(); t.Failed() {
			t.Log(r.text + r.log.text.String())
		}
	})
	return r
}

func (r *rig) createTopic(name string, partitions int) {
	must.Do(r.t, r.client.CreateTopic(r.ctx, name, partitions))
	r.producers[name] = must.Get(r.client.NewProducer(r.ctx, name, "none"))(r.t)
}

func (r *rig) send(topic string, partition int32, values ...string) {
	var messages []ingest.Message
	for _, value := range values {
		messages = append(messages, ingest.Message{Value: []byte(value), Partition: &partition})
	}
	must.Do(r.t, r.producers[topic].Send(r.ctx, messages...))
}

func (r *rig) tryStart(data string) (*testNode, error) {
	text := r.text + fmt.Sprintf("data: %s\nkafka: {brokers: [%q], idle_after: %s}\nnats: {url: %q}\n",
		data, r.broker.Addr(), r.idleAfter, r.nats.URL()) +
		fmt.Sprintf("cluster: {name: test, shards: %d, session_timeout: 1s, snapshot_every: 50ms}\n", r.shards)
	cube := must.Get(config.Parse([]byte(text), filepath.Join(r.dir, "cube.yaml")))(r.t)
	log := slog.New(slog.NewTextHandler(&r.log, nil)).With("node", data)
	conn := must.Get(sinks.Connect(r.nats.URL(), nil))(r.t)
	var running atomic.Pointer[Node]
	publisher := must.Get(sinks.NewClusterPublisher(conn, cube.NATS.Prefix, "test", func() []string {
		if n := running.Load(); n != nil {
			return append([]string{}, n.ViewNames()...)
		}
		return nil
	}, log))(r.t)
	node, err := Start(r.ctx, cube, Options{Log: log, Conn: conn, Address: data, Publisher: publisher})
	running.Store(node)
	n := &testNode{node, func() (err error) {
		defer conn.Close()
		if node != nil {
			err = node.Close()
		}
		return errors.Join(err, publisher.Close())
	}}
	if err != nil {
		return nil, errors.Join(err, n.close())
	}
	if r.sweeps {
		node.workers.Go(func() { keepSweeping(node) })
	}
	r.nodes = append(r.nodes, n)
	return n, nil
}

// join starts a node with an empty disk.
func (r *rig) join() *testNode {
	r.t.Helper()
	r.started++
	return must.Get(r.tryStart(fmt.Sprint("node", r.started)))(r.t)
}

func (r *rig) leave(n *testNode) {
	r.t.Helper()
	r.nodes = slices.DeleteFunc(r.nodes, func(other *testNode) bool { return other == n })
	must.Do(r.t, n.close())
}

// crash lets a node neither save a last snapshot nor free its shards.
func (r *rig) crash(n *testNode, losesDisk bool) {
	r.t.Helper()
	n.Conn.Close()
	if r.leave(n); losesDisk {
		must.Do(r.t, os.RemoveAll(n.cube.Data))
	}
}

// eventually waits until try has no complaint, and else fails with its last one.
func (r *rig) eventually(try func() error) {
	r.t.Helper()
	for err := try(); err != nil; err = try() {
		if !sleep(r.ctx, 10*time.Millisecond) {
			r.t.Fatal(err)
		}
	}
}

// settle waits until the shards are spread evenly, and served.
func (r *rig) settle() {
	r.t.Helper()
	r.eventually(func() error {
		served := 0
		for _, n := range r.nodes {
			open := slices.DeleteFunc(n.heldShards(),
				func(h *heldShard) bool { return !h.serving.Load() || h.running.Err() != nil })
			if served += len(open); len(open) < r.shards/len(r.nodes) || len(open) > (r.shards+len(r.nodes)-1)/len(r.nodes) {
				return fmt.Errorf("%s serves %d shards", n.Address, len(open))
			}
		}
		if served != r.shards {
			return fmt.Errorf("%d shards are served", served)
		}
		return nil
	})
}

// answer asks again while a shard is away, which on a busy machine can outlast a query's own patience.
func (r *rig) answer(n *testNode, query string, fromLog bool) (answer engine.Answer) {
	r.t.Helper()
	must.Do(r.t, retryWhileAway(r.ctx, forever, func() (err error) {
		if err = n.CatchUp(r.ctx, time.Minute); err == nil {
			answer, err = n.Query(r.ctx, query, fromLog)
		}
		return err
	}))
	return answer
}

func (r *rig) wantRows(n *testNode, query string, want ...string) {
	r.t.Helper()
	r.eventually(func() error { return differ(must.Get(linesOf(r.answer(n, query, false).Result))(r.t), want) })
}

func differ(got, want []string) error {
	if slices.Equal(got, want) {
		return nil
	}
	return fmt.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
}

// subscriber keeps a copy of a view, and fails the test if its epoch or its closed mark goes back.
type subscriber struct {
	mu      sync.Mutex
	replica sinks.Replica
	mark    sinks.Event
}

func (r *rig) watch(view string) *subscriber {
	s, conn := &subscriber{}, must.Get(sinks.Connect(r.nats.URL(), nil))(r.t)
	ctx, cancel := context.WithCancel(r.ctx)
	var watching sync.WaitGroup
	r.t.Cleanup(func() {
		cancel()
		watching.Wait()
		conn.Close()
	})
	watching.Go(func() {
		for event, err := range sinks.Watch(ctx, conn, view, sinks.WatchOptions{}) {
			s.mu.Lock()
			if err != nil {
				r.t.Errorf("watching %s: %v", view, err)
			} else if s.replica.Apply(event) {
				if event.Epoch < s.mark.Epoch {
					r.t.Errorf("%s went from epoch %d back to %d", view, s.mark.Epoch, event.Epoch)
				}
				s.mark = event
			}
			s.mu.Unlock()
		}
	})
	return s
}

// await waits until the copy, as of its last progress mark, passes a check.
func (r *rig) await(s *subscriber, passes func(rows []string, mark sinks.Event) error) {
	r.t.Helper()
	r.eventually(func() error {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.mark.Op == "" {
			return errors.New("the subscriber has no progress mark")
		}
		return passes(must.Get(linesOf(s.replica.Result()))(r.t), s.mark)
	})
}

func (r *rig) awaitRows(s *subscriber, want ...string) {
	r.t.Helper()
	r.await(s, func(rows []string, _ sinks.Event) error { return differ(rows, want) })
}
