package main

import (
	"context"
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/graphcube/graphcube/topology"
)

//go:embed peers/differential/Cargo.toml peers/differential/src
var rustSources embed.FS

// buildDifferential returns the path of one of the peer's programs. What Cargo builds stays in the user's cache.
func buildDifferential(ctx context.Context, dir, program string) (string, error) {
	cache, err := os.UserCacheDir()
	if err == nil {
		err = os.CopyFS(dir, rustSources)
	}
	if err != nil {
		return "", err
	}
	target := filepath.Join(cache, "graphcube", "differential")
	command := exec.CommandContext(ctx, "cargo", "build", "--release", "--bin", program, "--target-dir", target)
	command.Dir = filepath.Join(dir, "peers", "differential")
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building differential-dataflow, which needs Cargo: %w\n%s", err, output)
	}
	return filepath.Join(target, "release", program), nil
}

func runDifferential(ctx context.Context, counted string, links []topology.Link, changes int) (c linkCosts, err error) {
	err = inTempDir(func(dir string) error {
		program, err := buildDifferential(ctx, dir, "links")
		if err != nil {
			return err
		}
		var lines []byte
		for _, link := range links {
			lines = fmt.Appendf(lines, "%d,%d\n", link.From, link.To)
		}
		path := filepath.Join(dir, "links")
		if err := os.WriteFile(path, lines, 0o600); err != nil {
			return err
		}
		output, err := exec.CommandContext(ctx, program, counted, path, strconv.Itoa(changes)).CombinedOutput()
		printed := strings.NewReader(string(output))
		for phase := 0; phase < len(c.cpu) && err == nil; phase++ {
			var micros int64
			_, err = fmt.Fscan(printed, &micros, &c.counts[phase])
			c.cpu[phase] = time.Duration(micros) * time.Microsecond
		}
		if err != nil {
			return fmt.Errorf("differential-dataflow: %w\n%s", err, output)
		}
		return nil
	})
	return c, err
}
