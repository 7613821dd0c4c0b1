package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/sinks"
)

type watchCommand struct {
	View   string `arg:"" help:"The view's name."`
	NATS   string `name:"nats" env:"GRAPHCUBE_NATS" default:"nats://127.0.0.1:4222" placeholder:"URL" help:"The NATS that the server publishes on (default: nats://127.0.0.1:4222)."`
	Prefix string `default:"graphcube" help:"The server's nats.prefix."`
	credentialFlags
	Creds string `env:"GRAPHCUBE_NATS_CREDS" placeholder:"FILE" help:"A .creds file for your own NATS, in place of a token."`
	Cert  string `and:"pair" placeholder:"FILE" help:"A certificate, for a NATS that asks for the client's."`
	Key   string `and:"pair" placeholder:"FILE" help:"That certificate's key."`
	formatFlag
}

func (watchCommand) Help() string {
	return `Runs until it is interrupted. It waits for a server that is away, and starts again with a reset and a new snapshot after a gap.`
}

func (cmd watchCommand) Run(ctx context.Context, c console) error {
	writer, err := sinks.NewEventWriter(c.out, cmd.Format)
	if err != nil {
		return err
	}
	options, err := cmd.signIn()
	if err != nil {
		return err
	}
	conn, err := sinks.Connect(cmd.NATS, c.log, options...)
	if err != nil {
		return err
	}
	defer conn.Close()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go stopIfRefused(ctx, conn, stop)
	for event, err := range sinks.Watch(ctx, conn, cmd.View, sinks.WatchOptions{Prefix: cmd.Prefix, Log: c.log}) {
		if err == nil {
			err = writer.Write(event)
		}
		if err != nil && ctx.Err() == nil {
			return errors.Join(err, writer.Flush())
		}
	}
	if errors.Is(context.Cause(ctx), errRefused) {
		return errors.Join(errRefused, writer.Flush())
	}
	return writer.Flush()
}

var errRefused = errors.New("NATS refused this client; " +
	"give it a token that it knows with GRAPHCUBE_TOKEN or --token-file, or use --creds")

// stopIfRefused has to look, since no handler hears of a refusal before the first connection.
func stopIfRefused(ctx context.Context, conn *nats.Conn, stop context.CancelCauseFunc) {
	ticks := time.Tick(50 * time.Millisecond)
	for !errors.Is(conn.LastError(), nats.ErrAuthorization) {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
	stop(errRefused)
}

func (cmd watchCommand) signIn() (options []nats.Option, err error) {
	credentials, err := cmd.load()
	if err != nil {
		return nil, err
	}
	if cmd.Creds != "" {
		options = append(options, nats.UserCredentials(cmd.Creds))
	} else if !strings.Contains(cmd.NATS, "@") {
		options = append(options, nats.Token(credentials.Token))
	}
	if credentials.TLS != nil {
		options = append(options, nats.Secure(credentials.TLS))
	}
	if cmd.Cert != "" {
		options = append(options, nats.ClientCert(cmd.Cert, cmd.Key))
	}
	return options, nil
}
