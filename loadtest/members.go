package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/serving/server"
)

type membersCommand struct {
	Members int64  `default:"20000000" help:"How many phones."`
	Keys    int64  `default:"100000000" help:"How many keyed calls. A thousandth are corrected after the restarts."`
	Memory  string `default:"1GiB" help:"The server's limits.view_memory."`
	Binary  string `type:"existingfile" help:"Another graphcube to measure, such as an earlier release."`
}

const membersCube = `data: data
http: {listen: "` + freePort + `"}
nats: {listen: "` + freePort + `"}
limits: {view_memory: %s}
dimensions:
  Phone: {hierarchies: [[operator], [city]], measures: [bill]}
edges:
  Call: {from: {caller: Phone}, to: {callee: Phone}, time: start, measures: [duration], key: id}
views:
  by_city: Call | by caller.city | aggregate calls = count(), seconds = sum(duration)
sources:
  - {into: Phone, file: phones.csv}
  - {into: Call, file: calls.csv}
%s`

const memberCities, firstPhone = 200, 5_000_000_000

// cityTotals is a row of the view.
type cityTotals struct {
	Caller         string
	Calls, Seconds int64
}

// membersRun reads files, since a broker in memory would not hold the records.
type membersRun struct {
	membersCommand
	*bench
	want [memberCities]cityTotals
}

func (cmd membersCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) (err error) {
		run := &membersRun{membersCommand: cmd, bench: &bench{dir: dir, binary: cmd.Binary}}
		if cmd.Binary == "" {
			if run.binary, err = build(ctx, dir); err != nil {
				return err
			}
		}
		return run.measureAll(ctx)
	})
}

func (r *membersRun) measureAll(ctx context.Context) error {
	const correctEvery, callsHeader = 1000, "id,caller,callee,start,duration"
	err := errors.Join(
		r.write("phones.csv", "id,operator,city,bill", r.Members, func(w io.Writer, id int64) {
			_, _ = fmt.Fprintf(w, "%d,o%d,c%d,%d.%02d\n", firstPhone+id, id%5, id%memberCities, id%97, id%100)
		}),
		r.write("calls.csv", callsHeader, r.Keys, func(w io.Writer, id int64) { r.addCall(w, id, 0) }))
	if err != nil {
		return err
	}
	if err := r.step(ctx, "first load", "", r.Members+r.Keys, syscall.SIGKILL); err != nil {
		return err
	}
	// A start would else read them through for their digests.
	err = errors.Join(os.Remove(filepath.Join(r.dir, "phones.csv")), os.Remove(filepath.Join(r.dir, "calls.csv")))
	if err != nil {
		return err
	}
	for _, what := range []string{"after kill -9", "after a stop"} {
		if err := r.step(ctx, what, "", 0, syscall.SIGTERM); err != nil {
			return err
		}
	}
	err = r.write("fixes.csv", callsHeader, r.Keys/correctEvery, func(w io.Writer, n int64) {
		caller, duration := r.callOf(n*correctEvery, 0)
		r.count(caller, duration, -1)
		r.addCall(w, n*correctEvery, 1)
	})
	if err != nil {
		return err
	}
	return r.step(ctx, "corrections", "  - {into: Call, file: fixes.csv}\n", r.Keys/correctEvery, syscall.SIGTERM)
}

func (r *membersRun) write(name, header string, rows int64, row func(io.Writer, int64)) error {
	file, err := os.Create(filepath.Join(r.dir, name))
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file) // It keeps its first error for Flush.
	_, _ = fmt.Fprintln(w, header)
	for n := range rows {
		row(w, n)
	}
	return errors.Join(w.Flush(), file.Close())
}

func (r *membersRun) callOf(id, version int64) (caller, duration int64) {
	mixed := uint64(2*id+version) * 0x9e3779b97f4a7c15 >> 16
	return int64(mixed) % r.Members, 1 + int64(mixed>>30)%600
}

func (r *membersRun) count(caller, duration, weight int64) {
	totals := &r.want[caller%memberCities]
	totals.Caller = fmt.Sprint("c", caller%memberCities)
	totals.Calls += weight
	totals.Seconds += weight * duration
}

func (r *membersRun) addCall(w io.Writer, id, version int64) {
	caller, duration := r.callOf(id, version)
	r.count(caller, duration, 1)
	_, _ = fmt.Fprintf(w, "%d,%d,%d,%d,%d\n", id, firstPhone+caller, firstPhone+id%r.Members, 1_500_000_000+id/4, duration)
}

// step starts the server, lets it read what is new, checks the view, and ends it.
func (r *membersRun) step(ctx context.Context, what, moreSources string, records int64, end syscall.Signal) error {
	path := filepath.Join(r.dir, "cube.yaml")
	if err := os.WriteFile(path, fmt.Appendf(nil, membersCube, r.Memory, moreSources), 0o600); err != nil {
		return err
	}
	cube, err := config.Load(path)
	if err != nil {
		return err
	}
	s, err := r.serve(ctx, cube)
	if err != nil {
		return err
	}
	ready := time.Since(s.began)
	wrong := r.check(ctx, s)
	wall := time.Since(s.began)
	used, err := s.end(end)
	if err := errors.Join(wrong, err); err != nil {
		return err
	}
	fmt.Printf("%-28s exact; ready in %.2f s; %.2f s of CPU; %d MiB peak, %.2f times the budget\n", what, ready.Seconds(),
		used.cpu.Seconds(), used.peakBytes>>20, float64(used.peakBytes)/float64(cube.Limits.ViewMemoryBytes))
	if records > 0 {
		detailf("%d records in %.1f s", records, (wall - ready).Seconds())
	}
	return nil
}

func (r *membersRun) check(ctx context.Context, s *served) error {
	var rows strings.Builder
	if _, err := s.Query(ctx, server.QueryRequest{Query: "by_city", Wait: true}, &rows); err != nil {
		return err
	}
	got := map[string]cityTotals{}
	for line := range strings.Lines(rows.String()) {
		var row cityTotals
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			return err
		}
		got[row.Caller] = row
	}
	for _, want := range r.want {
		if want.Calls != 0 && got[want.Caller] != want {
			return fmt.Errorf("the view has %+v, and a plain tally %+v", got[want.Caller], want)
		}
		delete(got, want.Caller)
	}
	if len(got) > 0 {
		return fmt.Errorf("the view has rows that a plain tally lacks: %+v", got)
	}
	return nil
}
