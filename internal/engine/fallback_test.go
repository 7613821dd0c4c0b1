package engine

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/engine/registry"
	"github.com/graphcube/graphcube/internal/store"
	"github.com/graphcube/graphcube/internal/testkit/must"
)

const flaggedQuery = "Call | match (a {city: 'flagged'})-[e]->(b) | aggregate total = sum(e.duration)"

// coarseRig has a store with the view flagged as the first release kept it. Its caller is flagged from day 9 of 10.
func coarseRig(t *testing.T, settings, cutAt string) *rig {
	t.Helper()
	r := newRig(t, historyCube+settings)
	for _, topic := range []string{"phones", "calls", "texts"} {
		r.createTopic(topic, 1)
	}
	r.send("phones", 0, `{"id":"a","city":"flagged","since":"2020-01-09"}`)
	r.checkpointEvery = time.Millisecond
	r.open()
	query := must.Get(registry.FileCatalog(r.cube).Compile(flaggedQuery, nil))(t)
	cells := r.live.NewView("flagged", query.Fallback)
	must.Do(t, r.live.Attach(r.ctx, cells, graphoid.NoTime))
	r.catchUp()
	r.sendDays(1, 10)
	if got := linesOf(t, must.Get(cells.Snapshot(r.ctx))(t)); !slices.Equal(got, []string{`{"total":55}`}) {
		t.Fatalf("the coarse view has %v", got)
	}
	if cutAt != "" {
		r.awaitCut(cutAt)
	}
	id := r.views.ViewID(store.Definition{Name: "flagged"}, query.Fallback)
	must.Do(t, r.store.SaveCheckpoint(id, "flagged", must.Get(cells.Checkpoint())(t)))
	r.text += fmt.Sprintf("views:\n  flagged: %q\n", flaggedQuery)
	return r
}

func TestACoarseViewIsBuiltAgainFromAWholeLog(t *testing.T) {
	t.Parallel()
	r := coarseRig(t, "", "")
	r.close()
	r.open()
	r.catchUp()
	r.wantRows("flagged", `{"total":19}`)
	r.wantWarning("flagged", "")
}

func TestACoarseViewKeepsItsCountsOverACutLog(t *testing.T) {
	t.Parallel()
	r := coarseRig(t, "retention: 4d\n", "2020-01-06T12:00:00Z")
	for day, total := range []int{66, 78} {
		r.close()
		r.open()
		r.sendDays(11+day, 11+day)
		r.wantRows("flagged", fmt.Sprintf(`{"total":%d}`, total))
		r.wantRows("flagged | dice total > 0", fmt.Sprintf(`{"total":%d}`, total))
		r.wantWarning("flagged", "not at each edge's time")
	}
	r.wantRows(flaggedQuery, `{"total":42}`)

	must.Do(t, r.ReplaceView("flagged", flaggedQuery, ViewOptions{DiscardHistory: true}))
	r.catchUp()
	r.wantRows("flagged", `{"total":42}`)
}
