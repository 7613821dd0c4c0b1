package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/replay"
)

type replayPlayCommand struct {
	Routes []routeArg `arg:"" name:"type=topic" help:"An edge type or a dimension, and the topic to send it to."`
	copyFlags
	Speed      speedFlag     `default:"1" placeholder:"N" help:"How many times real speed, or max (default: 1)."`
	MaxPause   time.Duration `placeholder:"DURATION" help:"Wait at most this long between two records."`
	Since      string        `placeholder:"TIME" help:"Leave out the edges before this event time."`
	Until      string        `placeholder:"TIME" help:"Leave out the edges from this event time on."`
	Epoch      *uint64       `placeholder:"EPOCH" help:"Play the records as they stood at this epoch (default: the latest)."`
	Plain      bool          `help:"Write the declared names and RFC 3339 times, not the source's fields and time_format."`
	Brokers    []string      `placeholder:"HOST:PORT" help:"The Kafka brokers (default: the cube file's). Its TLS and login apply to these too."`
	Partitions int           `placeholder:"N" help:"The partitions of a topic that has to be made (default: the broker's)."`
}

func (replayPlayCommand) Help() string {
	return `Sends each record once, as last corrected, in order of event time. A cube that reads the topics gives the same views.`
}

type routeArg replay.Route

func (r *routeArg) UnmarshalText(text []byte) error {
	r.Type, r.Topic, _ = strings.Cut(string(text), "=")
	if r.Type == "" || r.Topic == "" {
		return fmt.Errorf("%q does not say what to send where; write a type and a topic, as in Call=calls2", text)
	}
	return nil
}

// speedFlag is 0 for max.
type speedFlag float64

func (s *speedFlag) UnmarshalText(text []byte) error {
	speed, err := strconv.ParseFloat(string(text), 64)
	isSpeed := err == nil && speed > 0
	if !isSpeed && string(text) != "max" {
		return fmt.Errorf("%q is no speed; write a number above 0, such as 60 or 0.5, or max", text)
	}
	*s = speedFlag(speed)
	return nil
}

func (cmd replayPlayCommand) Validate() error {
	if cmd.MaxPause < 0 || cmd.Partitions < 0 {
		return errors.New("--max-pause and --partitions cannot be negative")
	}
	return cmd.store().check()
}

func (cmd replayPlayCommand) Run(ctx context.Context, c console) (err error) {
	bar := newProgressBar(c, "")
	defer bar.clear()
	if cmd.Server != "" {
		// Playing can take days, for which a server should not have to hold a snapshot.
		var scratch string
		scratch, err = os.MkdirTemp("", "graphcube-play-")
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(scratch)) }()
		err = cmd.store().withBackup(ctx, c, func(backup io.Reader) error {
			progress := func(_ string, done float64) { bar.stage("copying the log", done) }
			_, err := replay.Restore(ctx, backup, scratch, c.log, progress)
			return err
		})
		bar.clear()
		if err != nil {
			return err
		}
		cmd.Data = scratch
	}
	store, err := replay.Open(cmd.Cube, cmd.Data, c.log)
	if err != nil {
		return err
	}
	options := replay.PlayOptions{
		Speed:      float64(cmd.Speed),
		MaxPause:   cmd.MaxPause,
		Epoch:      cmd.Epoch,
		Since:      cmd.Since,
		Until:      cmd.Until,
		Plain:      cmd.Plain,
		Brokers:    cmd.Brokers,
		Partitions: cmd.Partitions,
		Log:        c.log,
		Progress:   bar.stage,
	}
	for _, route := range cmd.Routes {
		options.Routes = append(options.Routes, replay.Route(route))
	}
	sent, err := store.Play(ctx, options)
	bar.clear()
	if err == nil || sent > 0 {
		c.say("records sent: %d", sent)
	}
	if err != nil && ctx.Err() != nil {
		err = errors.New("stopped before the end of the records")
	}
	return errors.Join(err, store.Close())
}
