package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

type crashCommand struct {
	Kills        int    `default:"300" help:"How often to kill the server."`
	Seed         uint64 `default:"1" help:"The seed of the records, and of the choice of moments."`
	Apache       bool   `help:"Use Apache Kafka, killed and started again, in place of the development broker. Run it through .ci/with-kafka."`
	EmbeddedNATS bool   `name:"embedded-nats" help:"Use the server's own NATS, which dies with it, in place of an external one."`
}

// The phases that the server traces, and anyMoment, at which a kill is aimed at none.
const (
	phaseCommit      = "commit"
	phaseCheckpoint  = "checkpoint"
	phaseBackfill    = "backfill"
	phaseRestatement = "restatement"
	phaseRecovery    = "recovery"
	anyMoment        = "any"
)

// crashPatience bounds each wait for what must happen.
const crashPatience = 2 * time.Minute

// crashReport counts what a run did. A kill counts for each phase that was under way.
type crashReport struct {
	kills, stops, brokerRestarts, natsRestarts int
	phases                                     map[string]int
	// lasted is how long each phase last took, which bounds the moment of a kill that is aimed at it.
	lasted        map[string]time.Duration
	records, rows int
}

func (c crashCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		began := time.Now()
		report, err := c.run(ctx, dir)
		if err != nil {
			return fmt.Errorf("with seed %d, after %d kills: %w", c.Seed, report.kills, err)
		}
		took := time.Since(began).Round(time.Second)
		fmt.Printf("%d kills, %d clean stops, %d restarts of the broker and %d of NATS, over %d records in %v\n",
			report.kills, report.stops, report.brokerRestarts, report.natsRestarts, report.records, took)
		fmt.Println("kills by what the server had logged as under way; phases overlap:")
		for _, phase := range []string{phaseCommit, phaseCheckpoint, phaseBackfill, phaseRestatement, phaseRecovery, ""} {
			fmt.Printf("  %-14s %4d\n", cmp.Or(phase, "none of these"), report.phases[phase])
		}
		fmt.Printf("the store opened every time, and all %d rows equal the naive evaluator's, in the views, "+
			"in the subscribers and from the log\n", report.rows)
		return nil
	})
}

// crashRun is a site whose server is killed again and again.
type crashRun struct {
	*crashSite
	dice   *rand.Rand
	report crashReport
}

func (c crashCommand) run(ctx context.Context, dir string) (crashReport, error) {
	ctx, cancel := context.WithCancel(ctx)
	site, err := newCrashSite(ctx, dir, c)
	defer site.close()
	defer cancel()
	r := &crashRun{crashSite: site, dice: rand.New(rand.NewPCG(c.Seed, 0))}
	r.report.phases, r.report.lasted = map[string]int{}, map[string]time.Duration{}
	if err == nil {
		err = r.stopCleanly(ctx)
	}
	// Each aim and each outage comes up once in a round, so that a short run has them all.
	aims := []string{
		phaseCommit, phaseCheckpoint, phaseBackfill, phaseRestatement, phaseRecovery, anyMoment, anyMoment, anyMoment,
	}
	outages := []outage{brokerAway, natsAway, brokerAway | natsAway, 0, 0, 0, 0, 0}
	for err == nil && r.report.kills < c.Kills {
		step := r.report.kills % len(aims)
		if step == 0 {
			r.dice.Shuffle(len(aims), func(i, j int) { aims[i], aims[j] = aims[j], aims[i] })
			r.dice.Shuffle(len(outages), func(i, j int) { outages[i], outages[j] = outages[j], outages[i] })
		}
		done := r.report.kills
		if done > 0 && done%50 == 0 {
			fmt.Println(done, "kills so far")
		}
		err = r.killOnce(ctx, aims[step], outages[step])
		if err == nil && r.dice.IntN(25) == 0 {
			err = r.stopCleanly(ctx)
		}
	}
	if err == nil {
		err = r.compare(ctx)
	}
	return r.report, err
}

// stopCleanly lets the server and the subscribers catch up, so that later kills leave stale copies and checkpoints.
func (r *crashRun) stopCleanly(ctx context.Context) error {
	if err := r.load.send(ctx, 1); err != nil {
		return err
	}
	server, err := r.serve(ctx, r.report.lasted)
	if err != nil {
		return err
	}
	defer server.kill()
	if _, err := server.ask(ctx, "query", "--wait", crashViews[0].name); err != nil {
		return err
	}
	for _, s := range r.subscribers {
		if err := s.await(ctx, func([]string) string { return "" }); err != nil {
			return err
		}
	}
	r.report.stops++
	return server.terminate()
}

