package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/graphcube/graphcube/internal/testkit/must"
)

// TestTutorial does what docs/tutorial.md says, block by block, and expects the output shown there.
// Only the addresses differ, so that it cannot meet a server that is already running.
func TestTutorial(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile(filepath.Join(moduleRoot, "docs/tutorial.md"))
	must.Do(t, err)
	s := newSite(t)
	s.brokers, s.serverURL = lastingAddress(t), lastingAddress(t)
	first := s.openTerminal()
	var second *process
	var watched []string

	for _, block := range regexp.MustCompile("(?s)```(.*?)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		switch kind, name, _ := strings.Cut(block[1], " "); kind {
		case "csv":
			s.write(name, lines(block[2])...)
		case "yaml":
			must.Do(t, lacking(strings.Join(withoutComments(s.cubeLines()), "\n"), []string{block[2]}))
			s.addSettings(
				fmt.Sprintf("kafka: {brokers: [%s]}\nhttp: {listen: %s}\nnats: {%s}", s.brokers, s.serverURL, s.natsSetting))
		case "diff":
			s.patchCube(lines(block[2]))
		case "console":
			first.play(lines(block[2]))
		case "text":
			for _, line := range lines(block[2]) {
				if command, typed := strings.CutPrefix(line, "$ graphcube "); typed {
					second = s.start(strings.Fields(command)...)
				} else {
					watched = append(watched, line)
				}
			}
			// The rows of one change come in no set order.
			eventually(t, func() error { return difference(lines(second.stdout.String()), watched) })
		default:
			t.Fatalf("the test cannot run a block of %q", block[1])
		}
	}
	second.terminate()
	first.close()
}

func withoutComments(yaml []string) (bare []string) {
	for _, line := range yaml {
		line, _, _ = strings.Cut(line, "#")
		bare = append(bare, strings.TrimRight(line, " "))
	}
	return bare
}

// patchCube puts each line marked + below the line before it.
func (s *site) patchCube(diff []string) {
	cube, at := s.cubeLines(), 0
	for _, line := range diff {
		if line[0] == '+' {
			at++
			cube = slices.Insert(cube, at, line[1:])
		} else if at = slices.Index(withoutComments(cube), line[1:]); at < 0 {
			s.t.Fatalf("cube.yaml has no line %q", line[1:])
		}
	}
	s.write("cube.yaml", cube...)
}
