package engine

import (
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/internal/testkit/naive"
)

var errInjected = errors.New("an injected fault")

// failingWrite fails one write, counted among those of some kinds or else all.
type failingWrite struct {
	kinds   []store.Write
	written bool

	mu     sync.Mutex
	left   int
	failed store.Write
}

func (f *failingWrite) intercept(kind store.Write, commit func() error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.kinds != nil && !slices.Contains(f.kinds, kind) {
		return commit()
	}
	if f.left--; f.left != 0 {
		return commit()
	}
	if f.failed = kind; f.written {
		return errors.Join(commit(), errInjected)
	}
	return errInjected
}

// runOnce runs an engine from its start to its end.
func (r *rig) runOnce(work func() error) error {
	if err := r.tryOpen(); err != nil {
		return err
	}
	err := r.CatchUp(r.ctx, 0)
	if err == nil && work != nil {
		err = work()
	}
	err, r.Engine = errors.Join(err, r.Close()), nil
	return err
}

// failEachWrite starts each time from the store as it is now. It fails one write of a life, lives it
// again without faults, and has that judged. It leaves the store as a life without faults does.
func (r *rig) failEachWrite(written bool, work func() error, judge func(after string)) (failed []store.Write) {
	before := storeFiles{}
	if len(must.Get(filepath.Glob(r.storeDir()))(r.t)) > 0 {
		before = r.copyStore()
	}
	for n := 1; !r.t.Failed(); n++ {
		r.putStore(before)
		fault := &failingWrite{written: written, left: n}
		r.faults.Intercept = fault.intercept
		err := r.runOnce(work)
		if r.faults.Intercept = nil; fault.failed == "" {
			must.Do(r.t, err)
			break
		}
		after := fmt.Sprintf("after write %d, of %s", n, fault.failed)
		if !errors.Is(err, errInjected) {
			r.t.Errorf("%s, the engine reported %v", after, err)
		}
		must.Do(r.t, r.runOnce(work))
		judge(after)
		failed = append(failed, fault.failed)
	}
	return failed
}

func (r *rig) evaluator() *naive.Data {
	r.write("naive.yaml", r.text)
	return must.Get(naive.Open(filepath.Join(r.dir, "naive.yaml")))(r.t)
}

func bothOutcomes(t *testing.T, test func(t *testing.T, written bool)) {
	t.Parallel()
	for name, written := range map[string]bool{"not written": false, "written but reported failed": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, written)
		})
	}
}

func wantKinds(t *testing.T, failed []store.Write, kinds ...store.Write) {
	t.Helper()
	t.Logf("%d writes were failed", len(failed))
	for _, kind := range kinds {
		if !slices.Contains(failed, kind) {
			t.Errorf("no write of %s was failed", kind)
		}
	}
}

func unless(expected, err error) error {
	if errors.Is(err, expected) {
		return nil
	}
	return err
}

