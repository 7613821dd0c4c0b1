package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

type rejectsCommand struct {
	List  rejectsListCommand  `cmd:"" default:"withargs" help:"List the bad records that a server has kept."`
	Show  rejectsShowCommand  `cmd:"" help:"Print one bad record whole, with its place and cause."`
	Retry rejectsRetryCommand `cmd:"" help:"Read bad records again, after a fix to the cube file or to the record."`
	Drop  rejectsDropCommand  `cmd:"" help:"Forget bad records. They stay counted as rejected."`
}

type rejectsListCommand struct {
	serverFlag
	formatFlag
	Source string `placeholder:"NAME" help:"Only those of this topic or file."`
	Limit  uint32 `placeholder:"N" help:"List only the first N."`
}

func (rejectsListCommand) Help() string {
	return `A table shows the start of each record; json and csv have all that was kept.`
}

func (cmd rejectsListCommand) Run(ctx context.Context, c console) error {
	client := cmd.client()
	if err := cmd.list(ctx, c, client); err != nil {
		return err
	}
	status, err := client.Status(ctx)
	kept := int64(0)
	for _, s := range status.Sources {
		if cmd.Source != "" && s.Name != cmd.Source {
			continue
		}
		kept += s.Rejects.Kept
		if s.Rejects.NotKept > 0 {
			c.say("warning: %s: %s more are no longer kept; raise limits.rejects to keep more",
				s.Name, humanize.Comma(s.Rejects.NotKept))
		}
	}
	if cmd.Limit > 0 && kept > int64(cmd.Limit) {
		c.say("these are the first %d of %s", cmd.Limit, humanize.Comma(kept))
	}
	return err
}

func (cmd rejectsListCommand) list(ctx context.Context, c console, client server.Client) error {
	var listed error
	next, stop := iter.Pull(func(yield func(server.Reject) bool) {
		listed = client.Rejects(ctx, cmd.Source, int(cmd.Limit), yield)
	})
	defer stop()
	// A header must not be printed before the server has answered, or it would read as an empty list.
	reject, more := next()
	if listed != nil {
		return listed
	}
	if cmd.Format == sinks.FormatJSON {
		for more {
			if err := writeJSON(c.out, reject); err != nil {
				return err
			}
			reject, more = next()
		}
		return listed
	}
	result := &graphoid.Result{Columns: columnsOf("id", "place", "record", "cause")}
	result.Rows = func(yield func(graphoid.Row) bool) {
		for more && yield(cmd.row(reject)) {
			reject, more = next()
		}
	}
	written := sinks.WriteRows(c.out, cmd.Format, result)
	return cmp.Or(listed, written)
}

func (cmd rejectsListCommand) row(reject server.Reject) graphoid.Row {
	const shownRunes = 50
	record := reject.Record
	if reject.RecordBase64 != nil {
		record = fmt.Sprintf("%q", reject.RecordBase64)
	}
	if cmd.Format == sinks.FormatTable && utf8.RuneCountInString(record) > shownRunes {
		record = fmt.Sprintf("%.*s...", shownRunes-len("..."), record)
	}
	return graphoid.Row{
		Cells:  []json.RawMessage{cell(reject.ID), cell(reject.Place), cell(record), cell(reject.Cause)},
		Copies: 1,
	}
}
