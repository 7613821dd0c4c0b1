// Package e2e tests the graphcube binary from outside, as processes that talk through Kafka and NATS.
//
// Each test runs against the development broker, and against Apache Kafka if GRAPHCUBE_KAFKA_JARS
// names its jars, as it does under .ci/with-kafka. The real calls are read from the folder
// that GRAPHCUBE_SHARED names.
package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

const moduleRoot = "../.."

var binary string

func TestMain(m *testing.M) {
	if err := buildAndRun(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun(m *testing.M) error {
	dir, err := os.MkdirTemp("", "graphcube-e2e-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	binary = filepath.Join(dir, "graphcube")
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	build := exec.Command("go", "build", fmt.Sprint("-race=", race), "-buildvcs=false", "-ldflags=-w", "-o", binary,
		moduleRoot+"/cmd/graphcube")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("cannot build graphcube: %w\n%s", err, output)
	}
	if m.Run(); sharedApache != nil {
		sharedApache.Close()
	}
	return nil
}

// visitSources makes `go test` forget its cached result when the binary's sources change, which it would not notice by
// itself.
var visitSources = sync.OnceValue(func() error {
	return filepath.WalkDir(moduleRoot, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != moduleRoot && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return nil
	})
})

const patience = time.Minute

// eventually waits until check has no complaint, and else fails with its last one.
func eventually(t *testing.T, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if t.Failed() || time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func lines(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == '\n' })
}

// difference names a line that is not as often in one list as in the other.
func difference(got, want []string) error {
	got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))
	if slices.Equal(got, want) {
		return nil
	}
	same := 0
	for same < min(len(got), len(want)) && got[same] == want[same] {
		same++
	}
	return fmt.Errorf("got %d lines, want %d; they part at\n got %s\nwant %s",
		len(got), len(want), got[same:min(same+1, len(got))], want[same:min(same+1, len(want))])
}
