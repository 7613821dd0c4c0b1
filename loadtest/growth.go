package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
)

type growthCommand struct {
	Calls int64 `default:"5000000" help:"How many calls the plain run has."`
	brokerFlag
}

func (cmd growthCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error { return cmd.measure(ctx, b) })
}

// measure times each run until all is ingested, and sets it beside the first.
func (cmd growthCommand) measure(ctx context.Context, b *bench) error {
	calls := cmd.Calls
	var plain usage
	manyPhones := workload.Standard()
	manyPhones.Phones, manyPhones.Customers = 10*manyPhones.Phones, 10*manyPhones.Customers
	tallies := map[string]*tally{}
	for _, step := range []struct {
		name, topics string
		options      workload.Options
		calls        int64
		edit         func(string) string
		environment  []string
	}{
		{name: "plain", topics: "plain", options: workload.Standard(), calls: calls},
		{name: "one core", topics: "plain", calls: calls, environment: []string{"GOMAXPROCS=1"}},
		{name: "40 views", topics: "plain", calls: calls, edit: tenfoldViews},
		{name: "ten times the phones", topics: "phones", options: manyPhones, calls: calls},
		{name: "ten times the calls", topics: "calls", options: workload.Standard(), calls: 10 * calls},
	} {
		var err error
		topics := "growth-" + step.topics
		if tallies[topics] == nil {
			if tallies[topics], err = b.produceWorkload(ctx, topics, step.options, step.calls); err != nil {
				return err
			}
		}
		cube, err := b.cube(step.name, topics+"-phones", topics, false, step.edit)
		if err != nil {
			return err
		}
		run, ready, err := b.measureCrash(ctx, cube, step.environment...)
		if err != nil {
			return err
		}
		plain = cmp.Or(plain, run)
		run.report(step.name, step.calls)
		detailf("%.2f times the plain run's time, %.2f times its memory; ready %.1f s after kill -9",
			float64(run.wall)/float64(plain.wall), float64(run.peakBytes)/float64(plain.peakBytes), ready.Seconds())
		if err := tallies[topics].checkAndRemove(ctx, cube); err != nil {
			return err
		}
	}
	return nil
}

func (t *tally) checkAndRemove(ctx context.Context, cube *config.Cube) error {
	if err := withEngine(ctx, cube, func(e *engine.Engine) error { return t.check(ctx, e) }); err != nil {
		return err
	}
	return os.RemoveAll(cube.Data)
}

// tenfoldViews adds nine variants of each view. Each leaves out other calls, so that none can stand in for another.
func tenfoldViews(text string) string {
	var edited strings.Builder
	for line := range strings.Lines(text) {
		edited.WriteString(line)
		name, steps, isView := strings.Cut(line, ": Call |")
		for shortest := 1; isView && shortest < 10; shortest++ {
			fmt.Fprintf(&edited, "%s_%d: Call | dice duration > %[2]d |%s", name, shortest, steps)
		}
	}
	return edited.String()
}
