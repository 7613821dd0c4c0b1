package main

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

type sourceCommand struct {
	Resume sourceResumeCommand `cmd:"" help:"Go on after lost offsets or deletes, a truncated log or a topic made anew."`
}

type sourceResumeCommand struct {
	Name string `arg:"" help:"The source's topic."`
	serverFlag
	From   string          `enum:"unread,end,stored" default:"unread" help:"unread, end or stored."`
	Offset map[int32]int64 `placeholder:"PARTITION=OFFSET" mapsep:"," help:"Where single partitions go on, whatever --from says."`
	DryRun bool            `help:"Show what would happen, and change nothing."`
	reportFlag
}

func (sourceResumeCommand) Help() string {
	return `Only partitions with a gap move. What is stored stays in the views.

    --from unread   the first record that Kafka holds and that was not read
    --from end      the end, giving up all that the partition holds now
    --from stored   the same offsets, in a copy of the topic that kept them

After missed deletes in a compacted topic, the keys that Kafka no longer has are deleted, unless --from is stored.`
}

func (cmd sourceResumeCommand) Run(ctx context.Context, c console) error {
	request := engine.Resume{Source: cmd.Name, From: cmd.From, Offsets: cmd.Offset, DryRun: cmd.DryRun}
	restarts, err := cmd.client().ResumeSource(ctx, request)
	if err != nil {
		return err
	}
	if len(restarts) == 0 {
		c.say("Kafka holds the stored offsets of %s again, so none is given up or read again", cmd.Name)
	} else if err := cmd.show(c, restarts); err != nil {
		return err
	}
	if cmd.DryRun {
		c.say("nothing was changed; leave out --dry-run to go on")
	} else {
		c.say("resumed %s", cmd.Name)
	}
	return nil
}

func (cmd sourceResumeCommand) show(c console, restarts []engine.Restart) error {
	if cmd.Format == sinks.FormatJSON {
		return writeJSON(c.out, restarts...)
	}
	text := func(offsets *engine.OffsetRange) string {
		if offsets == nil {
			return "none"
		}
		return fmt.Sprintf("%d to %d", offsets.First, offsets.Last)
	}
	compacted := slices.ContainsFunc(restarts, func(r engine.Restart) bool { return r.Cause == "compacted" })
	table := listing{
		columns: []string{"into", "partition", "cause", "was_at", "goes_on_at", "given_up", "read_again", "counted_but_lost"},
	}
	if compacted {
		table.columns = append(table.columns, "keys_deleted")
	}
	for _, r := range restarts {
		cells := []json.RawMessage{
			cell(r.Into), cell(r.Partition), cell(r.Cause), cell(r.Stored), cell(r.Next),
			cell(text(r.Skipped)), cell(text(r.Reread)), cell(text(r.Orphaned)), cell(r.Deleted),
		}
		table.add(cells[:len(table.columns)]...)
	}
	return table.write(c.out, cmd.Format)
}
