package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/graphcube/graphcube/internal/cluster"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/internal/workload"
)

type shardsCommand struct {
	brokerFlag
	Calls    int64 `default:"10000000" help:"How many calls."`
	Shards   []int `default:"0,1,2,4,8" help:"The counts of shards, each with as many processes. 0 is a server without a cluster."`
	Live     bool  `help:"Let the nodes read the calls as they are produced, and not as a backlog."`
	Takeover int   `default:"4" help:"The count at which a node is then killed, and its disk removed."`
}

func (cmd shardsCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error {
		generator, err := workload.New(workload.Standard())
		if err != nil {
			return err
		}
		want, call := newTally(generator.Phones()), workload.Call{}
		for id := range cmd.Calls {
			generator.Fill(&call, id)
			want.add(&call)
		}
		if err := b.producePhones(ctx, "phones", want.phones); err != nil {
			return err
		}
		for run, shards := range cmd.Shards {
			f := &fleet{bench: b, name: fmt.Sprint("run", run), shards: shards}
			err := f.start(ctx)
			if err == nil {
				err = cmd.measure(ctx, f, generator, want)
			}
			if err = errors.Join(err, f.stop()); err != nil {
				return fmt.Errorf("%d shards: %w", shards, err)
			}
		}
		return nil
	})
}

// measure sends the calls once the nodes have settled, so that each shard gets its share and views merge as they go.
func (cmd shardsCommand) measure(ctx context.Context, f *fleet, generator *workload.Generator, want *tally) error {
	first, begin := f.nodes[0], func() error { return f.produceCalls(ctx, f.name, 0, cmd.Calls, generator.Fill) }
	if !cmd.Live {
		release, err := f.holdBack(ctx)
		if err != nil {
			return err
		}
		if err := begin(); err != nil {
			return errors.Join(err, release())
		}
		begin = release
	}
	cpuBefore, sentBefore, err := f.totals(ctx)
	if err != nil {
		return err
	}
	began := time.Now()
	if err := begin(); err != nil {
		return err
	}
	if err := f.awaitRecords(ctx, cmd.Calls); err != nil {
		return err
	}
	ingested := time.Now()
	shards, err := f.await(ctx, func(shard cluster.ShardStatus) bool { return shard.Saved.After(ingested) })
	if err != nil {
		return err
	}
	cpu, sent, err := f.totals(ctx)
	if err != nil {
		return err
	}
	calls, snapshots := float64(cmd.Calls), uint64(0)
	for _, shard := range shards {
		snapshots += shard.SnapshotBytes
	}
	rate, cpuMicros := calls/ingested.Sub(began).Seconds(), 1e6*(cpu-cpuBefore).Seconds()/calls
	fmt.Printf("%d shards %19s %9.0f calls/s  %5.2f µs CPU a call  %5.1f bytes to NATS a call  "+
		"%5.1f bytes of snapshot a call\n", f.shards, "", rate, cpuMicros, (sent-sentBefore)/calls, float64(snapshots)/calls)
	err = want.checkPublished(ctx, first)
	if err != nil || f.shards != cmd.Takeover || f.shards < 2 {
		return err
	}
	took, err := f.loseNode(ctx)
	if err != nil {
		return err
	}
	detailf("a lost node's shard is served again after %.1f s", took.Seconds())
	return want.checkPublished(ctx, first)
}

// fleet is a cluster with default settings and a process for each shard, on a NATS in this process.
type fleet struct {
	*bench
	name   string
	shards int
	nats   *embeddednats.Server
	nodes  []*served
}

func (f *fleet) folder(node int) string { return filepath.Join(f.name, fmt.Sprint("node", node)) }

func (f *fleet) start(ctx context.Context) (err error) {
	if err := f.client.CreateTopic(ctx, f.topic(f.name), partitions); err != nil {
		return err
	}
	if f.nats, err = embeddednats.Start(freePort, filepath.Join(f.dir, f.name, "nats"), warnings); err != nil {
		return err
	}
	for node := range max(f.shards, 1) {
		cube, err := f.cube(f.name+strconv.Itoa(node), "phones", f.name, false, func(text string) string {
			text = regexp.MustCompile(`(?m)^(nats|data): .*\n`).ReplaceAllString(text, "")
			if f.shards > 0 {
				text += fmt.Sprintf("cluster: {name: %s, shards: %d}\n", f.topic(f.name), f.shards)
			}
			return text + fmt.Sprintf("data: %s\nnats: {url: %q}\n", f.folder(node), f.nats.URL())
		})
		if err != nil {
			return err
		}
		started, err := f.serve(ctx, cube)
		if err != nil {
			return err
		}
		f.nodes = append(f.nodes, started)
	}
	for spread := -1; spread != f.shards && err == nil; time.Sleep(100 * time.Millisecond) {
		var shards []cluster.ShardStatus
		shards, err = f.await(ctx, func(shard cluster.ShardStatus) bool { return !shard.Saved.IsZero() })
		owners := map[string]bool{}
		for _, shard := range shards {
			owners[shard.Node] = true
		}
		spread = len(owners)
	}
	if err == nil {
		_, err = f.nodes[0].awaitIngested(ctx)
	}
	return err
}

