package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// TestExampleReadme types the commands of examples/calls into one shell, and expects the output shown there.
// Only the addresses differ, so that it cannot meet a server that is already running.
func TestExampleReadme(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("bash"); err != nil {
		t.Skip("bash is not installed")
	}
	s := newSite(t)
	s.brokers, s.serverURL = lastingAddress(t), lastingAddress(t)
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(moduleRoot, "examples/calls", name))
		must(t, err)
		return string(text)
	}
	for _, name := range []string{"phones.csv", "calls.csv", "cube.yaml"} {
		s.write(name, read(name))
	}
	s.write("kafka.yaml", strings.ReplaceAll(read("kafka.yaml"), "127.0.0.1:9092", s.brokers),
		"http: {listen: "+s.serverURL+"}", "nats: {"+s.natsSetting+"}")

	cmd := exec.Command("bash", "-eo", "pipefail")
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Setpgid: true}
	cmd.Env = append(s.command().Env, "PATH="+filepath.Dir(binary)+string(filepath.ListSeparator)+os.Getenv("PATH"))
	keyboard, err := cmd.StdinPipe()
	must(t, err)
	shell := start(t, cmd)
	t.Cleanup(func() {
		if t.Failed() {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // The shell's jobs may have ended.
		}
	})

	var want []string
	jobs := 0
	for _, block := range regexp.MustCompile("(?s)```console\n(.*?)```").FindAllStringSubmatch(read("README.md"), -1) {
		for _, line := range lines(block[1]) {
			command, typed := strings.CutPrefix(line, "$ ")
			if !typed {
				want = append(want, line)
				continue
			}
			_, err := fmt.Fprintln(keyboard, strings.Replace(command, "graphcube broker", "graphcube broker --listen "+s.brokers, 1))
			must(t, err)
			if strings.HasSuffix(command, "&") {
				jobs++
				shell.awaitLog(fmt.Sprintf(`(?s)(\bready\b.*){%d}`, jobs))
			}
		}
	}
	must(t, keyboard.Close())
	if got, want := strings.Join(shell.finish(), "\n"), strings.Join(want, "\n"); got != want || want == "" {
		t.Errorf("the commands print\n%s\nbut the README shows\n%s", got, want)
	}
}
