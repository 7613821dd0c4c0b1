package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

type runawaysCommand struct {
	Calls  int64    `default:"50000" help:"How many calls, among 10,000 phones of which a few are hubs."`
	Memory string   `default:"128MiB" help:"The server's limits.view_memory, and its limits.query_memory."`
	Only   []string `help:"Run only these cases."`
	brokerFlag
}

// runaway is a view or a query that needs far more memory than its records do. One without a query is the baseline.
type runaway struct {
	name, query string
	isView      bool
}

var runaways = []runaway{
	{"none", "", false},
	{"paths", "Call | undirected | paths", true},
	{"match-query", "Call | match (a)--(b)--(c)", false},
	{"sliding-max", "Call | by caller.city | window 1d every 1m | aggregate max(duration)", true},
	{"paths-query", "Call | undirected | paths", false},
	{"match", "Call | match (a)--(b)--(c)", true},
	{"subsets", "Call | by Phone.id | subsets 2 | window 1h every 1m | aggregate max(duration)", true},
	{"across", "Call | by caller.id | aggregate n = count() | across (Call | by Time.minute | aggregate count())", true},
	{"top", "Call | match (a)-->(b)-->(c) | by a, c | aggregate n = count() | top 10 by n", true},
	{"medians", "Call | by caller.id | window 3h every 1m | aggregate median(duration)", true},
	{"hopping-graphs", "Call | window 1h every 10s | measure pagerank()", true},
	{"windowed-paths", "Call | window 5s | undirected | paths", true},
}

const (
	runawayTopic = "runaways"
	runawayView  = "runaway"
)

func (cmd runawaysCommand) Run(ctx context.Context) error {
	return cmd.withBench(ctx, func(b *bench) error {
		options := workload.Standard()
		options.Phones, options.Customers, options.Skew = 10_000, 6_000, 0.7
		if _, err := b.produceWorkload(ctx, runawayTopic, options, cmd.Calls); err != nil {
			return err
		}
		for _, r := range runaways {
			if cmd.Only != nil && !slices.Contains(cmd.Only, r.name) {
				continue
			}
			if err := cmd.measure(ctx, b, r); err != nil {
				return fmt.Errorf("%s: %w", r.name, err)
			}
		}
		return nil
	})
}

// measure runs one beside the four standard views, from an empty store and again after a crash.
func (cmd runawaysCommand) measure(ctx context.Context, b *bench, r runaway) error {
	cube, err := b.cube(r.name, runawayTopic+"-phones", runawayTopic, false, func(text string) string {
		if r.isView {
			text = strings.Replace(text, "views:\n", fmt.Sprintf("views:\n  %s: %q\n", runawayView, r.query), 1)
		}
		return text + fmt.Sprintf("limits: {view_memory: %s, query_memory: %[1]s}\n", cmd.Memory)
	})
	if err != nil {
		return err
	}
	first, outcome, err := cmd.serve(ctx, b, cube, r)
	if err != nil {
		return err
	}
	again, later, err := cmd.serve(ctx, b, cube, r)
	if err != nil {
		return err
	}
	fmt.Printf("%-15s %-8s %4d MiB peak, %.2f times one budget, %4.1f s CPU; after a crash %-8s %4d MiB, %4.1f s\n",
		r.name, outcome, first.peakBytes>>20, float64(first.peakBytes)/float64(cube.Limits.ViewMemoryBytes),
		first.cpu.Seconds(), later, again.peakBytes>>20, again.cpu.Seconds())
	return nil
}

func (cmd runawaysCommand) serve(
	ctx context.Context, b *bench, cube *config.Cube, r runaway,
) (used usage, outcome string, err error) {
	s, err := b.serve(ctx, cube)
	if err != nil {
		return used, "", err
	}
	epoch, err := s.awaitIngested(ctx)
	if err == nil {
		outcome, err = r.outcome(ctx, s, epoch)
	}
	if err == nil {
		err = cmd.checkOthers(ctx, s)
	}
	used, endErr := s.end(syscall.SIGKILL)
	return used, outcome, errors.Join(err, endErr)
}

// outcome waits until a view has failed or has its rows, or asks a query.
func (r runaway) outcome(ctx context.Context, s *served, epoch uint64) (string, error) {
	if r.query == "" {
		return "", nil
	}
	if !r.isView {
		_, err := s.Query(ctx, server.QueryRequest{Query: r.query}, io.Discard)
		if err != nil && strings.Contains(err.Error(), "limits.query_memory") {
			return "refused", nil
		}
		return "answered", err
	}
	for {
		views, err := s.Views(ctx)
		if err != nil {
			return "", err
		}
		view := views[slices.IndexFunc(views, func(v engine.ViewStatus) bool { return v.Name == runawayView })]
		switch {
		case view.Error != "":
			return view.State, nil
		case view.Epoch >= epoch && view.Paged:
			return "paged", readAll(ctx, s)
		case view.Epoch >= epoch:
			return view.State, readAll(ctx, s)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// readAll has a subscriber take all the view's rows, which a paged view works out only then.
func readAll(ctx context.Context, s *served) error {
	rows := 0
	err := s.watch(ctx, runawayView, func(event sinks.Event) (bool, error) {
		if event.Op == sinks.OpUpsert {
			rows++
		}
		return event.Op == sinks.OpProgress, nil
	})
	if err == nil && rows == 0 {
		return errors.New("a subscriber gets no rows")
	}
	return err
}

// checkOthers wants the standard views live, and a subscriber of one to find every call.
func (cmd runawaysCommand) checkOthers(ctx context.Context, s *served) error {
	views, err := s.Views(ctx)
	if err != nil {
		return err
	}
	for _, view := range views {
		if view.Name != runawayView && view.State != "live" {
			return fmt.Errorf("%s is %s: %s", view.Name, view.State, view.Error)
		}
	}
	var replica sinks.Replica
	return s.watch(ctx, "by_customer", func(event sinks.Event) (bool, error) {
		if !replica.Apply(event) {
			return false, nil
		}
		calls := int64(0)
		for row := range replica.Result().Rows {
			count, err := strconv.ParseInt(string(row.Cells[1]), 10, 64)
			if err != nil {
				return false, err
			}
			calls += count
		}
		if calls != cmd.Calls {
			return false, fmt.Errorf("by_customer counts %d calls, and %d were sent", calls, cmd.Calls)
		}
		return true, nil
	})
}
