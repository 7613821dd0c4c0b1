package main

import (
	"context"
	"fmt"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
)

type standardCommand struct {
	workloadFlags
	brokerFlag
	Runs int `default:"3" help:"How many times to ingest, each into a new store."`
}

func (cmd standardCommand) Run(ctx context.Context) error {
	generator, err := cmd.generator()
	if err != nil {
		return err
	}
	return cmd.withBench(ctx, func(b *bench) error {
		want := newTally(generator.Phones())
		if err := b.producePhones(ctx, "phones", generator.Phones()); err != nil {
			return err
		}
		err := b.produceCalls(ctx, "calls", 0, cmd.Calls, func(call *workload.Call, id int64) {
			generator.Fill(call, id)
			want.add(call)
		})
		for run := 1; run <= cmd.Runs && err == nil; run++ {
			cube, err := b.cube(fmt.Sprint("run", run), "phones", "calls", cmd.Wide, nil)
			if err != nil {
				return err
			}
			used, err := b.ingest(ctx, cube)
			if err != nil {
				return err
			}
			used.report(fmt.Sprintf("%d calls, run %d", cmd.Calls, run), cmd.Calls)
			if run == cmd.Runs {
				return withEngine(ctx, cube, func(e *engine.Engine) error { return want.check(ctx, e) })
			}
		}
		return err
	})
}
