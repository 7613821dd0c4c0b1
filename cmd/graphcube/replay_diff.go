package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/replay"
	"github.com/graphcube/graphcube/sinks"
)

type replayDiffCommand struct {
	Query string `arg:"" optional:"" help:"A query, or a view's name. Without it, every view."`
	storeFlags
	formatFlag
	Epoch    *uint64 `placeholder:"EPOCH" help:"The epoch before (default: the latest)."`
	ToEpoch  *uint64 `placeholder:"EPOCH" help:"The epoch after (default: the latest)."`
	ToCube   string  `placeholder:"FILE" help:"Compare with this cube's stopped store."`
	ToData   string  `placeholder:"DIR" help:"Compare with this stopped data directory, under --to-cube or else the same cube file."`
	ToServer string  `placeholder:"URL" help:"Compare with this running server."`
	Strict   bool    `help:"Fail if a cell differs, or if something could not be compared."`
}

func (replayDiffCommand) Help() string {
	return `Both sides are worked out from their logs.`
}

func (cmd replayDiffCommand) twoStores() bool { return cmd.ToCube+cmd.ToData+cmd.ToServer != "" }

func (cmd replayDiffCommand) Validate() error {
	switch {
	case cmd.ToServer != "" && cmd.ToCube+cmd.ToData != "":
		return errors.New("--to-cube and --to-data read a stopped store, while --to-server asks a running one; " +
			"use one or the other")
	case !cmd.twoStores() && cmd.Epoch == nil && cmd.ToEpoch == nil:
		return errors.New("both sides are the same; give --epoch, or another store with --to-cube, --to-data or --to-server")
	}
	return cmd.check()
}

func (cmd replayDiffCommand) Run(ctx context.Context, c console) error {
	return cmd.withHistory(c, func(before history) error {
		if !cmd.twoStores() {
			return cmd.compare(ctx, c, before, before)
		}
		other := storeFlags{Cube: cmd.ToCube, Data: cmd.ToData, serverFlag: serverFlag{cmd.ToServer, cmd.credentialFlags}}
		if cmd.ToServer == "" {
			other.Cube = cmp.Or(cmd.ToCube, cmd.Cube)
		}
		return other.withHistory(c, func(after history) error { return cmd.compare(ctx, c, before, after) })
	})
}

// comparison is one run of diff.
type comparison struct {
	bar   *progressBar
	sides [2]history
	// epochs are fixed by the first answers, so that a running server gives all its views at one.
	epochs   [2]*uint64
	warnings []string
	partial  bool
}

func (m *comparison) note(format string, args ...any) {
	warning := fmt.Sprintf(format, args...)
	if !slices.Contains(m.warnings, warning) {
		m.warnings = append(m.warnings, warning)
	}
}

func (m *comparison) sharedViews(ctx context.Context) (shared []string, err error) {
	var names [2][]string
	for i, side := range m.sides {
		names[i], err = side.viewNames(ctx)
		if err != nil {
			return nil, err
		}
	}
	for _, name := range slices.Concat(names[0], names[1]) {
		if !slices.Contains(names[0], name) || !slices.Contains(names[1], name) {
			m.partial = true
			m.note("only one side has the view %s, so it is not compared", name)
		} else if !slices.Contains(shared, name) {
			shared = append(shared, name)
		}
	}
	if shared == nil {
		err = errors.New("there is no view that both sides have; give a query to compare")
	}
	return shared, err
}

func (m *comparison) diff(ctx context.Context, query string, yield func(replay.Difference) error) (err error) {
	var results [2]*graphoid.Result
	for i, name := range []string{"before", "after"} {
		progress := func(stage string, done float64) { m.bar.stage(name+": "+stage, done) }
		results[i], err = m.sides[i].Show(ctx, query, m.epochs[i], progress)
		m.bar.clear()
		if err != nil {
			return fmt.Errorf("the side %s: %w", name, err)
		}
		m.epochs[i] = &results[i].Epoch
		for _, warning := range results[i].Warnings {
			m.partial = true
			m.note("%s: %s", name, warning)
		}
	}
	unshared, err := replay.Diff(results[0], results[1], yield)
	if unshared != nil {
		m.partial = true
		m.note("%s: only one side has %s, so that is not compared", query, strings.Join(unshared, ", "))
	}
	return err
}

func (cmd replayDiffCommand) compare(ctx context.Context, c console, before, after history) (err error) {
	m := &comparison{
		bar:    newProgressBar(c, ""),
		sides:  [2]history{before, after},
		epochs: [2]*uint64{cmd.Epoch, cmd.ToEpoch},
	}
	queries := []string{cmd.Query}
	differing := 0
	if cmd.Query == "" {
		queries, err = m.sharedViews(ctx)
		if err != nil {
			return err
		}
	}
	columns := []string{"view", "change", "key", "column", "before", "after"}
	err = streamRows(c.out, cmd.Format, columns, func(add addRow) error {
		for _, query := range queries {
			err := m.diff(ctx, query, func(d replay.Difference) error {
				differing++
				return add(cell(query), cell(d.Change), d.Key, cell(d.Column), d.Before, d.After)
			})
			if errors.Is(err, replay.ErrUnlike) && cmd.Query == "" {
				m.partial = true
				m.note("%s: %v", query, err)
			} else if err != nil {
				return err
			}
		}
		return nil
	})
	c.warn(m.warnings)
	if err != nil {
		return err
	}
	c.say("values that differ between epoch %d and epoch %d: %d", *m.epochs[0], *m.epochs[1], differing)
	if cmd.Strict && (differing > 0 || m.partial) {
		return errors.New("the two sides are not known to be equal, and --strict is set")
	}
	return nil
}

type addRow func(cells ...json.RawMessage) error

// streamRows prints rows as they are found. Without any it prints nothing, not even a header.
func streamRows(out io.Writer, format sinks.Format, columns []string, find func(addRow) error) (err error) {
	errStopped := errors.New("the output has stopped")
	result := &graphoid.Result{Columns: columnsOf(columns...)}
	anyRow := false
	result.Rows = func(yield func(graphoid.Row) bool) {
		err = find(func(cells ...json.RawMessage) error {
			anyRow = true
			if !yield(graphoid.Row{Cells: cells, Copies: 1}) {
				return errStopped
			}
			return nil
		})
	}
	written := sinks.WriteRows(writerFunc(func(text []byte) (int, error) {
		if !anyRow {
			return len(text), nil
		}
		return out.Write(text)
	}), format, result)
	return cmp.Or(written, err)
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(text []byte) (int, error) { return w(text) }
