package main

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/internal/config"
)

// usage is what one run of the server took, from its start to its exit.
type usage struct {
	wall, cpu time.Duration
	// peakBytes is 0 where the system does not tell.
	peakBytes, diskBytes int64
}

func (u usage) report(what string, records int64) {
	fmt.Printf("%-28s %9.0f records/s  %5.2f µs CPU a record  %4d MiB peak  %5.1f bytes of disk a record\n", what,
		float64(records)/u.wall.Seconds(), float64(u.cpu.Microseconds())/float64(records), u.peakBytes>>20, float64(u.diskBytes)/float64(records))
}

var peakPattern = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

func build(ctx context.Context, dir string) (binary string, err error) {
	binary = filepath.Join(dir, "graphcube")
	if output, err := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/graphcube/graphcube/cmd/graphcube").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building graphcube: %w\n%s", err, output)
	}
	return binary, nil
}

func runMeasured(command *exec.Cmd) (u usage, err error) {
	var output bytes.Buffer
	command.Stderr = &output
	began := time.Now()
	if err := command.Start(); err != nil {
		return u, err
	}
	exited := make(chan error, 1)
	go func() { exited <- command.Wait() }()
	for running := true; running; {
		// The peak that the exit status gives would include this process's own.
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", command.Process.Pid))
		if match := peakPattern.FindSubmatch(status); match != nil {
			kilobytes, _ := strconv.ParseInt(string(match[1]), 10, 64)
			u.peakBytes = kilobytes << 10
		}
		select {
		case err = <-exited:
			running = false
		case <-time.After(20 * time.Millisecond):
		}
	}
	if err != nil {
		return u, fmt.Errorf("%v: %w\n%s", command, err, output.Bytes())
	}
	u.wall, u.cpu = time.Since(began), command.ProcessState.UserTime()+command.ProcessState.SystemTime()
	return u, nil
}

// ingest runs the real binary to the end of the topics.
func (b *bench) ingest(ctx context.Context, cube *config.Cube) (usage, error) {
	u, err := runMeasured(exec.CommandContext(ctx, b.binary, "run", "--until-end", "-c", cube.Path))
	if err != nil {
		return u, err
	}
	err = filepath.WalkDir(cube.Data, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			u.diskBytes += info.Size()
		}
		return err
	})
	return u, err
}
