package main

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/sinks"
)

type eraseCommand struct {
	Dimension string   `arg:"" help:"The members' dimension."`
	Keys      []string `arg:"" name:"key" help:"Their keys."`
	Cube      string   `short:"c" placeholder:"FILE" help:"Erase in this cube's stopped store, with no server."`
	serverFlag
	reportFlag
}

func (eraseCommand) Help() string {
	return `Every result is then as if the members' records, and every edge that names them, had never come. Later records that name them are dropped. This cannot be undone.

It ends once their bytes have left the data directory, for which the store is copied once: name many keys at a time. Older backups, Kafka, the sources' files and exports are out of its reach.`
}

func (cmd eraseCommand) Validate() error {
	if cmd.Cube != "" && cmd.Server != "" {
		return errors.New("-c erases in a stopped store, while --server asks a running one; use one or the other")
	}
	return nil
}

func (cmd eraseCommand) Run(ctx context.Context, c console) error {
	request := engine.Erasure{Dimension: cmd.Dimension, Keys: cmd.Keys}
	erase := cmd.onServer
	if cmd.Cube != "" {
		erase = cmd.inStoppedStore
	}
	began := time.Now()
	if err := erase(ctx, c, request); err != nil {
		return err
	}
	c.say("complete after %v: their bytes have left the data directory", time.Since(began).Round(time.Millisecond))
	return nil
}

func (cmd eraseCommand) onServer(ctx context.Context, c console, request engine.Erasure) error {
	client := cmd.client()
	report, err := client.Erase(ctx, request)
	if err != nil {
		return err
	}
	if err := cmd.show(c, report); err != nil {
		return err
	}
	if err := awaitErasure(ctx, c, client); err != nil {
		return fmt.Errorf("the erasure is not complete yet; the server goes on with it, as `graphcube status` shows: %w", err)
	}
	return nil
}

func awaitErasure(ctx context.Context, c console, client server.Client) error {
	const longest = time.Second
	told := ""
	for pause := 10 * time.Millisecond; ; pause = min(pause*3/2, longest) {
		status, err := client.Status(ctx)
		switch {
		case err != nil:
			return err
		case status.Erasure == nil:
			return errors.New("another store now answers at this address")
		case status.Erasure.Complete:
			return nil
		case status.Erasure.Error != "":
			return errors.New(status.Erasure.Error)
		case pause == longest && status.Erasure.Doing != told:
			told = status.Erasure.Doing
			c.say("%s", told)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

func (cmd eraseCommand) inStoppedStore(ctx context.Context, c console, request engine.Erasure) (err error) {
	cube, err := config.Load(cmd.Cube)
	if err != nil {
		return err
	}
	if cube.Cluster != nil {
		return server.ErrClusterErasure
	}
	if err := errors.Join(request.Check(cube.Schema), store.CheckExists(cube.Data)); err != nil {
		return err
	}
	e, err := engine.Open(ctx, cube, engine.Options{Log: c.log, Paused: true})
	if err != nil {
		return err
	}
	defer func() {
		// A fault that stopped the engine comes back from both.
		if fault := e.Close(); !errors.Is(err, fault) {
			err = errors.Join(err, fault)
		}
	}()
	report, err := e.Erase(ctx, request)
	if err != nil {
		return err
	}
	if err := cmd.show(c, report); err != nil {
		return err
	}
	if err := e.AwaitErasure(ctx); err != nil {
		return fmt.Errorf("the erasure is not complete yet; run this again, or start the server: %w", err)
	}
	return nil
}

func (cmd eraseCommand) show(c console, report engine.ErasureReport) error {
	c.warn(report.Warnings)
	if cmd.Format == sinks.FormatJSON {
		return writeJSON(c.out, report)
	}
	outcomes := listing{columns: []string{"key", "outcome"}}
	for i, outcome := range report.Outcomes {
		outcomes.add(cell(cmd.Keys[i]), cell(strings.ReplaceAll(string(outcome), "_", " ")))
	}
	if err := outcomes.write(c.out, cmd.Format); err != nil {
		return err
	}
	c.say("removed at epoch %d; members' records: %s, edges: %s, bad records: %s", report.Epoch,
		humanize.Comma(report.MemberRecords), humanize.Comma(report.EdgeRecords), humanize.Comma(report.BadRecords))
	c.say("later records that name any of these keys are dropped")
	return nil
}
