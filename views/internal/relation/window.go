package relation

import (
	"slices"

	"github.com/graphcube/graphcube/graphoid"
	"github.com/graphcube/graphcube/internal/plan"
	"github.com/graphcube/graphcube/views/internal/syntax"
)

// WindowBounds are the names of the columns that windows add.
var WindowBounds = []string{"window_start", "window_end"}

// IsWindowBound reports whether a name is one of them.
func IsWindowBound(name string) bool { return slices.Contains(WindowBounds, name) }

// NamesWindowBound reports whether a term is one of them.
func NamesWindowBound(name *syntax.Term) bool {
	return name.IsBareName() && IsWindowBound(name.Word.Text)
}

// Windowing places rows in windows. A nil one means that there are none.
//
// A row that can be in several windows is merged once, into a pane: the rows with the same
// first and last window. Panes are spread over their windows afterwards, and until then
// Start and End can only be used in filters.
type Windowing struct {
	Start, End   plan.Expr
	First, Last  plan.Expr
	Windows      graphoid.Windows
	Growing      bool
	TimeRange    *plan.Feed
	JoinedRanges []*plan.Feed
	Wanted       *plan.WindowRange
	Filters      []plan.Step
}

// HasPanes reports whether the rows have yet to be spread over their windows.
func (w *Windowing) HasPanes() bool { return w != nil && w.First != nil }

// Bounds are a row's start and end, or none.
func (w *Windowing) Bounds() []plan.Expr {
	if w == nil {
		return nil
	}
	return []plan.Expr{w.Start, w.End}
}

// Keys are the columns that a first stage groups by.
func (w *Windowing) Keys() []plan.Expr {
	if w.HasPanes() {
		return []plan.Expr{w.First, w.Last}
	}
	return w.Bounds()
}

func (w *Windowing) spread(panes *plan.Feed) *plan.Spread {
	return &plan.Spread{
		Panes: panes, Windows: w.Windows, Growing: w.Growing,
		Range: w.TimeRange, Joined: w.JoinedRanges, Wanted: w.Wanted,
	}
}

// filtersOnSpread rewrites the filters for the rows that come out of a spread. What else
// they test has to be among the panes' keys, and placeOf puts it there.
func (w *Windowing) filtersOnSpread(placeOf func(plan.Expr) int) (filters []plan.Step) {
	for _, filter := range w.Filters {
		filters = append(filters, filter.Rewrite(func(operand plan.Expr) plan.Expr {
			if _, fixed := operand.(plan.Constant); fixed {
				return operand
			}
			bound := plan.IndexOf(w.Bounds(), operand)
			if bound >= 0 {
				return plan.Input{Index: bound, Of: plan.TimeType}
			}
			return plan.Input{Index: placeOf(operand), Of: operand.Type()}
		}))
	}
	return filters
}
