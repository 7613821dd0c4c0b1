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
)

// usage is what one run of an engine took.
type usage struct {
	// wall runs until all results are out, and ingested, where it is known, until all records are in the views.
	wall, ingested, cpu time.Duration
	// peakBytes is 0 where the system does not tell.
	peakBytes, diskBytes int64
}

func (u usage) report(what string, records int64) {
	n := float64(records)
	fmt.Printf("%-28s %9.0f records/s  %5.2f µs CPU a record  %4d MiB peak  %5.1f bytes of disk a record",
		what, n/u.wall.Seconds(), float64(u.cpu.Microseconds())/n, u.peakBytes>>20, float64(u.diskBytes)/n)
	if u.ingested > 0 && u.ingested != u.wall {
		fmt.Printf("  (ingest alone: %.0f records/s)", n/u.ingested.Seconds())
	}
	fmt.Println()
}

// detailf prints a line under the figures of a report.
func detailf(format string, args ...any) { fmt.Printf("%-28s %s\n", "", fmt.Sprintf(format, args...)) }

var peakPattern = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// peakBytesOf needs a running process. The peak in its exit status would include this process's own.
func peakBytesOf(pid int) int64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	match := peakPattern.FindSubmatch(status)
	if match != nil {
		kilobytes, _ := strconv.ParseInt(string(match[1]), 10, 64)
		return kilobytes << 10
	}
	return 0
}

func build(ctx context.Context, dir string) (binary string, err error) {
	binary = filepath.Join(dir, "graphcube")
	command := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/graphcube/graphcube/cmd/graphcube")
	output, err := command.CombinedOutput()
	if err != nil {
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
		u.peakBytes = max(u.peakBytes, peakBytesOf(command.Process.Pid))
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

func bytesUnder(dir string) (total int64, err error) {
	err = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			total += info.Size()
		}
		return err
	})
	return total, err
}
