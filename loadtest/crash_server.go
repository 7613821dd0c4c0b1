package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"time"
)

var (
	phasePattern = regexp.MustCompile(`msg=(begin|end) phase=(\w+)`)
	readyPattern = regexp.MustCompile(`msg=ready http=(\S+)`)
)

// crashServer is one run of `graphcube run`. It logs a phase before it begins and after it ends,
// so the log that it leaves says which were under way.
type crashServer struct {
	command      *exec.Cmd
	url          string
	ready, ended chan struct{}
	aim          string
	aimBegun     chan struct{}

	mu       sync.Mutex
	log      []string
	underWay map[string]int
	began    map[string]time.Time
	lasted   map[string]time.Duration
}

func (s *crashSite) start(ctx context.Context, aim string, lasted map[string]time.Duration) (*crashServer, error) {
	server := &crashServer{
		command: exec.CommandContext(ctx, s.binary, "run", "-c", s.cubeFile),
		ready:   make(chan struct{}), ended: make(chan struct{}), aim: aim, aimBegun: make(chan struct{}, 1),
		underWay: map[string]int{}, began: map[string]time.Time{}, lasted: lasted,
	}
	server.command.Env = append(os.Environ(), "GRAPHCUBE_TRACE=1")
	log, err := server.command.StderrPipe()
	if err == nil {
		err = s.launch(server.command)
	}
	if err != nil {
		return nil, err
	}
	go server.follow(log)
	return server, nil
}

func (s *crashSite) serve(ctx context.Context, lasted map[string]time.Duration) (*crashServer, error) {
	server, err := s.start(ctx, anyMoment, lasted)
	if err != nil {
		return nil, err
	}
	if err := server.awaitReady(ctx); err != nil {
		server.kill()
		return nil, err
	}
	return server, nil
}

func (s *crashServer) follow(log io.Reader) {
	defer close(s.ended)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		s.note(lines.Text())
	}
	_ = s.command.Wait() // ProcessState has the outcome.
}

func (s *crashServer) note(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	match := phasePattern.FindStringSubmatch(line)
	switch {
	case match == nil:
		ready := readyPattern.FindStringSubmatch(line)
		if ready != nil {
			s.url = ready[1]
			close(s.ready)
		}
		s.log = append(s.log, line)
	case match[1] == "end":
		s.underWay[match[2]]--
		s.lasted[match[2]] = time.Since(s.began[match[2]])
	default:
		s.underWay[match[2]]++
		s.began[match[2]] = time.Now()
		if match[2] == s.aim && len(s.aimBegun) == 0 {
			s.aimBegun <- struct{}{}
		}
	}
}

func (s *crashServer) forgetPhasesBegun() {
	select {
	case <-s.aimBegun:
	default:
	}
}

func (s *crashServer) lastTook(phase string) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.lasted[phase]
}

func (s *crashServer) phasesUnderWay() (phases []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for phase, count := range s.underWay {
		if count > 0 {
			phases = append(phases, phase)
		}
	}
	return phases
}

func (s *crashServer) failure(what string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return fmt.Errorf("the server %s; it wrote:\n%s", what, strings.Join(s.log, "\n"))
}

func (s *crashServer) awaitReady(ctx context.Context) error {
	select {
	case <-s.ready:
		return nil
	case <-s.ended:
		return s.failure("did not start")
	case <-time.After(crashPatience):
		return s.failure("is still not ready")
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *crashServer) kill() {
	_ = s.command.Process.Kill() // It may have ended.
	<-s.ended
}

func (s *crashServer) terminate() error {
	if err := s.command.Process.Signal(syscall.SIGTERM); err != nil {
		return s.failure("had ended by itself")
	}
	defer time.AfterFunc(crashPatience, s.kill).Stop()
	<-s.ended
	if !s.command.ProcessState.Success() {
		return s.failure("did not stop cleanly")
	}
	return nil
}

// ask runs a command against the server, and returns the lines that it prints.
func (s *crashServer) ask(ctx context.Context, args ...string) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, crashPatience)
	defer cancel()
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, s.command.Path, append(args, "--server", s.url)...)
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		return nil, s.failure(fmt.Sprintf("did not answer %q (%v: %s)", args, err, bytes.TrimSpace(stderr.Bytes())))
	}
	return splitLines(string(output)), nil
}

func splitLines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}
