package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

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

func (cmd rejectsListCommand) Run(ctx context.Context, c console) (err error) {
	if cmd.Format == sinks.FormatJSON {
		listed := cmd.client().Rejects(ctx, func(reject server.Reject) bool {
			err = writeJSON(c.out, reject)
			return err == nil
		})
		return errors.Join(listed, err)
	}
	result := &graphoid.Result{Columns: []graphoid.Column{{Name: "place"}, {Name: "cause"}, {Name: "record"}}}
	result.Rows = func(yield func(graphoid.Row) bool) {
		err = cmd.client().Rejects(ctx, func(reject server.Reject) bool {
			record := reject.Record
			if reject.RecordBase64 != nil {
				record = fmt.Sprintf("%q", reject.RecordBase64)
			}
			if cmd.Format == sinks.FormatTable {
				record = fmt.Sprintf("%.200s", record)
			}
			return yield(graphoid.Row{Cells: []json.RawMessage{cell(reject.Place), cell(reject.Cause), cell(record)}, Copies: 1})
		})
	}
	written := sinks.WriteRows(c.out, cmd.Format, result)
	return cmp.Or(err, written)
}
