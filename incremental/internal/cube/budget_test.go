package cube

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

// randomCalls are spread over January. With sign "-" and the same seed they are retracted.
func randomCalls(sign string, seed uint64, calls, phones int) (lines []string) {
	rng := rand.New(rand.NewPCG(seed, 1))
	for range calls {
		const call = "%s p%d p%d 2020-01-%02d %d"
		lines = append(lines, fmt.Sprintf(call, sign, rng.IntN(phones), rng.IntN(phones), 1+rng.IntN(28), rng.IntN(1000)))
	}
	return lines
}

// limitedRig has a small view, and a limit that is not raised to the least one. Only the pool pages its views.
func limitedRig(t *testing.T, limit, spare int64) *rig {
	r := &rig{t: t, query: "Call | by Time.day | aggregate count(), max(duration)", copied: map[string]string{}}
	r.cube = New(t.Context(), phones, graphoid.NewDictionary(), r, 0, NoMembers(phones))
	r.cube.LimitViews(1 << 40)
	r.cube.shared.Pool.SetLimit(limit, spare)
	r.view = r.newView()
	must.Do(t, r.cube.Attach(t.Context(), r.view, graphoid.NoTime))
	return r
}

// beside adds a view to the rig's cube, and returns a rig that follows it.
func (r *rig) beside(name, query string) *rig {
	v := r.cube.NewView(name, must.Get(views.Catalog{Schema: phones}.Compile(query, nil))(r.t))
	v.PageTo(&memoryPages{pages: map[uint64][]byte{}})
	must.Do(r.t, r.cube.Attach(r.t.Context(), v, graphoid.NoTime))
	return &rig{t: r.t, cube: r.cube, view: v, query: query, copied: map[string]string{}}
}

func heapBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// sized has a view for each kind of state.
var sized = map[string]string{
	"cuboid":   "Call | by caller.id, callees.id | aggregate count(), max(duration)",
	"hopping":  "Call | by caller.id | window 7d every 1d | aggregate max(duration)",
	"median":   "Call | by caller.id | aggregate median(duration)",
	"top":      "Call | by caller.id, callees.id | aggregate n = sum(duration) | top 3 by n",
	"tops":     "Call | by caller.id, Time.day | aggregate n = sum(duration) | top 1 by n per caller",
	"join":     "Call | by caller.id, Time.day | aggregate n = count() | across (Call | by caller.id | aggregate m = count())",
	"enrich":   "Call | enrich d = degree() | by caller.d | aggregate count()",
	"climbing": "Call | measure d = degree() | by Phone.city | aggregate sum(d)",
	"measures": "Call | measure degree(), component(), triangles(), pagerank(weight = sum(duration))",
	"windows":  "Call | window 2d every 1d | measure degree()",
	"paths":    "Call | paths from Phone.id = 'p1'",
	"matches":  "Call | match (a)-->(b)-->(c) | by a | aggregate count()",
	"timed":    "Call | match (a)-[x]->(b)-[y]->(c) in order within 1d | by a | aggregate count()",
	"named":    "Call | match (a)-[x]->(b)-[y]->(c) | aggregate sum(x.duration), sum(y.duration)",
}

// It is not parallel, since it reads the size of the heap.
func TestAViewsSizeIsCloseToItsShareOfTheHeap(t *testing.T) {
	for name, query := range sized {
		t.Run(name, func(t *testing.T) {
			r := limitedRig(t, 1<<40, 0)
			large := r.beside("large", query)
			for seed := range uint64(3) {
				r.advance(randomCalls("+", seed, 5000, 6000)...)
				large.follow()
			}
			large.copied = nil
			told, before := large.view.Stats().Bytes, heapBytes()
			memory := large.view.store
			large.view.Close(context.Canceled)
			r.cube.Detach("large")
			// This waits until the flow has been let go.
			for range 2 {
				_, _ = memory.Changes(t.Context())
			}
			freed := before - heapBytes()
			if 3*told < 2*freed || 2*told > 3*freed {
				t.Errorf("%d bytes were told, and %d freed", told, freed)
			}
			runtime.KeepAlive(r)
		})
	}
}

