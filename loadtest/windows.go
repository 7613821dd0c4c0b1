package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
	"github.com/graphcube/graphcube/sinks"
)

type windowsCommand struct {
	Calls  int    `default:"28800" help:"How many calls. Everything is also measured over ten times as many."`
	Hops   int    `default:"200" help:"How many minutes of calls the live views are timed for."`
	Beside string `type:"existingfile" placeholder:"BINARY" help:"Another graphcube, such as a release, to measure on the fewer calls."`
}

const (
	windowsCube = `dimensions: {Phone: {}}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, time: start, labels: {tag: text}, measures: [duration]}
  Line: {from: {caller: Phone}, to: {callee: Phone}, time: start, valid_until: end,
    labels: {tag: text}, measures: [duration]}
sources:
  - {into: Call, file: calls.csv}
limits: {view_memory: 8GiB, query_memory: 8GiB, query_time: 10m}
nats: {listen: "` + freePort + `"}
http: {listen: "` + freePort + `"}
`
	// Each tag has one call a minute.
	windowTags   = 20
	callEverySec = 60 / windowTags
	firstCallSec = 1_704_067_200
)

// nthCall gives a call's time, tag and duration.
func nthCall(n int) (seconds int64, tag, duration int) {
	return firstCallSec + int64(n)*callEverySec, n % windowTags, int(uint32(n)*2654435761>>8) % 1_000_000
}

// windowQuestion gives rows that end with a window's start, its end and a maximum.
type windowQuestion struct {
	name, query string
	// want works the rows out the plain way, as maxima by tag and end.
	want func(calls int) map[windowKey]int
}

type windowKey struct {
	tag string
	end int64
}

var windowQuestions = []windowQuestion{
	{"hopping", "Call | by tag | window 1d every 1m | aggregate max(duration)", hoppingMaxima},
	{"growing", "Call | window all every 3s | aggregate max(duration)", growingMaxima},
}

func hoppingMaxima(calls int) map[windowKey]int {
	const length = 24 * 60
	want := map[windowKey]int{}
	for tag := range min(windowTags, calls) {
		var maxima []int
		for n := tag; n < calls; n += windowTags {
			_, _, duration := nthCall(n)
			minute := n / windowTags
			maxima = append(maxima, make([]int, minute+length-len(maxima))...)
			for i := minute; i < minute+length; i++ {
				maxima[i] = max(maxima[i], duration)
			}
		}
		for i, greatest := range maxima {
			want[windowKey{strconv.Itoa(tag), firstCallSec + 60*int64(i+1)}] = greatest
		}
	}
	return want
}

func growingMaxima(calls int) map[windowKey]int {
	const mostShown = 20_000
	want, greatest := map[windowKey]int{}, 0
	for n := range calls {
		seconds, _, duration := nthCall(n)
		greatest = max(greatest, duration)
		if n >= calls-mostShown {
			want[windowKey{end: seconds + callEverySec}] = greatest
		}
	}
	return want
}

func (cmd windowsCommand) Run(ctx context.Context) error {
	err := inTempDir(func(dir string) error {
		binary, err := build(ctx, dir)
		if err != nil {
			return err
		}
		if cmd.Beside != "" {
			err = askWindows(ctx, dir, "the other", cmd.Beside, cmd.Calls)
		}
		for _, calls := range []int{cmd.Calls, 10 * cmd.Calls} {
			err = errors.Join(err, askWindows(ctx, dir, "this build", binary, calls))
		}
		return err
	})
	if err != nil {
		return err
	}
	return cmd.measureHops(ctx)
}

func askWindows(ctx context.Context, dir, who, binary string, calls int) error {
	text := []byte("caller,callee,start,tag,duration\n")
	for n := range calls {
		seconds, tag, duration := nthCall(n)
		text = fmt.Appendf(text, "a,b,%s,%d,%d\n", time.Unix(seconds, 0).UTC().Format(time.RFC3339), tag, duration)
	}
	if err := os.WriteFile(filepath.Join(dir, "calls.csv"), text, 0o600); err != nil {
		return err
	}
	b := &bench{dir: dir, binary: binary}
	for _, question := range windowQuestions {
		want := question.want(calls)
		for _, form := range []string{"question", "view"} {
			var rows bytes.Buffer
			used, err := b.answer(ctx, question.query, form == "view", &rows)
			if err == nil {
				err = checkMaxima(&rows, want)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", question.query, err)
			}
			fmt.Printf("%-8s %-8s %-10s %8d calls %8d rows %7.2f s of CPU %5d MiB peak\n",
				question.name, form, who, calls, len(want), used.cpu.Seconds(), used.peakBytes>>20)
		}
	}
	return nil
}

// answer writes a query's rows as CSV, from the file or from a view in a new server.
func (b *bench) answer(ctx context.Context, query string, asView bool, rows *bytes.Buffer) (usage, error) {
	path := filepath.Join(b.dir, "cube.yaml")
	if err := os.WriteFile(path, fmt.Appendf(nil, "%sviews: {v: %q}\n", windowsCube, query), 0o600); err != nil {
		return usage{}, err
	}
	if !asView {
		command := exec.CommandContext(ctx, b.binary, "query", "--format", "csv", "-c", path, query)
		command.Stdout = rows
		return runMeasured(command)
	}
	cube, err := config.Load(path)
	if err != nil {
		return usage{}, err
	}
	s, err := b.serve(ctx, cube)
	if err != nil {
		return usage{}, err
	}
	_, err = s.Query(ctx, server.QueryRequest{Query: "v", Format: sinks.FormatCSV, Wait: true}, rows)
	used, endErr := s.end(syscall.SIGKILL)
	return used, errors.Join(err, endErr, os.RemoveAll(cube.Data))
}

func checkMaxima(output *bytes.Buffer, want map[windowKey]int) error {
	records, err := csv.NewReader(output).ReadAll()
	if err != nil {
		return err
	}
	if len(records) != len(want)+1 {
		return fmt.Errorf("there are %d rows, want %d", len(records)-1, len(want))
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, column := range records[0] {
			row[column] = record[i]
		}
		end, err := time.Parse(time.RFC3339, row["window_end"])
		greatest, wanted := want[windowKey{row["tag"], end.Unix()}]
		if err != nil || !wanted || row["max_duration"] != strconv.Itoa(greatest) {
			return fmt.Errorf("the row %v is wrong, want %d", record, greatest)
		}
	}
	return nil
}
