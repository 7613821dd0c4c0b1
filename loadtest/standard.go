package main

import (
	"context"
	"fmt"
	"strings"
	"time"
)

type standardCommand struct {
	workloadFlags
	brokerFlag
	Runs     int    `default:"3" help:"How many times to ingest, each into a new store."`
	PageRank bool   `name:"pagerank" help:"Then ingest as often again with an hourly PageRank view over phones added."`
	Keyed    bool   `help:"Give the calls a key."`
	Beside   string `type:"existingfile" help:"Another graphcube binary, to run before each run of this one."`
}

func withEdgeKey(cube string) string {
	return strings.Replace(cube, "    time: start\n", "    time: start\n    key: id\n", 1)
}

const hourlyRanks = "Call | by Phone.id | window 1h | measure rank = pagerank()"

func withHourlyRanks(cube string) string {
	return strings.Replace(cube, "views:\n", "views:\n  ranks: "+hourlyRanks+"\n", 1)
}

func (cmd standardCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error { return cmd.measure(ctx, b) })
}

func (cmd standardCommand) measure(ctx context.Context, b *bench) error {
	want, err := b.produceWorkload(ctx, "standard", cmd.options(), cmd.Calls)
	if err != nil {
		return err
	}
	plain, err := cmd.medianRun(ctx, b, want, "standard", nil)
	if err != nil || !cmd.PageRank {
		return err
	}
	ranked, err := cmd.medianRun(ctx, b, want, "with ranks", withHourlyRanks)
	if err == nil {
		detailf("ingest keeps %.2f of its rate, or %.2f until the last rank is published",
			float64(plain.ingested)/float64(ranked.ingested), float64(plain.wall)/float64(ranked.wall))
	}
	return err
}

func (cmd standardCommand) medianRun(
	ctx context.Context, b *bench, want *tally, name string, edit func(string) string,
) (usage, error) {
	runs := make([]usage, max(cmd.Runs, 1))
	for i := range runs {
		var err error
		if cmd.Beside != "" {
			other := *b
			other.binary = cmd.Beside
			_, err = cmd.run(ctx, &other, want, "other", edit)
		}
		if err == nil {
			runs[i], err = cmd.run(ctx, b, want, name, edit)
		}
		if err != nil {
			return usage{}, err
		}
	}
	return medianBy(runs, func(u usage) time.Duration { return u.wall }), nil
}

func (cmd standardCommand) run(
	ctx context.Context, b *bench, want *tally, name string, edit func(string) string,
) (usage, error) {
	cube, err := b.cube(name, "standard-phones", "standard", cmd.Wide, func(text string) string {
		if cmd.Keyed {
			text = withEdgeKey(text)
		}
		if edit != nil {
			text = edit(text)
		}
		return text
	})
	if err != nil {
		return usage{}, err
	}
	used, err := b.measure(ctx, cube)
	if err != nil {
		return usage{}, err
	}
	used.report(fmt.Sprintf("%d calls, %s", cmd.Calls, name), cmd.Calls)
	return used, want.checkAndRemove(ctx, cube)
}
