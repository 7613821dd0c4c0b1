package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/graphcube/graphcube/internal/config"
	"github.com/graphcube/graphcube/internal/engine"
)

type eraseCommand struct {
	Calls int64 `default:"10000000" help:"How many keyed calls. There are a tenth as many phones."`
}

func (cmd eraseCommand) Run(ctx context.Context) error {
	return inTempDir(func(dir string) error {
		binary, err := build(ctx, dir)
		if err != nil {
			return err
		}
		sizes := membersCommand{Members: max(cmd.Calls/10, 2000), Keys: cmd.Calls, Memory: "1GiB"}
		run := eraseRun{&membersRun{membersCommand: sizes, bench: &bench{dir: dir, binary: binary}}}
		s, err := run.load(ctx)
		if err != nil {
			return err
		}
		err = errors.Join(run.erase(ctx, s, 0, 1), run.erase(ctx, s, 1, 2), run.erase(ctx, s, 2, 1002))
		_, stopErr := s.end(syscall.SIGTERM)
		return errors.Join(err, stopErr)
	})
}

// eraseRun has the cube and the records of the benchmark of members.
type eraseRun struct{ *membersRun }

func (r eraseRun) load(ctx context.Context) (*served, error) {
	path := filepath.Join(r.dir, "cube.yaml")
	err := errors.Join(
		os.WriteFile(path, fmt.Appendf(nil, membersCube, r.Memory, ""), 0o600),
		r.write("phones.csv", "id,operator,city,bill", r.Members, func(w io.Writer, id int64) {
			_, _ = fmt.Fprintf(w, "%d,o%d,c%d,%d\n", firstPhone+id, id%5, id%memberCities, id%97)
		}),
		r.write("calls.csv", "id,caller,callee,start,duration", r.Keys, func(w io.Writer, id int64) { r.addCall(w, id, 0) }))
	if err != nil {
		return nil, err
	}
	cube, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	s, err := r.serve(ctx, cube)
	if err != nil {
		return nil, err
	}
	if err := r.check(ctx, s); err != nil {
		_, stopErr := s.end(syscall.SIGTERM)
		return nil, errors.Join(err, stopErr)
	}
	return s, nil
}

// erase takes the phones from first on, and before end. All earlier ones are erased already.
func (r eraseRun) erase(ctx context.Context, s *served, first, end int64) error {
	request := engine.Erasure{Dimension: "Phone"}
	for phone := first; phone < end; phone++ {
		request.Keys = append(request.Keys, fmt.Sprint(firstPhone+phone))
	}
	for id := range r.Keys {
		caller, duration := r.callOf(id, 0)
		if least := min(caller, id%r.Members); first <= least && least < end {
			r.count(caller, duration, -1)
		}
	}
	began := time.Now()
	report, err := s.Erase(ctx, request)
	if err != nil {
		return err
	}
	removed := time.Since(began)
	for complete := false; !complete; time.Sleep(20 * time.Millisecond) {
		status, err := s.Status(ctx)
		if err != nil {
			return err
		}
		if status.Erasure.Error != "" {
			return errors.New(status.Erasure.Error)
		}
		complete = status.Erasure.Complete
	}
	took := time.Since(began)
	if err := r.check(ctx, s); err != nil {
		return err
	}
	fmt.Printf("%d phones with %d calls: exact; out of the results in %.2f s, and out of the files in %.2f s\n",
		end-first, report.EdgeRecords, removed.Seconds(), took.Seconds())
	return nil
}
