package window

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/internal/testkit/must"
	"github.com/graphcube/graphcube/views"
)

var calls = &graphoid.Schema{
	Zone: time.UTC,
	Edges: []*graphoid.EdgeType{{
		Name: "Call", Time: "start", Measures: []string{"duration"}, Labels: []graphoid.Label{{Name: "tag"}},
	}},
}

func compile(t *testing.T, query string) *plan.Query {
	return must.Get(views.Catalog{Schema: calls}.Compile(query, nil))(t)
}

func TestWhichGroupsSlide(t *testing.T) {
	for steps, want := range map[string]bool{
		"window 1d every 1m | aggregate max(duration), avg(duration)":                           true,
		"window all every 1m | aggregate count(), median(duration)":                             true,
		"window 2d every 1d | dice window_end > '2024-01-01' and tag = 'a' | aggregate count()": true,
		"window 2d every 1d | dice window_end > '2024-01-01' or tag = 'a' | aggregate count()":  false,
		"window 1d | aggregate count()":                                                         false,
	} {
		_, got := Fuse(compile(t, "Call | by tag | "+steps).Result).(*Fused)
		if got != want {
			t.Errorf("%s slides: %t, want %t", steps, got, want)
		}
	}
}

// testPane has a missing value where value is negative.
type testPane struct{ first, last, key, value int64 }

var paneTypes = []plan.Type{plan.TimeType, plan.TimeType, plan.NumberType, plan.NumberType}

func batchOf(p testPane, weight int64) *graphoid.Batch {
	value := graphoid.Number{}
	if p.value >= 0 {
		value = graphoid.Int(p.value)
	}
	return &graphoid.Batch{Len: 1, Weights: []int64{weight}, Columns: []graphoid.Vector{
		{Instants: []graphoid.Instant{{Seconds: p.first}}}, {Instants: []graphoid.Instant{{Seconds: p.last}}},
		{Numbers: []graphoid.Number{graphoid.Int(p.key)}}, {Numbers: []graphoid.Number{value}},
	}}
}

// tally adds up the rows that an operator has yielded.
type tally map[string]int64

func (t tally) add(b *graphoid.Batch) error {
	for row := range b.Len {
		values := []any{b.Columns[0].Instants[row].Seconds, b.Columns[1].Instants[row].Seconds}
		for _, column := range b.Columns[2:] {
			values = append(values, column.Numbers[row])
		}
		text := fmt.Sprint(values)
		t[text] += b.Weight(row)
		if t[text] == 0 {
			delete(t, text)
		}
	}
	return nil
}

// trial feeds a spread and a slide the same random panes, in windows of a second.
type trial struct {
	rng   *rand.Rand
	kind  string
	run   *exec.Run
	spec  *plan.Spread
	sinks [][2]batch.Sink
	panes []testPane
	now   int64
}

func (tr *trial) draw() testPane {
	const length = 12
	tr.now += tr.rng.Int64N(3)
	at := tr.now
	if tr.rng.IntN(4) == 0 {
		at = tr.rng.Int64N(tr.now+20) - 19
	}
	p := testPane{first: at - length + 1, last: at, key: tr.rng.Int64N(1 + tr.rng.Int64N(5)), value: tr.rng.Int64N(30) - 3}
	switch {
	case tr.kind == "growing" || tr.kind == "lasting" && tr.rng.IntN(8) == 0:
		p.last = math.MaxInt64
	case tr.kind == "lasting":
		p.last = p.first + tr.rng.Int64N(3*length) - 1
	}
	return p
}

func (tr *trial) send(t *testing.T, p testPane, weight int64) {
	for _, sinks := range tr.sinks {
		must.Do(t, sinks[0](batchOf(p, weight)))
		if tr.spec.Range != nil {
			must.Do(t, sinks[1](batchOf(testPane{first: p.first, last: p.first}, weight)))
		}
	}
}

func (tr *trial) change(t *testing.T) {
	for range tr.rng.IntN(8) {
		if len(tr.panes) > 0 && tr.rng.IntN(4) == 0 {
			at := tr.rng.IntN(len(tr.panes))
			tr.send(t, tr.panes[at], -1)
			tr.panes = slices.Delete(tr.panes, at, at+1)
			continue
		}
		tr.panes = append(tr.panes, tr.draw())
		tr.send(t, tr.panes[len(tr.panes)-1], 1)
	}
	if tr.kind == "hopping" && tr.run.CutsWindows && tr.rng.IntN(3) == 0 {
		tr.run.Coverage.Cutoff = new(max(tr.run.Coverage.OwnCutoff(), tr.now-20-tr.rng.Int64N(60)))
	}
}

