package op

import (
	"maps"
	"math"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// spread repeats each pane for every window that it is in.
type spread struct {
	run     *exec.Run
	spec    *plan.Spread
	pending []*graphoid.Batch
	// seen counts the windows that the records' times fall in. Together they make the range.
	seen rangeCounts
	// spans counts the panes by their windows, to tell whether those that are left out would have rows.
	spans rangeCounts
	// emitted is what the output so far covers, and panes what it was made from.
	emitted shownWindows
	panes   *cells.Group
}

// shownWindows are the windows that a spread gives rows for.
type shownWindows struct {
	windows windowSet
	// origin is the window at whose start growing ones begin.
	origin int64
	// omitted are those of the range that the limit leaves out.
	omitted windowSet
}

type rangeCounts map[plan.WindowRange]int64

func (c rangeCounts) add(r plan.WindowRange, weight int64) {
	c[r] += weight
	if c[r] == 0 {
		delete(c, r)
	}
}

func newSpread(r *exec.Run, spec *plan.Spread) *spread {
	s := &spread{run: r, spec: spec, seen: rangeCounts{}, spans: rangeCounts{}}
	if r.Live && (spec.Range != nil || r.CutsWindows) {
		s.panes = cells.New(r, spec.Types(), nil)
	}
	return s
}

func rangeAt(b *graphoid.Batch, row int) plan.WindowRange {
	return plan.WindowRange{First: b.Columns[0].Instants[row].Seconds, Last: b.Columns[1].Instants[row].Seconds}
}

func (s *spread) Input(i int) batch.Sink {
	if i == 0 {
		return s.addPanes
	}
	return func(b *graphoid.Batch) error {
		for row := range b.Len {
			at := rangeAt(b, row)
			if at.First != graphoid.NoTime.Seconds {
				s.seen.add(at, b.Weight(row))
			}
		}
		return nil
	}
}

func (s *spread) addPanes(b *graphoid.Batch) error {
	if s.spec.Range != nil {
		for row := range b.Len {
			s.spans.add(rangeAt(b, row), b.Weight(row))
		}
	}
	s.pending = append(s.pending, batch.Clone(b))
	s.run.Charge(batch.Bytes(b))
	return s.run.Check()
}

func (s *spread) windowsToShow() shownWindows {
	if s.spec.Range == nil {
		all := plan.AllWindows
		cutoff := s.run.Coverage.Cutoff
		if cutoff != nil && s.run.CutsWindows {
			all.First = s.spec.Windows.Last(graphoid.Instant{Seconds: *cutoff})
		}
		return shownWindows{windows: windowSet{all}}
	}
	if len(s.seen) == 0 {
		return shownWindows{}
	}
	all := plan.WindowRange{First: math.MaxInt64, Last: math.MinInt64}
	for at := range s.seen {
		all = plan.WindowRange{First: min(all.First, at.First), Last: max(all.Last, at.Last)}
	}
	wanted := all
	if s.spec.Wanted != nil {
		wanted = all.Intersect(*s.spec.Wanted)
	}
	shown := shownWindows{windows: newWindowSet(wanted), origin: all.First}
	if countWindows(wanted) > plan.MaxWindows {
		chosen := chooseWindows(wanted, newWindowSet(slices.Collect(maps.Keys(s.seen))...), plan.MaxWindows)
		shown.windows, shown.omitted = chosen, shown.windows.without(chosen)
	}
	return shown
}

func (s *spread) Flush(to batch.Sink) error {
	now := s.windowsToShow()
	if err := s.moveTo(now, to); err != nil {
		return err
	}
	for _, b := range s.pending {
		if err := s.emit(b, now.windows, now.origin, to); err != nil {
			return err
		}
		if s.panes != nil {
			if err := s.panes.Add(b); err != nil {
				return err
			}
			s.panes.Compact()
		}
	}
	s.pending = nil
	s.emitted = now
	return nil
}

// moveTo takes the earlier panes out of the windows that are no longer shown, and puts them into the new ones.
func (s *spread) moveTo(now shownWindows, to batch.Sink) error {
	was := s.emitted
	gone := was.windows.without(now.windows)
	added := now.windows.without(was.windows)
	if s.spec.Growing && was.origin != now.origin {
		gone = was.windows
		added = now.windows
	}
	if s.panes == nil || len(gone)+len(added) == 0 {
		return nil
	}
	return s.panes.EmitCounted(func(b *graphoid.Batch) error {
		if err := s.emit(batch.Negated(b), gone, was.origin, to); err != nil {
			return err
		}
		return s.emit(b, added, now.origin, to)
	})
}

// emit yields each pane in those of its windows that are in a set.
func (s *spread) emit(panes *graphoid.Batch, within windowSet, origin int64, to batch.Sink) error {
	out := batch.NewEmitter(s.spec.Types(), nil)
	bounds := map[int64][2]graphoid.Instant{}
	var rows []int32
	out.To = func(b *graphoid.Batch) error {
		for i := 2; i < len(b.Columns); i++ {
			b.Columns[i].AppendRows(&panes.Columns[i], rows)
		}
		rows = rows[:0]
		return to(b)
	}
	for row := range panes.Len {
		own := rangeAt(panes, row)
		for _, shown := range within.overlapping(own) {
			windows := own.Intersect(shown)
			for k := windows.First; k <= windows.Last && out.Err == nil; k++ {
				window, known := bounds[k]
				if !known {
					window = s.boundsOf(k, origin)
					bounds[k] = window
				}
				for i, bound := range window {
					out.Columns[i].Instants = append(out.Columns[i].Instants, bound)
				}
				rows = append(rows, int32(row))
				out.EndRow(panes.Weight(row))
			}
		}
	}
	return out.Close()
}

func (s *spread) boundsOf(window, origin int64) [2]graphoid.Instant {
	first := window
	if s.spec.Growing {
		first = origin
	}
	return [2]graphoid.Instant{s.spec.Windows.Start(first), s.spec.Windows.End(window)}
}