func TestAViewsSizeDoesNotCreepWhileItsRowsComeAndGo(t *testing.T) {
	for name, query := range sized {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := limitedRig(t, 1<<40, 0)
			large := r.beside("large", query)
			var sizes []int
			for range 8 {
				for _, sign := range []string{"+", "-"} {
					r.advance(randomCalls(sign, 1, 300, 100)...)
					large.follow()
				}
				sizes = append(sizes, large.view.Stats().Bytes)
			}
			if sizes[7] != sizes[3] {
				t.Errorf("the empty view's sizes are %v", sizes)
			}
		})
	}
}

var runaways = map[string]string{
	"paths":   "Call | undirected | paths",
	"matches": "Call | match (a)--(b)--(c)--(d)",
	"counted": "Call | undirected | paths | by source, target | aggregate count()",
	"cuboid":  "Call | by caller.id, callees.id, Time.day | aggregate n = max(duration) | top 2 by n",
}

func TestAViewThatCannotFitFailsAlone(t *testing.T) {
	const limit = 2 << 20
	for name, query := range runaways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := limitedRig(t, limit, 1<<30)
			large := r.beside("large", query)
			var err error
			for seed := uint64(0); err == nil; seed++ {
				r.advance(randomCalls("+", seed, 3000, 1000)...)
				_, err = large.view.Changes(t.Context())
			}
			var tooLarge *exec.TooLargeError
			if !errors.As(err, &tooLarge) || tooLarge.Bytes > 2*limit || !errors.Is(context.Cause(large.view.Context()), err) {
				t.Fatalf("the view ends with %v", err)
			}
			catalog := views.Catalog{Schema: phones, Views: map[string]string{"large": query}}
			_, _, err = r.cube.Query(t.Context(), catalog, "large | aggregate count()", QueryOptions{})
			must.Fail(t, err, "large: the view does not fit", "limits.view_memory")
			_, err = large.view.Checkpoint()
			must.Fail(t, err, "does not fit")

			r.advance(randomCalls("-", 0, 1000, 1000)...)
			r.subscribe()
			r.wantFromScratch()
			// The failed view's cuboids lack that epoch, so they must serve nobody.
			const links = "Call | by caller.id, callees.id | aggregate count()"
			got, _ := r.ask(links, QueryOptions{})
			want, _ := r.ask(links, QueryOptions{FromLog: true})
			wantRows(t, "a query", got, want)
			large.view.Close(context.Canceled)
			if bytes := large.view.Stats().Bytes; bytes != 0 {
				t.Errorf("%d bytes are left", bytes)
			}
		})
	}
}

// Whichever view grows last, and whether in an epoch or in a refresh, each is either exact or has failed.
func TestViewsUnderATightLimitAreExactOrFail(t *testing.T) {
	for seed := range uint64(8) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(seed, 2))
			r := limitedRig(t, int64(300<<10+rng.IntN(900<<10)), 1<<30)
			all := []*rig{r}
			for _, name := range []string{"cuboid", "hopping", "median", "tops", "join", "enrich", "climbing", "matches"} {
				if rng.IntN(2) == 0 {
					all = append(all, r.beside(name, sized[name]))
				}
			}
			for round := range uint64(6) {
				lines := randomCalls("+", round, 250, 200)
				if round > 0 {
					lines = append(lines, randomCalls("-", round-1, 50, 200)...)
				}
				r.advance(append(lines, fmt.Sprintf("phone p%d c%d", rng.IntN(200), rng.IntN(3)))...)
				for _, each := range all {
					each.wantExactUnlessFailed()
				}
			}
			if r.view.hasEnded() {
				t.Errorf("the smallest view has failed: %v", r.view.state.Account.Fault())
			}
		})
	}
}

