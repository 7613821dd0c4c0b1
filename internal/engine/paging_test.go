package engine

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

// pageable has a view of each shape that can be split: by key, by time, and by time through each kind of flow.
var pageable = map[string]string{
	"pairs":    "Call | by Phone.id | subsets 2 | aggregate count(), min(duration), max(duration), avg(duration)",
	"daily":    "Call | by caller.id, Time.day | aggregate count(), max(duration)",
	"ranks":    "Call | by Phone.id | window 1d | measure rank = pagerank(weight = sum(duration)), component(), hops(from = 'p1')",
	"climbed":  "Call | by Phone.id | window 2d | measure d = degree() | by Phone.operator | aggregate sum(d)",
	"enriched": "Call | window 1d | enrich c = component() | by caller.c | aggregate count()",
	"best":     "Call | by caller.id | window 1d | aggregate total = sum(duration) | top 2 by total",
	"middle":   "Call | by caller.operator, Time.day | aggregate median(duration), distinct(callees)",
	"joined":   "Call | by caller.id, Time.day | aggregate n = count() | across (Call | dice duration > 4 | by caller.id, Time.day | aggregate long = count())",
}

func pagedRig(t *testing.T, viewMemory int64, options string, names ...string) *rig {
	t.Helper()
	text := "views:\n"
	for _, name := range names {
		text += fmt.Sprintf("  %s: {query: %q%s}\n", name, pageable[name], options)
	}
	r := newCallsRig(t, text)
	r.viewMemory, r.checkpointEvery = viewMemory, time.Millisecond
	r.open()
	return r
}

// churn sends new calls, corrections and deletes up to a day, and moves a phone.
func (r *rig) churn(rng *rand.Rand, lastDay int) {
	var calls []string
	for range 60 {
		id, phone := rng.IntN(15*lastDay), func() string { return fmt.Sprint("p", rng.IntN(7)) }
		if rng.IntN(6) == 0 {
			calls = append(calls, fmt.Sprintf(`{"id":%d,"_op":"delete"}`, id))
			continue
		}
		calls = append(
			calls,
			fmt.Sprintf(`{"id":%d,"caller":%q,"callees":[%q,%q],"start":"2020-01-%02dT12:00:00Z","duration":%d}`,
				id, phone(), phone(), phone(), 1+rng.IntN(lastDay), rng.IntN(40)-2),
		)
	}
	r.send("calls", 0, calls...)
	r.send("phones", 0, fmt.Sprintf(`{"id":"p%d","operator":"o%d"}`, rng.IntN(7), rng.IntN(3)))
	r.catchUp()
}

// wantLog holds a view, its warnings and, if asked, a subscriber's copy to its query over the log.
func (r *rig) wantLog(name string, subscribed bool) {
	r.t.Helper()
	live, fromLog := must.Get(r.Query(r.ctx, name, false))(r.t), must.Get(r.Query(r.ctx, name, true))(r.t)
	want := linesOf(r.t, fromLog.Result)
	if got := linesOf(r.t, live.Result); !slices.Equal(got, want) || !slices.Equal(live.Warnings, fromLog.Warnings) {
		r.t.Fatalf("%s gives\n%s %q\nand the log\n%s %q", name, got, live.Warnings, want, fromLog.Warnings)
	}
	if !subscribed {
		return
	}
	s := r.subscriber(name)
	s.pull(r.t, false)
	if got := s.lines(r.t); !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		r.t.Fatalf("a subscriber of %s has\n%s\nand the log gives\n%s", name, got, want)
	}
}

func (r *rig) wantPaged() {
	r.t.Helper()
	for _, view := range r.Status(false).Views {
		if !view.Paged {
			r.t.Errorf("%s was never paged", view.Name)
		}
	}
}

func TestEachShapeOfPagedViewEqualsTheLog(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		names, options := []string{"pairs", "daily", "ranks", "climbed", "enriched", "best", "middle", "joined"}, ""
		if seed%2 == 0 {
			names, options = names[1:], ", retention: 9d"
		}
		r, rng := pagedRig(t, []int64{1, 16 << 10, 32 << 10}[seed%3], options, names...), rand.New(rand.NewPCG(seed, 6))
		for lastDay := 2; lastDay <= 28; lastDay += 2 {
			r.churn(rng, lastDay)
			if rng.IntN(5) == 0 {
				r.crash()
				r.open()
				r.catchUp()
			}
			for _, name := range names {
				r.wantLog(name, lastDay == 28 || rng.IntN(3) > 0)
			}
		}
		r.wantPaged()
	})
}

