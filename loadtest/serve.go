package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

var addressesPattern = regexp.MustCompile(`msg=ready http=(\S+) nats=(\S+)`)

// served is the real binary at work.
type served struct {
	server.Client
	natsURL string
	command *exec.Cmd
	began   time.Time
	// log may be read once ended is closed.
	log   strings.Builder
	ended chan struct{}
}

// serve returns once the server is ready. The environment adds to this process's own.
func (b *bench) serve(ctx context.Context, cube *config.Cube, environment ...string) (*served, error) {
	s := &served{
		command: exec.CommandContext(ctx, b.binary, "run", "-c", cube.Path),
		began:   time.Now(),
		ended:   make(chan struct{}),
	}
	s.command.Env = append(os.Environ(), environment...)
	log, err := s.command.StderrPipe()
	if err == nil {
		err = s.command.Start()
	}
	if err != nil {
		return nil, err
	}
	ready := make(chan []string, 1)
	go func() {
		defer close(s.ended)
		for lines := bufio.NewScanner(log); lines.Scan(); {
			addresses := addressesPattern.FindStringSubmatch(lines.Text())
			if addresses != nil {
				ready <- addresses
			}
			s.log.WriteString(lines.Text() + "\n")
		}
		_ = s.command.Wait() // ProcessState has the outcome.
	}()
	select {
	case addresses := <-ready:
		s.URL, s.natsURL = addresses[1], addresses[2]
		return s, nil
	case <-s.ended:
		return nil, fmt.Errorf("the server did not start:\n%s", &s.log)
	}
}

// awaitIngested returns the epoch at which all that the topics hold is in the views.
func (s *served) awaitIngested(ctx context.Context) (uint64, error) {
	info, err := s.Query(ctx, server.QueryRequest{Query: "by_city | aggregate count()", Wait: true}, new(strings.Builder))
	return info.Epoch, err
}

func (s *served) awaitPublished(ctx context.Context, epoch uint64) error {
	for {
		status, err := s.Status(ctx)
		for _, view := range status.Views {
			if view.Error != "" {
				return fmt.Errorf("%s: %s", view.Name, view.Error)
			}
		}
		// A view that the last epochs did not change is slow to say so, but has no lag.
		behind := slices.ContainsFunc(status.NATS.Views,
			func(v server.PublishStatus) bool { return v.Epoch < epoch && v.LagSeconds > 0 })
		if err != nil || !behind {
			return err
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// end sends a signal, and gives the CPU and the memory of the whole run.
func (s *served) end(signal syscall.Signal) (u usage, err error) {
	u.peakBytes = peakBytesOf(s.command.Process.Pid)
	err = s.command.Process.Signal(signal)
	<-s.ended
	state := s.command.ProcessState
	u.cpu = state.UserTime() + state.SystemTime()
	if err != nil || signal != syscall.SIGKILL && !state.Success() {
		return u, fmt.Errorf("the server failed:\n%s", &s.log)
	}
	return u, nil
}

// measure runs the real binary until all that the topics hold is ingested and published.
func (b *bench) measure(ctx context.Context, cube *config.Cube, environment ...string) (usage, error) {
	return b.measureAnd(ctx, cube, environment, func(*served) error { return nil })
}

// measureAnd counts the memory of some further work, and also its CPU, but not its time.
func (b *bench) measureAnd(
	ctx context.Context, cube *config.Cube, environment []string, then func(*served) error,
) (usage, error) {
	s, err := b.serve(ctx, cube, environment...)
	if err != nil {
		return usage{}, err
	}
	epoch, err := s.awaitIngested(ctx)
	ingested := time.Since(s.began)
	if err == nil {
		err = s.awaitPublished(ctx, epoch)
	}
	wall := time.Since(s.began)
	if err == nil {
		err = then(s)
	}
	u, endErr := s.end(syscall.SIGTERM)
	u.ingested, u.wall = ingested, wall
	if err := errors.Join(err, endErr); err != nil {
		return u, err
	}
	u.diskBytes, err = bytesUnder(cube.Data)
	return u, err
}

// measureCrash kills the server the moment that it has ingested everything, and times its next start.
func (b *bench) measureCrash(
	ctx context.Context, cube *config.Cube, environment ...string,
) (u usage, ready time.Duration, err error) {
	s, err := b.serve(ctx, cube, environment...)
	if err != nil {
		return u, 0, err
	}
	_, err = s.awaitIngested(ctx)
	ingested := time.Since(s.began)
	u, endErr := s.end(syscall.SIGKILL)
	u.ingested, u.wall = ingested, ingested
	if err != nil || endErr != nil {
		return u, 0, errors.Join(err, endErr)
	}
	if s, err = b.serve(ctx, cube, environment...); err != nil {
		return u, 0, err
	}
	ready = time.Since(s.began)
	if _, err = s.end(syscall.SIGTERM); err == nil {
		u.diskBytes, err = bytesUnder(cube.Data)
	}
	return u, ready, err
}

// watch subscribes to a view until visit is done.
func (s *served) watch(ctx context.Context, view string, visit func(sinks.Event) (done bool, err error)) error {
	conn, err := sinks.Connect(s.natsURL, warnings)
	if err != nil {
		return err
	}
	defer conn.Close()
	for event, err := range sinks.Watch(ctx, conn, view, sinks.WatchOptions{}) {
		done := false
		if err == nil {
			done, err = visit(event)
		}
		if done || err != nil {
			return err
		}
	}
	return fmt.Errorf("the subscription to %s ended early: %w", view, context.Cause(ctx))
}