func (r *rig) wantExactUnlessFailed() {
	ctx, cancel := context.WithCancel(r.t.Context())
	defer cancel()
	catalog := views.Catalog{Schema: phones, Views: map[string]string{r.view.state.Name: r.query}}
	_, err := r.view.Changes(ctx)
	var result *graphoid.Result
	if err == nil || errors.Is(err, graphoid.ErrStartAgain) {
		result, _, err = r.cube.Query(ctx, catalog, r.view.state.Name, QueryOptions{})
	}
	if errors.Is(err, exec.ErrViewTooLarge) {
		return
	}
	must.Do(r.t, err)
	want, _ := r.ask("v", QueryOptions{FromLog: true})
	wantRows(r.t, r.query, r.rowsOf(result), want)
}

func TestAViewWhoseFlowIsTooLargeIsPagedIfItCanBe(t *testing.T) {
	for name, query := range map[string]string{
		"by time": "Call | window 1d | undirected | paths",
		"hopping": "Call | by caller.id | window 60d every 3h | aggregate sum(duration)",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := limitedRig(t, 2<<20, 1<<30)
			large := r.beside("large", query)
			large.subscribe()
			for seed := range uint64(3) {
				r.advance(randomCalls("+", seed, 1000, 40)...)
				large.follow()
				large.wantFromScratch()
			}
			if !large.view.Stats().Paged {
				t.Error("it is not paged")
			}
		})
	}
}

func TestEachShapeThatIsPagedByKeyEqualsTheLog(t *testing.T) {
	for query, splits := range map[string]bool{
		sized["median"]: true,
		sized["tops"]:   true,
		sized["join"]:   true,
		"Call | by caller.id, callees.id | aggregate median(duration), quantile(duration, 0.3)":  true,
		"Call | by caller.city | window 7d every 1d | aggregate avg(duration), median(duration)": true,
		sized["top"]:     false,
		sized["hopping"]: false,
		sized["enrich"]:  false,
		sized["windows"]: false,
	} {
		t.Run(query, func(t *testing.T) {
			t.Parallel()
			r := limitedRig(t, 1<<20, 1<<30)
			r.cube.Detach("v")
			large := r.beside("large", query)
			if (large.view.pager != nil) != splits {
				t.Fatalf("want a split: %v", splits)
			}
			large.subscribe()
			for seed := uint64(0); splits && seed < 5; seed++ {
				lines := append(randomCalls("+", seed, 100, 20), fmt.Sprintf("phone p%d c%d", seed, seed%2))
				if seed > 0 {
					lines = append(lines, randomCalls("-", seed-1, 50, 20)...)
				}
				if seed == 2 {
					large.fillPool()
				}
				r.advance(lines...)
				if seed == 3 && CheckRetention(phones, large.view.state.Query) == nil {
					large.view.SetCutoff(r.dateOf("2020-01-12"))
				}
				large.follow()
				cutoff := large.view.state.Run.Coverage.Cutoff
				options := QueryOptions{FromLog: true}
				if cutoff != nil {
					options.Cutoffs = map[string]graphoid.Instant{"v": r.dateOf("2020-01-12")}
				}
				want, _ := large.ask("v", options)
				wantRows(t, "the subscriber", large.copied, want)
			}
			if large.view.Stats().Paged != splits {
				t.Errorf("want it paged: %v", splits)
			}
		})
	}
}

