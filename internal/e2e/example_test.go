package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// TestExampleReadme types the commands of examples/calls into one shell, and expects the output shown there.
// Only the addresses differ, so that it cannot meet a server that is already running.
func TestExampleReadme(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.brokers, s.serverURL = lastingAddress(t), lastingAddress(t)
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(moduleRoot, "examples/calls", name))
		must.Do(t, err)
		return string(text)
	}
	for _, name := range []string{"phones.csv", "calls.csv", "cube.yaml"} {
		s.write(name, read(name))
	}
	s.write("kafka.yaml", strings.ReplaceAll(read("kafka.yaml"), "127.0.0.1:9092", s.brokers),
		"http: {listen: "+s.serverURL+"}", "nats: {"+s.natsSetting+"}")

	shell := s.openTerminal()
	for _, block := range regexp.MustCompile("(?s)```console\n(.*?)```").FindAllStringSubmatch(read("README.md"), -1) {
		shell.play(lines(block[1]))
	}
	shell.close()
}