func TestRecoveryIsExactWhicheverWriteFails(t *testing.T) {
	bothOutcomes(t, func(t *testing.T, written bool) {
		const daily = "Call | by caller.city, Time.day | aggregate count(), max(duration)"
		r := newFileRig(t, "")
		r.text = strings.Replace(r.text, "[duration]", "[duration], key: id", 1)
		var failed []store.Write
		stage := func(views map[string]string, work func() error) {
			data := r.evaluator()
			failed = append(failed, r.failEachWrite(written, work, func(after string) {
				must.Do(t, r.runOnce(func() error {
					status, rejected := r.Status(false), int64(0)
					for _, source := range status.Sources {
						rejected += source.Rejected
					}
					if len(status.Views) != len(views) || rejected != int64(len(data.Rejected)) {
						t.Errorf("%s, the status is %+v", after, status)
					}
					for name, query := range views {
						if wantNaive(t, data, after, query, r.rows(name)); len(status.LogFrom) == 0 {
							wantNaive(t, data, after+", from the log", query, linesOf(t, must.Get(r.Query(r.ctx, name, true))(t).Result))
						}
					}
					return nil
				}))
			})...)
		}
		stage(map[string]string{"totals": "totals"}, nil)

		r.write("phones.csv", "id,operator,city,state", "a,Tuenti,Salta,Salta", "b,Movistar,Portland,ME")
		r.write("more.jsonl", call(1, "b", 1, 7), `{"id":2,"_op":"delete"}`)
		r.write("late.jsonl", call(3, "a", 20, 5), call(4, "b", 21, 6))
		r.text = strings.Replace(
			r.text,
			"views:",
			"  - {into: Call, file: more.jsonl}\n  - {into: Call, file: late.jsonl}\nviews:",
			1,
		)
		stage(map[string]string{"totals": "totals"}, nil)

		stage(map[string]string{"totals": daily}, func() error {
			if err := errors.Join(
				unless(ErrConflict, r.AddView("brief", "Call", ViewOptions{})),
				r.ReplaceView("totals", daily, ViewOptions{}),
			); err != nil {
				return err
			}
			return errors.Join(r.CatchUp(r.ctx, 0), r.DropView("brief"))
		})

		r.text, r.checkpointEvery = r.text+"retention: 4d\n", time.Millisecond
		stage(map[string]string{"totals": daily}, func() error {
			return r.env.Await(r.ctx, func() (bool, error) { return len(r.retention.LogStart()) > 0, nil })
		})
		wantKinds(
			t,
			failed,
			store.WriteEpoch,
			store.WritePages,
			store.WriteMarker,
			store.WriteCatalog,
			store.WriteDefinitions,
			store.WriteCut,
			store.WriteDeletes,
		)
	})
}

func TestRecoveryIsExactWhenAWriteOfTheIndexFails(t *testing.T) {
	bothOutcomes(t, func(t *testing.T, written bool) {
		r := newFileRig(t, "")
		// One block of the index, in which b calls rarely.
		calls := slices.Repeat([]string{call(0, "a", 1, 1)}, 64*4096)
		for i := 0; i < len(calls); i += 30_000 {
			calls[i] = call(0, "b", 2, i)
		}
		r.write("calls.jsonl", calls...)
		// Should the index be reached this early, it must stay unwritten.
		r.faults.Intercept = func(kind store.Write, commit func() error) error {
			if kind == store.WriteIndexPages {
				return errInjected
			}
			return commit()
		}
		r.open()
		cube := r.cube
		must.Do(t, unless(errInjected, errors.Join(r.CatchUp(r.ctx, 0), r.Close())))
		r.Engine, r.faults.Intercept = nil, nil
		unindexed := r.copyStore()

		for _, kind := range []store.Write{store.WriteIndexPages, store.WriteIndexBlock} {
			r.putStore(unindexed)
			r.write("phones.csv", "id,operator,city,state,plan", "a,Claro,Portland,OR,gold", "b,Movistar,Portland,ME,basic")
			r.checkpointEvery, r.faults.Intercept = time.Millisecond, (&failingWrite{kinds: []store.Write{kind}, written: written, left: 1}).intercept
			if err := r.runOnce(func() error { <-r.Done(); return nil }); !errors.Is(err, errInjected) {
				t.Fatalf("a failed write of %s gave %v", kind, err)
			}
			r.faults.Intercept = nil
			history := must.Get(OpenHistory(cube, slog.New(slog.DiscardHandler)))(t)
			must.Do(t, errors.Join(history.Store().IndexNodes(r.ctx), history.Close()))

			// The restatement finds b's calls by the index.
			r.write("phones.csv", "id,operator,city,state", "a,Claro,Portland,OR", "b,Tuenti,Salta,Salta")
			r.reopen()
			r.wantRows(
				"totals",
				`{"caller":"Claro","count":262135,"sum_duration":262135}`,
				`{"caller":"Tuenti","count":9,"sum_duration":1080000}`,
			)
			r.close()
		}
	})
}
