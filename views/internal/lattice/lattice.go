package lattice

import (
	"cmp"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// Lattice is what the planner can answer from, as of one epoch.
type Lattice struct {
	Cuboids []Cuboid
	// Members decide whether one level can be worked out from another. The key is the dimension's name.
	Members map[string]*graphoid.Members
}

// Cuboid is a table of partial aggregates that a view holds.
type Cuboid struct {
	View  string
	Group *plan.Group
	Cells int
}

// Read returns a feed with the columns of a group: from the smallest cuboid that gives
// them exactly, or else from the group itself. Several of its rows may belong to one cell.
func Read(l *Lattice, group *plan.Group) *plan.Feed {
	if l == nil || !group.IsCuboid() {
		return plan.ReadAll(group)
	}
	bySize := slices.Clone(l.Cuboids)
	slices.SortStableFunc(bySize, func(a, b Cuboid) int { return cmp.Compare(a.Cells, b.Cells) })
	for _, cuboid := range bySize {
		stored := &plan.Stored{View: cuboid.View, Group: cuboid.Group}
		if cuboid.Group.String() == group.String() {
			return plan.ReadAll(stored)
		}
		if len(group.Feeds) > 1 || len(cuboid.Group.Feeds) > 1 {
			continue
		}
		d := &derivation{lattice: l, have: cuboid.Group, expansions: len(plan.Expansions(cuboid.Group.Feeds[0].Steps))}
		feed := d.feed(group)
		if !d.failed {
			feed.From = stored
			return feed
		}
	}
	return plan.ReadAll(group)
}

// derivation rewrites what a query wants from the records in terms of what a cuboid has.
type derivation struct {
	lattice *Lattice
	have    *plan.Group
	// expansions counts those that the cuboid has already made.
	expansions int
	failed     bool
}

func (d *derivation) feed(want *plan.Group) *plan.Feed {
	wanted := want.Feeds[0]
	d.failed = wanted.From.String() != d.have.Feeds[0].From.String()
	if d.failed {
		return nil
	}
	feed := &plan.Feed{}
	if d.have.Total {
		feed.Steps = []plan.Step{plan.Filter{Keep: plan.Compare{Left: d.have.Rows(), Op: ">", Right: plan.Whole(0)}}}
	}
	for _, step := range d.remainingSteps(wanted.Steps) {
		feed.Steps = append(feed.Steps, step.Rewrite(d.rewrite))
	}
	for _, key := range wanted.Columns[:want.Keys] {
		feed.Columns = append(feed.Columns, d.rewrite(key))
	}
	feed.Columns = append(feed.Columns, d.have.Rows())
	for i, fold := range want.Folds {
		feed.Columns = append(feed.Columns, d.fold(fold, wanted.Columns[want.Keys+i])...)
	}
	return feed
}

// remainingSteps takes out the steps that the cuboid has applied. Filters may come in any
// order, but its expansions must be the first ones.
func (d *derivation) remainingSteps(steps []plan.Step) []plan.Step {
	steps = slices.Clone(steps)
	for _, applied := range d.have.Feeds[0].Steps {
		at := plan.IndexOf(steps, applied)
		if at < 0 || plan.Expands(applied) && at != slices.IndexFunc(steps, plan.Expands) {
			d.failed = true
			return nil
		}
		steps = slices.Delete(steps, at, at+1)
	}
	return steps
}

func (d *derivation) fold(fold plan.Fold, of plan.Expr) []plan.Expr {
	for i, held := range d.have.Folds {
		if held.Kind != fold.Kind || d.have.Feeds[0].Columns[d.have.Keys+i].String() != of.String() {
			continue
		}
		if fold.Kind == plan.Sum {
			return []plan.Expr{d.have.Value(i), d.have.Count(i)}
		}
		return []plan.Expr{d.have.Value(i)}
	}
	// Where the number follows from the keys, all rows of a cell have the same one.
	value := d.rewrite(of)
	if fold.Kind != plan.Sum {
		return []plan.Expr{value}
	}
	oneIfPresent := plan.Calculate(plan.Calculate(value, '*', plan.Whole(0)), '+', plan.Whole(1))
	sum := plan.Calculate(value, '*', d.have.Rows())
	count := plan.Calculate(plan.ZeroIfMissing(oneIfPresent), '*', d.have.Rows())
	return []plan.Expr{sum, count}
}

func (d *derivation) keys() []plan.Expr { return d.have.Feeds[0].Columns[:d.have.Keys] }

func (d *derivation) rewrite(expr plan.Expr) plan.Expr {
	at := plan.IndexOf(d.keys(), expr)
	if at >= 0 {
		return d.have.Key(at)
	}
	switch e := expr.(type) {
	case plan.Input:
		d.failed = true
	case plan.Chosen:
		e.Expansion -= d.expansions
		d.failed = d.failed || e.Expansion < 0
		return e
	case plan.Nodes:
		return d.nodes(e)
	case plan.Calendar:
		key, level, ok := d.timeKey(e.Of, func(held graphoid.TimeLevel) bool { return held.Climbs(e.To) })
		if ok {
			return plan.Calendar{Of: key, From: level, To: e.To}
		}
	case plan.WindowOf:
		key, _, ok := d.timeKey(e.Of, func(held graphoid.TimeLevel) bool { return fitsWindows(held, e.Windows) })
		if ok {
			e.Of = key
			return e
		}
	}
	return plan.WithArguments(expr, d.rewrite)
}

// timeKey finds a key that holds a time at a level that fits.
func (d *derivation) timeKey(of plan.Expr, fits func(graphoid.TimeLevel) bool) (plan.Expr, graphoid.TimeLevel, bool) {
	for i, key := range d.keys() {
		if calendar, ok := key.(plan.Calendar); ok && calendar.Of.String() == of.String() && fits(calendar.To) {
			return d.have.Key(i), calendar.To, true
		}
	}
	return nil, 0, false
}

// fitsWindows reports whether a level's values are true instants, with no window bound inside any of them.
func fitsWindows(level graphoid.TimeLevel, windows graphoid.Windows) bool {
	elapsed := windows.Size.Seconds > 0 || windows.Step.Seconds > 0
	if windows.Zone != time.UTC {
		return level <= graphoid.Hour && !elapsed
	}
	if level == graphoid.Month {
		return windows.Size.Months > 0 && windows.Step.Months > 0
	}
	unit, known := map[graphoid.TimeLevel]int64{graphoid.Minute: 60, graphoid.Hour: 3600, graphoid.Day: 86400}[level]
	return known && windows.Size.Seconds%unit == 0 && windows.Step.Seconds%unit == 0
}