// fromScratch goes through every pane for every window.
func (tr *trial) fromScratch() (spread, slid tally) {
	spread, slid = tally{}, tally{}
	first, last := int64(math.MaxInt32), int64(math.MinInt32)
	for _, p := range tr.panes {
		first, last = min(first, p.first), max(last, p.first)
	}
	if tr.kind == "hopping" {
		first, last = max(first, tr.run.Coverage.OwnCutoff()), tr.now+1
	}
	for window := first; window <= last; window++ {
		start := window
		if tr.spec.Growing {
			start = first
		}
		byKey := map[int64][]int64{}
		for _, p := range tr.panes {
			if p.first <= window && window <= p.last {
				byKey[p.key] = append(byKey[p.key], p.value)
				_ = spread.add(batchOf(testPane{start, window + 1, p.key, p.value}, 1))
			}
		}
		for key, all := range byKey {
			values := slices.DeleteFunc(slices.Clone(all), func(value int64) bool { return value < 0 })
			row := []any{start, window + 1, key, len(all), "null", 0, "null", "null"}
			if len(values) > 0 {
				sum := int64(0)
				for _, value := range values {
					sum += value
				}
				row = append(row[:4], sum, len(values), slices.Min(values), slices.Max(values))
			}
			slid[fmt.Sprint(row)]++
		}
	}
	return spread, slid
}

func TestOperatorsEqualEveryPaneInEveryWindow(t *testing.T) {
	windows := *compile(t, "Call | window 1s | aggregate count()").Windows
	inputs := plan.Inputs(paneTypes)
	panes := &plan.Feed{From: &plan.Scan{Sources: []plan.ScanSource{{Name: "Call", Columns: inputs}}}, Columns: inputs}
	for seed := range uint64(18) {
		tr := &trial{rng: rand.New(rand.NewPCG(seed, 1)), kind: []string{"hopping", "growing", "lasting"}[seed%3]}
		tr.run = &exec.Run{Ctx: t.Context(), Schema: calls, Live: true, Coverage: &exec.Coverage{}, CutsWindows: seed%2 == 0}
		tr.spec = &plan.Spread{Panes: panes, Windows: windows, Growing: tr.kind == "growing"}
		if tr.kind != "hopping" {
			tr.spec.Range = panes
		}
		group := &plan.Group{
			Feeds: []*plan.Feed{{From: tr.spec, Columns: slices.Concat(inputs, inputs[3:], inputs[3:])}},
			Keys:  3, Folds: []plan.Fold{{Kind: plan.Sum}, {Kind: plan.Min}, {Kind: plan.Max}},
		}
		spread, slide := NewSpread(tr.run, tr.spec), NewSlide(tr.run, Fuse(group).(*Fused))
		tr.sinks = [][2]batch.Sink{{spread.Input(0), spread.Input(1)}, {slide.Input(0), slide.Input(1)}}
		spreadRows, slidRows := tally{}, tally{}
		for epoch := range 30 {
			tr.change(t)
			must.Do(t, spread.Flush(spreadRows.add))
			must.Do(t, slide.Flush(slidRows.add))
			wantSpread, wantSlid := tr.fromScratch()
			if !maps.Equal(spreadRows, wantSpread) {
				t.Fatalf("seed %d, epoch %d: the spread has\n%v, want\n%v", seed, epoch, spreadRows, wantSpread)
			}
			if !maps.Equal(slidRows, wantSlid) {
				t.Fatalf("seed %d, epoch %d: the slide has\n%v, want\n%v", seed, epoch, slidRows, wantSlid)
			}
		}
		for _, p := range tr.panes {
			tr.send(t, p, -1)
		}
		must.Do(t, spread.Flush(spreadRows.add))
		must.Do(t, slide.Flush(slidRows.add))
		left := len(spreadRows) + len(slidRows) + len(spread.panes.byScale) + len(slide.byWindows.byScale) + slide.heldBytes
		if left != 0 {
			t.Errorf("seed %d: something is left without panes: %+v, %+v", seed, spread, slide)
		}
	}
}

func TestRangeCountsFollowTheirRanges(t *testing.T) {
	rng, counts := rand.New(rand.NewPCG(1, 2)), newRangeCounts()
	var held []plan.WindowRange
	for range 2000 {
		if len(held) > rng.IntN(12) {
			at := rng.IntN(len(held))
			counts.add(held[at], -1)
			held = slices.Delete(held, at, at+1)
		} else {
			first := rng.Int64N(30)
			held = append(held, plan.WindowRange{First: first, Last: first + rng.Int64N(3)})
			counts.add(held[len(held)-1], 1)
		}
		if len(held) == 0 || rng.IntN(2) == 0 {
			continue
		}
		counts.settle()
		want := newWindowSet(slices.Clone(held)...)
		extent := plan.WindowRange{First: want[0].First, Last: want[len(want)-1].Last}
		if !slices.Equal(counts.windows(), want) || counts.extent() != extent {
			t.Fatalf("%v give %v within %v", held, counts.windows(), counts.extent())
		}
	}
}
