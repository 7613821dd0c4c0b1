package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

const peerThreads = 2

var peerKinds = map[string]struct{ title, mainClass string }{
	"flink":   {"Flink SQL", "FlinkViews"},
	"streams": {"Kafka Streams", "StreamsViews"},
}

type peerSetup struct{ kind, state, classPath string }

func (s peerSetup) String() string { return peerKinds[s.kind].title + ", " + s.state }

// peer is one JVM's job, with its topics and its folder, which outlast a kill.
type peer struct {
	peerSetup
	contest *contest
	// group names the consumer group, and starts the name of each of the peer's topics.
	group string
	// calls names the input as the bench does.
	calls, dir string
	views      []string
	command    *exec.Cmd
	ended      chan struct{}
}

func (c *contest) newPeer(setup peerSetup, purpose string) *peer {
	name := strings.Join([]string{c.name, setup.kind, setup.state, purpose}, "-")
	p := &peer{
		peerSetup: setup, contest: c, group: c.topic(name), calls: name + "-calls", dir: filepath.Join(c.dir, name),
		views: []string{"by_operator", "by_city", "city_pairs", "by_customer"},
	}
	if c.Wide {
		p.views = append(p.views, "phone_pairs")
	}
	return p
}

func (p *peer) resultTopic(view string) string { return p.group + "-" + view }

func (p *peer) resultTopics() (topics []string) {
	for _, view := range p.views {
		topics = append(topics, p.resultTopic(view))
	}
	return topics
}

func (p *peer) stateDir() string { return filepath.Join(p.dir, "state") }

func (p *peer) logFile() string { return filepath.Join(p.dir, "log") }

func (p *peer) start(ctx context.Context, interval time.Duration) error {
	c := p.contest
	if err := os.MkdirAll(p.stateDir(), 0o700); err != nil {
		return err
	}
	heap := fmt.Sprint(c.heapMiB(p.state), "m")
	args := []string{
		"-cp", p.classPath, "-Xms" + heap, "-Xmx" + heap, "-XX:+UseParallelGC", "-XX:+ExitOnOutOfMemoryError",
		// A compiler thread that ends takes the count of its CPU with it.
		"-XX:-UseDynamicNumberOfCompilerThreads",
		"-XX:-UsePerfData", "-Djava.io.tmpdir=" + p.dir, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
	}
	for key, value := range map[string]string{
		"broker": c.broker, "phones": c.topic(c.phonesTopic()), "calls": c.topic(p.calls),
		"name": p.group, "dir": p.stateDir(), "views": strings.Join(p.views, ","), "state": p.state,
		"interval": fmt.Sprint(interval.Milliseconds()), "threads": fmt.Sprint(peerThreads),
	} {
		args = append(args, "-Dpeer."+key+"="+value)
	}
	for key, value := range c.Set {
		args = append(args, "-Dpeer.set."+key+"="+value)
	}
	log, err := os.Create(p.logFile())
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }() // The process has its own copy.
	command, ended := exec.CommandContext(ctx, "java", append(args, peerKinds[p.kind].mainClass)...), make(chan struct{})
	command.Stdout, command.Stderr = log, log
	if err := command.Start(); err != nil {
		return err
	}
	p.command, p.ended = command, ended
	go func() {
		defer close(ended)
		_ = command.Wait() // Its log tells why it ended.
	}()
	return nil
}

func (p *peer) pid() int { return p.command.Process.Pid }

func (p *peer) signal(signal os.Signal) error { return p.command.Process.Signal(signal) }

func (p *peer) kill() {
	if p.command != nil {
		_ = p.command.Process.Kill() // It may have ended.
		<-p.ended
	}
}

// remove leaves the broker no topics to tend while the next engine is timed.
func (p *peer) remove(ctx context.Context) error {
	p.kill()
	topics, err := p.contest.admin.topics(ctx, p.group, "")
	if err == nil {
		_, err = p.contest.admin.DeleteTopics(ctx, topics...)
	}
	return errors.Join(err, os.RemoveAll(p.dir))
}