func TestADiceByTimeReadsOnlyTheShardsThatCanMatch(t *testing.T) {
	t.Parallel()
	r, rng := pagedRig(t, 64<<10, "", "daily", "ranks"), rand.New(rand.NewPCG(1, 7))
	for range 8 {
		r.churn(rng, 28)
	}
	r.wantPaged()
	for view, dice := range map[string]string{"ranks": "window_start = '2020-01-05'", "daily": "Time.day = '2020-01-05'"} {
		query := view + " | dice " + dice
		all, diced := must.Get(r.Query(r.ctx, view, false))(t), must.Get(r.Query(r.ctx, query, false))(t)
		r.wantRows(query, linesOf(t, must.Get(r.Query(r.ctx, query, true))(t).Result)...)
		if read := diced.Readings[0]; diced.Len == 0 || read.View == "" || 4*read.Rows > all.Readings[0].Rows {
			t.Errorf("%s gives %d rows from %+v, and the whole view has %d cells", query, diced.Len, read, all.Readings[0].Rows)
		}
	}
}

func pageCount(t *testing.T, pages incremental.Pages) int { return len(must.Get(pages.Numbers())(t)) }

// A subscriber that takes nothing for long must not keep every journal on disk, and must still end up right.
func TestOutdatedPagesAreDeletedWhileASubscriberWaits(t *testing.T) {
	t.Parallel()
	const pairs, pagesEach = 7 * 6 / 2, 8
	r, rng := pagedRig(t, 1, "", "pairs"), rand.New(rand.NewPCG(1, 8))
	r.churn(rng, 2)
	r.wantLog("pairs", true)
	for range 40 {
		r.churn(rng, 2)
	}
	pages := r.store.Pages(r.views.All()[0].ID)
	r.eventually("the outdated pages are gone", func() bool {
		return pageCount(t, pages) <= pairs*pagesEach
	})
	r.wantLog("pairs", true)

	must.Do(t, r.DropView("pairs"))
	if left := pageCount(t, pages); left != 0 {
		t.Errorf("%d pages are left of a dropped view", left)
	}
}

func TestAViewThatCannotBePagedSaysWhenItIsTooLarge(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "views:\n  sliding: Call | by Phone.id | window 7d every 1d | aggregate count()\n")
	r.viewMemory = 1 << 10
	r.open()
	r.churn(rand.New(rand.NewPCG(1, 9)), 28)
	r.wantLog("sliding", true)
	if view := r.Status(false).Views[0]; view.Paged ||
		!strings.Contains(strings.Join(view.Warnings, ""), "limits.view_memory") {
		t.Errorf("the status is %+v", view)
	}
}

func TestALostMaxIsFoundBeforeTheLogLetsGoOfItsEdges(t *testing.T) {
	t.Parallel()
	r := newCallsRig(
		t,
		"retention: 4d\nviews:\n  first: Call | dice Time.day = '2020-01-01' | by caller.id | aggregate max(duration)\n",
	)
	r.viewMemory = 1
	r.open()
	for duration := 1; duration <= 6; duration++ {
		r.send("calls", 0, call(100+duration, "a", 1, duration))
	}
	r.catchUp()
	for duration := 3; duration <= 6; duration++ {
		r.send("calls", 0, fmt.Sprintf(`{"id":%d,"_op":"delete"}`, 100+duration))
	}
	r.catchUp()
	r.close()
	r.open()
	r.sendDays(2, 10)
	r.wantPaged()
	r.wantRows("first", `{"caller":"a","max_duration":2}`)
	r.wantWarning("first", "")
}

func TestADamagedJournalStopsTheServerAndIsBuiltAgain(t *testing.T) {
	t.Parallel()
	r := pagedRig(t, 1, "", "pairs")
	r.churn(rand.New(rand.NewPCG(1, 10)), 2)
	r.close()
	r.checkpointEvery = time.Hour
	r.open()
	pages := r.store.Pages(r.views.All()[0].ID)
	for _, number := range must.Get(pages.Numbers())(t) {
		must.Do(t, pages.Write(number, [][]byte{{1}}))
	}
	_, err := r.Query(r.ctx, "pairs", false)
	must.Fail(t, err, "damaged")
	r.env.Stop(r.views.Tidy(r.ctx, r.views.All()[0]))
	must.Fail(t, r.Close(), "damaged", "start again")
	r.open()
	r.catchUp()
	r.wantLog("pairs", true)
}

func TestAReaderOfADroppedViewIsToldSo(t *testing.T) {
	t.Parallel()
	r := pagedRig(t, 1, "", "pairs")
	r.churn(rand.New(rand.NewPCG(1, 11)), 2)
	snapshot := must.Get(r.subscriber("pairs").feed.Snapshot(r.ctx))(t)
	must.Do(t, r.DropView("pairs"))
	if rows := slices.Collect(snapshot.Rows); len(rows) > 0 {
		t.Errorf("%d rows were read", len(rows))
	}
	must.Fail(t, snapshot.Err(), "dropped or replaced")
}

func TestPagesThatNoCheckpointListsAreDeletedAtTheStart(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, fmt.Sprintf("views:\n  pairs: %q\n", pageable["pairs"]))
	r.viewMemory = 1
	r.open()
	r.churn(rand.New(rand.NewPCG(1, 12)), 2)
	r.wantPaged()
	r.crash()
	r.viewMemory = 0
	r.open()
	if left := pageCount(t, r.store.Pages(r.views.All()[0].ID)); left != 0 {
		t.Errorf("%d pages are left", left)
	}
}
