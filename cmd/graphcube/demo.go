package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/serving/demo"
)

type demoCommand struct {
	For time.Duration `placeholder:"DURATION" help:"Stop after this long, such as 10s."`
}

func (demoCommand) Help() string {
	return `Generated calls, chats and payments go through a Kafka broker into a server. A subscriber shows two of its views here, and the console, whose address is printed, shows them all. All of it runs in this process, on free loopback ports, and leaves nothing behind.`
}

func (cmd demoCommand) Validate() error {
	if cmd.For < 0 {
		return errors.New("--for is negative; write a duration such as 10s")
	}
	return nil
}

func (cmd demoCommand) Run(ctx context.Context, c console) error {
	// A closed terminal or pipe would else end the process before it has removed its folder.
	ctx, stop := signal.NotifyContext(ctx, syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	options := demo.Options{Out: c.out, Err: c.err, Terminal: isTerminal(c.out), Duration: cmd.For, Program: os.Args[0]}
	err := demo.Run(ctx, options)
	if ctx.Err() != nil && errors.Is(err, context.Canceled) || errors.Is(err, syscall.EPIPE) {
		return nil
	}
	return err
}
