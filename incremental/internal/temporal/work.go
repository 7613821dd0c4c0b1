package temporal

import (
	"math"
	"slices"

	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// What things cost, in steps of about five nanoseconds.
const (
	stepsPerLookup = 6
	eventsPerStep  = 4
	stepsPerMatch  = 4
	// stepsPerPair also bounds the memory of a path's pairs of ends.
	stepsPerPair = 100
	// stepsPerCheck is how often the run is asked whether to go on.
	stepsPerCheck = 1 << 20

	unlimited = math.MaxInt64 / 2
)

// work is the budget of one pattern, and what it has done to its stores.
type work struct {
	run *exec.Run
	// steps are those until the next check, and reserve the rest. Once both are spent, every result is incomplete.
	steps, reserve int64
	err            error

	stores  []*store
	applied []appliedEdit
	bytes   int
}

type appliedEdit struct {
	to *store
	Edit
}

func (w *work) newStore() *store {
	s := &store{work: w}
	w.stores = append(w.stores, s)
	return s
}

func (w *work) growStores(nodes int) {
	for _, s := range w.stores {
		s.grow(nodes)
	}
}

// size counts the events of all stores.
func (w *work) size() (events int) {
	for _, s := range w.stores {
		events += s.size
	}
	return events
}

func (w *work) begin(steps int64) {
	w.steps = 0
	w.reserve = steps
	w.applied = nil
}

func (w *work) left() int64 { return w.steps + w.reserve }

// spend reports whether to go on.
func (w *work) spend(steps int) bool {
	w.steps -= int64(steps)
	return w.steps >= 0 || w.draw()
}

func (w *work) draw() bool {
	if w.err == nil {
		w.err = w.run.Check()
	}
	left := w.left()
	if w.err != nil || left < 0 {
		w.giveUp()
		return false
	}
	w.steps = min(left, stepsPerCheck)
	w.reserve = left - w.steps
	return true
}

func (w *work) giveUp() {
	w.steps = -1
	w.reserve = 0
}

// undo puts the stores back as they were when the work began.
func (w *work) undo() {
	for _, e := range slices.Backward(w.applied) {
		e.to.put(e.undone())
	}
	w.applied = nil
}

func (w *work) charge(bytes int) {
	w.bytes += bytes
	w.run.Charge(bytes)
}

// marks say which nodes pass a test. Nil passes all.
type marks = *[]bool

func passes(allowed marks, node uint32) bool { return allowed == nil || (*allowed)[node] }
