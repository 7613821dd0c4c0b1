package views

import (
	"fmt"
	"slices"
	"time"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

var windowBounds = []string{"window_start", "window_end"}

// An end in the year 9999 is a common way to write that there is none, so it does not stretch the range of windows.
var never = graphoid.InstantOf(time.Date(9998, time.December, 31, 0, 0, 0, 0, time.UTC))

func isWindowBound(name string) bool { return slices.Contains(windowBounds, name) }

// windowing places rows in windows. A nil one means that there are none.
//
// A row that can be in several windows is merged once, into a pane: the rows with the same
// first and last window. Panes are spread over their windows afterwards, and until then
// start and end can only be used in filters.
type windowing struct {
	start, end   plan.Expr
	first, last  plan.Expr
	windows      graphoid.Windows
	growing      bool
	timeRange    *plan.Feed
	joinedRanges []*plan.Feed
	wanted       *plan.WindowRange
	filters      []plan.Step
}

func (w *windowing) hasPanes() bool { return w != nil && w.first != nil }

func (w *windowing) bounds() []plan.Expr {
	if w == nil {
		return nil
	}
	return []plan.Expr{w.start, w.end}
}

// keys are the columns that a first stage groups by.
func (w *windowing) keys() []plan.Expr {
	if w.hasPanes() {
		return []plan.Expr{w.first, w.last}
	}
	return w.bounds()
}

func (w *windowing) spread(panes *plan.Feed) *plan.Spread {
	return &plan.Spread{
		Panes: panes, Windows: w.windows, Growing: w.growing,
		Range: w.timeRange, Joined: w.joinedRanges, Wanted: w.wanted,
	}
}

// filtersOnSpread rewrites the filters for the rows that come out of a spread. What else
// they test has to be among the panes' keys, and placeOf puts it there.
func (w *windowing) filtersOnSpread(placeOf func(plan.Expr) int) (filters []plan.Step) {
	for _, filter := range w.filters {
		filters = append(filters, filter.Rewrite(func(operand plan.Expr) plan.Expr {
			if _, fixed := operand.(plan.Constant); fixed {
				return operand
			}
			if bound := slices.IndexFunc(w.bounds(), func(b plan.Expr) bool { return b.String() == operand.String() }); bound >= 0 {
				return plan.Input{Index: bound, Of: plan.TimeType}
			}
			return plan.Input{Index: placeOf(operand), Of: operand.Type()}
		}))
	}
	return filters
}

func (c *compiler) window(s *step) {
	if s == c.records.earlyWindow {
		return
	}
	const maxOverlap = 10_000
	windows, r := s.windows, c.records
	windows.Zone = c.schema.Zone
	switch {
	case c.rows.window != nil:
		s.word.fail("the rows are already in windows; keep one window step")
	case c.rows.ownTime == nil || c.rows.fixedBy != nil && (r.lasting || r.timeless):
		s.word.fail("window reads the edges' own time, which is gone after %s; move it before that step", c.rows.fixedBy.word.text)
	case windows.Overlap() > maxOverlap:
		s.word.fail("each edge would be in %d windows and the limit is %d; take a longer step, or `window all every ...`", windows.Overlap(), maxOverlap)
	case !r.timed && !c.pass.ranges[windows].timed:
		c.warnings = append(c.warnings, fmt.Sprintf("%s has no time, so there are no windows; declare one in the cube file", r.word.text))
	}
	c.reopen()
	c.windows, c.rows.window = &windows, c.windowing(windows, s.growing)
	c.noteWindows(s, windows)
	if c.rows.window.timeRange != nil {
		wanted := c.wantedWindows(s, windows)
		if wanted != plan.AllWindows {
			c.rows.window.wanted = &wanted
		}
	}
	if r.lasting {
		c.rows.addStep(plan.Filter{Keep: plan.Not{Of: plan.Compare{Left: r.lastMoment, Op: "<", Right: r.begin}}})
	}
}

func (c *compiler) windowing(windows graphoid.Windows, growing bool) *windowing {
	r := c.records
	of := func(part plan.WindowPart, t plan.Expr) plan.Expr {
		return plan.WindowOf{Part: part, Of: t, Windows: windows}
	}
	open := r.lasting || r.timeless || r.members
	if !open && !growing && windows.Size == windows.Step {
		number := of(plan.LastWindow, c.rows.ownTime)
		return &windowing{start: of(plan.WindowStart, number), end: of(plan.WindowEnd, number)}
	}
	// No row has these columns yet. They stand for the bounds in filters.
	start, end := plan.Input{Index: -1, Of: plan.TimeType}, plan.Input{Index: -2, Of: plan.TimeType}
	w := &windowing{start: start, end: end, first: of(plan.FirstWindow, c.rows.ownTime), windows: windows, growing: growing}
	switch {
	case r.members:
		w.last = of(plan.LastEndedWindow, plan.Apply{Function: plan.OrForever, Of: r.end})
	case growing:
		w.last = plan.Moment(graphoid.Forever)
	case open:
		w.last = of(plan.LastWindow, r.lastMoment)
	default:
		w.last = of(plan.LastWindow, c.rows.ownTime)
	}
	if open || growing {
		c.setRange(w)
	}
	return w
}

// windowEarly applies a later window step now, unless that would change what a step before it does.
func (c *compiler) windowEarly(at int, reason string) {
	aggregated := false
	for _, s := range c.steps[:at] {
		choosesRows := s.word.is("top") || s.word.is("except") || s.patterns != nil
		if choosesRows || s.isGraphStep() || s.word.is("across") || aggregated && !s.word.is("project") && regroupings[s.word.text] == nil {
			c.steps[at].word.fail("%s, so window must come before %s; move it up", reason, s.word.text)
		}
		aggregated = aggregated || s.word.is("aggregate")
	}
	c.window(c.steps[at])
	c.records.earlyWindow = c.steps[at]
}

// windowEarlyIfNeeded covers timeless edges among members with history. They climb through the
// versions at the end of each window, so they have to be in their windows before anything climbs.
func (c *compiler) windowEarlyIfNeeded() {
	at := c.firstStep("window")
	hasHistory := func(f field) bool { return len(f.parts) > 0 && f.parts[0].At != nil }
	if at < 0 || !c.records.timeless || c.records.asof != nil || !slices.ContainsFunc(c.rows.fields, hasHistory) {
		return
	}
	c.windowEarly(at, "edges without a time climb window by window")

	// The columns that split a role by side go along as fields of their own, and are then put back.
	fields := c.rows.fields
	for _, f := range fields {
		for _, column := range f.bySide {
			c.rows.fields = append(slices.Clip(c.rows.fields), field{parts: []plan.Part{bottomPart(column, nil, nil)}})
		}
	}
	c.rows = c.hold(c.rows)
	split := c.rows.keys()[len(fields):]
	c.rows.fields, c.rows.input = c.rows.fields[:len(fields)], c.rows.fields[:len(fields)]
	for i, f := range fields {
		if f.bySide != nil {
			c.rows.fields[i].bySide, split = split[:len(f.bySide)], split[len(f.bySide):]
		}
	}
}
