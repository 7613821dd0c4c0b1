package window

import (
	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/batch"
	"github.com/graphcube/graphcube/incremental/internal/cells"
	"github.com/graphcube/graphcube/incremental/internal/exec"
	"github.com/graphcube/graphcube/internal/plan"
)

// Spread repeats each pane for every window that it is in.
type Spread struct {
	*picker
	pending []*graphoid.Batch
	// panes are what the output so far was made from. They are kept only if the windows can shift.
	panes spanIndex[*cells.Group]
}

// NewSpread returns the operator of a plan's spread.
func NewSpread(r *exec.Run, spec *plan.Spread) *Spread { return &Spread{picker: newPicker(r, spec)} }

// Input takes the panes first, and then the records' times.
func (s *Spread) Input(i int) batch.Sink {
	if i == 0 {
		return s.addPanes
	}
	return s.addTimes
}

func (s *Spread) addPanes(b *graphoid.Batch) error {
	s.notePanes(b)
	b = batch.Clone(b)
	s.pending = append(s.pending, b)
	s.run.Charge(batch.Bytes(b))
	return s.run.Check()
}

// Flush takes the earlier panes out of the windows that are no longer shown, puts them into the new ones,
// and then spreads the panes that have come since.
func (s *Spread) Flush(to batch.Sink) error {
	shift := s.advance()
	retract := func(b *graphoid.Batch) error { return to(batch.Negated(b)) }
	if err := s.emitKept(shift.gone, shift.was.origin, retract); err != nil {
		return err
	}
	if err := s.emitKept(shift.added, shift.now.origin, to); err != nil {
		return err
	}
	for _, b := range s.pending {
		if err := s.emit(b, shift.now.windows, shift.now.origin, to); err != nil {
			return err
		}
		if err := s.keep(b); err != nil {
			return err
		}
		s.run.Charge(-batch.Bytes(b))
	}
	s.pending = nil
	return nil
}

func (s *Spread) keep(b *graphoid.Batch) error {
	if !s.canShift() {
		return nil
	}
	rowsOf := map[binID][]int32{}
	for row := range b.Len {
		id := binOf(rangeAt(b, row))
		rowsOf[id] = append(rowsOf[id], int32(row))
	}
	for id, rows := range rowsOf {
		bin, found := s.panes.get(id)
		if !found {
			bin = cells.New(s.run, s.spec.Types(), nil)
			s.panes.put(id, bin)
		}
		if err := bin.Add(b.Select(rows)); err != nil {
			return err
		}
		bin.Compact()
		bin.DropScratch()
		if bin.Live == 0 {
			bin.Release()
			s.panes.remove(id)
		}
	}
	return nil
}

func (s *Spread) emitKept(within windowSet, origin int64, to batch.Sink) error {
	for _, bin := range s.panes.near(within) {
		err := bin.EmitCounted(func(b *graphoid.Batch) error { return s.emit(b, within, origin, to) })
		if err != nil {
			return err
		}
	}
	return nil
}

// emit yields each pane in those of its windows that are in a set.
func (s *Spread) emit(panes *graphoid.Batch, within windowSet, origin int64, to batch.Sink) error {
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
