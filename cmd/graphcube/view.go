package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

type viewCommand struct {
	serverFlag
	Add     viewAddCommand     `cmd:"" help:"Register a view, and backfill it from the log."`
	Replace viewReplaceCommand `cmd:"" help:"Give a view a new query. The old one answers until the new one is ready."`
	Drop    viewDropCommand    `cmd:"" help:"Remove a view."`
	Cancel  viewCancelCommand  `cmd:"" help:"Give up a view's backfill."`
	List    viewListCommand    `cmd:"" help:"List the views."`
	Suggest viewSuggestCommand `cmd:"" help:"Propose views for the queries asked since the server started."`
}

type viewDefinition struct {
	Name      string `arg:"" help:"The view's name."`
	Query     string `arg:"" help:"Its query."`
	Refresh   string `placeholder:"DURATION" help:"The least time between two publications."`
	Lateness  string `placeholder:"DURATION" help:"How far behind the watermark a window is announced closed."`
	Retention string `placeholder:"DURATION" help:"Drop the windows or periods that ended longer ago than this, in event time."`
	Wait      bool   `help:"Show the backfill's progress, and return when the view is live."`
}

func (d viewDefinition) send(
	ctx context.Context, c console, client server.Client, send func(context.Context, server.ViewRequest) error,
) error {
	request := server.ViewRequest{
		Name: d.Name, Query: d.Query, Refresh: d.Refresh, Lateness: d.Lateness, Retention: d.Retention,
	}
	if err := send(ctx, request); err != nil {
		return err
	}
	if !d.Wait {
		c.say("%s is backfilling; `graphcube view list` shows how far it is", d.Name)
		return nil
	}
	bar := newProgressBar(c, "backfilling "+d.Name)
	defer bar.clear()
	for {
		views, err := client.Views(ctx)
		if err != nil {
			return err
		}
		isSent := func(v engine.ViewStatus) bool { return v.Name == d.Name && v.Query == d.Query }
		at := slices.IndexFunc(views, func(v engine.ViewStatus) bool { return isSent(v) && v.Replaces })
		if at < 0 {
			at = slices.IndexFunc(views, isSent)
		}
		switch {
		case at < 0:
			return fmt.Errorf("the backfill of %s was cancelled", d.Name)
		case views[at].Error != "":
			return fmt.Errorf("%s: %s", d.Name, views[at].Error)
		case views[at].State == "live":
			bar.clear()
			c.say("%s is live", d.Name)
			return nil
		}
		bar.show(views[at].Progress)
		select {
		case <-ctx.Done():
			return fmt.Errorf("stopped waiting; the backfill goes on, unless you run `graphcube view cancel %s`", d.Name)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

type viewAddCommand struct{ viewDefinition }

func (viewAddCommand) Help() string {
	return `The view stays across restarts.`
}

func (cmd viewAddCommand) Run(ctx context.Context, c console, parent *viewCommand) error {
	client := parent.client()
	return cmd.send(ctx, c, client, client.AddView)
}

type viewReplaceCommand struct {
	viewDefinition
	DiscardHistory bool `help:"Replace the view although retention has cut the log, and lose what it counted before the cut."`
}

func (cmd viewReplaceCommand) Run(ctx context.Context, c console, parent *viewCommand) error {
	client := parent.client()
	return cmd.send(ctx, c, client, func(ctx context.Context, view server.ViewRequest) error {
		view.DiscardHistory = cmd.DiscardHistory
		return client.ReplaceView(ctx, view)
	})
}

type viewDropCommand struct {
	Name string `arg:"" help:"The view's name."`
}

func (cmd viewDropCommand) Run(ctx context.Context, parent *viewCommand) error {
	return parent.client().DropView(ctx, cmd.Name)
}

type viewCancelCommand struct {
	Name string `arg:"" help:"The view's name."`
}

func (cmd viewCancelCommand) Run(ctx context.Context, parent *viewCommand) error {
	return parent.client().CancelBackfill(ctx, cmd.Name)
}

type viewListCommand struct{ formatFlag }

func (cmd viewListCommand) Run(ctx context.Context, c console, parent *viewCommand) error {
	views, err := parent.client().Views(ctx)
	if err != nil {
		return err
	}
	if cmd.Format == sinks.FormatJSON {
		return writeJSON(c.out, views...)
	}
	list := listing{columns: []string{"view", "state", "cells", "query"}}
	for _, v := range views {
		list.add(cell(v.Name), cell(stateOf(v)), cell(v.Cells), cell(strings.Join(strings.Fields(v.Query), " ")))
	}
	return list.write(c.out, cmd.Format)
}

func stateOf(v engine.ViewStatus) string {
	switch {
	case v.Behind:
		return v.State + ", behind"
	case v.State != "backfilling":
		return v.State
	case v.Replaces:
		return fmt.Sprintf("replacing, %d%%", int(100*v.Progress))
	}
	return fmt.Sprintf("backfilling, %d%%", int(100*v.Progress))
}

type viewSuggestCommand struct {
	Budget string `default:"256MiB" placeholder:"SIZE" help:"The memory that the new views may take together (default: 256MiB)."`
	formatFlag
}

func (cmd viewSuggestCommand) Run(ctx context.Context, c console, parent *viewCommand) error {
	suggestions, err := parent.client().Suggest(ctx, cmd.Budget)
	switch {
	case err != nil:
		return err
	case len(suggestions) == 0:
		c.say("no view within %s would help the queries asked since the server started", cmd.Budget)
		return nil
	case cmd.Format == sinks.FormatJSON:
		return writeJSON(c.out, suggestions...)
	}
	list := listing{columns: []string{"cells", "memory", "queries_helped", "rows_saved", "query"}}
	for _, s := range suggestions {
		list.add(cell(s.Cells), cell(humanize.IBytes(uint64(s.Bytes))), cell(len(s.Helps)), cell(s.RowsSaved), cell(s.Query))
	}
	return list.write(c.out, cmd.Format)
}
