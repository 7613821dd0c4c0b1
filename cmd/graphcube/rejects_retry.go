package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/sinks"
)

// rejectChoice is how retry and drop are told which records.
type rejectChoice struct {
	IDs    []string `arg:"" optional:"" name:"id" help:"The ids that the list shows."`
	All    bool     `help:"All that are kept."`
	Source string   `placeholder:"NAME" help:"Only those of this topic or file."`
}

func (f rejectChoice) check() error {
	if f.All == (len(f.IDs) > 0) {
		return errors.New("give either ids or --all")
	}
	return nil
}

type rejectsRetryCommand struct {
	rejectChoice
	With string `placeholder:"FILE" help:"A corrected record to read instead, or - for standard input."`
	serverFlag
	reportFlag
}

func (rejectsRetryCommand) Help() string {
	return `The server reads them under the cube file that it started with, so restart it after a fix there.
A record keeps its turn: it does not replace a later one of the same key. Exits with 1 if any fails again.`
}

func (cmd rejectsRetryCommand) Validate() error {
	if cmd.With != "" && len(cmd.IDs) != 1 {
		return errors.New("--with corrects one record; give exactly one id")
	}
	return cmd.check()
}

func (cmd rejectsRetryCommand) Run(ctx context.Context, c console) error {
	request := engine.Retry{RejectChoice: engine.RejectChoice(cmd.rejectChoice)}
	if cmd.With != "" {
		record, err := cmd.correction(c)
		if err != nil {
			return err
		}
		request.Record = &record
	}
	outcome, err := cmd.client().RetryRejects(ctx, request)
	if err != nil {
		return err
	}
	for _, note := range outcome.Notes {
		if note.Cause == "" {
			c.say("superseded %s at %s: a later record of its key holds", note.ID, printable(note.Place))
		} else {
			c.say("failed %s at %s: %s", note.ID, printable(note.Place), printable(note.Cause))
		}
	}
	if cmd.Format == sinks.FormatJSON {
		err = writeJSON(c.out, outcome)
	} else {
		_, err = fmt.Fprintf(c.out, "counted: %s, superseded: %s, failed: %s\n",
			humanize.Comma(outcome.Counted), humanize.Comma(outcome.Superseded), humanize.Comma(outcome.Failed))
	}
	if err == nil && outcome.Failed > 0 {
		return errors.New("those that failed are still kept; `graphcube rejects` lists them")
	}
	return err
}

func (cmd rejectsRetryCommand) correction(c console) (string, error) {
	const maxBytes = 1 << 20
	from := c.in
	if cmd.With != "-" {
		file, err := os.Open(cmd.With)
		if err != nil {
			return "", fmt.Errorf("%w; give --with a file that holds the corrected record, or -", err)
		}
		defer func() { _ = file.Close() }()
		from = file
	}
	record, err := io.ReadAll(io.LimitReader(from, maxBytes))
	switch {
	case err != nil:
		return "", err
	case len(record) == maxBytes:
		return "", errors.New("the corrected record is past the limit of 1 MiB; send it to the source instead")
	case !utf8.Valid(record):
		return "", errors.New("the corrected record is not valid UTF-8; save it as UTF-8 text")
	}
	return string(bytes.TrimPrefix(record, []byte("\ufeff"))), nil
}

type rejectsDropCommand struct {
	rejectChoice
	serverFlag
}

func (cmd rejectsDropCommand) Validate() error { return cmd.check() }

func (cmd rejectsDropCommand) Run(ctx context.Context, c console) error {
	answer, err := cmd.client().DropRejects(ctx, engine.RejectChoice(cmd.rejectChoice))
	if err == nil {
		c.say("dropped: %s", humanize.Comma(answer.Dropped))
	}
	return err
}
