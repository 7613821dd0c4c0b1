package window

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/expr"
	"github.com/graphcube/graphcube/views/internal/relation"
	"github.com/graphcube/graphcube/views/internal/state"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// wantedWindows bounds the windows that the dice steps after a window step let through.
// It stops at a step whose rows a view may hold, so that a question which dices such a view can still start from it.
func wantedWindows(q *state.Query, window *syntax.Step, windows graphoid.Windows) plan.WindowRange {
	wanted, aggregated := plan.AllWindows, false
	at, sdice := slices.Index(q.Steps, window), q.FirstStep("sdice")
	if sdice >= q.At && sdice < at {
		return wanted // The window is applied early, so that step sees all windows.
	}
	for _, s := range q.Steps[at+1:] {
		switch {
		case s.Is("dice") && s.Patterns == nil:
			for _, test := range syntax.Conjuncts(s.Argument) {
				wanted = wanted.Intersect(windowsPassing(test, windows, window.Growing))
			}
		case s.Is("aggregate") && !aggregated:
			aggregated = true
		case s.Is("derive", "project", "sort"), s.Regroups():
		default:
			return wanted
		}
	}
	return wanted
}

// windowsPassing reads a comparison of a window's bound with a time. Any other test may pass all windows.
func windowsPassing(t *syntax.Term, windows graphoid.Windows, growing bool) plan.WindowRange {
	passing := plan.AllWindows
	if !t.IsOperation("=", "<", "<=", ">", ">=") {
		return passing
	}
	test := expr.ReadComparison(t)
	bound, value := test.Subject, test.Values[0]
	if !relation.NamesWindowBound(bound) || !value.IsLiteral() || growing && bound.Word.Is("window_start") {
		return passing
	}
	moment, ok := graphoid.ExactTime.ParseValue(value.Word.Text, windows.Zone)
	if !ok {
		return passing // The dice step reports it.
	}
	lastBy := windows.Last
	if bound.Word.Is("window_end") {
		lastBy = func(t graphoid.Instant) int64 { return windows.First(t) - 1 }
	}
	lastBefore, lastNotAfter := lastBy(moment.Previous()), lastBy(moment)
	switch test.Op {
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
