package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
	"github.com/graphcube/graphcube/topology"
)

type liveGraphCommand struct {
	Links  []int         `default:"100000,1000000" help:"The sizes of the stored graph."`
	Rate   int           `default:"1000" help:"The links offered each second."`
	For    time.Duration `default:"10s" help:"How long to offer them."`
	WarmUp time.Duration `default:"4s" help:"How long to offer them before that. A view pauses after a backlog."`
	Views  []string      `default:"degree,component,triangles,ring" help:"The views, each in a server of its own."`
	Beside string        `type:"existingfile" help:"Another graphcube binary, to take the backlog too."`
	brokerFlag
}

const liveGraphCube = `dimensions: {User: {}}
edges:
  Follows: {from: {follower: User}, to: {followed: User}}
sources:
  - {into: Follows, topic: %[1]s-stored}
  - {into: Follows, topic: %[1]s-%[2]s}
views:
  v: {query: %[3]q, refresh: 1ms}
data: %[1]s-%[2]s
kafka: {brokers: [%[4]q]}
nats: {listen: %[5]q}
http: {listen: %[5]q}
`

func (cmd liveGraphCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error {
		for _, size := range cmd.Links {
			fmt.Printf("%d stored links\n", size)
			if err := cmd.measureSize(ctx, b, size); err != nil {
				return err
			}
		}
		return nil
	})
}

func appendLink(text []byte, from, to string) []byte {
	return fmt.Appendf(text, `{"follower":%q,"followed":%q}`, from, to)
}

func (cmd liveGraphCommand) linksIn(d time.Duration) int { return int(d.Seconds() * float64(cmd.Rate)) }

func nameOf(node uint32) string { return strconv.Itoa(int(node)) }

func (cmd liveGraphCommand) measureSize(ctx context.Context, b *bench, size int) error {
	links := powerLawGraph(size+cmd.linksIn(cmd.WarmUp+cmd.For), 1, localShare).links
	name := strconv.Itoa(size)
	err := b.produce(ctx, name+"-stored", 0, int64(size), func(n int64, message *ingest.Message) {
		message.Value = appendLink(message.Value[:0], nameOf(links[n].From), nameOf(links[n].To))
	})
	for _, view := range linkViews {
		if err != nil || !slices.Contains(cmd.Views, view.name) {
			continue
		}
		run := liveGraphRun{cmd, b, name, view, links[size:]}
		if err = run.measure(ctx); err != nil {
			err = fmt.Errorf("%s: %w", view.name, err)
		}
	}
	return err
}

// liveGraphRun is one view over one stored graph.
type liveGraphRun struct {
	liveGraphCommand
	*bench
	graph   string
	view    linkView
	offered []topology.Link
}

func (r liveGraphRun) liveTopic() string { return r.topic(r.graph + "-" + r.view.name) }

func (r liveGraphRun) measure(ctx context.Context) error {
	if err := r.client.CreateTopic(ctx, r.liveTopic(), 1); err != nil {
		return err
	}
	path := filepath.Join(r.dir, "cube.yaml")
	text := fmt.Sprintf(liveGraphCube, r.topic(r.graph), r.view.name, r.view.query, r.broker, freePort)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return err
	}
	cube, err := config.Load(path)
	if err == nil && r.Beside != "" {
		other := *r.bench
		other.binary = r.Beside
		err = other.afterBacklog(ctx, cube, r.view.name+", other binary", func(*served) error { return nil })
	}
	if err != nil {
		return err
	}
	return r.afterBacklog(ctx, cube, r.view.name, func(s *served) error { return r.offer(ctx, s) })
}

// afterBacklog times a new server until its view has the stored links, and then does more with it.
func (b *bench) afterBacklog(ctx context.Context, cube *config.Cube, what string, then func(*served) error) error {
	s, err := b.serve(ctx, cube)
	if err != nil {
		return err
	}
	info, err := s.Query(ctx, server.QueryRequest{Query: "v | aggregate count()", Wait: true}, new(strings.Builder))
	if err == nil {
		err = s.awaitPublished(ctx, info.Epoch)
	}
	if err == nil {
		pid := s.command.Process.Pid
		fmt.Printf("%-28s backlog %5.2f s, %5.2f s of CPU, %d MiB peak\n",
			what, time.Since(s.began).Seconds(), cpuOf(pid).Seconds(), peakBytesOf(pid)>>20)
		err = then(s)
	}
	_, endErr := s.end(syscall.SIGTERM)
	return errors.Join(err, endErr, os.RemoveAll(cube.Data))
}

