package cube

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

const (
	dailyQuery  = "Call | by caller, Time.day | aggregate count(), max(duration)"
	rankedQuery = "Call | by caller | window 1d | aggregate n = count() | top 1 by n"
)

// fiveDays has calls from a and b on each day. That is enough days for a view to be split by time.
func fiveDays(sign string, duration int) (lines []string) {
	for day := 1; day <= 5; day++ {
		for _, caller := range []string{"a", "b"} {
			lines = append(lines, fmt.Sprintf("%s %s c 2024-01-0%d %d", sign, caller, day, duration))
		}
	}
	return lines
}

// TestCellStores is the contract of [cellstore.Store]. Each store passes it for a view with a flow, and one without.
func TestCellStores(t *testing.T) {
	contract := map[string]func(*testing.T, *rig){
		"changes lead from a snapshot to the current rows": changesFollowASnapshot,
		"a read does not move with the store":              readsStandStill,
		"a scan yields the cells that live":                scansYieldLivingCells,
		"eviction drops whole periods":                     evictionDropsPeriods,
		"a lost max survives the loss of the log":          settlingFreesTheLog,
		"checkpoints restore the rows":                     checkpointsRestore,
	}
	for store, paged := range map[string]bool{"memory": false, "paged": true} {
		for view, query := range map[string]string{"cuboid": dailyQuery, "flow": rankedQuery} {
			for name, test := range contract {
				t.Run(store+"/"+view+"/"+name, func(t *testing.T) {
					r := newRig(t, query, paged)
					r.advance(fiveDays("+", 1)...)
					if r.view.store.Paged() != paged {
						t.Fatalf("the store is a %T", r.view.store)
					}
					r.subscribe()
					test(t, r)
				})
			}
		}
	}
}

func changesFollowASnapshot(t *testing.T, r *rig) {
	r.wantFromScratch()
	r.advance("+ b c 2024-01-02 9", "- a c 2024-01-03 1", "+ d c 2024-01-09 2")
	must.Do(t, r.view.Tidy(t.Context()))
	r.advance("- b c 2024-01-02 9", "+ b c 2024-01-04 3")
	r.follow()
	r.wantFromScratch()
	if changes := r.follow(); changes != nil {
		t.Errorf("%q changed without an epoch", changes)
	}
}

func readsStandStill(t *testing.T, r *rig) {
	snapshot := must.Get(r.view.Snapshot(t.Context()))(t)
	scan := r.view.store.Scan(t.Context(), 0, nil, nil)
	rows, _, err := r.view.store.Rows(t.Context(), nil)
	must.Do(t, err)
	before := maps.Clone(r.copied)
	r.advance(fiveDays("-", 1)...)
	r.follow()
	r.tidyUp()
	wantRows(t, "the subscriber", r.copied, nil)
	wantRows(t, "the snapshot", r.rowsOf(snapshot), before)
	if cells, results := countRows(t, scan), countRows(t, rows); cells != 10 || results != len(before) {
		t.Errorf("there are %d cells and %d rows, want 10 and %d", cells, results, len(before))
	}
}

func scansYieldLivingCells(t *testing.T, r *rig) {
	r.advance("+ a c 2024-01-01 2", "- b c 2024-01-01 1", "- b c 2024-01-02 1")
	cells := countRows(t, r.view.store.Scan(t.Context(), 0, nil, nil))
	if most := r.view.store.Count(0); cells != 8 || most < cells || r.view.Stats().Cells < cells {
		t.Errorf("there are %d cells of at most %d, want 8", cells, most)
	}
	const total = "Call | by caller, Time.day | aggregate count() | by caller"
	got, readings := r.ask(total, QueryOptions{})
	if r.query == dailyQuery && readings[0].View != "v" {
		t.Errorf("a coarser query read %+v", readings)
	}
	wantRows(t, "a coarser query", got, map[string]string{"a": "a 6", "b": "b 3"})
}

func evictionDropsPeriods(t *testing.T, r *rig) {
	r.view.SetCutoff(r.dateOf("2024-01-04"))
	if cells := countRows(t, r.view.store.Scan(t.Context(), 0, nil, nil)); cells != 4 {
		t.Errorf("%d cells are left, want those of two callers on two days", cells)
	}
	r.follow()
	r.wantFromScratch()
}

func settlingFreesTheLog(t *testing.T, r *rig) {
	r.advance(fiveDays("+", 7)...)
	r.advance(fiveDays("-", 7)...)
	must.Do(t, r.view.store.Settle())
	r.calls = nil
	got, _ := r.ask("v", QueryOptions{})
	wantRows(t, "the view", got, r.copied)
}

func checkpointsRestore(t *testing.T, r *rig) {
	var last cellstore.Checkpoint
	var pages [][]byte
	for _, line := range []string{"+ b c 2024-01-02 9", "- a c 2024-01-03 1", "+ b c 2024-01-05 4"} {
		r.advance(line)
		last = must.Get(r.view.Checkpoint())(t)
		if last.Whole {
			pages = nil
		}
		pages = append(pages, last.Pages...)
		must.Do(t, r.view.Tidy(t.Context()))
	}
	wasPaged := r.view.store.Paged()
	r.view = r.newView()
	_, members := r.cube.Head()
	must.Do(t, r.view.Restore(last.Position, members, func(yield func([]byte) error) (err error) {
		for _, page := range pages {
			err = errors.Join(err, yield(page))
		}
		return err
	}))
	must.Do(t, r.cube.Attach(t.Context(), r.view, graphoid.NoTime))
	if r.view.store.Paged() != wasPaged {
		t.Fatalf("the store came back as a %T", r.view.store)
	}
	r.subscribe()
	r.wantFromScratch()
}

