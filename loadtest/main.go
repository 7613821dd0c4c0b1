// Command loadtest generates workloads and measures graphcube on them. Each benchmark also checks the answers.
package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"time"

	"github.com/alecthomas/kong"
)

type commands struct {
	All         allCommand         `cmd:"" help:"Run every benchmark of the stream, beside Flink and Kafka Streams. It takes about an hour."`
	Generate    generateCommand    `cmd:"" help:"Write the standard workload as files, with its cube file."`
	Standard    standardCommand    `cmd:"" help:"Ingest the standard workload from Kafka, with synced commits and publishing on."`
	Latency     latencyCommand     `cmd:"" help:"Time the way from a producer to a subscriber, at a fixed rate."`
	Growth      growthCommand      `cmd:"" help:"Compare ten times the calls, the phones and the views, and one core; time the start after kill -9."`
	Budget      budgetCommand      `cmd:"" help:"Keep 50 million cells within a memory budget, and check each."`
	Members     membersCommand     `cmd:"" help:"Keep 20 million members and 100 million keys within a memory budget, and time a restart."`
	Runaways    runawaysCommand    `cmd:"" help:"Give the server views and queries that cannot fit its memory, and check that it goes on."`
	Soak        soakCommand        `cmd:"" help:"Send ever new phones, labels and keys under a retention, and compare a run with one ten times as long."`
	Erase       eraseCommand       `cmd:"" help:"Erase phones among 10 million calls, and time how long their bytes stay."`
	Shards      shardsCommand      `cmd:"" help:"Measure a cluster of 1, 2, 4 and 8 shards, and time the takeover from a lost node."`
	Peers       peersCommand       `cmd:"" help:"Run the standard workload beside Flink SQL and Kafka Streams."`
	Paper       paperCommand       `cmd:"" help:"Run the graphoid paper's queries 1 to 3 beside DuckDB."`
	Corrections correctionsCommand `cmd:"" help:"Measure keyed edges, backfill and late members."`
	Restate     restateCommand     `cmd:"" help:"Time the epochs while many members move, a hub moves, or a maximum is deleted."`
	Windows     windowsCommand     `cmd:"" help:"Measure aggregates over hopping and growing windows, as questions and live."`
	Paths       pathsCommand       `cmd:"" help:"Run the graphoid paper's queries 4 to 7, and query 4 beside igraph."`
	Topograph   topographCommand   `cmd:"" help:"Run TopoGraph's experiment: graph measures as dimensions, then cuboids up to the apex."`
	Triangles   trianglesCommand   `cmd:"" help:"Match triangles beside DuckDB's self-join."`
	Links       linksCommand       `cmd:"" help:"Add and remove single links under live graph views, beside differential-dataflow."`
	LiveGraph   liveGraphCommand   `cmd:"" help:"Run those views in the server: a backlog, then links at a fixed rate."`
	Motifs      motifsCommand      `cmd:"" help:"Count 2-paths, rings and stars within an hour in a message log, beside Raphtory."`
	Rings       ringsCommand       `cmd:"" help:"Raise a live alarm for money that comes back within a day, at a fixed rate of transfers."`
	Graphs      graphsCommand      `cmd:"" help:"Run graph measures beside igraph and NetworKit."`
	Crash       crashCommand       `cmd:"" help:"Kill the server at random moments, restart the broker and NATS, and compare the views with the naive evaluator."`
	PowerLoss   powerCommand       `cmd:"" help:"Cut the server's power and fail its syncs, drop what was not synced, and compare the store with the naive evaluator."`
}

func main() {
	// This process shares the cores with what it measures.
	debug.SetGCPercent(400)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	command := kong.Parse(&commands{}, kong.Name("loadtest"), kong.BindTo(ctx, (*context.Context)(nil)))
	fmt.Printf("%s/%s, %d cores, %s\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version())
	err := command.Run()
	stop()
	command.FatalIfErrorf(err)
}

func median(durations []time.Duration) time.Duration {
	return slices.Sorted(slices.Values(durations))[len(durations)/2]
}

func medianBy[Run any, Key cmp.Ordered](runs []Run, key func(Run) Key) Run {
	return slices.SortedFunc(slices.Values(runs), func(a, b Run) int { return cmp.Compare(key(a), key(b)) })[len(runs)/2]
}

func millis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// inTempDir removes the folder afterwards.
func inTempDir(work func(dir string) error) error {
	dir, err := os.MkdirTemp("", "graphcube-loadtest-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	return work(dir)
}
