package cube

import (
	"context"
	"maps"
	"sync"

	"github.com/graphcube/graphcube/incremental/internal/exec"
)

// logStart knows from where on the log is whole, and which queries count on more of it.
type logStart struct {
	mu      sync.Mutex
	start   exec.Horizons
	readers map[*exec.Coverage]bool
}

func (l *logStart) get() exec.Horizons {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.start
}

// move returns how far the log may be cut without harm to its readers.
func (l *logStart) move(start exec.Horizons) (safe exec.Horizons) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.start = start
	safe = maps.Clone(start)
	for reader := range l.readers {
		for edge, horizon := range safe {
			if held, ok := reader.LogStart[edge]; !ok {
				delete(safe, edge)
			} else if held.Seconds < horizon.Seconds {
				safe[edge] = held
			}
		}
	}
	return safe
}

// pin starts a run's coverage where the log starts. Until release, it keeps the log from being cut under the run.
// Release also ends the run's context, which frees the pages that it has read from, and gives back its symbols.
func (l *logStart) pin(run *exec.Run) (release func()) {
	giveBack := run.Borrow()
	l.mu.Lock()
	defer l.mu.Unlock()
	ctx, cancel := context.WithCancel(run.Ctx)
	coverage := &exec.Coverage{LogStart: l.start}
	run.Ctx = ctx
	run.Coverage = coverage
	if l.readers == nil {
		l.readers = map[*exec.Coverage]bool{}
	}
	l.readers[coverage] = true
	return func() {
		cancel()
		giveBack()
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.readers, coverage)
	}
}

// ResumeHorizons gives a new cube those of its log: from where on it is whole, and where corrections stop.
func (c *Cube) ResumeHorizons(start, frozen exec.Horizons) {
	c.logStart.move(start)
	c.frozen = frozen
}

// CutLog says that the log is about to be whole only from these horizons on.
func (c *Cube) CutLog(horizons exec.Horizons) exec.Horizons {
	// An epoch that is under way may still be reading what is to be cut.
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	return c.logStart.move(horizons)
}
