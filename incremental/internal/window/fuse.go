package window

import (
	"slices"

	"github.com/graphcube/graphcube/internal/plan"
)

// Fused is a group of a plan together with the spreads that feed it. It has the group's signature and rows,
// and reads what the spreads do.
type Fused struct {
	*plan.Group
	// spread is the first. The others differ only in their panes.
	spread *plan.Spread
	// paneSteps has the steps of each feed that do not ask which window a pane is in.
	paneSteps [][]plan.Step
	// windowFilters ask nothing else, and are the same in each feed.
	windowFilters []plan.Step
}

// Fuse returns the node as it is, unless it is a group that a [Slide] can run.
func Fuse(node plan.Node) plan.Node {
	group, isGroup := node.(*plan.Group)
	if !isGroup || group.Keys < 2 {
		return node
	}
	fused := &Fused{Group: group}
	for _, feed := range group.Feeds {
		if !fused.take(feed) {
			return node
		}
	}
	return fused
}

// Inputs lists the panes of each of the group's feeds, and then the records' times.
func (f *Fused) Inputs() (feeds []*plan.Feed) {
	for _, feed := range f.Feeds {
		feeds = append(feeds, feed.From.Inputs()[0])
	}
	return append(feeds, f.spread.Inputs()[1:]...)
}

// take reports whether a feed gives each pane the same key and values in all its windows.
func (f *Fused) take(feed *plan.Feed) bool {
	spread, isSpread := feed.From.(*plan.Spread)
	if !isSpread || feed.Dimensions() != nil || !keepsBounds(feed.Columns) {
		return false
	}
	var paneSteps, windowFilters []plan.Step
	for _, step := range withoutJunctions(feed.Steps) {
		_, isFilter := step.(plan.Filter)
		bounds, others := inputsOf(&plan.Feed{Steps: []plan.Step{step}})
		switch {
		case !bounds && !plan.Expands(step):
			paneSteps = append(paneSteps, step)
		case isFilter && !others:
			windowFilters = append(windowFilters, step)
		default:
			return false
		}
	}
	if f.spread == nil {
		f.spread = spread
		f.windowFilters = windowFilters
	}
	f.paneSteps = append(f.paneSteps, paneSteps)
	sameStep := func(a, b plan.Step) bool { return a.String() == b.String() }
	return sameWindows(f.spread, spread) && slices.EqualFunc(f.windowFilters, windowFilters, sameStep)
}

// keepsBounds reports whether columns begin with a window's start and end, and read them nowhere else.
func keepsBounds(columns []plan.Expr) bool {
	for i, column := range columns[:2] {
		input, isInput := column.(plan.Input)
		if !isInput || input.Index != i {
			return false
		}
	}
	bounds, _ := inputsOf(&plan.Feed{Columns: columns[2:]})
	return !bounds
}

// inputsOf tells which columns of a spread a feed reads: the window's bounds, and any others.
func inputsOf(feed *plan.Feed) (bounds, others bool) {
	feed.Walk(func(e plan.Expr) {
		if input, isInput := e.(plan.Input); isInput {
			bounds = bounds || input.Index < 2
			others = others || input.Index >= 2
		}
	})
	return bounds, others
}

// withoutJunctions makes a filter of each condition that is joined by "and".
func withoutJunctions(steps []plan.Step) (split []plan.Step) {
	for _, step := range steps {
		filter, _ := step.(plan.Filter)
		junction, isJunction := filter.Keep.(plan.Junction)
		if !isJunction || junction.Any {
			split = append(split, step)
			continue
		}
		for _, condition := range junction.Of {
			split = append(split, withoutJunctions([]plan.Step{plan.Filter{Keep: condition}})...)
		}
	}
	return split
}

// sameWindows compares the signatures that two spreads would have with the same panes.
func sameWindows(a, b *plan.Spread) bool {
	alike := &plan.Spread{
		Panes: a.Panes, Windows: b.Windows, Growing: b.Growing, Range: b.Range, Joined: b.Joined, Wanted: b.Wanted,
	}
	return a == b || alike.String() == a.String()
}
