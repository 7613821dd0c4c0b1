package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
)

type peersCommand struct {
	workloadFlags
	brokerFlag
	Peers         []string          `default:"flink,streams" enum:"flink,streams" help:"The peers to run: flink, streams."`
	State         []string          `default:"memory" enum:"memory,rocksdb" help:"Where the peers keep their state: memory, rocksdb, or each in turn."`
	Heap          int64             `placeholder:"MIB" help:"A peer's heap. The default follows from the workload."`
	Interval      time.Duration     `default:"10s" help:"The time between a peer's checkpoints or commits."`
	WarmUpShare   float64           `default:"0.25" help:"The share of the calls that a peer takes before it is timed."`
	Set           map[string]string `placeholder:"KEY=VALUE" help:"A further setting of Flink or Kafka Streams."`
	Recovery      bool              `help:"Also time each peer's start after kill -9."`
	DelayRate     int64             `placeholder:"CALLS" help:"Also time the way through each peer to a consumer, at this many calls a second."`
	DelayFor      time.Duration     `default:"20s" help:"How long to measure the delay."`
	FreshInterval time.Duration     `default:"200ms" help:"What replaces --interval when recovery and delay are timed."`
}

// callsAfterCrash are held back, so that a peer has something to show when it has recovered.
const callsAfterCrash = 1000

// engineFigures is what one engine took for the workload.
type engineFigures struct {
	name           string
	callsPerSecond float64
	// brokerCPUPerCall is 0 if the broker is not this process's own.
	cpuPerCall, brokerCPUPerCall time.Duration
	peakBytes                    int64
	diskBytesPerCall             float64
	// recovery and delays are zero for graphcube, and unless they were asked for.
	recovery time.Duration
	delays   delays
}

// comparison holds the peers in the order of the flags.
type comparison struct {
	ours  engineFigures
	peers []engineFigures
}

func newEngineFigures(name string, u usage, brokerCPU time.Duration, timed, stored int64) engineFigures {
	return engineFigures{
		name: name, callsPerSecond: float64(timed) / u.wall.Seconds(),
		cpuPerCall: u.cpu / time.Duration(timed), brokerCPUPerCall: brokerCPU / time.Duration(timed),
		peakBytes: u.peakBytes, diskBytesPerCall: float64(u.diskBytes) / float64(stored),
	}
}

func (f engineFigures) report() {
	fmt.Printf("%-28s %9.0f calls/s  %5.2f µs CPU a call (broker %.2f)  %4d MiB peak  %5.1f bytes of disk a call\n",
		f.name, f.callsPerSecond, f.cpuPerCall.Seconds()*1e6, f.brokerCPUPerCall.Seconds()*1e6,
		f.peakBytes>>20, f.diskBytesPerCall)
}

func (f engineFigures) reportRatios(peer engineFigures) {
	detailf("graphcube has %.2f times its rate, with %.2f of its CPU and %.2f of its disk",
		f.callsPerSecond/peer.callsPerSecond, float64(f.cpuPerCall)/float64(peer.cpuPerCall),
		f.diskBytesPerCall/peer.diskBytesPerCall)
}

func (cmd peersCommand) Run(ctx context.Context) error {
	if err := cmd.check(); err != nil {
		return err
	}
	return cmd.withBench(ctx, func(b *bench) error {
		_, err := cmd.measure(ctx, b)
		return err
	})
}

func (cmd peersCommand) warmCalls() int64 { return int64(cmd.WarmUpShare * float64(cmd.Calls)) }

func (cmd peersCommand) callsBeforeCrash() int64 {
	if cmd.Recovery {
		return cmd.Calls - callsAfterCrash
	}
	return cmd.Calls
}

func (cmd peersCommand) check() error {
	switch {
	case cmd.warmCalls() < 1 || cmd.warmCalls() >= cmd.callsBeforeCrash():
		return fmt.Errorf("a share of %v of %d calls leaves none to warm up on, or none to time; "+
			"give more --calls, or a --warm-up-share between 0 and 1", cmd.WarmUpShare, cmd.Calls)
	case min(cmd.Interval, cmd.FreshInterval) < 20*time.Millisecond:
		return errors.New("--interval and --fresh-interval must each be 20ms or more")
	case cmd.DelayRate != 0 && float64(cmd.DelayRate)*cmd.DelayFor.Seconds() < probeEvery:
		return fmt.Errorf("--delay-rate and --delay-for must make at least %d calls", probeEvery)
	}
	return nil
}