// holdBack opens a transaction on every partition, which hides all later records until it is aborted.
func (f *fleet) holdBack(ctx context.Context) (release func() error, _ error) {
	topic := f.topic(f.name)
	client, err := kgo.NewClient(kgo.SeedBrokers(f.broker), kgo.TransactionalID(topic),
		kgo.TransactionTimeout(15*time.Minute), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	if err != nil {
		return nil, err
	}
	err = client.BeginTransaction()
	for partition := int32(0); partition < partitions && err == nil; partition++ {
		err = client.ProduceSync(ctx, &kgo.Record{Topic: topic, Partition: partition}).FirstErr()
	}
	if err != nil {
		client.Close()
		return nil, err
	}
	return func() error {
		defer client.Close()
		return client.EndTransaction(ctx, kgo.TryAbort)
	}, nil
}

// await returns once every shard is served and meets a condition, and no change waits to be published.
func (f *fleet) await(ctx context.Context, met func(cluster.ShardStatus) bool) ([]cluster.ShardStatus, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	for ; ; time.Sleep(250 * time.Millisecond) {
		status, err := f.nodes[0].Status(ctx)
		if err != nil {
			return nil, err
		}
		if status.Cluster == nil {
			return nil, f.nodes[0].awaitPublished(ctx, status.Epoch)
		}
		pending := func(shard cluster.ShardStatus) bool { return !shard.Serving() || !met(shard) }
		if !slices.ContainsFunc(status.Cluster.Shards, pending) {
			return status.Cluster.Shards, f.nodes[0].awaitPublished(ctx, status.Epoch)
		}
	}
}

func (f *fleet) awaitRecords(ctx context.Context, calls int64) error {
	done := func(s engine.SourceStatus) bool { return s.Into == "Call" && s.Records >= calls }
	for ; ; time.Sleep(250 * time.Millisecond) {
		status, err := f.nodes[0].Status(ctx)
		if err != nil || slices.ContainsFunc(status.Sources, done) {
			return err
		}
	}
}

var sentPattern = regexp.MustCompile(`(?m)^graphcube_cluster_bytes_sent_total (\S+)$`)

// totals adds up the nodes' CPU, and the bytes that they have sent to NATS.
func (f *fleet) totals(ctx context.Context) (cpu time.Duration, sent float64, err error) {
	for _, node := range f.nodes {
		stat, err := statOf(node.command.Process.Pid)
		if err != nil {
			return 0, 0, err
		}
		metrics, err := download(ctx, node.URL+"/metrics")
		if err != nil {
			return 0, 0, err
		}
		cpu += cpuIn(stat)
		match := sentPattern.FindSubmatch(metrics)
		if match != nil {
			bytes, _ := strconv.ParseFloat(string(match[1]), 64) // Prometheus wrote it.
			sent += bytes
		}
	}
	return cpu, sent, nil
}

func download(ctx context.Context, url string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(response.Body)
	return body, errors.Join(err, response.Body.Close())
}

// loseNode kills the last node, removes its disk, and times how long until others serve every shard.
func (f *fleet) loseNode(ctx context.Context) (time.Duration, error) {
	last := len(f.nodes) - 1
	lost, began := f.nodes[last], time.Now()
	f.nodes = f.nodes[:last]
	_, err := lost.end(syscall.SIGKILL)
	if err = errors.Join(err, os.RemoveAll(filepath.Join(f.dir, f.folder(last)))); err != nil {
		return 0, err
	}
	port := lost.URL[strings.LastIndexByte(lost.URL, ':'):]
	_, err = f.await(ctx, func(shard cluster.ShardStatus) bool { return !strings.HasSuffix(shard.Node, port) })
	return time.Since(began), err
}

// stop kills the nodes, which would else hand their shards to each other.
func (f *fleet) stop() (err error) {
	for _, node := range f.nodes {
		_, failed := node.end(syscall.SIGKILL)
		err = errors.Join(err, failed)
	}
	if f.nats != nil {
		f.nats.Close()
	}
	return errors.Join(err, os.RemoveAll(filepath.Join(f.dir, f.name)))
}
