package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

type restateCommand struct {
	Calls int64 `default:"10000000" help:"How many calls are stored before the changes."`
	Rate  int64 `default:"10000" help:"How many calls a second keep coming."`
	Keyed bool  `help:"Give the calls a key, and also delete the longest ones."`
	brokerFlag
}

const (
	// The hub makes every tenth call.
	hubPhone, hubEvery = 0, 10
	// longCalls are the first, and more than the values that a cell keeps of its maximum.
	longCalls = 5
)

// restating is the standard workload in an engine that goes on taking calls while the past changes.
type restating struct {
	restateCommand
	*bench
	generator *workload.Generator
	phones    []workload.Phone
	engine    *engine.Engine
	sent      int64
}

func (r *restating) fill(call *workload.Call, id int64) {
	if id < longCalls {
		r.generator.Fill(call, 1)
		call.ID = id
		call.DurationSeconds = 1_000_000 + int(id)
		return
	}
	r.generator.Fill(call, id)
	if id%hubEvery == 0 && !slices.Contains(call.Callees, hubPhone) {
		call.Caller = hubPhone
	}
}

func (cmd restateCommand) Run(ctx context.Context) error {
	generator, err := workload.New(workload.Standard())
	if err != nil {
		return err
	}
	return cmd.withBench(ctx, func(b *bench) error {
		r := &restating{restateCommand: cmd, bench: b, generator: generator, phones: generator.Phones(), sent: cmd.Calls}
		if err := r.open(ctx); err != nil {
			return err
		}
		return errors.Join(r.changeAndCheck(ctx), r.engine.Close())
	})
}

func (r *restating) open(ctx context.Context) error {
	err := errors.Join(r.producePhones(ctx, "phones", r.phones), r.produceCalls(ctx, "calls", 0, r.Calls, r.fill))
	if err != nil {
		return err
	}
	cube, err := r.cube("restate", "phones", "calls", false, func(text string) string {
		if r.Keyed {
			return withEdgeKey(text)
		}
		return text
	})
	if err != nil {
		return err
	}
	r.engine, err = engine.Open(ctx, cube, engine.Options{Log: warnings, Publish: takeChanges})
	return err
}

// takeChanges takes a view's changes as a publisher does.
func takeChanges(ctx context.Context, _ string, feed sinks.Feed, refresh time.Duration) error {
	for {
		changes, err := feed.Changes(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		for range changes.Rows { //nolint:revive // Rows are written out as they are read.
		}
		time.Sleep(refresh)
	}
}

func (r *restating) changeAndCheck(ctx context.Context) error {
	type change struct {
		name string
		send func(context.Context) error
	}
	changes := []change{
		{"nothing changes", func(context.Context) error { return nil }},
		{"a tenth of the members move", func(ctx context.Context) error { return r.move(ctx, 1, 10) }},
		{"a hub moves", func(ctx context.Context) error { return r.move(ctx, hubPhone, len(r.phones)) }},
	}
	firstKept := int64(0)
	if r.Keyed {
		changes = append(changes, change{"a maximum is deleted", r.deleteLongCalls})
		firstKept = longCalls
	}
	for _, c := range changes {
		if err := r.engine.CatchUp(ctx, time.Minute); err != nil {
			return err
		}
		waits, err := r.whileCallsCome(ctx, c.send)
		if err != nil {
			return err
		}
		fmt.Printf("%-28s longest wait for an epoch %4.0f ms, for status %3.0f ms; views were behind for %.1f s\n",
			c.name, millis(waits.epoch), millis(waits.status), waits.behind.Seconds())
	}
	want := newTally(r.phones)
	var call workload.Call
	for id := firstKept; id < r.sent; id++ {
		r.fill(&call, id)
		want.add(&call)
	}
	if err := r.engine.CatchUp(ctx, time.Minute); err != nil {
		return err
	}
	return want.check(ctx, r.engine)
}

// move gives every so many phones another customer, city and operator.
func (r *restating) move(ctx context.Context, first, every int) error {
	var moved []workload.Phone
	for id := first; id < len(r.phones); id += every {
		r.phones[id] = r.phones[(id+len(r.phones)/2+2)%len(r.phones)]
		r.phones[id].ID = id
		moved = append(moved, r.phones[id])
	}
	return r.producePhones(ctx, "phones", moved)
}

func (r *restating) deleteLongCalls(ctx context.Context) error {
	return r.produce(ctx, "calls", 0, longCalls, func(id int64, message *ingest.Message) {
		message.Key = strconv.AppendInt(nil, id, 10)
		message.Value = fmt.Appendf(nil, `{"id":%d,"_op":"delete"}`, id)
	})
}

// longestWaits has the longest time from one epoch to the next, that of a call of status, and how long views were
// behind.
type longestWaits struct{ epoch, status, behind time.Duration }

// whileCallsCome makes a change, and watches until every view has had it for a second.
func (r *restating) whileCallsCome(ctx context.Context, change func(context.Context) error) (longestWaits, error) {
	group, ctx := errgroup.WithContext(ctx)
	settled := make(chan struct{})
	var waits longestWaits
	group.Go(func() error { return r.keepCalling(ctx, settled) })
	group.Go(func() error {
		waits = r.watch(ctx, settled)
		return nil
	})
	group.Go(func() error {
		defer close(settled)
		if err := change(ctx); err != nil {
			return err
		}
		err := r.engine.CatchUp(ctx, time.Minute)
		time.Sleep(time.Second)
		return err
	})
	err := group.Wait()
	return waits, err
}

func (r *restating) keepCalling(ctx context.Context, stop <-chan struct{}) error {
	const sendsPerSecond = 100
	producer, err := r.client.NewProducer(ctx, r.topic("calls"), "none")
	if err != nil {
		return err
	}
	messages := make([]ingest.Message, max(r.Rate/sendsPerSecond, 1))
	var call workload.Call
	for tick := time.Tick(time.Second / sendsPerSecond); err == nil; {
		for i := range messages {
			r.fill(&call, r.sent)
			messages[i] = ingest.Message{Key: strconv.AppendInt(nil, call.ID, 10), Value: call.AppendJSON(nil)}
			r.sent++
		}
		err = producer.Send(ctx, messages...)
		select {
		case <-stop:
			return errors.Join(err, producer.Close())
		case <-tick:
		}
	}
	return errors.Join(err, producer.Close())
}

func (r *restating) watch(ctx context.Context, stop <-chan struct{}) (waits longestWaits) {
	epoch := r.engine.Status(false).Epoch
	epochAt, lookedAt := time.Now(), time.Now()
	for tick := time.Tick(5 * time.Millisecond); ctx.Err() == nil; {
		select {
		case <-stop:
			return waits
		case <-tick:
		}
		asked := time.Now()
		status := r.engine.Status(false)
		now := time.Now()
		waits.status = max(waits.status, now.Sub(asked))
		waits.epoch = max(waits.epoch, now.Sub(epochAt))
		if status.Epoch != epoch {
			epoch = status.Epoch
			epochAt = now
		}
		if slices.ContainsFunc(status.Views, func(v engine.ViewStatus) bool { return v.Behind }) {
			waits.behind += now.Sub(lookedAt)
		}
		lookedAt = now
	}
	return waits
}
