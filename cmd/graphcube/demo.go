package main

import (
	"context"
	"time"

	"github.com/graphcube/graphcube/internal/demo"
)

type demoCommand struct {
	For time.Duration `placeholder:"DURATION" help:"Stop after this long, such as 10s."`
}

func (cmd demoCommand) Run(ctx context.Context, c console) error {
	return demo.Run(ctx, demo.Options{Out: c.out, Err: c.err, Terminal: isTerminal(c.out), Duration: cmd.For})
}
