//go:build unix

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const clusterModel = `
dimensions: {Phone: {hierarchies: [[city]]}}
edges:
  Call: {from: {caller: Phone}, to: {callees: [Phone]}, time: start, measures: [duration], key: id}
  Ping: {from: {sender: Phone}}
views:
  pings: Ping | aggregate count()
  by_city: Call | by Phone.city | subsets 2 | aggregate count(), sum(duration), min(duration), median(duration)
  busiest: Call | by caller | aggregate calls = count(), max(duration) | top 5 by calls
  ranks: Call | by Phone.city | window 1h | measure rank = pagerank(weight = count()), triangles()
  hopping: Call | by caller.city | window 2h every 1h | aggregate avg(duration), distinct(callees)`

// node is one process of a cluster.
type node struct {
	*process
	data, url string
}

func (s *site) startNode(name string) node {
	cmd := s.command("run")
	cmd.Env = append(cmd.Env, "DATA="+name)
	p := start(s.t, cmd)
	return node{p, filepath.Join(s.dir, name), p.awaitLog(`msg=ready http=(\S+) `)}
}

// awaitSpread waits until so many nodes serve all shards, each with a snapshot, as one of them sees it.
func (s *site) awaitSpread(asked node, nodes int) {
	s.t.Helper()
	s.serverURL = asked.url
	eventually(s.t, func() error {
		serving := map[string]bool{}
		for _, shard := range s.status().Cluster.Shards {
			if serving[shard.Node] = true; !shard.Serving() || shard.Saved.IsZero() {
				return fmt.Errorf("a shard is not ready: %+v", shard)
			}
		}
		return difference([]string{fmt.Sprint(len(serving), " nodes")}, []string{fmt.Sprint(nodes, " nodes")})
	})
}

// traffic sends calls, corrections of them, moves of phones and pings, and keeps each topic's records for its file.
type traffic struct {
	rng   *rand.Rand
	calls int
	pings atomic.Int64
	sent  map[string][]string
}

func (l *traffic) next() (topic, key, value string) {
	phone := func() int { return l.rng.IntN(200) }
	id := l.calls
	switch draw := l.rng.IntN(100); {
	case draw < 2:
		id = phone()
		return "phones", fmt.Sprint(id), fmt.Sprintf(`{"id":%d,"city":"c%d"}`, id, l.rng.IntN(12))
	case draw < 30:
		return "pings", fmt.Sprint(l.pings.Add(1)), fmt.Sprintf(`{"sender":%d}`, phone())
	case draw < 34:
		id = l.rng.IntN(l.calls + 1)
		return "calls", fmt.Sprint(id), fmt.Sprintf(`{"id":%d,"_op":"delete"}`, id)
	case draw < 44:
		id = l.rng.IntN(l.calls + 1)
	default:
		l.calls++
	}
	return "calls", fmt.Sprint(id), fmt.Sprintf(`{"id":%d,"caller":%d,"callees":[%d,%d],"start":%d,"duration":%d.5}`,
		id, phone(), phone(), phone(), 1_700_000_000+5*id, l.rng.IntN(600))
}

// sendTraffic goes on until stop is called, which writes the files.
func (s *site) sendTraffic() (l *traffic, stop func()) {
	l = &traffic{rng: rand.New(rand.NewPCG(1, 2)), sent: map[string][]string{}}
	client, producers := ingest.NewClient(ingest.Kafka{Brokers: strings.Split(s.brokers, ",")},
		nil), map[string]*ingest.Producer{}
	for _, name := range []string{"phones", "calls", "pings"} {
		must.Do(s.t, client.CreateTopic(s.t.Context(), s.topic(name), 8))
		producer, err := client.NewProducer(s.t.Context(), s.topic(name), "none")
		must.Do(s.t, err)
		producers[name] = producer
	}
	stopSending := s.repeat(func() error {
		batches := map[string][]ingest.Message{}
		for range 50 {
			topic, key, value := l.next()
			batches[topic], l.sent[topic] = append(
				batches[topic],
				ingest.Message{Key: []byte(key), Value: []byte(value)},
			), append(
				l.sent[topic],
				value,
			)
		}
		for topic, batch := range batches {
			if err := producers[topic].Send(context.Background(), batch...); err != nil {
				return err
			}
		}
		return nil
	})
	return l, func() {
		stopSending()
		for name, producer := range producers {
			must.Do(s.t, producer.Close())
			s.write(name+".jsonl", l.sent[name]...)
		}
		client.Close()
	}
}

