package e2e

import (
	"bytes"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// transcript collects what a running process writes.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (s *transcript) Write(data []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(data)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// process is a program that ends with its test at the latest.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr transcript
	ended          chan struct{}
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, ended: make(chan struct{})}
	if cmd.Stderr = &p.stderr; cmd.Stdout == nil {
		cmd.Stdout = &p.stdout
	}
	cmd.WaitDelay = 10 * time.Second // Its children may hold the pipes open.
	must.Do(t, cmd.Start())
	go func() {
		defer close(p.ended)
		_ = cmd.Wait() // ProcessState has the outcome.
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // It may have ended.
		<-p.ended
		if log := p.stderr.String(); strings.Contains(log, "DATA RACE") {
			t.Errorf("%s has a data race:\n%s", p, log)
		} else if t.Failed() && log != "" {
			t.Logf("%s wrote:\n%s", p, log)
		}
	})
	return p
}

func (p *process) String() string { return strings.Join(p.cmd.Args[1:], " ") }

func (p *process) wait() {
	select {
	case <-p.ended:
	case <-time.After(patience):
		_ = p.cmd.Process.Signal(syscall.SIGQUIT) // A Go program then prints where it hangs.
		<-p.ended
	}
}

// finish waits for a successful end, and returns the lines of standard output.
func (p *process) finish() []string {
	p.t.Helper()
	if p.wait(); !p.cmd.ProcessState.Success() {
		p.t.Fatalf("%s: %s", p, p.cmd.ProcessState)
	}
	return lines(p.stdout.String())
}

// terminate sends SIGTERM, which must lead to exit code 0.
func (p *process) terminate() {
	p.t.Helper()
	must.Do(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	p.finish()
}

// kill sends SIGKILL to a process that must still be running.
func (p *process) kill() {
	p.t.Helper()
	_ = p.cmd.Process.Kill() // The exit code tells if it came too late.
	if <-p.ended; p.cmd.ProcessState.ExitCode() != -1 {
		p.t.Fatalf("%s had ended by itself: %s", p, p.cmd.ProcessState)
	}
}

// awaitLog returns the first group of the pattern, once standard error matches it.
func (p *process) awaitLog(pattern string) string {
	p.t.Helper()
	wanted := regexp.MustCompile(pattern)
	var match []string
	eventually(p.t, func() error {
		if match = wanted.FindStringSubmatch(p.stderr.String()); match != nil {
			return nil
		}
		select {
		case <-p.ended:
			p.t.Fatalf("%s: %s", p, p.cmd.ProcessState)
		default:
		}
		return fmt.Errorf("%s has not logged %s", p, pattern)
	})
	return match[1]
}
