package window

import (
	"math"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// picker decides which windows have rows. The operators know nothing of why a window comes or goes.
type picker struct {
	run  *exec.Run
	spec *plan.Spread
	// seen counts the windows that the records' times fall in. Together they make the range.
	seen *rangeCounts
	// spans counts the panes by their windows, to tell whether those that are left out would have rows.
	spans *rangeCounts
	// shown is what the output so far covers.
	shown shownWindows
}

// shownWindows are the windows that an operator gives rows for.
type shownWindows struct {
	windows windowSet
	// origin is the window at whose start growing ones begin.
	origin int64
	// omitted are those of the range that the limit leaves out.
	omitted windowSet
}

// shift is the way from the windows of one flush to those of the next.
type shift struct {
	was, now    shownWindows
	gone, added windowSet
}

func newPicker(r *exec.Run, spec *plan.Spread) *picker {
	return &picker{run: r, spec: spec, seen: newRangeCounts(), spans: newRangeCounts()}
}

func rangeAt(b *graphoid.Batch, row int) plan.WindowRange {
	return plan.WindowRange{First: b.Columns[0].Instants[row].Seconds, Last: b.Columns[1].Instants[row].Seconds}
}

func (p *picker) addTimes(b *graphoid.Batch) error {
	for row := range b.Len {
		at := rangeAt(b, row)
		if at.First != graphoid.NoTime.Seconds {
			p.seen.add(at, b.Weight(row))
		}
	}
	return nil
}

func (p *picker) notePanes(b *graphoid.Batch) {
	if p.spec.Range == nil {
		return
	}
	for row := range b.Len {
		p.spans.add(rangeAt(b, row), b.Weight(row))
	}
}

// canShift reports whether the windows may differ from one flush to the next.
func (p *picker) canShift() bool { return p.run.Live && (p.spec.Range != nil || p.run.CutsWindows) }

// advance picks the windows for a flush.
func (p *picker) advance() shift {
	p.run.Charge(p.seen.settle() + p.spans.settle())
	was, now := p.shown, p.pick()
	p.shown = now
	if p.spec.Growing && was.origin != now.origin {
		return shift{was: was, now: now, gone: was.windows, added: now.windows}
	}
	return shift{was: was, now: now, gone: was.windows.without(now.windows), added: now.windows.without(was.windows)}
}

func (p *picker) pick() shownWindows {
	if p.spec.Range == nil {
		all := plan.AllWindows
		cutoff := p.run.Coverage.Cutoff
		if cutoff != nil && p.run.CutsWindows {
			all.First = p.spec.Windows.Last(graphoid.Instant{Seconds: *cutoff})
		}
		return shownWindows{windows: windowSet{all}}
	}
	if len(p.seen.counts) == 0 {
		return shownWindows{}
	}
	all := p.seen.extent()
	wanted := all
	if p.spec.Wanted != nil {
		wanted = all.Intersect(*p.spec.Wanted)
	}
	shown := shownWindows{windows: newWindowSet(wanted), origin: all.First}
	if countWindows(wanted) > plan.MaxWindows {
		chosen := chooseWindows(wanted, p.seen.windows(), plan.MaxWindows)
		shown.windows, shown.omitted = chosen, shown.windows.without(chosen)
	}
	return shown
}

func (p *picker) boundsOf(window, origin int64) [2]graphoid.Instant {
	first := window
	if p.spec.Growing {
		first = origin
	}
	return [2]graphoid.Instant{p.spec.Windows.Start(first), p.spec.Windows.End(window)}
}

// finite stands in for the ends of panes that have none, so that sums and differences of windows cannot overflow.
var finite = plan.WindowRange{First: math.MinInt64 / 8, Last: math.MaxInt64 / 8}