// heapMiB grows with the view of phone pairs where that is kept on the heap.
func (cmd peersCommand) heapMiB(state string) int64 {
	const base, withPairs, bytesPerPairCell, pairsPerCall = 1024, 2048, 400, 5
	switch {
	case cmd.Heap > 0:
		return cmd.Heap
	case !cmd.Wide:
		return base
	case state == "rocksdb":
		return withPairs
	}
	return withPairs + cmd.Calls*pairsPerCall*bytesPerPairCell>>20
}

// contest is one workload, on which the engines take turns.
type contest struct {
	peersCommand
	*bench
	admin     kafkaAdmin
	generator *workload.Generator
	// name sets the topics apart from those of other contests on the bench.
	name string
	// cube holds graphcube's rows.
	cube *config.Cube
}

// measure runs graphcube and then each peer, prints the figures, and fails if a peer's rows differ from graphcube's.
func (cmd peersCommand) measure(ctx context.Context, b *bench) (all comparison, err error) {
	c := &contest{peersCommand: cmd, bench: b, name: fmt.Sprint("peers", time.Now().UnixMilli())}
	if c.generator, err = cmd.generator(); err != nil {
		return all, err
	}
	if c.admin, err = newKafkaAdmin(b.broker); err != nil {
		return all, err
	}
	defer c.admin.Close()
	classPaths := map[string]string{}
	for _, kind := range cmd.Peers {
		if classPaths[kind], err = buildPeer(ctx, filepath.Join(b.dir, c.name+"-"+kind), kind); err != nil {
			return all, err
		}
	}
	if all.ours, err = c.measureOurs(ctx); err != nil {
		return all, err
	}
	for _, kind := range cmd.Peers {
		for _, state := range cmd.State {
			figures, err := c.measurePeer(ctx, peerSetup{kind, state, classPaths[kind]})
			if err != nil {
				return all, fmt.Errorf("%s with its state in %s: %w", kind, state, err)
			}
			all.ours.reportRatios(figures)
			all.peers = append(all.peers, figures)
		}
	}
	return all, nil
}

func (c *contest) phonesTopic() string { return c.name + "-phones" }

func (c *contest) measureOurs(ctx context.Context) (f engineFigures, err error) {
	calls := c.name + "-calls"
	if err := c.producePhones(ctx, c.phonesTopic(), c.generator.Phones()); err != nil {
		return f, err
	}
	if err := c.produceCalls(ctx, calls, 0, c.Calls, c.generator.Fill); err != nil {
		return f, err
	}
	if c.cube, err = c.bench.cube(c.name, c.phonesTopic(), calls, c.Wide, nil); err != nil {
		return f, err
	}
	// A run lasts seconds where a peer's lasts a minute, so one slow spell would decide the ratio.
	runs, broker := make([]engineFigures, 3), findBroker()
	for i := range runs {
		if err := os.RemoveAll(c.cube.Data); err != nil {
			return f, err
		}
		before := cpuOf(broker)
		used, err := c.bench.measure(ctx, c.cube)
		if err != nil {
			return f, err
		}
		runs[i] = newEngineFigures("graphcube", used, cpuOf(broker)-before, c.Calls, c.Calls)
		runs[i].report()
	}
	return medianBy(runs, func(f engineFigures) float64 { return f.callsPerSecond }), nil
}

func (c *contest) measurePeer(ctx context.Context, setup peerSetup) (f engineFigures, err error) {
	err = c.withWarmPeer(ctx, setup, "rate", c.Interval, func(p *peer) error {
		if f, err = c.timeBacklog(ctx, p); err != nil {
			return err
		}
		if c.Recovery {
			if f.recovery, err = c.timeRecovery(ctx, p); err != nil {
				return err
			}
		}
		p.kill()
		return c.compareRows(ctx, p)
	})
	if err != nil || c.DelayRate == 0 {
		return f, err
	}
	err = c.withWarmPeer(ctx, setup, "delay", c.FreshInterval, func(p *peer) error {
		f.delays, err = c.timeDelay(ctx, p)
		return err
	})
	return f, err
}

