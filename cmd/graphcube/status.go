package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/server"
	"github.com/graphcube/graphcube/sinks"
)

type statusCommand struct {
	serverFlag
	Format sinks.Format `enum:"table,json" default:"table" help:"table, or json, which also has each partition."`
}

func (cmd statusCommand) Run(ctx context.Context, c console) error {
	status, err := cmd.client().Status(ctx)
	if err != nil {
		return err
	}
	if cmd.Format == sinks.FormatJSON {
		return writeJSON(c.out, status)
	}
	sources := listing{columns: []string{"source", "into", "state", "records", "rejected", "lag"}}
	for _, s := range status.Sources {
		sources.add(cell(s.Kind+" "+s.Name), cell(s.Into), cell(s.State), cell(s.Records), cell(s.Rejected), cell(s.Lag))
	}
	views := listing{columns: []string{"view", "state", "epoch", "cells", "memory", "closed_through"}}
	for _, v := range status.Views {
		views.add(cell(v.Name), cell(stateOf(v)), cell(v.Epoch), cell(v.Cells), cell(humanize.IBytes(uint64(v.Bytes))), cell(v.ClosedThrough))
	}
	var text strings.Builder
	fmt.Fprintf(&text, "epoch %d, publishing on %s\n", status.Epoch, status.NATS.URL)
	for _, edge := range slices.Sorted(maps.Keys(status.LogFrom)) {
		fmt.Fprintf(&text, "the log holds %s from %s on\n", edge, status.LogFrom[edge])
	}
	for _, list := range []listing{sources, views} {
		text.WriteString("\n")
		if err := list.write(&text, sinks.FormatTable); err != nil {
			return err
		}
	}
	if notes := notesOn(status); notes != nil {
		text.WriteString("\n" + strings.Join(notes, "\n") + "\n")
	}
	_, err = fmt.Fprint(c.out, text.String())
	return err
}

func notesOn(status server.Status) (notes []string) {
	note := func(subject, fault string, warnings []string) {
		if fault != "" {
			notes = append(notes, fmt.Sprintf("error: %s: %s", subject, fault))
		}
		for _, warning := range warnings {
			notes = append(notes, fmt.Sprintf("warning: %s: %s", subject, warning))
		}
	}
	if !status.NATS.Connected {
		note("NATS", "not connected; changes are held back until it is", nil)
	}
	for _, s := range status.Sources {
		if note(s.Name, s.Error, s.Warnings); s.Rejected > 0 {
			note(s.Name, "", []string{"some records were rejected; `graphcube rejects` lists them"})
		}
	}
	for _, d := range status.Dimensions {
		note(d.Name, "", d.Warnings)
	}
	for _, v := range status.Views {
		note(v.Name, v.Error, v.Warnings)
	}
	for _, v := range status.NATS.Views {
		note("publishing "+v.Name, v.Error, nil)
	}
	return notes
}
