package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/graphcube/graphcube/internal/serving/embeddednats"
	"github.com/graphcube/graphcube/sinks"
)

// outage is a set of services that are away.
type outage int

const (
	brokerAway outage = 1 << iota
	natsAway
)

// crashSite is all that outlives the server: its folder, a broker, a NATS, a producer and the subscribers.
type crashSite struct {
	dir, binary, cubeFile string
	natsAddress           string
	launch                func(*exec.Cmd) error
	// own holds the services that the site runs, and away those of them that are down.
	own, away   outage
	broker      crashBroker
	nats        *embeddednats.Server
	load        *crashLoad
	conn        *nats.Conn
	subscribers []*crashSubscriber
	watching    sync.WaitGroup
}

// stableAddress is free, and below the ports that the system hands out, so it stays free while its server restarts.
func stableAddress() (address string, err error) {
	for range 100 {
		var listener net.Listener
		if listener, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", 15000+rand.IntN(15000))); err == nil {
			return listener.Addr().String(), listener.Close()
		}
	}
	return "", err
}

// newCrashSite returns a site to close, even with an error. The subscribers end with the context.
func newCrashSite(ctx context.Context, dir string, c crashCommand) (s *crashSite, err error) {
	s = &crashSite{dir: dir, cubeFile: filepath.Join(dir, "cube.yaml"), own: brokerAway, launch: (*exec.Cmd).Start}
	if s.binary, err = build(ctx, dir); err != nil {
		return s, err
	}
	if s.broker, err = startCrashBroker(ctx, filepath.Join(dir, "broker"), c.Apache); err != nil {
		return s, err
	}
	if s.natsAddress, err = stableAddress(); err != nil {
		return s, err
	}
	natsSetting := "listen: " + s.natsAddress
	if !c.EmbeddedNATS {
		s.own, natsSetting = s.own|natsAway, "url: nats://"+s.natsAddress
	}
	if s.load, err = newCrashLoad(c.Seed, s.broker.Addr()); err != nil {
		return s, err
	}
	s.away = s.own & natsAway
	if err := s.bringUp(ctx, &crashReport{}); err != nil {
		return s, err
	}
	settings := fmt.Sprintf("http: {listen: 127.0.0.1:0}\nnats: {%s}\nkafka: {brokers: [%s], idle_after: 200ms}\n",
		natsSetting, s.broker.Addr())
	// With so little memory, the larger views are paged.
	settings += "limits: {view_memory: 1MB}\n"
	if err := os.WriteFile(s.cubeFile, []byte(s.load.cube()+settings), 0o600); err != nil {
		return s, err
	}
	if s.conn, err = sinks.Connect("nats://"+s.natsAddress, nil); err != nil {
		return s, err
	}
	for _, view := range crashViews {
		subscriber := &crashSubscriber{view: view.name}
		s.subscribers = append(s.subscribers, subscriber)
		s.watching.Go(func() { subscriber.follow(ctx, s.conn) })
	}
	return s, nil
}

func (s *crashSite) takeDown(services outage) {
	services &= s.own &^ s.away
	s.away |= services
	if services&brokerAway != 0 {
		s.load.disconnect()
		s.broker.Kill()
	}
	if services&natsAway != 0 {
		s.nats.Close()
	}
}

func (s *crashSite) bringUp(ctx context.Context, report *crashReport) (err error) {
	if s.away&brokerAway != 0 {
		if err := s.broker.Start(ctx); err != nil {
			return err
		}
		s.away, report.brokerRestarts = s.away&^brokerAway, report.brokerRestarts+1
	}
	if s.away&natsAway != 0 {
		if s.nats, err = embeddednats.Start(s.natsAddress, filepath.Join(s.dir, "nats"), nil); err != nil {
			return err
		}
		s.away, report.natsRestarts = s.away&^natsAway, report.natsRestarts+1
	}
	return s.load.connect(ctx)
}

func (s *crashSite) close() {
	s.watching.Wait()
	if s.conn != nil {
		s.conn.Close()
	}
	if s.load != nil {
		s.load.disconnect()
	}
	if s.broker != nil {
		s.broker.Kill()
	}
	if s.nats != nil {
		s.takeDown(natsAway)
	}
}

// crashSubscriber keeps a copy of a view through all that happens.
type crashSubscriber struct {
	view    string
	replica sinks.Replica

	mu    sync.Mutex
	fault error
}

func (s *crashSubscriber) follow(ctx context.Context, conn *nats.Conn) {
	epoch, closed := uint64(0), ""
	for event, err := range sinks.Watch(ctx, conn, s.view, sinks.WatchOptions{}) {
		switch {
		case err != nil:
		case event.Op == sinks.OpProgress && event.Epoch < epoch:
			err = fmt.Errorf("the epoch went back from %d to %d", epoch, event.Epoch)
		case event.Op == sinks.OpProgress:
			epoch = event.Epoch
		// The cube is in UTC, where times sort as text.
		case event.Op == sinks.OpClosed && event.ClosedThrough < closed:
			err = fmt.Errorf("the closed mark went back from %s to %s", closed, event.ClosedThrough)
		case event.Op == sinks.OpClosed:
			closed = event.ClosedThrough
		}
		if err != nil {
			s.mu.Lock()
			s.fault = err
			s.mu.Unlock()
			return
		}
		s.replica.Apply(event)
	}
}

// await returns once there is a copy in which diff finds no difference.
func (s *crashSubscriber) await(ctx context.Context, diff func(rows []string) string) error {
	for deadline := time.Now().Add(crashPatience); ; time.Sleep(50 * time.Millisecond) {
		difference := "it has no copy"
		result := s.replica.Result()
		if result != nil {
			var rows strings.Builder
			if err := sinks.WriteRows(&rows, sinks.FormatJSON, result); err != nil {
				return err
			}
			difference = diff(splitLines(rows.String()))
		}
		s.mu.Lock()
		err := errors.Join(s.fault, ctx.Err())
		s.mu.Unlock()
		if err == nil && difference != "" && time.Now().After(deadline) {
			err = errors.New(difference)
		}
		if err != nil {
			return fmt.Errorf("the subscriber of %s: %w", s.view, err)
		}
		if difference == "" {
			return nil
		}
	}
}
