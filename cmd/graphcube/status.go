package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

type statusCommand struct {
	serverFlag
	Format sinks.Format `enum:"table,json" default:"table" help:"table, or json, which also has each partition."`
	Check  bool         `help:"Exit with 1 if the status shows an error, as a monitor needs."`
}

func (cmd statusCommand) Run(ctx context.Context, c console) error {
	status, err := cmd.client().Status(ctx)
	if err != nil {
		return err
	}
	if cmd.Format == sinks.FormatJSON {
		err = writeJSON(c.out, status)
	} else {
		err = writeStatus(c, status)
	}
	isError := func(note string) bool { return strings.HasPrefix(note, "error: ") }
	if err == nil && cmd.Check && slices.ContainsFunc(notesOn(status), isError) {
		return errors.New("the status shows an error")
	}
	return err
}

func writeStatus(c console, status server.Status) error {
	sources := listing{columns: []string{"source", "into", "state", "records", "rejected", "lag"}}
	for _, s := range status.Sources {
		sources.add(cell(s.Kind+" "+s.Name), cell(s.Into), cell(s.State), cell(s.Records), cell(s.Rejected), cell(s.Lag))
	}
	views := listing{columns: []string{"view", "state", "epoch", "cells", "memory", "closed_through"}}
	for _, v := range status.Views {
		memory := humanize.IBytes(uint64(v.Bytes))
		if v.Paged {
			memory += ", paged"
		}
		views.add(cell(v.Name), cell(stateOf(v)), cell(v.Epoch), cell(v.Cells), cell(memory), cell(v.ClosedThrough))
	}
	var text strings.Builder
	fmt.Fprintf(&text, "epoch %d, publishing on %s\n", status.Epoch, status.NATS.URL)
	for _, edge := range slices.Sorted(maps.Keys(status.LogFrom)) {
		fmt.Fprintf(&text, "the log holds %s from %s on\n", edge, status.LogFrom[edge])
	}
	for _, t := range status.Topics {
		fmt.Fprintf(&text, "writing %s to the topic %s: %s, at epoch %d\n", t.View, t.Topic, t.State, t.Epoch)
	}
	if status.Erasure != nil {
		writeErasure(&text, status)
	}
	lists := []listing{sources, views}
	if status.Cluster != nil {
		lists = append(lists, shardsOf(status))
	}
	for _, list := range lists {
		text.WriteString("\n")
		if err := list.write(&text, sinks.FormatTable); err != nil {
			return err
		}
	}
	if notes := notesOn(status); notes != nil {
		text.WriteString("\n" + strings.Join(notes, "\n") + "\n")
	}
	_, err := fmt.Fprint(c.out, text.String())
	return err
}

func writeErasure(text *strings.Builder, status server.Status) {
	dropped := int64(0)
	for _, s := range status.Sources {
		dropped += s.Erased
	}
	state := "complete"
	if !status.Erasure.Complete {
		state = status.Erasure.Doing
	}
	fmt.Fprintf(text, "erased keys: %s, later records dropped: %s; erasure: %s\n",
		humanize.Comma(int64(status.Erasure.Keys)), humanize.Comma(dropped), state)
}

func shardsOf(status server.Status) listing {
	shards := listing{columns: []string{"shard", "state", "node", "records", "lag", "snapshot", "publishes"}}
	for _, s := range status.Cluster.Shards {
		snapshot := "none yet"
		if !s.Saved.IsZero() {
			snapshot = humanize.IBytes(s.SnapshotBytes) + ", " + humanize.Time(s.Saved)
		}
		shards.add(cell(s.Shard),
			cell(s.State), cell(s.Node), cell(s.Records), cell(s.Lag), cell(snapshot), cell(strings.Join(s.Views, " ")))
	}
	return shards
}

func notesOn(status server.Status) (notes []string) {
	const notableLagSeconds = 10
	note := func(subject, fault string, warnings []string) {
		if fault != "" {
			notes = append(notes, fmt.Sprintf("error: %s: %s", subject, fault))
		}
		for _, warning := range warnings {
			notes = append(notes, fmt.Sprintf("warning: %s: %s", subject, warning))
		}
	}
	note("disk", status.Disk.Warning, nil)
	if cluster := status.Cluster; cluster != nil {
		note("the consumer group", cluster.Error, nil)
		for _, s := range cluster.Shards {
			if !s.Serving() {
				note(fmt.Sprint("shard ", s.Shard),
					"it is "+s.State+", so queries cannot be answered; if that lasts, see the nodes' logs", nil)
			}
		}
	}
	if !status.NATS.Connected {
		note("NATS", status.NATS.Error, []string{"changes are held back until it is connected"})
	}
	if status.NATS.PrefixShared {
		note("NATS",
			"another server publishes with the prefix "+status.NATS.Prefix+"; give each cube its own nats.prefix", nil)
	}
	if status.Erasure != nil {
		note("the erasure", status.Erasure.Error, nil)
	}
	if letters := status.DeadLetters; letters != nil {
		note("the dead-letter topic "+letters.Topic, letters.Error, nil)
	}
	for _, s := range status.Sources {
		note(s.Name, s.Error, s.Warnings)
		if s.Rejects.Kept > 0 {
			note(s.Name, "", []string{"some records were rejected; `graphcube rejects` lists them"})
		}
	}
	for _, d := range status.Dimensions {
		note(d.Name, "", d.Warnings)
	}
	for _, v := range status.Views {
		note(v.Name, v.Error, v.Warnings)
	}
	for _, t := range status.Topics {
		isNoted := func(warning string) bool { return slices.Contains(notes, "warning: "+t.View+": "+warning) }
		note("the topic "+t.Topic, t.Error, slices.DeleteFunc(slices.Clone(t.Warnings), isNoted))
	}
	for _, v := range status.NATS.Views {
		hasFailed := func(view engine.ViewStatus) bool { return view.Name == v.Name && !view.Replaces && view.Error != "" }
		if slices.ContainsFunc(status.Views, hasFailed) {
			continue
		}
		var warnings []string
		if v.LagSeconds >= notableLagSeconds {
			warnings = []string{fmt.Sprintf("a change has waited for %.0f s", v.LagSeconds)}
		}
		note("publishing "+v.Name, v.Error, warnings)
	}
	return notes
}