func countRows(t *testing.T, rows *cells.Rows) (count int) {
	t.Helper()
	must.Do(t, rows.Emit(func(b *graphoid.Batch) error {
		count += b.Len
		return nil
	}))
	return count
}

// tidyUp goes on until neither a checkpoint nor a fold can free any more. One Tidy folds one bucket at this budget.
func (r *rig) tidyUp() {
	r.t.Helper()
	for range 16 {
		must.Get(r.view.Checkpoint())(r.t)
		must.Do(r.t, r.view.Tidy(r.t.Context()))
	}
}

// rewriteJournals leaves the rows as they are, but so much waste that each journal is folded into new pages.
func (r *rig) rewriteJournals() {
	r.t.Helper()
	for range 4 {
		r.advance(fiveDays("+", 0)...)
		r.advance(fiveDays("-", 0)...)
		r.follow()
	}
	r.tidyUp()
}

// leftOf returns those of some pages that are still stored.
func (r *rig) leftOf(pages []uint64) []uint64 {
	stored := must.Get(r.pages.Numbers())(r.t)
	return slices.DeleteFunc(stored, func(number uint64) bool { return !slices.Contains(pages, number) })
}

func newPagedRig(t *testing.T) (r *rig, pages []uint64) {
	r = newRig(t, dailyQuery, true)
	r.advance(fiveDays("+", 1)...)
	r.subscribe()
	r.tidyUp()
	pages = must.Get(r.pages.Numbers())(t)
	if len(pages) == 0 {
		t.Fatal("the view has no pages")
	}
	return r, pages
}

func TestASnapshotKeepsItsPagesUntilItsContextEnds(t *testing.T) {
	for name, read := range map[string]func(*rig, *graphoid.Result){
		"finished": func(r *rig, snapshot *graphoid.Result) { wantRows(r.t, "the snapshot", r.rowsOf(snapshot), r.copied) },
		"abandoned": func(_ *rig, snapshot *graphoid.Result) {
			snapshot.Rows(func(graphoid.Row) bool { return false })
		},
		"never begun": func(*rig, *graphoid.Result) {},
	} {
		t.Run(name, func(t *testing.T) {
			r, pages := newPagedRig(t)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			snapshot := must.Get(r.view.Snapshot(ctx))(t)
			r.rewriteJournals()
			if left := r.leftOf(pages); !slices.Equal(left, pages) {
				t.Fatalf("only %v are left of %v", left, pages)
			}
			read(r, snapshot)
			cancel()
			must.Do(t, r.view.Tidy(t.Context()))
			if left := r.leftOf(pages); len(left) > 0 {
				t.Errorf("%v are left of %v", left, pages)
			}
			// A reader that comes too late is not told of damage.
			snapshot.Rows(func(graphoid.Row) bool { return true })
			if err := snapshot.Err(); !errors.Is(err, context.Canceled) {
				t.Errorf("reading again gives %v", err)
			}
		})
	}
}

func TestAQueryKeepsItsPagesUntilItReturns(t *testing.T) {
	for name, memoryBytes := range map[string]int64{"answered": 0, "failed": 1} {
		t.Run(name, func(t *testing.T) {
			r, pages := newPagedRig(t)
			r.pages.onRead = func() {
				r.pages.onRead = nil
				r.rewriteJournals()
				if left := r.leftOf(pages); !slices.Equal(left, pages) {
					t.Errorf("only %v are left of %v", left, pages)
				}
			}
			limit := exec.Limit{Bytes: memoryBytes, Err: errors.New("it needs more than that")}
			catalog := views.Catalog{Schema: phones}
			result, _, err := r.cube.Query(t.Context(), catalog, dailyQuery, QueryOptions{Limit: limit})
			if memoryBytes == 0 {
				must.Do(t, err)
				wantRows(t, "the answer", r.rowsOf(result), r.copied)
			} else {
				must.Fail(t, err, "needs more than")
			}
			must.Do(t, r.view.Tidy(t.Context()))
			if left := r.leftOf(pages); len(left) > 0 {
				t.Errorf("%v are left of %v", left, pages)
			}
		})
	}
}

func TestACheckpointKeepsItsPagesUntilTheNextIsStored(t *testing.T) {
	r, pages := newPagedRig(t)
	r.advance(fiveDays("-", 1)...)
	r.follow()
	for range 16 {
		must.Do(t, r.view.Tidy(t.Context()))
	}
	must.Get(r.view.Checkpoint())(t)
	if left := r.leftOf(pages); !slices.Equal(left, pages) {
		t.Fatalf("only %v are left of %v", left, pages)
	}
	must.Do(t, r.view.Tidy(t.Context()))
	if left := must.Get(r.pages.Numbers())(t); len(left) > 0 {
		t.Errorf("%v are left of an empty view", left)
	}
}
