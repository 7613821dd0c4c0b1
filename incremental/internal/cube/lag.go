package cube

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/incremental/internal/cuboid"
)

// RestateBeside lets views fall behind once an epoch has read so many rows of the log, summed over those views.
func (c *Cube) RestateBeside(rows int, onFault func(error)) {
	c.scanRows = rows
	c.onFault = onFault
}

// lag takes some views through the part of an epoch that reads the log. If that is long, the epoch goes on without
// them. They then move in rounds, each to the epoch that is the latest when it begins, until none is left.
//
// It works under the cube's lock like any epoch, and lets go of it between two batches. Meanwhile its views are
// halfway, and their readers wait for the end of the round. That lock guards all its fields.
type lag struct {
	cube  *Cube
	views []*View
	// handBack is set while the epoch waits, and has lent the lag its lock.
	handBack chan<- error
	// reached is the epoch of the last round that has ended.
	reached uint64
	// strays has, for each view, the edge types that have had a correction beyond a horizon since the round began.
	strays map[*View][]string

	// read counts the rows of all rounds. The lock is kept until it passes keepUntil.
	read, keepUntil int
	// chasing is set from the second round on. The next epoch under a backlog then waits until read is at due.
	chasing          bool
	due, readAtEpoch int
	ended            bool
}

// finishBeside calls finish, and returns when that does or has read its share of the log. It needs the cube's lock.
func (c *Cube) finishBeside(a *advance, moves cuboid.Moves) error {
	if c.scanRows == 0 {
		return a.finish(moves)
	}
	handBack := make(chan error)
	l := &lag{cube: c, views: a.views, handBack: handBack, reached: a.from.AsOf}
	go l.run(a, moves)
	return <-handBack
}

func (l *lag) run(first *advance, moves cuboid.Moves) {
	c := l.cube
	marks, stray := marksOf(first.epoch), first.epoch.Stray
	// The epoch's edges are already counted, and need not stay in memory.
	first.epoch = nil
	err := l.round(first, func() error { return first.finish(moves) })
	if l.handBack != nil {
		l.handBack <- err
		return
	}
	defer c.shared.Mu.Unlock()
	if err == nil {
		for _, v := range l.views {
			v.NoteStray(stray)
		}
		err = l.endRound(first.to.AsOf, marks, nil)
	}
	for err == nil && l.reached < c.epoch {
		c.shared.Wake()
		err = l.chase()
	}
	l.end(err)
	c.shared.Wake()
}

// chase is a round that reads all that it needs from the log, as recovery does.
func (l *lag) chase() error {
	c := l.cube
	a := c.newAdvance(c.shared.Lifetime, l.views)
	a.from = positionAt(l.reached)
	a.to = positionAt(c.epoch)
	a.was = l.views[0].state.Run.Members
	a.now = c.members
	marks, strays := c.marks, l.strays
	l.strays = map[*View][]string{}
	l.chasing = true
	l.setHalfway(true)
	if err := l.round(a, a.run); err != nil {
		return err
	}
	return l.endRound(a.to.AsOf, marks, strays)
}

// round does a round's work, while retention leaves the log as it is.
func (l *lag) round(a *advance, work func() error) error {
	release := l.cube.logStart.pin(l.cube.newRun(a.ctx, nil))
	defer release()
	a.log = l
	l.keepUntil = l.read + l.cube.scanRows/len(l.views)
	return work()
}

func (l *lag) endRound(epoch uint64, marks marks, strays map[*View][]string) error {
	l.reached = epoch
	for _, v := range l.views {
		if err := v.passTime(marks); err != nil {
			return err
		}
		v.NoteStray(strays[v])
		v.signal()
	}
	l.setHalfway(false)
	return nil
}

func (l *lag) setHalfway(halfway bool) {
	for _, v := range l.views {
		v.state.Halfway = halfway
	}
}

var errNoViewLeft = errors.New("no view is left to restate")

func (l *lag) end(err error) {
	c := l.cube
	l.ended = true
	c.lags = slices.DeleteFunc(slices.Clone(c.lags), func(other *lag) bool { return other == l })
	for _, v := range l.views {
		v.lag = nil
	}
	if err != nil && !errors.Is(err, errNoViewLeft) && c.shared.Fault == nil {
		c.shared.Fault = err
		c.onFault(err)
	}
}