// With every few links goes a ring of three new nodes, which gives each of the views a row that names it.
const (
	linksPerProbe = 25
	probePrefix   = `"probe-`
)

func (r liveGraphRun) due(start time.Time, link int) time.Time {
	return start.Add(time.Duration(link) * time.Second / time.Duration(r.Rate))
}

func (r liveGraphRun) offer(ctx context.Context, s *served) error {
	ctx, cancel := context.WithTimeout(ctx, r.WarmUp+r.For+2*time.Minute)
	defer cancel()
	work, working := errgroup.WithContext(ctx)
	probes := (len(r.offered) + linksPerProbe - 1) / linksPerProbe
	seen := map[int]time.Duration{}
	var start time.Time
	var cpuBefore time.Duration
	work.Go(func() error {
		return s.watch(working, "v", func(event sinks.Event) (done bool, _ error) {
			if event.Op == sinks.OpProgress && start.IsZero() {
				start, cpuBefore = time.Now(), cpuOf(s.command.Process.Pid)
				work.Go(func() error { return r.send(working, start) })
			}
			if link, isProbe := probeOf(event); isProbe && seen[link] == 0 {
				seen[link] = time.Since(r.due(start, link))
			}
			return len(seen) == probes, nil
		})
	})
	if err := work.Wait(); err != nil {
		return err
	}
	cpu := cpuOf(s.command.Process.Pid) - cpuBefore
	maps.DeleteFunc(seen, func(link int, _ time.Duration) bool { return link < r.linksIn(r.WarmUp) })
	d := delaysOf(slices.Collect(maps.Values(seen)))
	detailf("%d links/s: %.0f µs of CPU a link, p50 %.0f ms, p99 %.0f ms, longest %.0f ms", r.Rate,
		float64(cpu.Microseconds())/float64(len(r.offered)+3*probes), millis(d.p50), millis(d.p99), millis(d.longest))
	return s.checkView(ctx, "v")
}

func probeOf(event sinks.Event) (link int, isProbe bool) {
	if event.Op != sinks.OpUpsert || !bytes.HasPrefix(event.Row.Cells[0], []byte(probePrefix)) {
		return 0, false
	}
	_, err := fmt.Sscanf(string(event.Row.Cells[0]), probePrefix+"%d", &link)
	return link, err == nil
}

// send does not wait for the broker, so a stall there delays no later link.
func (r liveGraphRun) send(ctx context.Context, start time.Time) error {
	producer, err := kgo.NewClient(
		kgo.SeedBrokers(r.broker),
		kgo.DefaultProduceTopic(r.liveTopic()),
		kgo.ProducerLinger(0),
	)
	if err != nil {
		return err
	}
	defer producer.Close()
	outcome := kgo.AbortingFirstErrPromise(producer)
	send := func(from, to string) {
		producer.Produce(ctx, &kgo.Record{Value: appendLink(nil, from, to)}, outcome.Promise())
	}
	for i, link := range r.offered {
		time.Sleep(time.Until(r.due(start, i)))
		send(nameOf(link.From), nameOf(link.To))
		for corner := 0; corner < 3 && i%linksPerProbe == 0; corner++ {
			send(fmt.Sprintf("probe-%d-%d", i, corner), fmt.Sprintf("probe-%d-%d", i, (corner+1)%3))
		}
	}
	return outcome.Err()
}

// checkView holds a view to its query from scratch.
func (s *served) checkView(ctx context.Context, view string) error {
	var live, fromScratch bytes.Buffer
	_, err := s.Query(ctx, server.QueryRequest{Query: view, Wait: true}, &live)
	if err == nil {
		_, err = s.Query(ctx, server.QueryRequest{Query: view, FromLog: true}, &fromScratch)
	}
	if err == nil && !bytes.Equal(live.Bytes(), fromScratch.Bytes()) {
		err = errors.New("the view differs from its query")
	}
	return err
}
