package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/sinks"
)

type ringsCommand struct {
	Stored   int           `default:"1000000" help:"The transfers that the server has at the start."`
	Accounts int           `default:"100000" help:"How many accounts there are."`
	PerDay   int           `default:"100000" help:"The transfers in each day of event time."`
	Rate     int           `default:"50000" help:"The transfers offered each second."`
	For      time.Duration `default:"20s" help:"How long to offer them."`
	Views    []string      `default:"once,daily" help:"The alarms, each in a server of its own."`
	brokerFlag
}

const ringPattern = "match (a)-[p*3..5 in order within 1d]->(a)"

// ringAlarms raise an account once, or on each day that it has a ring. Every ring lies whole in one of those windows.
var ringAlarms = map[string]string{
	"once":  "Transfer | " + ringPattern,
	"daily": "Transfer | window 2d every 1d | " + ringPattern,
}

const ringsCube = `dimensions: {Account: {}}
edges:
  Transfer: {from: {payer: Account}, to: {payee: Account}, time: sent, measures: [amount]}
sources:
  - {into: Transfer, topic: %[1]s-stored}
  - {into: Transfer, topic: %[1]s-%[2]s}
views:
  v: {query: %[3]q, refresh: 10ms}
limits: {view_memory: 4GiB}
data: %[1]s-%[2]s
kafka: {brokers: [%[4]q]}
nats: {listen: %[5]q}
http: {listen: %[5]q}
`

// transfersPerProbe is how often a ring of new accounts is planted, which the alarm must raise.
const transfersPerProbe = 1000

func (cmd ringsCommand) sent(n int) int64 {
	return logStart + int64(n)*24*time.Hour.Milliseconds()/int64(cmd.PerDay)
}

// appendTransfer draws both accounts by a power law. Of 100,000, the busiest is in one transfer of 23.
func (cmd ringsCommand) appendTransfer(text []byte, n int) []byte {
	random := rand.New(rand.NewPCG(uint64(n), 4))
	account := func() int { return int(float64(cmd.Accounts) * math.Pow(random.Float64(), hubSkew)) }
	return fmt.Appendf(text, `{"payer":"%d","payee":"%d","sent":%d,"amount":%d}`,
		account(), account(), cmd.sent(n), random.IntN(10_000))
}

func (cmd ringsCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error {
		err := b.produce(ctx, "rings-stored", 0, int64(cmd.Stored), func(n int64, message *ingest.Message) {
			message.Value = cmd.appendTransfer(message.Value[:0], int(n))
		})
		if err != nil {
			return err
		}
		for _, view := range cmd.Views {
			if err := cmd.measure(ctx, b, view); err != nil {
				return fmt.Errorf("%s: %w", view, err)
			}
		}
		return nil
	})
}

func (cmd ringsCommand) measure(ctx context.Context, b *bench, view string) error {
	topic := b.topic("rings-" + view)
	if err := b.client.CreateTopic(ctx, topic, 1); err != nil {
		return err
	}
	path := filepath.Join(b.dir, "cube.yaml")
	text := fmt.Sprintf(ringsCube, b.topic("rings"), view, ringAlarms[view], b.broker, freePort)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		return err
	}
	cube, err := config.Load(path)
	if err != nil {
		return err
	}
	return b.afterBacklog(ctx, cube, view, func(s *served) error { return cmd.offer(ctx, s, b.broker, topic) })
}

func (cmd ringsCommand) due(start time.Time, n int) time.Time {
	return start.Add(time.Duration(n) * time.Second / time.Duration(cmd.Rate))
}

func (cmd ringsCommand) offer(ctx context.Context, s *served, broker, topic string) error {
	ctx, cancel := context.WithTimeout(ctx, cmd.For+5*time.Minute)
	defer cancel()
	work, working := errgroup.WithContext(ctx)
	probes := int(cmd.For.Seconds()*float64(cmd.Rate)) / transfersPerProbe
	delays := make([]time.Duration, probes)
	raised := 0
	var start time.Time
	var cpuBefore time.Duration
	work.Go(func() error {
		return s.watch(working, "v", func(event sinks.Event) (done bool, _ error) {
			if event.Op == sinks.OpProgress && start.IsZero() {
				start, cpuBefore = time.Now(), cpuOf(s.command.Process.Pid)
				work.Go(func() error { return cmd.send(working, broker, topic, start, probes) })
			}
			if probe, isProbe := plantedRingOf(event); isProbe && delays[probe] == 0 {
				delays[probe] = time.Since(cmd.due(start, (probe+1)*transfersPerProbe))
				raised++
			}
			return raised == probes, nil
		})
	})
	if err := work.Wait(); err != nil {
		return err
	}
	cpu := cpuOf(s.command.Process.Pid) - cpuBefore
	// A view pauses after a backlog, so the first quarter is left out.
	d := delaysOf(delays[probes/4:])
	detailf("%d transfers/s: %.0f a second of CPU, p50 %.0f ms, p99 %.0f ms, %d MiB peak", cmd.Rate,
		float64(probes*transfersPerProbe)/cpu.Seconds(), millis(d.p50), millis(d.p99),
		peakBytesOf(s.command.Process.Pid)>>20)
	return s.checkView(ctx, "v")
}

func plantedRingOf(event sinks.Event) (probe int, isProbe bool) {
	if event.Op != sinks.OpUpsert {
		return 0, false
	}
	isPlanted := func(cell json.RawMessage) bool {
		_, err := fmt.Sscanf(string(cell), probePrefix+"%d", &probe)
		return err == nil
	}
	return probe, slices.ContainsFunc(event.Row.Cells, isPlanted)
}

// send offers the transfers a thousand at a time, each followed by a planted ring of 3 to 5.
func (cmd ringsCommand) send(ctx context.Context, broker, topic string, start time.Time, probes int) error {
	producer, err := kgo.NewClient(kgo.SeedBrokers(broker), kgo.DefaultProduceTopic(topic), kgo.ProducerLinger(0))
	if err != nil {
		return err
	}
	defer producer.Close()
	outcome := kgo.AbortingFirstErrPromise(producer)
	send := func(value []byte) { producer.Produce(ctx, &kgo.Record{Value: value}, outcome.Promise()) }
	for probe := range probes {
		time.Sleep(time.Until(cmd.due(start, (probe+1)*transfersPerProbe)))
		first := cmd.Stored + probe*transfersPerProbe
		for n := range transfersPerProbe {
			send(cmd.appendTransfer(nil, first+n))
		}
		length := 3 + probe%3
		for hop := range length {
			send(fmt.Appendf(nil, `{"payer":"probe-%d-%d","payee":"probe-%[1]d-%[3]d","sent":%d,"amount":1}`,
				probe, hop, (hop+1)%length, cmd.sent(first+transfersPerProbe-length+hop)))
		}
	}
	return outcome.Err()
}