// repeat does something twenty times a second, until stop is called or the test ends.
func (s *site) repeat(work func() error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var working sync.WaitGroup
	working.Go(func() {
		for ticks := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-ticks {
			if err := work(); err != nil {
				s.t.Error(err)
				return
			}
		}
	})
	stop = func() {
		cancel()
		working.Wait()
	}
	s.t.Cleanup(stop)
	return stop
}

// rising holds a count that must never step back.
type rising struct{ atomic.Int64 }

func (r *rising) note(where, row string) error {
	var now struct{ Count int64 }
	if err := json.Unmarshal([]byte(row), &now); err != nil {
		return err
	}
	if was := r.Swap(now.Count); now.Count < was {
		return fmt.Errorf("the total stepped back from %d to %d in %s", was, now.Count, where)
	}
	return nil
}

func TestAClusterEndsAsOneMachineDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("three nodes under the race detector cannot keep up with the traffic")
	}
	onEachBroker(t, func(t *testing.T, s *site) {
		s.useOwnNATS()
		s.declare(clusterModel, "300ms", source{"Phone", "phones"}, source{"Call", "calls"}, source{"Ping", "pings"})
		timeout := map[bool]string{true: "2s", false: "6s"}[s.apache == nil]
		s.addSettings(
			fmt.Sprintf("data: ${DATA}\ncluster: {name: %s, shards: 4, session_timeout: %s, snapshot_every: 2s}",
				s.topic("test"), timeout),
		)
		load, stopLoad := s.sendTraffic()
		a, b := s.startNode("a"), s.startNode("b")
		subscribers := s.watch("pings", "by_city", "busiest", "ranks", "hopping")
		var shown, answered rising
		subscribers[0].onRow(func(row string) error { return shown.note("a subscriber", row) })
		var asked atomic.Pointer[node]
		stopAsking := s.repeat(func() error {
			// The node that is asked may be paused before it answers.
			ctx, cancel := context.WithTimeout(t.Context(), 8*time.Second)
			defer cancel()
			var row strings.Builder
			if n := asked.Load(); n == nil {
				return nil
			} else if _, err := (server.Client{URL: n.url}).Query(ctx, server.QueryRequest{Query: "pings"}, &row); err != nil {
				return nil // Saying that it cannot answer is right too.
			}
			return answered.note("a query", row.String())
		})
		// Each step ends once the cluster has settled, and shows records that came after that.
		settled := func(n node, nodes int) {
			t.Helper()
			asked.Store(&n)
			s.awaitSpread(n, nodes)
			sent := int(load.pings.Load())
			eventually(t, func() error { return atLeast("a query's total", int(answered.Load()), sent) })
			eventually(t, func() error { return atLeast("a subscriber's total", int(shown.Load()), sent) })
		}
		settled(a, 2)

		c := s.startNode("c")
		settled(c, 3)

		a.terminate()
		settled(b, 2)
		a = s.startNode("a")
		settled(a, 3)

		b.kill()
		must.Do(t, os.RemoveAll(b.data))
		settled(a, 2)
		b = s.startNode("b")
		settled(b, 3)

		// The one that pauses publishes the total, so that it wakes with old rows to offer.
		paused, awake := s.publisherOf("pings", a, b, c)
		asked.Store(&awake)
		must.Do(t, paused.cmd.Process.Signal(syscall.SIGSTOP))
		settled(awake, 2)
		must.Do(t, paused.cmd.Process.Signal(syscall.SIGCONT))
		settled(paused, 3)

		stopLoad()
		stopAsking()
		s.wantSameAsFiles(subscribers...)
		s.run("status", "--check")
		s.wantFailure([]string{"verify"}, "a cluster keeps it in shards")
		for _, n := range []node{a, b, c} {
			n.terminate()
		}
	})
}

// publisherOf returns the node that publishes a view, and another.
func (s *site) publisherOf(view string, nodes ...node) (publisher, other node) {
	for _, shard := range s.status().Cluster.Shards {
		for i, n := range nodes {
			if port := n.url[strings.LastIndexByte(n.url, ':'):]; strings.HasSuffix(shard.Node, port) &&
				strings.Contains(strings.Join(shard.Views, " "), view) {
				return n, nodes[(i+1)%len(nodes)]
			}
		}
	}
	s.t.Fatalf("no node publishes %s", view)
	return publisher, other
}
