package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/workload"
)

type standardCommand struct {
	workloadFlags
	brokerFlag
	Runs     int  `default:"3" help:"How many times to ingest, each into a new store."`
	PageRank bool `name:"pagerank" help:"Then ingest as often again with an hourly PageRank view over phones added."`
}

const hourlyRanks = "Call | by Phone.id | window 1h | measure rank = pagerank()"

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
		if err != nil {
			return err
		}
		cube, plain, err := cmd.ingest(ctx, b, "standard", nil)
		if err == nil {
			err = withEngine(ctx, cube, func(e *engine.Engine) error { return want.check(ctx, e) })
		}
		if err != nil || !cmd.PageRank {
			return err
		}
		return cmd.withRanks(ctx, b, plain)
	})
}

// ingest returns the last run's cube, and the median time.
func (cmd standardCommand) ingest(ctx context.Context, b *bench, name string, edit func(string) string) (cube *config.Cube, _ time.Duration, err error) {
	times := make([]time.Duration, max(cmd.Runs, 1))
	for run := range times {
		if cube, err = b.cube(fmt.Sprint(name, run), "phones", "calls", cmd.Wide, edit); err != nil {
			return nil, 0, err
		}
		used, err := b.ingest(ctx, cube)
		if err != nil {
			return nil, 0, err
		}
		used.report(fmt.Sprintf("%d calls, %s", cmd.Calls, name), cmd.Calls)
		times[run] = used.wall
	}
	return cube, median(times), nil
}

// withRanks also times the measuring of every window, since under a backlog that lags behind ingest.
func (cmd standardCommand) withRanks(ctx context.Context, b *bench, plain time.Duration) error {
	cube, ranked, err := cmd.ingest(ctx, b, "with ranks", func(text string) string {
		return strings.Replace(text, "views:\n", "views:\n  ranks: "+hourlyRanks+"\n", 1)
	})
	if err != nil {
		return err
	}
	fmt.Printf("%-28s %.2f times the rate without them\n", "", float64(plain)/float64(ranked))
	cube.Limits.QueryTime = time.Hour
	return withEngine(ctx, cube, func(e *engine.Engine) error {
		began := time.Now()
		answer, err := e.Query(ctx, "ranks | aggregate count()", false)
		if err == nil {
			fmt.Printf("%-28s ranking all %d windows takes %.1f s more, %.0f ms each\n", "", answer.Len, time.Since(began).Seconds(), millis(time.Since(began))/float64(answer.Len))
		}
		return err
	})
}