// withWarmPeer gives the peer a topic of its own, since it must see the first calls before the rest exist.
func (c *contest) withWarmPeer(
	ctx context.Context, setup peerSetup, purpose string, interval time.Duration, work func(*peer) error,
) (err error) {
	p := c.newPeer(setup, purpose)
	defer func() { err = errors.Join(err, p.remove(ctx)) }()
	for _, topic := range p.resultTopics() {
		if err := c.client.CreateTopic(ctx, topic, peerThreads); err != nil {
			return err
		}
	}
	if err := c.produceCalls(ctx, p.calls, 0, c.warmCalls(), c.generator.Fill); err != nil {
		return err
	}
	debug.FreeOSMemory() // So that this process collects no earlier peer's rows while this one is timed.
	if err := p.start(ctx, interval); err != nil {
		return err
	}
	if _, err := p.awaitDone(ctx); err != nil {
		return err
	}
	return work(p)
}

// timeBacklog suspends the peer while the rest of the calls are produced.
func (c *contest) timeBacklog(ctx context.Context, p *peer) (f engineFigures, err error) {
	if err := p.signal(syscall.SIGSTOP); err != nil {
		return f, err
	}
	if err := c.produceCalls(ctx, p.calls, c.warmCalls(), c.callsBeforeCrash(), c.generator.Fill); err != nil {
		return f, err
	}
	compiling := compilerCPUOf(p.pid())
	if err := p.signal(syscall.SIGCONT); err != nil {
		return f, err
	}
	work, err := p.awaitDone(ctx)
	if err != nil {
		return f, err
	}
	used := usage{wall: work.busy, cpu: work.cpu, peakBytes: peakBytesOf(p.pid())}
	if used.diskBytes, err = p.diskBytes(ctx); err != nil {
		return f, err
	}
	f = newEngineFigures(p.String(), used, work.brokerCPU, c.callsBeforeCrash()-c.warmCalls(), c.callsBeforeCrash())
	f.report()
	compilerShare := float64(compilerCPUOf(p.pid())-compiling) / float64(work.cpu)
	detailf("timed for %.1f s, without %.1f s of waiting; the JIT compiler took %.0f%% of the CPU; heap of %d MiB",
		work.busy.Seconds(), work.idle.Seconds(), 100*compilerShare, c.heapMiB(p.state))
	return f, nil
}

// timeRecovery runs from the new start until every view has written a row, committed or not.
func (c *contest) timeRecovery(ctx context.Context, p *peer) (time.Duration, error) {
	p.kill()
	if err := c.produceCalls(ctx, p.calls, c.callsBeforeCrash(), c.Calls, c.generator.Fill); err != nil {
		return 0, err
	}
	before, err := c.admin.ends(ctx, p.resultTopics()...)
	if err != nil {
		return 0, err
	}
	began := time.Now()
	if err := p.start(ctx, c.FreshInterval); err != nil {
		return 0, err
	}
	if err := p.poll(ctx, 50*time.Millisecond, func() (bool, error) { return c.admin.allGrew(ctx, before) }); err != nil {
		return 0, err
	}
	took := time.Since(began)
	detailf("writes to every view %.1f s after its start that follows kill -9", took.Seconds())
	_, err = p.awaitDone(ctx)
	return took, err
}

func (c *contest) compareRows(ctx context.Context, p *peer) error {
	c.cube.Limits.QueryTime, c.cube.Limits.QueryMemoryBytes = time.Hour, 1<<40
	return withEngine(ctx, c.cube, func(e *engine.Engine) error {
		total := 0
		for _, view := range p.views {
			theirs, err := c.admin.finalRows(ctx, p.resultTopic(view))
			if err != nil {
				return err
			}
			ours, err := e.Query(ctx, view, false)
			if err != nil {
				return err
			}
			if err := theirs.equal(view, ours.Result); err != nil {
				return err
			}
			total += ours.Len
		}
		detailf("all %d rows of %d views equal graphcube's", total, len(p.views))
		return nil
	})
}
