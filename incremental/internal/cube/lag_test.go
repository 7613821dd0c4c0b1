package cube

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cellstore"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

const byCity = "Call | by caller.city | aggregate count(), max(duration)"

// heldRig has a view that is stuck halfway through an epoch, and one called "other" that the epoch does not concern.
type heldRig struct {
	*rig
	other   *View
	release func(error)
	faults  chan error
}

func (r *rig) attach(name, query string) *View {
	v := r.cube.NewView(name, must.Get(views.Catalog{Schema: phones}.Compile(query, nil))(r.t))
	must.Do(r.t, r.cube.Attach(r.t.Context(), v, graphoid.NoTime))
	return v
}

func newHeldRig(t *testing.T, costly string) *heldRig {
	h := &heldRig{rig: newRig(t, byCity, false), faults: make(chan error, 1)}
	h.cube.RestateBeside(1, func(err error) { h.faults <- err })
	h.other = h.attach("other", "Call | by caller | aggregate count()")
	h.advance("phone a Salta", "phone b Jujuy")
	h.advance("+ a b 2024-01-01 1", "+ a b 2024-01-01 2", "+ a b 2024-01-01 3", "+ a b 2024-01-01 9")
	h.subscribe()

	released := make(chan error, 1)
	wait := sync.OnceValue(func() error { return <-released })
	h.release = func(err error) { released <- err }
	h.beforeRow = func(s cuboid.Selection, row int) error {
		if s.AsOf == 3 && row == 2 {
			return wait()
		}
		return nil
	}
	h.advance(costly)
	return h
}

func TestACostlyEpochLeavesOnlyItsViewsBehind(t *testing.T) {
	for _, costly := range []string{"phone a Jujuy", "- a b 2024-01-01 9"} {
		h := newHeldRig(t, costly)
		h.advance("+ b a 2024-01-02 5")
		if stats := h.view.Stats(); !stats.Behind || stats.RowsEpoch != 2 {
			t.Errorf("after %q the view has %+v", costly, stats)
		}
		if stats := h.other.Stats(); stats.Behind || stats.RowsEpoch != 4 {
			t.Errorf("after %q the other view has %+v", costly, stats)
		}
		if _, readings := h.ask("Call | aggregate count()", QueryOptions{}); readings[0].View != "other" {
			t.Errorf("a count reads %v", readings)
		}
		horizons := exec.Horizons{"Call": {Seconds: 1}}
		if safe := h.cube.CutLog(horizons); len(safe) > 0 {
			t.Errorf("the log may be cut to %v under the view", safe)
		}
		answered := make(chan map[string]string)
		go func() {
			rows, _ := h.ask("v", QueryOptions{})
			answered <- rows
		}()

		h.release(nil)
		must.Do(t, h.cube.AwaitViews(t.Context()))
		if stats := h.view.Stats(); stats.Behind || stats.RowsEpoch != 4 {
			t.Errorf("after %q the view ends with %+v", costly, stats)
		}
		h.follow()
		h.wantFromScratch()
		wantRows(t, "a query that had to wait", <-answered, h.copied)
		if safe := h.cube.CutLog(horizons); !maps.Equal(safe, horizons) {
			t.Errorf("the log may still be cut only to %v", safe)
		}
	}
}

func TestAViewThatIsBehindCanBeDroppedOrReplaced(t *testing.T) {
	for _, replace := range []bool{false, true} {
		h := newHeldRig(t, "phone a Jujuy")
		h.advance("+ b a 2024-01-02 5")
		old := h.view
		checkpointed := make(chan error)
		go func() {
			_, err := old.Checkpoint()
			checkpointed <- err
		}()
		if replace {
			h.attach("v", byCity)
		} else {
			h.cube.Detach("v")
		}
		if err := <-checkpointed; !errors.Is(err, context.Canceled) {
			t.Errorf("the checkpoint of half an epoch gives %v", err)
		}
		got, _ := h.ask("v", QueryOptions{})
		wantRows(t, "the query", got, map[string]string{"Jujuy": "Jujuy 5 9"})
		h.release(nil)
		must.Do(t, h.cube.AwaitViews(t.Context()))
	}
}

func TestAFaultBesideIngestIsTheCubes(t *testing.T) {
	h, broken := newHeldRig(t, "phone a Jujuy"), errors.New("the disk is gone")
	h.release(broken)
	_, changesErr := h.view.Changes(t.Context())
	for _, err := range []error{<-h.faults, changesErr, h.cube.AwaitViews(t.Context())} {
		if !errors.Is(err, broken) {
			t.Errorf("got %v, want the log's error", err)
		}
	}
}

// sighting is what a reader saw, and the epoch that it was told.
type sighting struct {
	who, query string
	epoch      uint64
	rows       map[string]string
}

// readers race ingest, each on a goroutine of its own.
type readers struct {
	*rig
	catalog views.Catalog
	mu      sync.Mutex
	seen    []sighting
	// restarts counts the subscriber's new snapshots, and saved holds the checkpoints.
	restarts int
	saved    []cellstore.Checkpoint
}

func (r *readers) note(s sighting) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.seen = append(r.seen, s)
}

func (r *readers) subscriber() error {
	result, err := r.view.Changes(r.t.Context())
	if errors.Is(err, graphoid.ErrStartAgain) {
		r.restarts++
		r.subscribe()
		return nil
	}
	if err != nil {
		return err
	}
	for row := range result.Rows {
		key, whole := textOf(result, row)
		r.copied[key] = whole
		if row.Copies == 0 {
			delete(r.copied, key)
		}
	}
	if !result.Partial {
		r.note(sighting{"the subscriber", "v", result.Epoch, maps.Clone(r.copied)})
	}
	return nil
}

