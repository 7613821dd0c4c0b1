package sinks

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/sinks/internal/cell"
	"github.com/graphcube/graphcube/sinks/internal/publish"
)

func TestMain(m *testing.M) {
	// The NATS servers of a process share one clock, which now and then outlives the last of them.
	goleak.VerifyTestMain(m, goleak.IgnoreTopFunction("github.com/nats-io/nats-server/v2/server/ats.Register.func1"))
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// rig is a NATS server, with publishers and subscribers that stop before it does.
type rig struct {
	t        testing.TB
	address  string
	stopNATS func()
	limits   publish.Limits
	prefix   string
	views    atomic.Pointer[[]string]
}

// newRig has messages so small that a few dozen rows need several.
func newRig(t testing.TB) *rig {
	r := &rig{t: t, address: "127.0.0.1:0", limits: publish.DefaultLimits()}
	r.limits.PartBytes = 256
	r.limits.IdleProgress = 5 * time.Millisecond
	r.views.Store(&[]string{"by_caller"})
	r.startNATS()
	t.Cleanup(func() { r.stopNATS() })
	return r
}

// startNATS starts with no stream. GRAPHCUBE_TEST_NATS_SERVER names a nats-server program to test
// in place of the embedded one, such as an older release.
func (r *rig) startNATS() {
	server, err := embeddednats.Start(r.address, r.t.TempDir(), nil)
	must.Do(r.t, err)
	r.address, r.stopNATS = strings.TrimPrefix(server.URL(), "nats://"), sync.OnceFunc(server.Close)
	program := os.Getenv("GRAPHCUBE_TEST_NATS_SERVER")
	if program == "" {
		return
	}
	r.stopNATS()
	host, port, err := net.SplitHostPort(r.address)
	must.Do(r.t, err)
	process := exec.CommandContext(context.Background(), program, "-js", "-sd", r.t.TempDir(), "-a", host, "-p", port)
	must.Do(r.t, process.Start())
	r.stopNATS = sync.OnceFunc(func() { _, _ = process.Process.Kill(), process.Wait() })
	eventually(r.t, "NATS is up", r.connect(nil).IsConnected)
}

func (r *rig) connect(log *slog.Logger) *nats.Conn {
	conn, err := Connect("nats://"+r.address, log, nats.ReconnectWait(5*time.Millisecond), nats.ReconnectJitter(0, 0))
	must.Do(r.t, err)
	r.t.Cleanup(conn.Close)
	return conn
}

func (r *rig) jetStream() jetstream.JetStream {
	js, err := jetstream.New(r.connect(nil))
	must.Do(r.t, err)
	return js
}

func (r *rig) publisher() *publisher {
	conn := r.connect(nil)
	views := func() []string { return *r.views.Load() }
	inner, err := publish.New(conn, publish.Options{Prefix: r.prefix, Views: views, Limits: r.limits})
	must.Do(r.t, err)
	r.t.Cleanup(func() { must.Do(r.t, inner.Close()) })
	return &publisher{&Publisher{inner}, conn}
}

// publisher comes with its connection, which a test closes to kill it.
type publisher struct {
	*Publisher
	conn *nats.Conn
}

// background runs work until the returned function is called, which waits for it.
func (r *rig) background(work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	stop = func() { cancel(); running.Wait() }
	r.t.Cleanup(stop)
	return stop
}

func (r *rig) publish(p *publisher, view string, f Feed) (stop func()) {
	return r.background(func(ctx context.Context) {
		if err := p.Publish(ctx, view, f, time.Millisecond); err != nil {
			r.t.Error(err)
		}
	})
}

// serve publishes the model as by_caller, and waits for its first message.
func (r *rig) serve(f Feed) (p *publisher, stop func()) {
	p = r.publisher()
	stop = r.publish(p, "by_caller", f)
	eventually(r.t, "the view is published", func() bool { return status(p).Bytes > 0 })
	return p, stop
}

func status(p *publisher) ViewStatus {
	if all := p.Status(); len(all) > 0 {
		return all[0]
	}
	return ViewStatus{}
}

// subscriber records what Watch yields and logs.
type subscriber struct {
	t       testing.TB
	replica Replica
	stop    func()

	mu    sync.Mutex
	lines []string
	log   bytes.Buffer
	err   error
}

func (s *subscriber) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(line)
}

// watch calls each, if set, on the subscriber's goroutine after every event.
func (r *rig) watch(view string, options WatchOptions, each func(context.Context, *subscriber, Event)) *subscriber {
	s := &subscriber{t: r.t}
	options.Prefix, options.Log = r.prefix, slog.New(slog.NewTextHandler(s, nil))
	conn := r.connect(options.Log)
	s.stop = r.background(func(ctx context.Context) {
		for event, err := range Watch(ctx, conn, view, options) {
			line, marshalErr := json.Marshal(event)
			// Whoever sees the event in the replica finds its line too.
			s.mu.Lock()
			s.replica.Apply(event)
			s.lines, s.err = append(s.lines, string(line)), errors.Join(err, marshalErr)
			s.mu.Unlock()
			if each != nil {
				each(ctx, s, event)
			}
		}
	})
	return s
}

// follow holds a subscriber's copy to the model at every progress mark.
func (r *rig) follow(m *model, options WatchOptions, pause func(context.Context, Event)) *subscriber {
	return r.watch("by_caller", options, func(ctx context.Context, s *subscriber, event Event) {
		if event.Op == OpProgress {
			if got, want := s.counts(), m.at(event.Epoch); !maps.Equal(got, want) {
				r.t.Errorf("at epoch %d the copy is\n%v, but the view is\n%v", event.Epoch, got, want)
			}
		}
		if pause != nil {
			pause(ctx, event)
		}
	})
}

func (s *subscriber) counts() map[string]int64 {
	result, all := s.replica.Result(), map[string]int64{}
	for row := range result.Rows {
		count, err := strconv.ParseInt(string(row.Cells[1]), 10, 64)
		if err != nil {
			s.t.Error(err)
		}
		if result.Unmerged {
			count = row.Copies
		}
		all[cell.Parse(row.Cells[0]).Text] = count
	}
	return all
}

func (s *subscriber) reach(epoch uint64) {
	s.t.Helper()
	eventually(s.t, fmt.Sprint("the subscriber is at epoch ", epoch), func() bool {
		must.Do(s.t, s.failure())
		result := s.replica.Result()
		return result != nil && result.Epoch >= epoch
	})
}

func (s *subscriber) hear(words string) {
	s.t.Helper()
	eventually(s.t, "the log says: "+words, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return strings.Contains(s.log.String(), words)
	})
}

func (s *subscriber) failure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

func (s *subscriber) output() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(s.lines, "\n")
}

func (s *subscriber) count(op Op) int {
	return strings.Count(s.output(), `"op":"`+string(op)+`"`)
}

// gate holds up whoever passes it, until it is opened.
type gate struct {
	reached atomic.Bool
	opened  chan struct{}
}

func newGate() *gate { return &gate{opened: make(chan struct{})} }

func (g *gate) pass(ctx context.Context) {
	g.reached.Store(true)
	select {
	case <-g.opened:
	case <-ctx.Done():
	}
}