func TestPagesByKeyServeOnlyAFlowThatKeepsThoseKeysApart(t *testing.T) {
	t.Parallel()
	const pairs = "Call | by caller.id, callees.id | aggregate n = sum(duration) | top 1 by n per "
	r := limitedRig(t, 1<<20, 1<<30)
	large := r.beside("large", pairs+"caller")
	pages := large.view.pager.pages
	r.advance(randomCalls("+", 1, 200, 20)...)
	large.fillPool()
	saved := must.Get(large.view.Checkpoint())(t)
	restore := func(query string) (*rig, error) {
		v := r.cube.NewView("again", must.Get(views.Catalog{Schema: phones}.Compile(query, nil))(t))
		v.PageTo(pages)
		again := &rig{t: t, cube: r.cube, view: v, query: query}
		return again, v.Restore(saved.Position, NoMembers(phones), func(yield func([]byte) error) (err error) {
			for _, page := range saved.Pages {
				err = errors.Join(err, yield(page))
			}
			return err
		})
	}
	if _, err := restore(pairs + "callees"); !errors.Is(err, batch.ErrDamagedPage) {
		t.Errorf("another flow gets %v", err)
	}
	again := must.Get(restore(pairs + "caller"))(t)
	must.Do(t, r.cube.Attach(t.Context(), again.view, graphoid.NoTime))
	again.subscribe()
	r.advance(randomCalls("+", 2, 200, 20)...)
	again.follow()
	again.wantFromScratch()
	if !again.view.Stats().Paged {
		t.Error("it is not paged")
	}
}

// fillPool has a view's passing work take the whole limit.
func (r *rig) fillPool() {
	run := r.cube.newRun(r.t.Context(), nil).Hold(r.view.state.Account)
	defer run.Close()
	must.Do(r.t, run.Take(1<<20))
}

func TestACopyCountsWhileItIsReadAndIsRefusedPastTheSpare(t *testing.T) {
	t.Parallel()
	r := limitedRig(t, 2<<20, 1<<20)
	large := r.beside("large", sized["cuboid"])
	r.advance(randomCalls("+", 1, 6000, 1000)...)
	own := large.view.Stats().Bytes
	ctx, cancel := context.WithCancel(t.Context())
	var err error
	for readers := 0; err == nil && readers < 10; readers++ {
		_, err = large.view.Snapshot(ctx)
	}
	_, isRefused := errors.AsType[*exec.NoRoomError](err)
	if bytes := large.view.Stats().Bytes; !isRefused || bytes < 2*own || bytes > 3<<20 {
		t.Fatalf("the view has grown from %d to %d bytes, and the last reader gets %v", own, bytes, err)
	}
	cancel()
	for large.view.Stats().Bytes > own {
		must.Do(t, t.Context().Err())
		runtime.Gosched()
	}
	large.subscribe()
	large.wantFromScratch()
}

func TestAQueryIsRefusedBeforeItTakesFarMoreThanItsLimit(t *testing.T) {
	r := limitedRig(t, 1<<40, 0)
	r.advance(randomCalls("+", 1, 20000, 2000)...)
	limit := exec.Limit{Bytes: 8 << 20, Err: errors.New("over the limit")}
	for _, name := range []string{"paths", "matches", "counted"} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := r.cube.Query(t.Context(), views.Catalog{Schema: phones}, runaways[name], QueryOptions{Limit: limit})
		runtime.ReadMemStats(&after)
		// This counts the garbage too.
		if taken := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, limit.Err) || taken > 16*uint64(limit.Bytes) {
			t.Errorf("%s takes %d bytes and ends with %v", name, taken, err)
		}
	}
}

func TestClosingAViewStopsItsRefresh(t *testing.T) {
	t.Parallel()
	r := limitedRig(t, 1<<40, 0)
	// This would take minutes.
	large := r.beside("large", "Call | undirected | paths | dice hops > 99")
	r.advance(randomCalls("+", 1, 60000, 30000)...)
	own := large.view.Stats().Bytes
	dropped := errors.New("dropped")
	go func() {
		for large.view.Stats().Bytes < 2*own && t.Context().Err() == nil {
			runtime.Gosched()
		}
		large.view.Close(dropped)
	}()
	if _, err := large.view.Changes(t.Context()); !errors.Is(err, dropped) {
		t.Errorf("the refresh ends with %v", err)
	}
}
