package views

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
)

// wantedWindows bounds the windows that the dice steps after a window step let through.
// It stops at a step whose rows a view may hold, so that a question which dices such a view can still start from it.
func (c *compiler) wantedWindows(window *step, windows graphoid.Windows) plan.WindowRange {
	wanted, aggregated := plan.AllWindows, false
	at, sdice := slices.Index(c.steps, window), c.firstStep("sdice")
	if sdice >= c.at && sdice < at {
		return wanted // The window is applied early, so that step sees all windows.
	}
	for _, s := range c.steps[at+1:] {
		switch {
		case s.word.is("dice") && s.patterns == nil:
			for _, test := range conjuncts(s.argument) {
				wanted = wanted.Intersect(c.windowsPassing(test, windows, window.growing))
			}
		case s.word.is("aggregate") && !aggregated:
			aggregated = true
		case s.word.is("derive"), s.word.is("project"), s.word.is("sort"), regroupings[s.word.text] != nil:
		default:
			return wanted
		}
	}
	return wanted
}

// windowsPassing reads a comparison of a window's bound with a time. Any other test may pass all windows.
func (c *compiler) windowsPassing(test *term, windows graphoid.Windows, growing bool) plan.WindowRange {
	passing := plan.AllWindows
	if !test.isOperation("=", "<", "<=", ">", ">=") {
		return passing
	}
	bound, op, value := test.operands[0], plan.Comparison(test.word.text), test.operands[1]
	if bound.isLiteral() {
		bound, op, value = value, mirrored[op], bound
	}
	if !namesWindowBound(bound) || !value.isLiteral() || growing && bound.word.is("window_start") {
		return passing
	}
	moment, ok := graphoid.ExactTime.ParseValue(value.word.text, c.schema.Zone)
	if !ok {
		return passing // The dice step reports it.
	}
	lastBy := windows.Last
	if bound.word.is("window_end") {
		lastBy = func(t graphoid.Instant) int64 { return windows.First(t) - 1 }
	}
	lastBefore, lastNotAfter := lastBy(moment.Previous()), lastBy(moment)
	switch op {
	case "<":
		passing.Last = lastBefore
	case "<=":
		passing.Last = lastNotAfter
	case ">":
		passing.First = lastNotAfter + 1
	case ">=":
		passing.First = lastBefore + 1
	default:
		passing = plan.WindowRange{First: lastBefore + 1, Last: lastNotAfter}
	}
	return passing
}
