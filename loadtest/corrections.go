package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
)

type correctionsCommand struct {
	Calls int64 `default:"10000000" help:"How many calls. Late members are also measured over a tenth as many."`
	brokerFlag
}

func (cmd correctionsCommand) Run(ctx context.Context) error {
	generator, err := workload.New(workload.Standard())
	if err != nil {
		return err
	}
	return cmd.withBench(ctx, func(b *bench) error {
		var late [2]memberCosts
		var plain usage
		for i, calls := range []int64{cmd.Calls / 10, cmd.Calls} {
			c := corrections{b, generator, fmt.Sprint("plain", i), calls}
			if plain, late[i], err = c.plain(ctx); err != nil {
				return err
			}
		}
		fmt.Printf("over ten times the calls, a new member's late record costs %.2f times as much, "+
			"and a change to an old member %.2f\n",
			float64(late[1].late)/float64(late[0].late), float64(late[1].changed)/float64(late[0].changed))
		return corrections{b, generator, "keyed", cmd.Calls}.keyed(ctx, plain)
	})
}

// corrections is one store, with topics of its own.
type corrections struct {
	*bench
	generator *workload.Generator
	name      string
	calls     int64
}

func (c corrections) load(
	ctx context.Context, fill func(*workload.Call, int64), edit func(string) string,
) (*config.Cube, usage, error) {
	err := c.producePhones(ctx, c.name+"-phones", c.generator.Phones())
	if err == nil {
		err = c.produceCalls(ctx, c.name, 0, c.calls, fill)
	}
	if err != nil {
		return nil, usage{}, err
	}
	cube, err := c.cube(c.name, c.name+"-phones", c.name, false, edit)
	if err != nil {
		return nil, usage{}, err
	}
	used, err := c.measure(ctx, cube)
	return cube, used, err
}

func (c corrections) plain(ctx context.Context) (used usage, costs memberCosts, err error) {
	cube, used, err := c.load(ctx, c.generator.Fill, nil)
	if err != nil {
		return used, costs, err
	}
	used.report(fmt.Sprint(c.calls, " calls, no key"), c.calls)
	err = withEngine(ctx, cube, func(e *engine.Engine) (err error) {
		if costs, err = c.members(ctx, e); err != nil {
			return err
		}
		detailf("a new member's late record takes %.1f ms, a change to an old member %.1f ms",
			millis(costs.late), millis(costs.changed))
		return c.backfill(ctx, e, cube.Views, used)
	})
	return used, costs, err
}

// backfill drops the views and adds them again, all at once.
func (c corrections) backfill(ctx context.Context, e *engine.Engine, views []config.View, ingest usage) error {
	for _, view := range views {
		if err := e.DropView(view.Name); err != nil {
			return err
		}
	}
	began := time.Now()
	for _, view := range views {
		if err := e.AddView(view.Name, view.Query, engine.ViewOptions{}); err != nil {
			return err
		}
	}
	if err := e.CatchUp(ctx, time.Minute); err != nil {
		return err
	}
	took := time.Since(began)
	detailf("backfill of the same views: %.0f records/s, %.2f times ingest",
		float64(c.calls)/took.Seconds(), float64(ingest.wall)/float64(took))
	return nil
}

// memberCosts are median times to store and apply one member's record.
type memberCosts struct{ late, changed time.Duration }

func (c corrections) members(ctx context.Context, e *engine.Engine) (memberCosts, error) {
	const rounds, callsEach = 21, 10
	phones := c.generator.Phones()
	send := func(phone workload.Phone) (time.Duration, error) {
		before := e.Status(false).Counters
		err := c.producePhones(ctx, c.name+"-phones", []workload.Phone{phone})
		if err == nil {
			err = e.CatchUp(ctx, time.Minute)
		}
		after := e.Status(false).Counters
		return after.CommitTime + after.ApplyTime - before.CommitTime - before.ApplyTime, err
	}
	late, changed := make([]time.Duration, rounds), make([]time.Duration, rounds)
	// One phone more than is measured stays unknown throughout, so that (unknown) is never simply emptied.
	for round := -1; round < rounds; round++ {
		newcomer, first := phones[round+1], c.calls+int64(round+1)*callsEach
		newcomer.ID = len(phones) + round + 1
		err := c.produceCalls(ctx, c.name, first, first+callsEach, func(call *workload.Call, id int64) {
			c.generator.Fill(call, id)
			call.Caller = newcomer.ID
		})
		if err == nil {
			err = e.CatchUp(ctx, time.Minute)
		}
		if err == nil && round >= 0 {
			late[round], err = send(newcomer)
		}
		if err != nil {
			return memberCosts{}, err
		}
	}
	for round := range rounds {
		moved := phones[len(phones)-1-round]
		moved.Operator = "moved"
		var err error
		if changed[round], err = send(moved); err != nil {
			return memberCosts{}, err
		}
	}
	return memberCosts{median(late), median(changed)}, nil
}

// keyed sends, as every hundredth record, a new version of a call drawn from all the earlier ones.
func (c corrections) keyed(ctx context.Context, plain usage) error {
	const every = 100
	rng, lastVersion := rand.New(rand.NewPCG(1, 1)), map[int64]int64{}
	fill := func(call *workload.Call, n int64) {
		c.generator.Fill(call, n)
		if n%every == every-1 {
			call.ID = rng.Int64N(n/every+1)*every + rng.Int64N(every-1)
			lastVersion[call.ID] = n
		}
	}
	cube, used, err := c.load(ctx, fill, withEdgeKey)
	if err != nil {
		return err
	}
	used.report(fmt.Sprint(c.calls, " keyed, 1% corrected"), c.calls)
	detailf("%.2f times the rate without a key", float64(plain.wall)/float64(used.wall))

	want := newTally(c.generator.Phones())
	var call workload.Call
	for id := range c.calls {
		if id%every != every-1 {
			c.generator.Fill(&call, max(id, lastVersion[id]))
			want.add(&call)
		}
	}
	began := time.Now()
	return withEngine(ctx, cube, func(e *engine.Engine) error {
		detailf("ready again after %.1f s", time.Since(began).Seconds())
		return want.check(ctx, e)
	})
}