func (r *readers) asker(query string) func() error {
	return func() error {
		asked, _ := r.cube.Head()
		ctx, cancel := context.WithCancel(r.t.Context())
		defer cancel()
		result, _, err := r.cube.Query(ctx, r.catalog, query, QueryOptions{})
		if err != nil {
			return err
		}
		if result.Epoch < asked {
			return fmt.Errorf("%s is answered at epoch %d, and was asked at %d", query, result.Epoch, asked)
		}
		r.note(sighting{"a query", query, result.Epoch, r.rowsOf(result)})
		return nil
	}
}

// keeper restores each checkpoint of a view in memory. A paged view's pages are shared, so it only takes those.
func (r *readers) keeper() error {
	if err := r.view.Tidy(r.t.Context()); err != nil {
		return err
	}
	checkpoint, err := r.view.Checkpoint()
	if err != nil || r.pages != nil {
		return err
	}
	if checkpoint.Whole {
		r.saved = nil
	}
	r.saved = append(r.saved, checkpoint)
	restored := r.newView()
	defer restored.Close(context.Canceled)
	err = restored.Restore(
		checkpoint.Position,
		r.membersAt(checkpoint.Position.AsOf),
		func(yield func([]byte) error) (err error) {
			for _, saved := range r.saved {
				for _, page := range saved.Pages {
					err = errors.Join(err, yield(page))
				}
			}
			return err
		},
	)
	if err != nil {
		return err
	}
	result, err := restored.Snapshot(r.t.Context())
	if err == nil {
		r.note(sighting{"a checkpoint", "v", checkpoint.Position.AsOf, r.rowsOf(result)})
	}
	return err
}

func randomEpoch(rng *rand.Rand, held *[]string) (lines []string) {
	phone := func() string { return string(rune('a' + rng.IntN(6))) }
	if len(*held) > 0 && rng.IntN(2) == 0 {
		at := rng.IntN(len(*held))
		lines = append(lines, "- "+(*held)[at])
		*held = slices.Delete(*held, at, at+1)
	}
	for range rng.IntN(4) {
		*held = append(*held, fmt.Sprintf("%s %s 2024-01-0%d %d", phone(), phone(), 1+rng.IntN(5), rng.IntN(50)))
		lines = append(lines, "+ "+(*held)[len(*held)-1])
	}
	if rng.IntN(4) == 0 {
		lines = append(lines, fmt.Sprintf("phone %s city%d", phone(), rng.IntN(3)))
	}
	return lines
}

func TestReadersOfAViewThatLagsSeeWholeEpochs(t *testing.T) {
	queries := []string{
		byCity,
		"Call | by caller.city, Time.day | aggregate count(), min(duration)",
		"Call | by caller.city | window 2d every 1d | aggregate count(), max(duration), median(duration)",
	}
	var chases atomic.Int64
	for seed := range uint64(12) {
		r := &readers{rig: newRig(t, queries[seed%3], seed%2 == 1)}
		r.catalog = views.Catalog{Schema: phones, Views: map[string]string{"v": r.query}}
		r.cube.RestateBeside(1+int(seed%4)*60, func(err error) { t.Error(err) })
		r.attach("other", "Call | by callees.city | aggregate max(duration)")
		r.beforeRow = func(s cuboid.Selection, row int) error {
			if s.After > 0 && row == 0 {
				chases.Add(1)
			}
			runtime.Gosched()
			return nil
		}
		r.subscribe()
		var stop atomic.Bool
		var reading sync.WaitGroup
		for _, read := range []func() error{r.subscriber, r.keeper, r.asker("v"), r.asker("Call | aggregate max(duration)")} {
			reading.Go(func() {
				for !stop.Load() {
					if err := read(); err != nil {
						t.Error(err)
						return
					}
					runtime.Gosched()
				}
			})
		}
		rng := rand.New(rand.NewPCG(seed, 1))
		var held []string
		for range 40 {
			r.advance(randomEpoch(rng, &held)...)
			for range rng.IntN(20) {
				runtime.Gosched()
			}
		}
		must.Do(t, r.cube.AwaitViews(t.Context()))
		stop.Store(true)
		reading.Wait()
		// The first may only end a change that came in parts.
		r.follow()
		r.follow()
		r.wantFromScratch()
		r.wantSightingsFromScratch(seed)
		if r.restarts > int(seed%2) {
			t.Errorf("seed %d: the subscriber started again %d times, and only paging calls for that", seed, r.restarts)
		}
	}
	if chases.Load() == 0 {
		t.Error("no view had an epoch to chase")
	}
}

func (r *readers) wantSightingsFromScratch(seed uint64) {
	past := Past{Log: r.rig, MembersAt: func(epoch uint64) (exec.Members, error) { return r.membersAt(epoch), nil }}
	wanted := map[string]map[string]string{}
	for _, s := range r.seen {
		what := fmt.Sprint(s.query, " at epoch ", s.epoch)
		if wanted[what] == nil {
			wanted[what] = r.rowsOf(
				must.Get(r.cube.QueryAt(r.t.Context(), past, s.epoch, r.catalog, s.query, exec.Limit{}))(r.t),
			)
		}
		wantRows(r.t, fmt.Sprintf("seed %d, %s: %s", seed, what, s.who), s.rows, wanted[what])
	}
}
