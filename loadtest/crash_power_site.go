package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/internal/testkit/naive"
	"github.com/graphcube/graphcube/internal/testkit/powerloss"
	"github.com/graphcube/graphcube/sinks"
)

// powerSite is one store, with all that its servers have told others. Only its disk loses power.
type powerSite struct {
	crashSite
	disk      string
	lives     int
	isDamaged bool

	// epoch is the latest that was published or answered from, and offsets are the latest that were waited for.
	epoch   uint64
	offsets [3]int
	// views says which are known to be added, and which to be dropped.
	views map[string]bool
}

// powerLife says how far a server came.
type powerLife struct{ wasReady, published bool }

const addedQuery = "Call | by caller, Time.hour | aggregate count(), min(duration)"

func newPowerSite(dir, binary, broker string, seed uint64) (s *powerSite, err error) {
	s = &powerSite{disk: filepath.Join(dir, "disk"), views: map[string]bool{}}
	s.dir, s.binary, s.cubeFile = dir, binary, filepath.Join(dir, "cube.yaml")
	if s.load, err = newCrashLoad(seed, broker); err != nil {
		return nil, err
	}
	// With one partition, an offset says which records are stored.
	s.load.partitions = 1
	if s.natsAddress, err = stableAddress(); err != nil {
		return nil, err
	}
	settings := fmt.Sprintf("data: disk/data\nhttp: {listen: 127.0.0.1:0}\nnats: {listen: %s}\nkafka: {brokers: [%s]}\n",
		s.natsAddress, broker)
	if seed%2 == 0 {
		settings += "limits: {view_memory: 1MB}\n"
	}
	return s, errors.Join(os.MkdirAll(dir, 0o700), os.WriteFile(s.cubeFile, []byte(s.load.cube()+settings), 0o600))
}

// live runs a server until it has been used and stopped, or the machine has ended it.
func (s *powerSite) live(ctx context.Context, machine *powerloss.Machine) (life powerLife, err error) {
	s.lives++
	s.launch = machine.Start
	running, err := s.start(ctx, anyMoment, map[string]time.Duration{})
	if err != nil {
		return life, err
	}
	defer running.kill()
	if err = running.awaitReady(ctx); err == nil {
		life.wasReady = true
		stopWatching := s.watch(ctx)
		err = s.use(ctx, running)
		if err == nil {
			err = running.terminate()
		}
		published := stopWatching()
		life.published, s.epoch = published > 0, max(s.epoch, published)
	}
	outcome := machine.Outcome()
	if err == nil || outcome.Cut || outcome.Failed != "" {
		return life, ctx.Err()
	}
	return life, errors.Join(err, running.failure("met no fault"))
}

// watch follows a view. Its stop returns the last epoch that was published.
func (s *powerSite) watch(ctx context.Context) (stop func() uint64) {
	conn, err := nats.Connect(s.natsAddress, nats.NoReconnect())
	if err != nil {
		return func() uint64 { return 0 } // The power has gone already.
	}
	ctx, cancel := context.WithCancel(ctx)
	var watching sync.WaitGroup
	var epoch uint64
	watching.Go(func() {
		for event := range sinks.Watch(ctx, conn, crashViews[0].name, sinks.WatchOptions{}) {
			epoch = max(epoch, event.Epoch)
		}
	})
	return func() uint64 {
		cancel()
		conn.Close()
		watching.Wait()
		return epoch
	}
}

// use sends records and changes the views, and notes all that is acknowledged.
func (s *powerSite) use(ctx context.Context, running *crashServer) error {
	asking, cancel := context.WithTimeout(ctx, crashPatience)
	defer cancel()
	client := server.Client{URL: running.url}
	sendAndWait := func() error {
		if err := s.load.send(ctx, 2); err != nil {
			return err
		}
		info, err := client.Query(asking, server.QueryRequest{Query: crashViews[0].name, Wait: true}, io.Discard)
		if err == nil {
			s.epoch = max(s.epoch, info.Epoch)
			s.offsets = s.load.offsets()
		}
		return err
	}
	if err := sendAndWait(); err != nil {
		return err
	}
	added, earlier := fmt.Sprint("added", s.lives), fmt.Sprint("added", s.lives-1)
	if err := client.AddView(asking, server.ViewRequest{Name: added, Query: addedQuery}); err != nil {
		return err
	}
	s.views[added] = true
	if s.views[earlier] {
		delete(s.views, earlier)
		if err := client.DropView(asking, earlier); err != nil {
			return err
		}
		s.views[earlier] = false
	}
	return sendAndWait()
}

// judge opens a copy of what a power loss has left. It reads no source, which would make up for what is lost.
func (s *powerSite) judge(ctx context.Context, dataDir string, report *powerReport) (err error) {
	cube, err := config.Load(s.cubeFile)
	if err != nil {
		return err
	}
	cube.Data = dataDir
	stored, err := engine.Open(ctx, cube, engine.Options{Log: slog.New(slog.DiscardHandler), Paused: true})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stored.Close()) }()
	status := stored.Status(false)
	if status.Epoch < s.epoch {
		return fmt.Errorf("the store ends at epoch %d, and %d was shown", status.Epoch, s.epoch)
	}
	for name, wanted := range s.views {
		if slices.Contains(stored.ViewNames(), name) != wanted {
			return fmt.Errorf("the acknowledged change to the view %s is lost", name)
		}
	}
	held := *s.load
	for i, topic := range held.topics() {
		offset := 0
		for _, partition := range status.Sources[i].Partitions {
			offset += int(partition.Offset)
		}
		if offset < s.offsets[i] {
			return fmt.Errorf("the store has %d records of %s, and %d were waited for", offset, topic.name, s.offsets[i])
		}
		topic.sent = topic.sent[:offset]
	}
	data, err := held.evaluator(s.dir)
	if err != nil {
		return err
	}
	for _, view := range status.Views {
		rows, err := compareStored(ctx, stored, view, data)
		if err != nil {
			return fmt.Errorf("the view %s: %w", view.Name, err)
		}
		report.rows += rows
	}
	return nil
}

func compareStored(ctx context.Context, stored *engine.Engine, view engine.ViewStatus, data *naive.Data) (int, error) {
	want, err := data.Query(view.Query)
	if err != nil {
		return 0, err
	}
	for _, fromLog := range []bool{false, true} {
		answer, err := stored.Query(ctx, view.Name, fromLog)
		if err != nil {
			return 0, err
		}
		var rows strings.Builder
		if err := sinks.WriteRows(&rows, sinks.FormatJSON, answer.Result); err != nil {
			return 0, err
		}
		diff := want.Diff(splitLines(rows.String()))
		if diff != "" {
			return 0, errors.New(diff)
		}
	}
	return len(want.Lines), nil
}
