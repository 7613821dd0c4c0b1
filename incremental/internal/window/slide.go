package window

import (
	"maps"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/incremental/internal/expr"
	"github.com/graphcube/graphcube/internal/plan"
)

// Slide aggregates over windows that overlap. It keeps each key's panes in order, and moves a frame over the windows
// whose panes have changed. So it holds each pane once and each row once.
type Slide struct {
	*picker
	fused *Fused
	// keyTypes are those of the group's key, after the window.
	keyTypes []plan.Type
	byKey    map[string]*series
	// changed are the series with panes that the rows lack.
	changed []*series
	// byWindows counts each series' panes, to find those that a shift concerns. It is empty if there can be none.
	byWindows spanIndex[map[*series]int64]
	// heldBytes is what the series have been charged.
	heldBytes int
	sweeper   sweeper
	out       *rowWriter
}

// NewSlide returns the operator of a fused group.
func NewSlide(r *exec.Run, fused *Fused) *Slide {
	picker := newPicker(r, fused.spread)
	return &Slide{
		picker: picker, fused: fused, keyTypes: fused.Types()[2:fused.Keys], byKey: map[string]*series{},
		sweeper: sweeper{folds: fused.Folds, spare: newFrame(fused.Folds)},
		out:     newRowWriter(picker, fused),
	}
}

// Input takes the rows of one of [Fused.Inputs].
func (s *Slide) Input(i int) batch.Sink {
	if i >= len(s.fused.Feeds) {
		return s.addTimes
	}
	// The feed passes a pane's first and last window on as it would a window's bounds.
	feed := expr.Compile(s.run, s.fused.paneSteps[i], s.fused.Feeds[i].Columns, nil, s.addPanes)
	return func(b *graphoid.Batch) error {
		s.notePanes(b)
		return feed.Push(b)
	}
}

func (s *Slide) addPanes(b *graphoid.Batch) error {
	paneBytes := 192 + 32*len(s.fused.Folds)
	var key []byte
	for row := range b.Len {
		p := pane{WindowRange: rangeAt(b, row).Intersect(finite)}
		if p.Last < p.First {
			continue
		}
		p.values = make([]graphoid.Number, len(s.fused.Folds))
		for i := range p.values {
			p.values[i] = b.Columns[s.fused.Keys+i].Numbers[row]
		}
		key = batch.AppendRow(key[:0], s.keyTypes, b.Columns[2:], row)
		of := s.seriesOf(key)
		if of.changed == nil {
			s.changed = append(s.changed, of)
		}
		before := of.panes()
		of.add(p, b.Weight(row))
		s.index(of, p, b.Weight(row))
		s.charge(paneBytes * (of.panes() - before))
	}
	return s.run.Check()
}

const seriesBytes = 320

func (s *Slide) seriesOf(key []byte) *series {
	of := s.byKey[string(key)]
	if of == nil {
		of = &series{key: string(key)}
		s.byKey[of.key] = of
		s.charge(seriesBytes + len(key))
	}
	return of
}

func (s *Slide) charge(bytes int) {
	s.heldBytes += bytes
	s.run.Charge(bytes)
}

// Flush yields how the rows have changed.
func (s *Slide) Flush(to batch.Sink) error {
	if err := s.Settle(); err != nil {
		return err
	}
	return s.Cells().Flush(to)
}

// Cells returns the group that holds the rows.
func (s *Slide) Cells() *cells.Group { return s.out.cells }

// Release tells the run that the rows are no longer used.
func (s *Slide) Release() { s.Cells().Release() }

// Settle brings the cells up to date: first under the windows that were shown, and then by their shift.
func (s *Slide) Settle() error {
	shift := s.advance()
	s.out.begin(shift.was.origin)
	for _, of := range s.changed {
		s.rewrite(of, shift.was.windows)
		if of.panes() == 0 {
			delete(s.byKey, of.key)
			s.charge(-seriesBytes - len(of.key))
		}
	}
	s.out.begin(shift.was.origin)
	for _, of := range s.seriesNear(shift.gone) {
		s.erase(of, shift.gone)
	}
	s.out.begin(shift.now.origin)
	for _, of := range s.seriesNear(shift.added) {
		s.write(of, shift.added)
	}
	s.changed = nil
	s.sweeper.entering = nil
	s.sweeper.leaving = nil
	if !s.run.Live {
		s.charge(-s.heldBytes)
		s.byKey = nil
	}
	return s.out.close()
}

// rewrite goes over the shown windows of the panes that have come or gone.
func (s *Slide) rewrite(of *series, shown windowSet) {
	for _, changed := range newWindowSet(of.changed...) {
		for _, r := range shown.overlapping(changed) {
			for windows, f := range s.sweeper.sweep(of, r.Intersect(changed)) {
				s.out.put(of.key, windows, f)
			}
		}
	}
	of.changed = nil
}

// write makes the rows of windows that have none.
func (s *Slide) write(of *series, added windowSet) {
	extent := of.extent()
	for _, r := range added.overlapping(extent) {
		for windows, f := range s.sweeper.sweep(of, r.Intersect(extent)) {
			if s.out.err != nil {
				return
			}
			if f.rows != 0 {
				s.out.put(of.key, windows, f)
			}
		}
	}
}

// erase leaves the series' frame where it is, since the windows that go are far from those that come.
func (s *Slide) erase(of *series, gone windowSet) {
	extent, empty := of.extent(), s.sweeper.spare
	empty.reset(0)
	for _, r := range gone.overlapping(extent) {
		for _, windows := range of.covered(r.Intersect(extent)) {
			s.out.put(of.key, windows, empty)
		}
	}
}

func (s *Slide) index(of *series, p pane, copies int64) {
	if !s.canShift() {
		return
	}
	id := binOf(p.WindowRange)
	bin, found := s.byWindows.get(id)
	if !found {
		bin = map[*series]int64{}
		s.byWindows.put(id, bin)
	}
	bin[of] += copies
	if bin[of] == 0 {
		delete(bin, of)
	}
	if len(bin) == 0 {
		s.byWindows.remove(id)
	}
}

// seriesNear lists those that may have panes in some windows.
func (s *Slide) seriesNear(windows windowSet) []*series {
	if len(windows) == 0 {
		return nil
	}
	if !s.canShift() {
		// Windows that cannot shift appear only at the first flush, when every series has changed.
		return slices.DeleteFunc(s.changed, func(of *series) bool { return of.panes() == 0 })
	}
	near := map[*series]int64{}
	for _, bin := range s.byWindows.near(windows) {
		maps.Copy(near, bin)
	}
	return slices.Collect(maps.Keys(near))
}
