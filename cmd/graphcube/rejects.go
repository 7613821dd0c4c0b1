package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"unicode/utf8"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/server"
	"github.com/graphcube/graphcube/sinks"
)

type rejectsCommand struct {
	List rejectsListCommand `cmd:"" default:"withargs" help:"List the bad records that a server has kept."`
}

type rejectsListCommand struct {
	serverFlag
	formatFlag
}

func (rejectsListCommand) Help() string {
	return `A table shows the start of each record; json and csv have all that was kept.`
}

func (cmd rejectsListCommand) Run(ctx context.Context, c console) error {
	var listed error
	next, stop := iter.Pull(func(yield func(server.Reject) bool) { listed = cmd.client().Rejects(ctx, yield) })
	defer stop()
	// A header must not be printed before the server has answered, or it would read as an empty list.
	reject, more := next()
	if listed != nil {
		return listed
	}
	if cmd.Format == sinks.FormatJSON {
		for ; more; reject, more = next() {
			if err := writeJSON(c.out, reject); err != nil {
				return err
			}
		}
		return listed
	}
	result := &graphoid.Result{Columns: []graphoid.Column{{Name: "place"}, {Name: "record"}, {Name: "cause"}}}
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
	return graphoid.Row{Cells: []json.RawMessage{cell(reject.Place), cell(record), cell(reject.Cause)}, Copies: 1}
}
