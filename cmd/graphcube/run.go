package main

import (
	"context"
	"errors"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
)

type runCommand struct {
	cubeFlag
	UntilEnd bool `help:"Exit once all that the sources held at the start is stored, in the views and in their topics."`
}

func (runCommand) Help() string {
	return `Reads the cube's sources into its data directory, keeps its views, serves queries over HTTP and publishes changes on NATS. SIGTERM or Ctrl-C stops it cleanly.`
}

func (cmd runCommand) Run(ctx context.Context, c console) error {
	const kafkaPatience = 30 * time.Second
	cube, err := config.Load(cmd.Cube)
	if err != nil {
		return err
	}
	running, err := server.Start(ctx, cube, c.log)
	if err != nil {
		if ctx.Err() != nil && !cmd.UntilEnd {
			return nil
		}
		return err
	}
	c.log.Info("ready", "http", running.URL(), "nats", running.NATSURL(), "data", cube.Data)
	if cmd.UntilEnd {
		err = running.CatchUp(ctx, kafkaPatience)
	} else {
		select {
		case <-ctx.Done():
		case <-running.Engine().Done():
		}
	}
	status := running.Engine().Status(false)
	if err := running.Close(); err != nil {
		return err
	}
	for _, source := range status.Sources {
		c.log.Info("stored", "source", source.Name, "records", source.Records, "rejected", source.Rejected)
		for _, warning := range source.Warnings {
			c.log.Warn(warning, "source", source.Name)
		}
	}
	if err != nil && ctx.Err() != nil {
		return errors.New("stopped before the end of the sources; run it again to go on from there")
	}
	if err == nil && cmd.UntilEnd {
		return allRejected(rejectedNames(status.Sources), remedyForStores)
	}
	return err
}
