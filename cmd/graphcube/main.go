// Command graphcube keeps OLAP cubes over a graph up to date as events stream in.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/graphcube/graphcube/internal/sink"
)

type commands struct {
	Demo    demoCommand    `cmd:"" help:"Start everything embedded, stream calls, and show live views."`
	Init    initCommand    `cmd:"" help:"Write a cube file from samples of your data."`
	Run     runCommand     `cmd:"" help:"Run the server."`
	Query   queryCommand   `cmd:"" help:"Answer a query, from a cube's files or from a server."`
	Watch   watchCommand   `cmd:"" help:"Follow a view: a snapshot, then its changes."`
	View    viewCommand    `cmd:"" help:"List and change a running server's views."`
	Status  statusCommand  `cmd:"" help:"Show a server's sources and views."`
	Source  sourceCommand  `cmd:"" help:"Let a halted source go on."`
	Rejects rejectsCommand `cmd:"" help:"List, show, retry or drop the bad records that a server has kept."`
	Erase   eraseCommand   `cmd:"" help:"Remove members for good, with every edge that names them."`
	Replay  replayCommand  `cmd:"" help:"Show, compare, rebuild from or play a store's history."`
	Verify  verifyCommand  `cmd:"" help:"Work out the views from the log, and list any cell that differs."`
	Backup  backupCommand  `cmd:"" help:"Write a backup of a running server or a stopped store."`
	Restore restoreCommand `cmd:"" help:"Make a data directory from a backup."`
	Check   checkCommand   `cmd:"" help:"Check a cube file, its views and its files."`
	Produce produceCommand `cmd:"" help:"Send a file's records to a Kafka topic as JSON."`
	Broker  brokerCommand  `cmd:"" help:"Run a Kafka broker for development. It is not for production."`

	Completion completionCommand `cmd:"" help:"Print the script that makes Tab complete in bash, zsh or fish."`
	Complete   completeCommand   `cmd:"" name:"__complete" hidden:""`
	Version    versionCommand    `cmd:"" help:"Print the version."`
}

// console is where a command reads and writes: results go to out, and all else to err.
type console struct {
	in       io.Reader
	out, err io.Writer
	log      *slog.Logger
}

// say writes a line to standard error, where a failure to write has no one left to tell.
func (c console) say(format string, args ...any) { _, _ = fmt.Fprintf(c.err, format+"\n", args...) }

const (
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	// Most of the heap is tables without pointers, which cost a collection next to nothing, so it can come sooner.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(40)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once, which loses nothing either.
	context.AfterFunc(ctx, stop)
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	os.Exit(execute(ctx, os.Args[1:], console{os.Stdin, os.Stdout, os.Stderr, log}))
}

func newParser(ctx context.Context, c console) *kong.Kong {
	return kong.Must(&commands{},
		kong.Name("graphcube"),
		kong.Description("graphcube keeps OLAP cubes over a graph up to date as events stream in."),
		kong.Writers(c.out, c.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Help(printHelp),
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(c),
		kong.Vars{
			"row_formats":   strings.Join(sink.FormatNames(false), ","),
			"event_formats": strings.Join(sink.FormatNames(true), ","),
		},
	)
}

func execute(ctx context.Context, args []string, c console) int {
	parser := newParser(ctx, c)
	command, err := parser.Parse(withUsualSpellings(args))
	if usage, ok := errors.AsType[*kong.ParseError](err); ok && len(args) == 0 {
		parser.Stdout = c.err
		_ = usage.Context.PrintUsage(false)
		return exitUsage
	}
	if err != nil {
		c.say("graphcube: %v\nSee graphcube --help.", err)
		return exitUsage
	}
	if err := command.Run(); err != nil {
		c.say("graphcube: %v", err)
		return exitFailure
	}
	return 0
}

func (c console) warn(warnings []string) {
	for _, warning := range warnings {
		c.say("warning: %s", warning)
	}
}
