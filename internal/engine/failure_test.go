package engine

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/graphcube/graphcube/incremental"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const (
	// leastLimit is the least at which a view fails.
	leastLimit = 16 << 20
	// The first outgrows that in its flow under a star, and the second in its cuboid under a conference.
	largeFlow   = "Call | undirected | paths"
	largeCuboid = "Call | by Phone.id | subsets 2 | aggregate longest = max(duration), min(duration) | aggregate pairs = count()"
	smallView   = "views:\n  total: Call | aggregate count()\n"
)

func conference(id, day int) string {
	callees := make([]string, 700)
	for i := range callees {
		callees[i] = fmt.Sprintf(`"c%d"`, i)
	}
	return strings.Replace(call(id, "a", day, 1), `"z"`, strings.Join(callees, ","), 1)
}

func star() (calls []string) {
	for id := range 700 {
		calls = append(calls, call(100+id, fmt.Sprint("c", id), 1, 1))
	}
	return calls
}

// awaitFailed waits for the last view of a name, which is the successor if there is one.
func (r *rig) awaitFailed(name string) (status ViewStatus) {
	r.t.Helper()
	r.eventually(name+" has failed", func() bool {
		for _, view := range r.Status(false).Views {
			if view.Name == name {
				status = view
			}
		}
		return status.State == "failed"
	})
	return status
}

func (r *rig) wantTooLarge() {
	const name = "large"
	r.t.Helper()
	_, err := r.Query(r.ctx, name, false)
	if !errors.Is(err, incremental.ErrViewTooLarge) {
		r.t.Fatalf("a query of %s gives %v, and the views are %+v", name, err, r.Status(false).Views)
	}
	_, err = r.subscriber(name).feed.Changes(r.ctx)
	must.Fail(r.t, err, "does not fit in memory", "the limit is 16 MiB", "MiB would do")
	must.Fail(r.t, err, r.awaitFailed(name).Error)
}

func TestAViewThatCannotFitStaysFailedUntilItsLimitOrQueryChanges(t *testing.T) {
	for name, large := range map[string]struct {
		query, smaller string
		calls          []string
	}{
		// The smaller flow has the same cuboid, and so the same id.
		"flow":   {largeFlow, largeFlow + " from Phone.id = 'z'", star()},
		"cuboid": {largeCuboid, "Call | by callees.id | subsets 1 | aggregate n = count()", []string{conference(100, 1)}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newCallsRig(t, smallView+"  large: "+large.query+"\n")
			r.viewMemory = leastLimit
			r.open()
			r.send("calls", 0, large.calls...)
			r.catchUp()
			r.wantTooLarge()
			r.sendDays(1, 2)
			r.wantRows("total", fmt.Sprintf(`{"count":%d}`, 2+len(large.calls)))

			r.crash()
			r.open()
			if status := r.Status(false).Views[1]; status.State != "failed" {
				t.Fatalf("after a crash the status is %+v", status)
			}
			r.wantTooLarge()

			r.close()
			r.viewMemory = 16 * leastLimit
			r.open()
			r.catchUp()
			must.Get(r.Query(r.ctx, "large", false))(t)

			r.close()
			r.viewMemory = leastLimit
			r.open()
			r.wantTooLarge()

			r.close()
			r.text = callsCube + smallView + "  large: " + large.smaller + "\n"
			r.open()
			r.catchUp()
			if rows := len(r.rows("large")); rows != 701 {
				t.Errorf("the smaller view has %d rows", rows)
			}
		})
	}
}

func TestAFailedViewKeepsWhatTheLogHasLost(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, "retention: 4d\n"+smallView+"  large: "+
		"Call | by Phone.id | subsets 2 | aggregate n = count(), max(duration), min(duration) | aggregate sum(n)\n")
	r.viewMemory, r.checkpointEvery = leastLimit, time.Millisecond
	r.open()
	r.sendDays(1, 10)
	r.awaitCut("2020-01-06T12:00:00Z")
	r.send("calls", 0, conference(100, 10))
	r.catchUp()
	if status := r.awaitFailed("large"); !strings.Contains(fmt.Sprint(status.Warnings), "retention deletes no more") {
		t.Errorf("the status is %+v", status)
	}
	r.sendDays(11, 16)
	r.close()
	r.open()
	r.sendDays(17, 20)
	r.wantTooLarge()

	r.close()
	r.viewMemory = 16 * leastLimit
	r.open()
	r.catchUp()
	r.wantRows("large", fmt.Sprintf(`{"sum_n":%d}`, 20+701*700/2))
	r.awaitCut("2020-01-16T12:00:00Z")
}

func TestASuccessorThatCannotFitReplacesNothing(t *testing.T) {
	t.Parallel()
	r := newCallsRig(t, smallView)
	r.viewMemory = leastLimit
	r.open()
	r.send("calls", 0, star()...)
	r.catchUp()
	must.Do(t, r.ReplaceView("total", largeFlow, ViewOptions{}))
	r.awaitFailed("total")
	r.wantRows("total", `{"count":700}`)
	must.Do(t, r.ReplaceView("total", "Call | aggregate sum(duration)", ViewOptions{}))
	r.catchUp()
	r.wantRows("total", `{"sum_duration":700}`)

	must.Do(t, r.AddView("large", largeFlow, ViewOptions{}))
	r.catchUp()
	r.wantTooLarge()
	must.Do(t, r.ReplaceView("large", "Call | aggregate count()", ViewOptions{}))
	r.catchUp()
	r.wantRows("large", `{"count":700}`)
}

func TestAViewIsDroppedInTheMiddleOfARefresh(t *testing.T) {
	t.Parallel()
	// Its refresh would outlast the test.
	r := newCallsRig(t, smallView+"  slow: "+largeFlow+" | dice hops > 2\n")
	r.open()
	var calls []string
	for id := range 50_000 {
		calls = append(calls, call(id, fmt.Sprint("p", id), 1, 1))
	}
	r.send("calls", 0, calls...)
	r.catchUp()
	feed := r.subscriber("slow").feed
	before := r.Status(false).Views[1].Bytes
	ended := make(chan error)
	go func() {
		_, err := feed.Changes(context.WithoutCancel(r.ctx))
		ended <- err
	}()
	r.eventually("the refresh has begun", func() bool { return r.Status(false).Views[1].Bytes > before })
	must.Do(t, r.DropView("slow"))
	must.Fail(t, <-ended, "dropped or replaced")
}
