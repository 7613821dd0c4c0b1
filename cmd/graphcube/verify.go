package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/replay"
)

type verifyCommand struct {
	Views []string `arg:"" optional:"" name:"view" help:"The views to verify. Without any, all."`
	storeFlags
	formatFlag
	Strict bool `help:"Also fail if some of a view could not be compared."`
}

func (verifyCommand) Help() string {
	return `Prints each value that differs, and exits 1 if there is one. A server goes on ingesting; each view is compared with the log at one epoch.`
}

func (cmd verifyCommand) Validate() error { return cmd.check() }

// problems words a change from the view to the log as what is wrong with the view.
var problems = map[replay.Change]string{replay.Changed: "wrong", replay.Added: "missing", replay.Removed: "extra"}

func (cmd verifyCommand) Run(ctx context.Context, c console) error {
	var verdicts []replay.Verdict
	bar := newProgressBar(c, "")
	err := cmd.withHistory(c, func(h history) error {
		columns := []string{"view", "problem", "key", "column", "in_view", "from_log"}
		return streamRows(c.out, cmd.Format, columns, func(add addRow) (err error) {
			defer bar.clear()
			verdicts, err = h.Verify(ctx, cmd.Views, bar.stage, func(view string, d replay.Difference) error {
				bar.clear()
				return add(cell(view), cell(problems[d.Change]), d.Key, cell(d.Column), d.Before, d.After)
			})
			return err
		})
	})
	var compared, partial, differing int
	for _, verdict := range verdicts {
		c.say("%s: %s", verdict.View, describeVerdict(verdict))
		differing += verdict.Differing
		if verdict.Compared {
			compared++
		}
		if verdict.Unchecked != "" {
			partial++
		}
	}
	switch {
	case err != nil:
		return err
	case differing > 0:
		return fmt.Errorf("rows that differ from the log: %d; "+
			"`graphcube view replace` or `graphcube replay rebuild` builds a view afresh", differing)
	case compared == 0:
		return errors.New("no view could be compared with the log")
	case partial > 0 && cmd.Strict:
		return errors.New("not all could be compared with the log, and --strict is set")
	}
	return nil
}

func describeVerdict(v replay.Verdict) string {
	if !v.Compared {
		return "NOT CHECKED: " + v.Unchecked
	}
	outcome := "ok"
	switch {
	case v.Differing > 0:
		outcome = "DIFFERS"
	case v.Unchecked != "":
		outcome = "ok IN PART"
	}
	text := fmt.Sprintf("%s at epoch %d, rows: %s", outcome, v.Epoch, humanize.Comma(int64(v.Rows)))
	if v.Differing > 0 {
		text += ", differing: " + humanize.Comma(int64(v.Differing))
	}
	if v.Unchecked != "" {
		text += "; " + v.Unchecked
	}
	return text
}