// diskBytes counts state, checkpoints and internal topics, but neither input nor results.
func (p *peer) diskBytes(ctx context.Context) (int64, error) {
	admin := p.contest.admin
	internal, err := admin.topics(ctx, p.group, "-changelog", "-repartition")
	if err != nil {
		return 0, err
	}
	// A running peer drops old files while they are counted.
	if err := p.signal(syscall.SIGSTOP); err != nil {
		return 0, err
	}
	inTopics, topicsErr := admin.bytesIn(ctx, internal)
	inFiles, err := bytesUnder(p.stateDir())
	return inTopics + inFiles, errors.Join(topicsErr, err, p.signal(syscall.SIGCONT))
}

// poll fails if the peer ends, or if an hour goes by.
func (p *peer) poll(ctx context.Context, every time.Duration, done func() (bool, error)) error {
	ctx, cancel := context.WithTimeout(ctx, time.Hour)
	defer cancel()
	for {
		select {
		case <-ctx.Done():
			return p.failure(context.Cause(ctx))
		case <-p.ended:
			return p.failure(errors.New("it ended; if it ran out of memory, raise --heap"))
		case <-time.After(every):
		}
		finished, err := done()
		if finished || err != nil {
			return err
		}
	}
}

func (p *peer) failure(cause error) error {
	log, err := os.ReadFile(p.logFile())
	return errors.Join(fmt.Errorf("%w\n%s", cause, log[max(len(log)-6000, 0):]), err)
}

// effort sets apart the time in which a peer only waits for its next batch, checkpoint or commit.
type effort struct{ busy, idle, cpu, brokerCPU time.Duration }

func (e *effort) add(wall, cpu, brokerCPU time.Duration) {
	const idleShareOfCore = 0.2
	if cpu.Seconds() < idleShareOfCore*wall.Seconds() {
		e.idle += wall
		return
	}
	e.busy, e.cpu, e.brokerCPU = e.busy+wall, e.cpu+cpu, e.brokerCPU+brokerCPU
}

// awaitDone returns once the results of all calls so far are committed.
func (p *peer) awaitDone(ctx context.Context) (total effort, _ error) {
	c, broker := p.contest, findBroker()
	then, cpuThen, brokerThen := time.Now(), cpuOf(p.pid()), cpuOf(broker)
	err := p.poll(ctx, 200*time.Millisecond, func() (bool, error) {
		now, cpuNow, brokerNow := time.Now(), cpuOf(p.pid()), cpuOf(broker)
		total.add(now.Sub(then), cpuNow-cpuThen, brokerNow-brokerThen)
		then, cpuThen, brokerThen = now, cpuNow, brokerNow
		return c.admin.caughtUp(ctx, p.group, c.topic(p.calls), p.resultTopics())
	})
	return total, err
}

func statOf(pid int) (procfs.ProcStat, error) {
	process, err := procfs.NewProc(pid)
	if err != nil {
		return procfs.ProcStat{}, err
	}
	return process.Stat()
}

func cpuIn(stat procfs.ProcStat) time.Duration {
	return time.Duration(stat.CPUTime() * float64(time.Second))
}

// cpuOf is 0 if there is no such process.
func cpuOf(pid int) time.Duration {
	stat, _ := statOf(pid)
	return cpuIn(stat)
}

// compilerCPUOf tells how much of a JVM's warm-up is still going on.
func compilerCPUOf(pid int) (total time.Duration) {
	threads, _ := procfs.AllThreads(pid)
	for _, thread := range threads {
		stat, err := thread.Stat()
		if err == nil && strings.Contains(stat.Comm, " Compiler") {
			total += cpuIn(stat)
		}
	}
	return total
}

// findBroker returns the id of the Apache Kafka that this process started, or else 0.
func findBroker() int {
	processes, _ := procfs.AllProcs()
	for _, process := range processes {
		stat, err := process.Stat()
		if err != nil || stat.PPID != os.Getpid() {
			continue
		}
		args, _ := process.CmdLine()
		if slices.Contains(args, "kafka.Kafka") {
			return process.PID
		}
	}
	return 0
}
