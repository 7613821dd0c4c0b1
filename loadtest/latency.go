package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"syscall"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

type latencyCommand struct {
	Rate   int64         `default:"100000" help:"The calls offered each second."`
	For    time.Duration `default:"20s" help:"How long to measure."`
	WarmUp time.Duration `default:"20s" help:"How long to offer calls before that, which lets the broker's Java warm up."`
	brokerFlag
}

// delays are from the moment that a call should have been sent until a subscriber has a row that counts it.
type delays struct{ p50, p99, longest time.Duration }

func (d delays) report(what string, rate int64) {
	fmt.Printf("%-28s at %d calls/s: p50 %.0f ms, p99 %.0f ms, longest %.0f ms\n",
		what, rate, millis(d.p50), millis(d.p99), millis(d.longest))
}

func (cmd latencyCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error { return cmd.measure(ctx, b) })
}

// offer sends calls at a fixed rate. Every few calls one is a probe: it has an hour of its own, before
// the first, so the row of that hour in the operator view shows that this very call has been counted.
type offer struct {
	latencyCommand
	generator *workload.Generator
	start     time.Time
}

const probeEvery = 251

func (o offer) callsIn(d time.Duration) int64 { return int64(d.Seconds() * float64(o.Rate)) }

func (o offer) due(call int64) time.Time {
	return o.start.Add(time.Duration(float64(call) / float64(o.Rate) * float64(time.Second)))
}

func (o offer) calls() int64 { return o.callsIn(o.WarmUp + o.For) }

// probeAt returns the number of the call that is the probe of an hour, if there is one.
func (offer) probeAt(hour time.Time) (call int64, ok bool) {
	before := int64(workload.Standard().Start.Sub(hour) / time.Hour)
	return (before - 1) * probeEvery, before > 0
}

// send does not wait for the broker, so a stall there delays no later call's intended time.
// It uses the idempotent client beneath ingest.Producer, whose own Send waits.
func (o offer) send(ctx context.Context, b *bench, topic string) error {
	const tick = 5 * time.Millisecond
	producer, err := kgo.NewClient(kgo.SeedBrokers(b.broker), kgo.DefaultProduceTopic(b.topic(topic)),
		kgo.ProducerLinger(tick/5), kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MaxBufferedRecords(int(o.calls())))
	if err != nil {
		return err
	}
	defer producer.Close()
	// The client calls back one record at a time.
	var acknowledged []time.Duration
	var failure error
	noteFailure := func(_ *kgo.Record, err error) { failure = cmp.Or(failure, err) }
	var call workload.Call
	for next := int64(0); next < o.calls() && ctx.Err() == nil; time.Sleep(tick) {
		for due := min(o.callsIn(time.Since(o.start)), o.calls()); next < due; next++ {
			done := noteFailure
			o.generator.Fill(&call, next)
			if next%probeEvery == 0 {
				call.Start = workload.Standard().Start.Add(-time.Duration(next/probeEvery+1) * time.Hour)
				intended := o.due(next)
				if next >= o.callsIn(o.WarmUp) {
					done = func(record *kgo.Record, err error) {
						acknowledged = append(acknowledged, time.Since(intended))
						noteFailure(record, err)
					}
				}
			}
			record := call.AppendJSON(strconv.AppendInt(make([]byte, 0, 160), next, 10))
			keyBytes := slices.Index(record, '{')
			producer.Produce(ctx, &kgo.Record{Key: record[:keyBytes], Value: record[keyBytes:]}, done)
		}
	}
	err = producer.Flush(ctx)
	if err != nil || failure != nil || acknowledged == nil {
		return cmp.Or(err, failure)
	}
	delaysOf(acknowledged).report("until the broker has it", o.Rate)
	return nil
}

// arrivals notes when each probe was first seen.
type arrivals struct {
	offer
	seen map[int64]time.Duration
}

func (a arrivals) note(hour time.Time) (all bool) {
	call, ok := a.probeAt(hour)
	if ok && a.seen[call] == 0 {
		a.seen[call] = time.Since(a.due(call))
	}
	return int64(len(a.seen)) == (a.calls()+probeEvery-1)/probeEvery
}

func (a arrivals) delays() delays {
	var measured []time.Duration
	for call, delay := range a.seen {
		if call >= a.callsIn(a.WarmUp) {
			measured = append(measured, delay)
		}
	}
	return delaysOf(measured)
}

func delaysOf(measured []time.Duration) delays {
	slices.Sort(measured)
	return delays{measured[len(measured)/2], measured[len(measured)*99/100], measured[len(measured)-1]}
}

func (cmd latencyCommand) measure(ctx context.Context, b *bench) error {
	const topic = "latency"
	generator, err := workload.New(workload.Standard())
	if err == nil {
		_, err = b.produceWorkload(ctx, topic, workload.Standard(), 0)
	}
	if err != nil {
		return err
	}
	cube, err := b.cube(topic, topic+"-phones", topic, false, nil)
	if err != nil {
		return err
	}
	s, err := b.serve(ctx, cube)
	if err != nil {
		return err
	}
	if _, err = s.awaitIngested(ctx); err == nil {
		seen := arrivals{offer{cmd, generator, time.Now()}, map[int64]time.Duration{}}
		work, ctx := errgroup.WithContext(ctx)
		work.Go(func() error { return seen.send(ctx, b, topic) })
		work.Go(func() error { return seen.watch(ctx, s) })
		if err = work.Wait(); err == nil {
			seen.delays().report("produce to subscriber", cmd.Rate)
		}
	}
	_, endErr := s.end(syscall.SIGTERM)
	return errors.Join(err, endErr)
}

func (a arrivals) watch(ctx context.Context, s *served) error {
	ctx, cancel := context.WithTimeout(ctx, a.WarmUp+a.For+time.Minute)
	defer cancel()
	return s.watch(ctx, "by_operator", func(event sinks.Event) (done bool, err error) {
		if event.Op != sinks.OpUpsert {
			return false, nil
		}
		var hour time.Time
		at := slices.IndexFunc(event.Columns, func(c graphoid.Column) bool { return c.Name == "hour" })
		err = json.Unmarshal(event.Row.Cells[at], &hour)
		return a.note(hour), err
	})
}
