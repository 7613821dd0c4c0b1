package demo

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/graphcube/graphcube/ingest"
	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/devkafka"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/workload"
	"github.com/graphcube/graphcube/sinks"
)

const (
	window       = 2 * time.Second
	tick         = 50 * time.Millisecond
	callsPerTick = 15
	freePort     = "127.0.0.1:0"
)

// Options say where the demo is shown, and for how long.
type Options struct {
	Out, Err io.Writer
	// Terminal redraws one screen, rather than printing table after table.
	Terminal bool
	// Duration is 0 to run until the context ends.
	Duration time.Duration
	// Program is the name that this process was started by. The hints repeat it.
	Program string
}

// Run leaves nothing behind.
func Run(ctx context.Context, options Options) (err error) {
	dir, err := os.MkdirTemp("", "graphcube-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	broker, err := devkafka.Start(devkafka.Options{Listen: freePort, Topics: topics})
	if err != nil {
		return err
	}
	defer broker.Close()
	log := slog.New(slog.NewTextHandler(options.Err, &slog.HandlerOptions{Level: slog.LevelWarn}))
	client := ingest.NewClient(ingest.Kafka{Brokers: []string{broker.Addr()}}, log)
	defer client.Close()

	calls := workload.NewDemo(1, window)
	records := &sender{calls: calls, story: newStory(1)}
	defer func() { err = errors.Join(err, records.close()) }()
	if err := records.open(ctx, client); err != nil {
		return err
	}
	cube, err := config.Parse([]byte(withStory(calls.Cube(workload.Setup{
		Phones: workload.Source{Topic: "phones"}, Calls: workload.Source{Topic: "calls"},
		Broker: broker.Addr(), NATSListen: freePort, HTTPListen: freePort,
	}))), filepath.Join(dir, "cube.yaml"))
	if err != nil {
		return err
	}
	running, err := server.Start(ctx, cube, log)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, running.Close()) }()
	if options.Duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, options.Duration)
		defer cancel()
	}
	return show(ctx, &screen{Options: options, server: running, cube: cube}, log, records.run)
}

// show subscribes to the views as any client would, and draws them while send runs.
func show(ctx context.Context, s *screen, log *slog.Logger, send func(context.Context) error) error {
	conn, err := sinks.Connect(s.server.NATSURL(), log)
	if err != nil {
		return err
	}
	defer conn.Close()
	work, working := errgroup.WithContext(ctx)
	work.Go(func() error { return send(working) })
	for view, replica := range map[string]*sinks.Replica{"by_operator": &s.operators, "city_rank": &s.ranks} {
		work.Go(func() error {
			for event, err := range sinks.Watch(working, conn, view, sinks.WatchOptions{}) {
				if err != nil {
					return err
				}
				replica.Apply(event)
			}
			return nil
		})
	}
	work.Go(func() error { return s.run(working) })
	if err := work.Wait(); ctx.Err() == nil {
		return err
	}
	return s.finish()
}
