package window

import (
	"cmp"
	"iter"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/aggregate"
	"github.com/graphcube/graphcube/internal/plan"
)

// pane is one row of a series, with a value for each fold.
type pane struct {
	plan.WindowRange
	values []graphoid.Number
}

func compareValues(a, b pane) int {
	return slices.CompareFunc(a.values, b.values, graphoid.Number.Compare)
}

func compareByFirst(a, b pane) int {
	order := cmp.Or(cmp.Compare(a.First, b.First), cmp.Compare(a.Last, b.Last))
	if order != 0 {
		return order
	}
	return compareValues(a, b)
}

func compareByLast(a, b pane) int {
	if a.Last != b.Last {
		return cmp.Compare(a.Last, b.Last)
	}
	return compareByFirst(a, b)
}

// series holds the panes of one key, in the order in which they enter a window that moves forward,
// and in that in which they leave it.
type series struct {
	key             string
	byFirst, byLast aggregate.Bag[pane]
	// longest is the most windows by which a pane's last has been after its first.
	longest int64
	// changed are the windows of the panes that have come or gone since the last flush.
	changed []plan.WindowRange
	// frame, if kept, stays where the last sweep ended. The next one mostly starts near there.
	frame *frame
}

func (s *series) add(p pane, copies int64) {
	s.byFirst.Add(p, copies, compareByFirst)
	s.byLast.Add(p, copies, compareByLast)
	s.longest = max(s.longest, p.Last-p.First)
	if s.frame != nil && p.First <= s.frame.window && s.frame.window <= p.Last {
		s.frame.add(p, copies)
	}
	last := len(s.changed) - 1
	if last >= 0 && s.changed[last].First <= p.First && p.First <= s.changed[last].Last {
		s.changed[last].Last = max(s.changed[last].Last, p.Last)
	} else {
		s.changed = append(s.changed, p.WindowRange)
	}
}

func (s *series) panes() int { return s.byFirst.Distinct }

// extent is for a series that has panes.
func (s *series) extent() plan.WindowRange {
	return plan.WindowRange{First: s.byFirst.At(0).First, Last: s.byLast.Last().Item.Last}
}

// starting yields the panes whose first window is in a range, with their copies.
func (s *series) starting(from, through int64) iter.Seq2[pane, int64] {
	return s.byFirst.Between(func(p pane) bool { return p.First >= from }, func(p pane) bool { return p.First > through })
}

// ending yields those whose last window is.
func (s *series) ending(from, through int64) iter.Seq2[pane, int64] {
	return s.byLast.Between(func(p pane) bool { return p.Last >= from }, func(p pane) bool { return p.Last > through })
}

// covered returns the windows of a range that are in some pane.
func (s *series) covered(r plan.WindowRange) (covered []plan.WindowRange) {
	for p := range s.starting(r.First-s.longest, r.Last) {
		own := p.Intersect(r)
		if own.First <= own.Last {
			covered = append(covered, own)
			r.First = own.Last + 1
		}
		if r.First > r.Last {
			break
		}
	}
	return covered
}

// fill puts the panes of a window into a frame, in the place of what it had.
func (s *series) fill(f *frame, window int64) {
	f.reset(window)
	for p, copies := range s.starting(window-s.longest, window) {
		if p.Last >= window {
			f.add(p, copies)
		}
	}
}

// move takes the series' own frame forward or back, by the panes that enter and leave.
func (s *series) move(to int64) {
	f := s.frame
	earlier, later := min(f.window, to), max(f.window, to)
	if later-earlier > s.longest {
		s.fill(f, to)
		return
	}
	direction := int64(cmp.Compare(to, f.window))
	for p, copies := range s.starting(earlier+1, later) {
		if p.Last >= later {
			f.add(p, direction*copies)
		}
	}
	for p, copies := range s.ending(earlier, later-1) {
		if p.First <= earlier {
			f.add(p, -direction*copies)
		}
	}
	f.window = to
}

// sweeper takes frames through series. It has the space for that, so that each series need not.
type sweeper struct {
	folds             []plan.Fold
	spare             *frame
	entering, leaving []aggregate.Entry[pane]
}

// frameAt returns a frame that holds a window of a series. Only a long series is worth one of its own.
func (w *sweeper) frameAt(s *series, window int64) *frame {
	const fewPanes = 4
	switch {
	case s.frame != nil:
		s.move(window)
		return s.frame
	case s.panes() > fewPanes:
		s.frame = newFrame(w.folds)
		s.fill(s.frame, window)
		return s.frame
	}
	s.fill(w.spare, window)
	return w.spare
}

// sweep splits a range into stretches of windows that have the same panes, and yields each with their frame.
func (w *sweeper) sweep(s *series, r plan.WindowRange) iter.Seq2[plan.WindowRange, *frame] {
	return func(yield func(plan.WindowRange, *frame) bool) {
		f := w.frameAt(s, r.First)
		w.entering = appendEntries(w.entering[:0], s.starting(r.First+1, r.Last))
		w.leaving = appendEntries(w.leaving[:0], s.ending(r.First, r.Last-1))
		entering, leaving := w.entering, w.leaving
		for {
			last := r.Last
			if len(entering) > 0 {
				last = entering[0].Item.First - 1
			}
			if len(leaving) > 0 {
				last = min(last, leaving[0].Item.Last)
			}
			stretch := plan.WindowRange{First: f.window, Last: last}
			f.window = last
			if !yield(stretch, f) || last == r.Last {
				return
			}
			f.window++
			for ; len(leaving) > 0 && leaving[0].Item.Last == last; leaving = leaving[1:] {
				f.add(leaving[0].Item, -leaving[0].Copies)
			}
			for ; len(entering) > 0 && entering[0].Item.First == f.window; entering = entering[1:] {
				f.add(entering[0].Item, entering[0].Copies)
			}
		}
	}
}

func appendEntries(entries []aggregate.Entry[pane], panes iter.Seq2[pane, int64]) []aggregate.Entry[pane] {
	for p, copies := range panes {
		entries = append(entries, aggregate.Entry[pane]{Item: p, Copies: copies})
	}
	return entries
}
