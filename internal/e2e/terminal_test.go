package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// terminal is a shell in the site's folder, into which the sessions of the manual are typed.
type terminal struct {
	*process
	keyboard io.WriteCloser
	brokers  string
	jobs     int
	commands int
	shown    []string
}

func (s *site) openTerminal() *terminal {
	if _, err := exec.LookPath("bash"); err != nil {
		s.t.Skip("bash is not installed")
	}
	cmd := exec.Command("bash", "-eo", "pipefail")
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Setpgid: true}
	cmd.Env = append(s.command().Env, "PATH="+filepath.Dir(binary)+string(filepath.ListSeparator)+os.Getenv("PATH"))
	keyboard, err := cmd.StdinPipe()
	must.Do(s.t, err)
	shell := start(s.t, cmd)
	s.t.Cleanup(func() {
		if s.t.Failed() {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // The shell's jobs may have ended.
		}
	})
	return &terminal{process: shell, keyboard: keyboard, brokers: s.brokers}
}

// play types each line that starts with $, and expects the others as output. A job with & must say that it is ready.
func (term *terminal) play(session []string) {
	for _, line := range session {
		command, typed := strings.CutPrefix(line, "$ ")
		if !typed {
			term.shown = append(term.shown, line)
			continue
		}
		term.commands++
		command = strings.Replace(command, "graphcube broker", "graphcube broker --listen "+term.brokers, 1)
		_, err := fmt.Fprintf(term.keyboard, "%s\necho command %d has ended >&2\n", command, term.commands)
		must.Do(term.t, err)
		term.awaitLog(fmt.Sprintf(`(command %d has ended)`, term.commands))
		if strings.HasSuffix(command, "&") {
			term.jobs++
			term.awaitLog(fmt.Sprintf(`(?s)(\bready\b.*){%d}`, term.jobs))
		}
	}
}

// close ends the shell, and compares all that it has printed.
func (term *terminal) close() {
	must.Do(term.t, term.keyboard.Close())
	if got, want := strings.Join(term.finish(), "\n"), strings.Join(term.shown, "\n"); got != want || want == "" {
		term.t.Errorf("the commands print\n%s\nbut the page shows\n%s", got, want)
	}
}
