package main

import (
	"context"
	"errors"

	"github.com/graphcube/graphcube/sinks"
)

type watchCommand struct {
	View   string `arg:"" help:"The view's name."`
	NATS   string `name:"nats" env:"GRAPHCUBE_NATS" default:"nats://127.0.0.1:4222" placeholder:"URL" help:"The NATS that the server publishes on (default: nats://127.0.0.1:4222)."`
	Prefix string `default:"graphcube" help:"The server's nats.prefix."`
	formatFlag
}

func (watchCommand) Help() string {
	return `Runs until it is interrupted. It waits for a server that is away, and starts again with a reset and a new snapshot after a gap.

    graphcube watch --format json by_operator`
}

func (cmd watchCommand) Run(ctx context.Context, c console) error {
	writer, err := sinks.NewEventWriter(c.out, cmd.Format)
	if err != nil {
		return err
	}
	conn, err := sinks.Connect(cmd.NATS, c.log)
	if err != nil {
		return err
	}
	defer conn.Close()
	for event, err := range sinks.Watch(ctx, conn, cmd.View, sinks.WatchOptions{Prefix: cmd.Prefix, Log: c.log}) {
		if err == nil {
			err = writer.Write(event)
		}
		if err != nil && ctx.Err() == nil {
			return errors.Join(err, writer.Flush())
		}
	}
	return writer.Flush()
}