func (r *crashRun) upTo(longest time.Duration) time.Duration {
	return time.Duration(r.dice.Int64N(int64(longest) + 1))
}

func (r *crashRun) killOnce(ctx context.Context, aim string, away outage) error {
	if aim == phaseRecovery {
		if err := r.load.send(ctx, 1); err != nil {
			return err
		}
	}
	// A service goes away before the start, or else while the server runs.
	early := aim == phaseRecovery || r.dice.IntN(2) == 0
	if early {
		r.takeDown(away)
	}
	server, err := r.start(ctx, aim, r.report.lasted)
	if err != nil {
		return err
	}
	defer server.kill()
	if aim == phaseRecovery {
		return errors.Join(r.killDuring(server, aim), r.bringUp(ctx, &r.report))
	}
	if err := server.awaitReady(ctx); err != nil {
		return err
	}
	if !early && away != 0 {
		if err := r.load.send(ctx, 2); err != nil {
			return err
		}
		time.Sleep(r.upTo(100 * time.Millisecond))
		r.takeDown(away)
		time.Sleep(r.upTo(100 * time.Millisecond))
	}
	if err := r.bringUp(ctx, &r.report); err != nil {
		return err
	}

	server.forgetPhasesBegun()
	ticks, sent, asked := 2+r.dice.IntN(8), make(chan error, 1), make(chan struct{})
	go func() { sent <- r.load.send(ctx, ticks) }()
	view := crashViews[r.dice.IntN(len(crashViews))]
	go func() {
		defer close(asked)
		if aim == phaseBackfill {
			// The kill may come first, or an earlier successor may still be on its way.
			_, _ = server.ask(ctx, "view", "replace", view.name, view.query)
		}
	}()
	err = r.killDuring(server, aim)
	<-asked
	return errors.Join(err, <-sent)
}

// killDuring kills the server at a random moment of a phase. A phase may be over by then, or not come at all.
func (r *crashRun) killDuring(server *crashServer, aim string) error {
	if aim == anyMoment {
		time.Sleep(r.upTo(400 * time.Millisecond))
	} else {
		select {
		case <-server.aimBegun:
			time.Sleep(r.upTo(server.lastTook(aim)))
		case <-server.ended:
		case <-time.After(3 * time.Second):
		}
	}
	server.kill()
	if !strings.Contains(server.command.ProcessState.String(), "killed") {
		return server.failure("had ended by itself")
	}
	r.report.kills++
	phases := server.phasesUnderWay()
	if len(phases) == 0 {
		phases = []string{""}
	}
	for _, phase := range phases {
		r.report.phases[phase]++
	}
	return nil
}

// compare starts the server once more, and compares all that it gives with the naive evaluator.
func (r *crashRun) compare(ctx context.Context) error {
	data, err := r.load.evaluator(r.dir)
	if err != nil {
		return err
	}
	server, err := r.serve(ctx, r.report.lasted)
	if err != nil {
		return err
	}
	defer server.kill()
	for i, view := range crashViews {
		want, err := data.Query(view.query)
		if err != nil {
			return err
		}
		if len(want.Lines) == 0 {
			return fmt.Errorf("the records give %s no rows to compare", view.name)
		}
		for _, flag := range []string{"--wait", "--from-log"} {
			got, err := server.ask(ctx, "query", flag, "--format", "json", view.name)
			if err != nil {
				return err
			}
			diff := want.Diff(got)
			if diff != "" {
				return fmt.Errorf("query %s %s: %s", flag, view.name, diff)
			}
		}
		if err := r.subscribers[i].await(ctx, want.Diff); err != nil {
			return err
		}
		r.report.rows += len(want.Lines)
	}
	rejects, err := server.ask(ctx, "rejects", "--format", "json")
	if err != nil {
		return err
	}
	for i, line := range rejects {
		var reject struct{ Place string }
		if err := json.Unmarshal([]byte(line), &reject); err != nil {
			return err
		}
		rejects[i] = reject.Place
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(rejects)))
	if len(rejects) != len(data.Rejected) || len(distinct) != len(rejects) {
		return fmt.Errorf("%d records were rejected, %d of them distinct, want %d",
			len(rejects), len(distinct), len(data.Rejected))
	}
	r.report.records = r.load.records()
	return server.terminate()
}