// Scan is that of the cube's log. Once the round has had its share, only yield is called under the cube's lock.
func (l *lag) Scan(ctx context.Context, selection cuboid.Selection, yield func(*graphoid.Batch) error) error {
	// Looking up a node, or a segment however small, costs about as much as so many rows.
	const lookupRows = 16
	l.keepUntil -= lookupRows * len(selection.Mentions)
	retake := l.letGo()
	err := l.cube.shared.Log.Scan(ctx, selection, func(b *graphoid.Batch) error {
		retake()
		defer func() { retake = l.letGo() }()
		l.read += b.Len
		l.keepUntil -= lookupRows
		if err := l.check(); err != nil {
			return err
		}
		return yield(b)
	})
	retake()
	return err
}

func (l *lag) check() error {
	if !slices.ContainsFunc(l.views, func(v *View) bool { return !v.hasEnded() }) && l.handBack == nil {
		return errNoViewLeft
	}
	return l.cube.shared.Fault
}

// letGo gives up the cube's lock if the round has had its share. The first time, the views fall behind.
func (l *lag) letGo() (retake func()) {
	c := l.cube
	switch {
	case l.read <= l.keepUntil:
		return func() {}
	case l.handBack != nil:
		l.fallBehind()
	default:
		if l.due != 0 && l.read >= l.due {
			l.due = 0
			c.shared.Wake()
		}
		c.shared.Mu.Unlock()
	}
	return c.shared.Mu.Lock
}

func (l *lag) fallBehind() {
	l.cube.lags = append(slices.Clip(l.cube.lags), l)
	l.strays = map[*View][]string{}
	for _, v := range l.views {
		v.lag = l
	}
	l.setHalfway(true)
	handBack := l.handBack
	l.handBack = nil
	handBack <- nil
}

// noteStrays keeps what a later round may not find out, since retention can cut those edges before it begins.
func (l *lag) noteStrays(epoch *Epoch) {
	for _, v := range l.views {
		strays := append(l.strays[v], epoch.Stray...)
		coverage := *v.state.Run.Coverage
		coverage.Frozen = l.cube.frozen
		for _, revised := range epoch.Revised {
			if cuboid.ReachesBeyond(&coverage, l.cube.schema.Edge(revised.Type), revised.Batch) {
				strays = append(strays, revised.Type)
			}
		}
		l.strays[v] = slices.Compact(slices.Sorted(slices.Values(strays)))
	}
}

// pace slows a backlog of edges to less than the views that chase it can read, or they would never reach it.
// It needs the cube's lock, and lets go of it while it waits.
func (c *Cube) pace(epoch *Epoch) {
	rows := 0
	for _, added := range epoch.Added {
		rows += added.Batch.Len
	}
	for _, l := range c.lags {
		if l.chasing && rows > c.scanRows/4 {
			l.due = l.readAtEpoch + rows + rows/4
			// The lifetime's end stops the lag too.
			_ = c.shared.Await(c.shared.Lifetime, func() bool { return l.ended || l.read >= l.readAtEpoch+rows+rows/4 })
		}
		l.readAtEpoch = l.read
	}
}

// AwaitViews returns once every view has the epoch that is the latest now.
func (c *Cube) AwaitViews(ctx context.Context) error {
	c.shared.Mu.Lock()
	defer c.shared.Mu.Unlock()
	epoch := c.epoch
	isShort := func(l *lag) bool { return l.reached < epoch }
	if err := c.shared.Await(ctx, func() bool { return !slices.ContainsFunc(c.lags, isShort) }); err != nil {
		return err
	}
	return c.shared.Fault
}

// leave ends a view that is behind when it is dropped or replaced, since nobody will bring it to a whole epoch.
// It needs the cube's lock.
func (v *View) leave() {
	if v != nil && v.lag != nil {
		v.state.Account.Close(errLeft)
	}
}

var errLeft = fmt.Errorf("the view was dropped or replaced while it was behind: %w", context.Canceled)
