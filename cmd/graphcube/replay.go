package main

import (
	"context"
	"fmt"

	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

type replayCommand struct {
	Epochs  replayEpochsCommand  `cmd:"" help:"List what the log's epochs stored."`
	Show    replayShowCommand    `cmd:"" help:"Answer a query as of an earlier epoch."`
	Diff    replayDiffCommand    `cmd:"" help:"List the cells that differ between two epochs or two stores."`
	Rebuild replayRebuildCommand `cmd:"" help:"Build a new data directory from the log, or from Kafka."`
	Play    replayPlayCommand    `cmd:"" help:"Send stored records to Kafka, paced by their event times."`
}

type replayEpochsCommand struct {
	storeFlags
	formatFlag
	First     uint64 `placeholder:"EPOCH" help:"The first epoch to list."`
	Last      uint64 `placeholder:"EPOCH" help:"The last epoch to list (default: the latest)."`
	Stretches int    `default:"20" placeholder:"N" help:"Sum the epochs up in at most this many stretches (default: 20)."`
}

func (replayEpochsCommand) Help() string {
	return `An epoch is one commit to the log. Find the stretch whose event times you are after, then narrow it down.`
}

func (cmd replayEpochsCommand) Validate() error {
	if cmd.Stretches < 1 || cmd.Stretches > server.MaxStretches {
		return fmt.Errorf("--stretches must be 1 to %d", server.MaxStretches)
	}
	return cmd.check()
}

func (cmd replayEpochsCommand) Run(ctx context.Context, c console) error {
	return cmd.withHistory(c, func(h history) error {
		epochs, err := h.Epochs(ctx, cmd.First, cmd.Last, cmd.Stretches)
		if err != nil {
			return err
		}
		c.warn(epochs.Warnings)
		c.say("epochs %d to %d can be shown", epochs.Oldest, epochs.Latest)
		if cmd.Format == sinks.FormatJSON {
			return writeJSON(c.out, epochs.Arrivals...)
		}
		list := listing{columns: []string{"first_epoch", "last_epoch", "into", "records", "earliest", "latest"}}
		for _, a := range epochs.Arrivals {
			list.add(cell(a.FirstEpoch), cell(a.LastEpoch), cell(a.Into), cell(a.Records), cell(a.Earliest), cell(a.Latest))
		}
		return list.write(c.out, cmd.Format)
	})
}

type replayShowCommand struct {
	Query string `arg:"" help:"A query, or a view's name."`
	storeFlags
	exportFlag
	Epoch *uint64 `placeholder:"EPOCH" help:"The epoch to answer as of (default: the latest)."`
}

func (replayShowCommand) Help() string {
	return `Reads the log as it stood then: later records, corrections and changes to members do not count.`
}

func (cmd replayShowCommand) Validate() error { return cmd.check() }

func (cmd replayShowCommand) Run(ctx context.Context, c console) error {
	if err := cmd.checkOutput(c.out); err != nil {
		return err
	}
	return cmd.withHistory(c, func(h history) error {
		bar := newProgressBar(c, "")
		result, err := h.Show(ctx, cmd.Query, cmd.Epoch, bar.stage)
		bar.clear()
		if err != nil {
			return err
		}
		c.warn(result.Warnings)
		c.say("as of epoch %d", result.Epoch)
		return sinks.WriteRows(c.out, cmd.Format, result)
	})
}
