package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
)

//go:embed peers/motifs.py
var motifsScript string

type motifsCommand struct {
	Messages []int  `default:"60000,6000000" help:"The sizes of the message log."`
	Runs     int    `default:"3" help:"How many times to run each count."`
	Python   string `default:"python3" help:"A Python that has Raphtory. If empty, only graphcube runs."`
}

const messagesCube = `dimensions: {User: {}}
edges:
  Message: {from: {sender: User}, to: {recipient: User}, time: sent}
sources:
  - {into: Message, file: messages.csv}
`

// motifQuery is a count, and its place among Raphtory's 40. That has no motif of two edges.
type motifQuery struct {
	name, query string
	place       int
}

const noPlace = -1

var motifQueries = []motifQuery{
	{"2-paths", "(a)-[x]->(b)-[y]->(c) in order within 1h", noPlace},
	{"3-rings", "(a)-[x]->(b)-[y]->(c)-[z]->(a) in order within 1h", 35},
	{"3-rings, in where", "(a)-[x]->(b)-[y]->(c)-[z]->(a) " +
		"where x.time < y.time and y.time < z.time and z.time - x.time <= 3600", 35},
	{"stars", "(a)-[x]->(b), (a)-[y]->(c), (a)-[z]->(b) in order within 1h", 15},
}

// raphtoryOutcome has times in seconds.
type raphtoryOutcome struct {
	Version         string
	Load, Wall, CPU float64
	Counts          []int64
}

func (cmd motifsCommand) Run(ctx context.Context) error {
	for _, size := range cmd.Messages {
		if err := inTempDir(func(dir string) error { return cmd.measure(ctx, dir, size) }); err != nil {
			return err
		}
	}
	return nil
}

func (cmd motifsCommand) measure(ctx context.Context, dir string, size int) error {
	fmt.Printf("%d messages\n", size)
	log := messageLog(size)
	twoPaths := countTwoPaths(log)
	path := filepath.Join(dir, "messages.csv")
	if err := os.WriteFile(path, messagesCSV(log), 0o600); err != nil {
		return err
	}
	theirs, err := cmd.runRaphtory(ctx, path)
	if err != nil {
		return err
	}
	cube, err := config.Parse([]byte(messagesCube), filepath.Join(dir, "cube.yaml"))
	if err != nil {
		return err
	}
	began := time.Now()
	return withEngine(ctx, cube, func(e *engine.Engine) error {
		fmt.Printf("%-28s load %.2f s; each count then starts from the stored log\n",
			"graphcube", time.Since(began).Seconds())
		for _, q := range motifQueries {
			count, err := cmd.count(ctx, e, q, theirs)
			switch {
			case err != nil:
				return fmt.Errorf("%s: %w", q.name, err)
			case q.place == noPlace && count != twoPaths:
				return fmt.Errorf("%s: graphcube counts %d, and a plain loop %d", q.name, count, twoPaths)
			case q.place != noPlace && theirs != nil && count != theirs.Counts[q.place]:
				return fmt.Errorf("%s: graphcube counts %d, and Raphtory %d", q.name, count, theirs.Counts[q.place])
			}
		}
		return nil
	})
}

func (cmd motifsCommand) count(
	ctx context.Context, e *engine.Engine, q motifQuery, theirs *raphtoryOutcome,
) (int64, error) {
	runtime.GC()
	before := ownCPU()
	count, wall, err := timeCount(ctx, e, "Message | match "+q.query+" | aggregate count()", cmd.Runs)
	if err != nil {
		return 0, err
	}
	cpu := (ownCPU() - before) / time.Duration(cmd.Runs)
	fmt.Printf("%-28s %6.0f ms, %6.0f ms of CPU  %9s matches", "  "+q.name, millis(wall), millis(cpu), count)
	if theirs != nil {
		fmt.Printf("  ratio %.2f, in CPU %.2f", wall.Seconds()/theirs.Wall, cpu.Seconds()/theirs.CPU)
	}
	fmt.Println()
	return strconv.ParseInt(count, 10, 64)
}

// runRaphtory returns nil if there is no Python to run.
func (cmd motifsCommand) runRaphtory(ctx context.Context, path string) (outcome *raphtoryOutcome, _ error) {
	if cmd.Python == "" {
		return nil, nil
	}
	var stderr bytes.Buffer
	bound := strconv.FormatInt(time.Hour.Milliseconds(), 10)
	command := exec.CommandContext(ctx, cmd.Python, "-c", motifsScript, path, bound, strconv.Itoa(cmd.Runs))
	command.Stderr = &stderr
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("%w; install Raphtory with `pip install -r loadtest/peers/requirements.txt`, "+
			"and name that Python with --python\n%s", err, &stderr)
	}
	if err := json.Unmarshal(output, &outcome); err != nil {
		return nil, fmt.Errorf("the script printed %q: %w", output, err)
	}
	fmt.Printf("%-28s load %.2f s\n%-28s %6.0f ms, %6.0f ms of CPU\n",
		"Raphtory "+outcome.Version, outcome.Load, "  all 40 motifs", 1000*outcome.Wall, 1000*outcome.CPU)
	return outcome, nil
}
